"""The keys under ``spec``."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, create_model, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.reading.values import Choice, Number, without_arrays
from beamstat.requirements.limits import FIGURES, Figure, Limit
from beamstat.requirements.requirement import LEVEL_UNITS, Requirement, plain_name
from beamstat.requirements.sectors import SECTOR_KINDS, Sector
from beamstat.study import limits
from beamstat.study.axes import BEAM_AXES
from beamstat.study.fields import Section, as_list, read_named, read_share, reads
from beamstat.study.masks import LEVEL, LEVEL_MEANINGS, MaskSettings, refuse_lost_sign

_OVER = Choice(BEAM_AXES, {"scan": "scan_deg"})
_TAKEN = {
    **dict.fromkeys(FIGURES, "a key of the spec"),
    **dict.fromkeys(("low", "high", "without", "halved", "independent"), "a column of yields"),
    **dict.fromkeys(
        ("x", "y", "excitation", "displacement", "passes", "unit", "element", "axis"),
        "a variable of beamstat.sample",
    ),
}


def _read_range(most: float, given: object) -> tuple[float, float]:
    ends: Any = as_list(without_arrays(given))
    if len(ends) not in (1, 2):
        raise StudyError(f"{quoted(given)} is not an angle or a range", "Write 20, or [19, 21]")
    low, high = (Number(-most, most)(end) for end in (ends[0], ends[-1]))
    if high < low:
        remedy = "Put the lower first; a range of φ through 0° is such as [-10, 10]"
        raise StudyError(f"the angles fall, from {low:g}° to {high:g}°", remedy)
    if high - low > 360:
        raise StudyError("the range is more than a whole turn", "Use [0, 360], or leave it out")
    return low, high


def _range(most: float) -> tuple[BeforeValidator, WithJsonSchema]:
    angle = Number(-most, most).schema
    schema = {"anyOf": [angle, {"type": "array", "items": angle, "maxItems": 2}]}
    return BeforeValidator(partial(_read_range, most)), WithJsonSchema(schema)


def _number(reader: Number, description: str) -> tuple[Any, Any]:
    return Annotated[float, *reads(reader)] | None, Field(default=None, description=description)


def _limit_on(figure: Figure) -> tuple[Any, Any]:
    return _number(Number(*figure.accepted, level_db=figure.is_level), figure.description)


_LEVELS: dict[str, Any] = {
    f"{kind}_{unit}": _number(LEVEL, f"limit on its {word} level, in {meaning}")
    for kind, word in SECTOR_KINDS.items()
    for unit, meaning in LEVEL_MEANINGS.items()
}
if TYPE_CHECKING:
    _Levels = Section
    _Figures = Section
else:
    _Levels = create_model("Levels", __base__=Section, **_LEVELS)
    _Figures = create_model(
        "Figures", __base__=Section, **{key: _limit_on(each) for key, each in FIGURES.items()}
    )


class SectorSettings(_Levels):
    """One limit on the level over directions that are fixed to the array."""

    theta_deg: Annotated[tuple[float, float], *_range(180)] = Field(
        description="an angle from broadside, or a range; signed on a line"
    )
    phi_deg: Annotated[tuple[float, float], *_range(720)] | None = Field(
        default=None, description="an angle from +x toward +y, or a range; all round if left out"
    )

    @model_validator(mode="after")
    def _check_level(self) -> Self:
        if len(keys := self.among(_LEVELS)) != 1:
            remedy = "Give one of max_, mean_ and min_, with db, dbi or dbm; add sectors for more"
            raise StudyError(f"a sector has one limit, and this has {len(keys)}", remedy)
        if keys[0].endswith("_db") and (level := getattr(self, keys[0])) > 0:
            refuse_lost_sign(level, keys[0])
        return self

    def built(self, name: str) -> Sector:
        """Return the requirement."""
        (key,) = self.among(_LEVELS)
        kind, unit = key.split("_")
        limit = getattr(self, key)
        return Sector.named(name, kind, limit, LEVEL_UNITS[unit], self.theta_deg, self.phi_deg)


def _named(model: type[Section], noun: str, example: str, most: int) -> Callable[[object], object]:
    def read(_: str, keys: object) -> Section:
        return model.model_validate({} if keys is None else keys)

    fewer = "Merge some, or give the others to a second study"
    return lambda given: read_named(given, read, noun, example, most, fewer)


_read_masks = _named(MaskSettings, "mask", "licence: {standard: fcc-25.209-ku}", limits.MASKS)
_read_sectors = _named(
    SectorSettings, "sector", "jammer: {theta_deg: [19, 21], max_db: -45}", limits.SECTORS
)


class Spec(_Figures):
    """What each unit must meet; any of these."""

    masks: Annotated[dict[str, MaskSettings], BeforeValidator(_read_masks)] | None = Field(
        default=None, description="masks that follow the beam, under names of your choice"
    )
    sectors: Annotated[dict[str, SectorSettings], BeforeValidator(_read_sectors)] | None = Field(
        default=None, description="limits in directions that are fixed to the array, by name"
    )
    over: Annotated[tuple[Annotated[str, *reads(_OVER)], ...], BeforeValidator(as_list)] | None = (
        Field(default=None, description="axes at every value of which a unit must meet the limits")
    )
    target: Annotated[float, BeforeValidator(read_share)] | None = Field(
        default=None,
        alias="yield",
        description="required share of units, as 0.99; asks for tolerances",
    )

    @cached_property
    def requirements(self) -> tuple[Requirement, ...]:
        """The figures that are limited, then the masks, then the sectors."""
        return (
            *(Limit.on(key, getattr(self, key)) for key in self.among(FIGURES)),
            *(mask.built(name) for name, mask in (self.masks or {}).items()),
            *(sector.built(name) for name, sector in (self.sectors or {}).items()),
        )

    def key_of(self, name: str) -> str:
        """Return the path of a requirement's key in the study."""
        if name in FIGURES:
            return f"spec.{name}"
        return f"spec.{'masks' if name in (self.masks or {}) else 'sectors'}.{name}"

    @model_validator(mode="after")
    def _check_requirements(self) -> Self:
        if not (self.among(FIGURES) or self.masks or self.sectors):
            remedy = f"Give any of: {', '.join(FIGURES)}, masks, sectors"
            raise StudyError("the spec sets no limit", remedy)
        taken = dict(_TAKEN)
        for kind, names in (("mask", self.masks), ("sector", self.sectors)):
            for name in names or ():
                if (plain := plain_name(name).casefold()) in taken:
                    cause = f"the name {quoted(name)} clashes with {taken[plain]}"
                    raise StudyError(cause, "Choose another", key=f"{kind}s.{name}")
                taken[plain] = f"the {kind} {quoted(name)}"
        return self
