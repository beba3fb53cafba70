"""The keys of a sector under ``spec.sectors``."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from beamstat.exceptions import StudyError
from beamstat.reading.values import Number
from beamstat.requirements.requirement import LEVEL_UNITS
from beamstat.requirements.sectors import SECTOR_KINDS, Sector
from beamstat.study.fields import as_list, optional_number
from beamstat.study.masks import LEVEL, LEVEL_MEANINGS, refuse_lost_sign
from beamstat.study.section import Section, starting_with


def _read_range(most: float, given: object) -> tuple[float, float]:
    ends: Any = as_list(given)
    if len(ends) not in (1, 2) or isinstance(given, Mapping):
        cause = "this is neither an angle nor the two ends of a range"
        raise StudyError(cause, "Write 20, or [19, 21]")
    low, high = (Number(-most, most)(end) for end in (ends[0], ends[-1]))
    if high < low:
        remedy = "Put the lower first; a range of φ through 0° is such as [-10, 10]"
        raise StudyError(f"the angles fall, from {low:g}° to {high:g}°", remedy)
    if high - low > 360:
        raise StudyError("the range is more than a whole turn", "Use [0, 360], or leave it out")
    return low, high


def _range(most: float) -> tuple[Any, ...]:
    angle = Number(-most, most).schema
    schema = {"anyOf": [angle, {"type": "array", "items": angle, "maxItems": 2}]}
    return BeforeValidator(partial(_read_range, most)), WithJsonSchema(schema), Number(-most, most)


_LEVELS: dict[str, Any] = {
    f"{kind}_{unit}": optional_number(LEVEL, f"limit on its {word} level, in {meaning}")
    for kind, word in SECTOR_KINDS.items()
    for unit, meaning in LEVEL_MEANINGS.items()
}


@starting_with(_LEVELS)
class SectorSettings(Section):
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
