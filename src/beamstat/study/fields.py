"""Readers for the fields of a study, each refusing with a cause and a remedy."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema, model_validator

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.reading.values import Choice, Number, tidy, to_flag, to_number, without_arrays
from beamstat.study import limits
from beamstat.study.axes import AXES

_HOMES = {"trials": "simulation", "seed": "simulation", "angles": "patterns", "yield": "spec"}
_NAME = re.compile(r"\w([\w .+-]{0,98}[\w+-])?")
_ORCID = re.compile(r"(?:https?://)?(?:orcid\.org/)?((?:\d{4}-){3}\d{3}[\dX])", re.IGNORECASE)
_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi: ?)?(10\.\d{4,9}/\S+)", re.IGNORECASE)


def reads(reader: Number | Choice) -> tuple[BeforeValidator, WithJsonSchema]:
    """Return the annotations that make a field use a reader."""
    return BeforeValidator(reader), WithJsonSchema(reader.schema)


def _known_keys(given: object, keys: list[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise StudyError(
            f"{quoted(given)} stands where keys are expected",
            f"Write 'key: value' lines with these keys: {', '.join(keys)}",
        )
    for key in given:
        if key in keys:
            continue
        if f"{key}_deg".casefold() in keys:
            unit = f"Write '{str(key).casefold()}_deg', with the value in degrees"
            raise StudyError("the key lacks its unit", unit, key=str(key))
        home = "sweep" if key in AXES else _HOMES.get(key)
        remedy = (
            f"Move it under '{home}'" if home and "M" not in keys else suggestion(str(key), keys)
        )
        raise StudyError("unknown key", remedy, key=str(key)[:60])
    return dict(given)


class Section(BaseModel):
    """A block of keys. Unknown keys are refused, and a key with no value is left out."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    short_form: ClassVar[dict[str, Any] | None] = None
    """The JSON Schema of what `_expand` accepts in place of keys."""

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> Any:
        keys = handler(core)
        if cls.short_form is None:
            return keys
        return {"anyOf": [dict(handler.resolve_ref_schema(keys)), cls.short_form]}

    @classmethod
    def _expand(cls, given: object) -> object:
        """Turn a short form of this section into its keys."""
        return given

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: object) -> dict[str, Any]:
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        known = _known_keys(cls._expand(given), keys)
        return {key: value for key, value in known.items() if value is not None}


def _text(value: object) -> str:
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise StudyError(
            f"{quoted(value)} is not text", "Write text, in quotes if it holds ':' or '#'"
        )
    text = str(value).strip()
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", text) or len(text) > 10_000:
        raise StudyError("the text has a control character or is too long", "Remove or shorten it")
    return text


def as_list(value: object) -> object:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _matching(pattern: re.Pattern[str], what: str, example: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        match = pattern.fullmatch(_text(value))
        if not match:
            raise StudyError(f"{quoted(value)} is not {what}", f"Write it like {example}")
        return match[1]

    return read


read_email = _matching(re.compile(r"(\S+@\S+\.\S{2,})"), "an email address", "name@example.org")
read_doi = _matching(_DOI, "a DOI", "10.1234/abcd")


def read_orcid(value: object) -> str:
    """Read an ORCID iD, bare or as an address."""
    orcid = _matching(_ORCID, "an ORCID iD", "0000-0000-0000-0000")(value).upper()
    digits = ["0123456789X".index(digit) for digit in orcid.replace("-", "")]
    if sum(digit << shift for shift, digit in enumerate(reversed(digits))) % 11 != 1:
        raise StudyError(f"{quoted(value)} fails ORCID's check digit", "Copy the iD again")
    return orcid


def name_from(text: str) -> str:
    """Make a valid name out of that of a file or folder."""
    return re.sub(r"[^\w+-]+", "_", text).lstrip("+-")[:50] or "study"


def read_name(value: object) -> str:
    """Read a study's name, which becomes a folder and so may hold nothing special."""
    name = unicodedata.normalize("NFC", _text(value))
    if not _NAME.fullmatch(name) or len(name.encode()) > 200:
        raise StudyError(
            f"{quoted(value)} cannot name a folder",
            "Use up to 100 letters, digits, spaces and _ + - . with a letter or digit first",
        )
    return name


def read_sweep(given: object) -> dict[str, tuple[Any, ...]]:
    """Read the axes, and put them in their standard order."""
    known = {"structure": ["independent", "mirrored"]} | _known_keys(given, list(AXES))
    sweep = {}
    for name in filter(known.__contains__, AXES):
        try:
            sweep[name] = AXES[name].values(known[name])
        except StudyError as error:
            error.key = name
            raise
    return sweep


def sweep_schema() -> dict[str, Any]:
    """Return the JSON Schema of a sweep."""
    parts = {"start": {"type": "number"}, "stop": {"type": "number"}, "num": {"type": "integer"}}
    span = {"type": "object", "properties": parts, "required": list(parts)}
    axes = {
        name: {
            "description": axis.description,
            "anyOf": [axis.read.schema, {"type": "array", "items": axis.read.schema}, span],
        }
        for name, axis in AXES.items()
    }
    return {"type": "object", "properties": axes, "additionalProperties": False}


def read_weights(given: Any) -> tuple[float, ...]:
    """Read a list of amplitudes."""
    values = without_arrays(given)
    if not isinstance(values, list | tuple) or not 2 <= len(values) <= limits.ELEMENTS:
        raise StudyError(
            "the weights are not a usable list", f"List 2 to {limits.ELEMENTS:,} of them"
        )
    if any(isinstance(value, complex) for value in values):
        raise StudyError(
            "the weights are complex", "Give their magnitudes, and steer with scan_deg"
        )
    weights = tuple(map(Number(0, 1e100), values))
    if max(weights) < 1e-100:
        raise StudyError("every weight is zero", "Make at least one positive")
    return weights


def read_share(value: object) -> float:
    """Read a share, as 0.99 or 99%."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return tidy(Number(1e-4, 100)(value.strip()[:-1]) / 100)
    if to_number(value) > 1:
        raise StudyError(f"{quoted(value)} is more than all", "Write a share, as 0.99, or 99%")
    return Number(1e-6, 1)(value)


def read_flag(value: object) -> bool:
    """Read true or false."""
    flag = to_flag(value)
    if flag is None:
        raise StudyError(f"{quoted(value)} is neither true nor false", "Write true or false")
    return flag


Text = Annotated[str, BeforeValidator(_text)]
