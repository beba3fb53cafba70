"""Readers for the fields of a study, each refusing with a cause and a remedy."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import PurePath
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.reading.values import Choice, Number, tidy, to_flag, to_number, without_arrays
from beamstat.spelling import respelling
from beamstat.study import limits
from beamstat.study.axes import AXES, Axis

Table = tuple[float, ...] | tuple[tuple[float, ...], ...]

Entry = TypeVar("Entry")

_LONGEST_LABEL = 60
_HOMES = {
    "trials": "simulation",
    "seed": "simulation",
    "angles": "patterns",
    "yield": "spec",
    "over": "spec",
}
_NAME = re.compile(r"\w([\w .+-]{0,98}[\w+-])?")
_ORCID = re.compile(r"(?:https?://)?(?:orcid\.org/)?((?:\d{4}-){3}\d{3}[\dX])", re.IGNORECASE)
_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi: ?)?(10\.\d{4,9}/\S+)", re.IGNORECASE)


def reads(reader: Number | Choice) -> tuple[Any, ...]:
    """Return the annotations that make a field use a reader, and tell the reference of it."""
    return BeforeValidator(reader.__call__), WithJsonSchema(reader.schema), reader


def _one_or_many(axis: Axis, given: object) -> object:
    given = without_arrays(given)
    return axis.values(given) if isinstance(given, Mapping | list | tuple) else axis.read(given)


def sweepable(axis: Axis) -> Any:
    """Return the type of a key that is one value, or else a list or a range that makes an axis."""
    return Annotated[
        Any,
        BeforeValidator(partial(_one_or_many, axis)),
        WithJsonSchema(axis_schema(axis)),
        Field(description=axis.description),
        axis.read,
    ]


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
        remedy = suggestion(str(key), keys)
        home = "sweep" if key in AXES else _HOMES.get(key)
        if home and not {"M", "steering", "group"} & set(keys):
            # In a spec, sidelobe_db is more likely a limit than the taper's level.
            here = respelling(key, keys)
            remedy = f"{here} If not, move it under '{home}'" if here else f"Move it under '{home}'"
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

    @property
    def given(self) -> dict[str, Any]:
        """The keys that have values."""
        held = vars(self)
        return {key: held[key] for key in type(self).model_fields if held[key] is not None}

    def among(self, keys: Iterable[str]) -> list[str]:
        """Return those of some keys that have values."""
        return [key for key in keys if getattr(self, key) is not None]

    def refuse_unless(self, key: str, applies: object, owner: str) -> None:
        """Refuse a key that is given without what it belongs to."""
        if self.among([key]) and not applies:
            raise StudyError(
                f"{key} goes only with {owner}", f"Remove it, or give {owner}", key=key
            )


def refusal_of(error: ValidationError) -> StudyError:
    """Return the first fault that pydantic found, with the path of its key."""
    first = error.errors()[0]
    # Besides keys, pydantic lists positions and the types that it tried.
    path = [str(part) for part in first["loc"] if re.fullmatch("[a-z_]+", str(part))]
    refusal = first.get("ctx", {}).get("error")
    if not isinstance(refusal, StudyError):
        missing = first["type"] == "missing"
        refusal = StudyError(
            *(("it is missing", "Add it") if missing else (first["msg"], "Mend it"))
        )
    refusal.key = ".".join(filter(None, [*path, refusal.key]))
    return refusal


def read_text(value: object) -> str:
    """Read some text, or a number or a path as text."""
    if not isinstance(value, str | int | float | PurePath) or not str(value).strip():
        raise StudyError(
            f"{quoted(value)} is not text", "Write text, in quotes if it holds ':' or '#'"
        )
    text = str(value).strip()
    if re.search(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", text) or len(text) > 10_000:
        raise StudyError("the text has a control character or is too long", "Remove or shorten it")
    return text


def read_label(given: object, noun: str) -> str:
    """Read the name that a user gives to a contributor, a mask, a sector or a group."""
    name = unicodedata.normalize("NFC", read_text(given))
    if not (name[0].isalnum() and name.isprintable() and len(name) <= _LONGEST_LABEL):
        remedy = f"Start it with a letter or a digit, and use at most {_LONGEST_LABEL} characters"
        raise StudyError(f"{quoted(name)} cannot name a {noun}", remedy)
    return name


def read_named(
    given: object, read: Callable[[str, Any], Entry], noun: str, example: str, most: int, fewer: str
) -> dict[str, Entry]:
    """Read up to ``most`` entries under names of the user's choice, and name any that is at fault.

    ``read`` takes a name and its value. ``fewer`` is the remedy where there are too many.
    """
    if not isinstance(given, Mapping):
        cause = f"{quoted(given)} stands where {noun}s are expected"
        raise StudyError(cause, f"Give each a name, as in '{example}'")
    if len(given) > most:
        cause = f"{len(given)} {noun}s are past the limit of {most}"
        raise StudyError(cause, fewer, key=str(list(given)[most]))
    entries = {}
    for key, value in given.items():
        try:
            if (name := read_label(key, noun)) in entries:
                raise StudyError(f"two {noun}s have this name", "Rename one")
            try:
                entries[name] = read(name, value)
            except ValidationError as error:
                raise refusal_of(error) from None
        except StudyError as refusal:
            refusal.key = ".".join(filter(None, [str(key)[:_LONGEST_LABEL], refusal.key]))
            raise
    return entries


def as_list(value: object) -> object:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _matching(pattern: re.Pattern[str], what: str, example: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        match = pattern.fullmatch(read_text(value))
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
    name = unicodedata.normalize("NFC", read_text(value))
    if not _NAME.fullmatch(name) or len(name.encode()) > 200:
        raise StudyError(
            f"{quoted(value)} cannot name a folder",
            "Use up to 100 letters, digits, spaces and _ + - . with a letter or digit first",
        )
    return name


def read_sweep(given: object) -> dict[str, tuple[Any, ...]]:
    """Read the axes, and put them in their standard order."""
    known = _known_keys(given, list(AXES))
    sweep = {}
    for name in filter(known.__contains__, AXES):
        try:
            sweep[name] = AXES[name].values(known[name])
        except StudyError as error:
            error.key = name
            raise
    return sweep


def axis_schema(axis: Axis) -> dict[str, Any]:
    """Return the JSON Schema of a value, a list or a range."""
    parts = {"start": {"type": "number"}, "stop": {"type": "number"}, "num": {"type": "integer"}}
    span = {"type": "object", "properties": parts, "required": list(parts)}
    options = [axis.read.schema, {"type": "array", "items": axis.read.schema}, span]
    return {"description": axis.description, "anyOf": options}


def sweep_schema() -> dict[str, Any]:
    """Return the JSON Schema of a sweep."""
    axes = {name: axis_schema(axis) for name, axis in AXES.items()}
    return {"type": "object", "properties": axes, "additionalProperties": False}


def number_table(read: Number, most: int, *, rows: bool = False) -> Callable[[object], Table]:
    """Return a reader of a list of up to ``most`` numbers; with ``rows``, of a matrix too."""

    def read_list(given: object) -> tuple[float, ...]:
        values = without_arrays(given)
        if not isinstance(values, list | tuple) or not 0 < len(values) <= most:
            raise StudyError(
                f"{quoted(given)} is not a usable list", f"List up to {most:,} numbers"
            )
        if any(isinstance(value, complex) for value in values):
            raise StudyError("the values are complex", "Give their magnitudes, and their phase_deg")
        return tuple(map(read, values))

    def read_table(given: object) -> Table:
        values = without_arrays(given)
        lines: list[Any] = (
            [without_arrays(line) for line in values] if isinstance(values, list | tuple) else []
        )
        if not (rows and lines and all(isinstance(line, list | tuple) for line in lines)):
            return read_list(values)
        for number, line in enumerate(lines, start=1):
            if len(line) != len(lines[0]):
                cause = (
                    f"the matrix is ragged: row {number} has {len(line)} values, "
                    f"and row 1 has {len(lines[0])}"
                )
                raise StudyError(
                    cause, "Give every row as many; an absent element has the weight 0"
                )
        if (count := len(lines) * len(lines[0])) > most:
            raise StudyError(f"{count:,} values are past the limit", f"Give at most {most:,}")
        return tuple(map(read_list, lines)) if len(lines) > 1 else read_list(lines[0])

    return read_table


def read_weights(given: object) -> Table:
    """Read a list of weights, or a list of rows of them."""
    weights = number_table(Number(-1e100, 1e100), limits.ELEMENTS, rows=True)(given)
    if np.shape(weights)[-1] < 2:
        raise StudyError("the weights are not a usable list", "List at least 2 along x")
    if np.abs(weights).max() < 1e-100:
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


Text = Annotated[str, BeforeValidator(read_text)]
Flag = Annotated[bool, BeforeValidator(read_flag)]
Columns = Annotated[
    Annotated[tuple[Text, ...], BeforeValidator(as_list)] | None,
    Field(
        description="what each column of the file holds, in place of any guess; `skip` ignores one"
    ),
]
