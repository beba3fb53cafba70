"""A block of a study's keys, and the refusal of a key that does not belong in it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar, cast

from pydantic import BaseModel, ConfigDict, ValidationError, create_model, model_validator

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.requirements.limits import FIGURES
from beamstat.spelling import respelling
from beamstat.study.axes import AXES, CONTRIBUTOR_AXES, DELAY_KEYS

_OF_THE_ARRAY = (
    "lattice outline positions groups taper nulls difference time_delay element budget".split()  # noqa: SIM905
)
_MISPLACED = {
    **dict.fromkeys(CONTRIBUTOR_AXES, "move it into a contributor under 'budget'"),
    **dict.fromkeys(AXES, "move it under 'sweep'"),
    **dict.fromkeys((*FIGURES, "masks", "sectors", "yield", "over"), "move it under 'spec'"),
    **dict.fromkeys(_OF_THE_ARRAY, "move it to the top level of the study"),
    **dict.fromkeys(("trials", "seed"), "move it under 'simulation'"),
    **{name: f"write it as 'time_delay: {{{key}: 4}}'" for name, key in DELAY_KEYS.items()},
    **dict.fromkeys(
        ("bandwidth", "bandwidth_mhz", "bandwidth_ghz"),
        "give the band's edges in MHz from frequency_ghz, as 'offset_mhz: [-100, 100]' in 'sweep'",
    ),
    "angles": "move it under 'patterns'",
    "weights": "move it under 'taper'",
}
"""What to do with a key that stands in the wrong block."""


def unknown_key(key: str, keys: list[str]) -> StudyError:
    """Return the refusal of a key that is not among ``keys``, with its spelling or its place."""
    if f"{key}_deg".casefold() in keys:
        remedy = f"Write '{key.casefold()}_deg', with the value in degrees"
        return StudyError("the key lacks its unit", remedy, key=key)
    remedy = suggestion(key, keys)
    if move := _MISPLACED.get(key):
        # In a spec, sidelobe_db is more likely a limit than the taper's level.
        here = respelling(key, keys)
        remedy = f"{here} If not, {move}" if here else move[0].upper() + move[1:]
    return StudyError("unknown key", remedy, key=key[:60])


def known_keys(given: object, keys: list[str]) -> dict[str, Any]:
    """Return a mapping that has only some of ``keys``, and refuse anything else."""
    if not isinstance(given, Mapping):
        raise StudyError(
            f"{quoted(given)} stands where keys are expected",
            f"Write 'key: value' lines with these keys: {', '.join(keys)}",
        )
    for key in given:
        if key not in keys:
            raise unknown_key(str(key), keys)
    return dict(given)


class Section(BaseModel):
    """A block of keys. Unknown keys are refused, and a key with no value is left out."""

    # Deferred, since most sections are only validated within a study, whose schema includes them.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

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
        known = known_keys(cls._expand(given), keys)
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
            cause = f"{key} goes only with {owner}"
            raise StudyError(cause, f"Remove it, or give {owner}", key=key)


def refusal_of(error: ValidationError) -> StudyError:
    """Return the first fault that pydantic found, with the path of its key."""
    first = error.errors()[0]
    # Besides keys, pydantic lists positions and the types that it tried.
    path = [str(part) for part in first["loc"] if re.fullmatch("[a-z_]+|[A-Z]y?", str(part))]
    refusal = first.get("ctx", {}).get("error")
    if not isinstance(refusal, StudyError):
        refusal = StudyError(first["msg"], "Mend it")
        if first["type"] == "missing":
            refusal = StudyError("it is missing", "Add it")
    refusal.key = ".".join(filter(None, [*path, refusal.key]))
    return refusal


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put a key before the path of any refusal."""
    try:
        yield
    except (StudyError, ValidationError) as error:
        refusal = refusal_of(error) if isinstance(error, ValidationError) else error
        refusal.key = ".".join(filter(None, [key, refusal.key]))
        raise refusal from None


AnySection = TypeVar("AnySection", bound=type[Section])


def starting_with(fields: Mapping[str, Any]) -> Callable[[AnySection], AnySection]:
    """Return a decorator that puts generated keys, each a type and a default, first."""

    def extended(section: AnySection) -> AnySection:
        first = create_model("Keys", __base__=Section, **fields)
        about: dict[str, Any] = {"__doc__": section.__doc__, "__module__": section.__module__}
        return cast(AnySection, create_model(section.__name__, __base__=(section, first), **about))

    return extended
