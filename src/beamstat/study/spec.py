"""The keys under ``spec``."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.reading.values import Choice, Number
from beamstat.requirements.limits import FIGURES, Figure, Limit
from beamstat.requirements.requirement import Requirement, plain_name
from beamstat.study import limits
from beamstat.study.axes import BEAM_AXES
from beamstat.study.fields import (
    Share,
    as_list,
    at_most,
    optional_number,
    read_named,
    reads,
)
from beamstat.study.masks import MaskSettings
from beamstat.study.section import Section, starting_with
from beamstat.study.sectors import SectorSettings

_OVER = Choice(BEAM_AXES, {"scan": "scan_deg"})
_BeamAxes = Annotated[tuple[Annotated[str, *reads(_OVER)], ...], BeforeValidator(as_list)]
_TAKEN = {
    **dict.fromkeys(FIGURES, "a key of the spec"),
    **dict.fromkeys(("low", "high", "without", "halved", "independent"), "a column of yields"),
    **dict.fromkeys(
        ("x", "y", "excitation", "displacement", "passes", "unit", "element", "axis"),
        "a variable of beamstat.sample",
    ),
}


def _limit_on(figure: Figure) -> tuple[Any, Any]:
    return optional_number(Number(*figure.accepted, level_db=figure.is_level), figure.description)


def _named(model: type[Section], noun: str, example: str, most: int) -> tuple[Any, ...]:
    """Return the annotations of a key that holds masks or sectors under the user's names."""

    def read_one(name: str, keys: object) -> Section:
        if name in model.model_fields and not isinstance(keys, Mapping):
            raise StudyError(f"the {noun} has no name", f"Give it one, as in '{example}'")
        return model.model_validate({} if keys is None else keys)

    def read(given: object) -> dict[str, Section]:
        fewer = "Merge some, or give the others to a second study"
        return read_named(given, read_one, noun, example, most, fewer)

    return BeforeValidator(read), at_most(most)


_MASKS = _named(MaskSettings, "mask", "licence: {standard: fcc-25.209-ku}", limits.MASKS)
_SECTORS = _named(
    SectorSettings, "sector", "jammer: {theta_deg: [19, 21], max_db: -45}", limits.SECTORS
)


@starting_with({key: _limit_on(figure) for key, figure in FIGURES.items()})
class Spec(Section):
    """What each unit must meet; any of these."""

    masks: Annotated[dict[str, MaskSettings], *_MASKS] | None = Field(
        default=None, description="masks that follow the beam, under names of your choice"
    )
    sectors: Annotated[dict[str, SectorSettings], *_SECTORS] | None = Field(
        default=None, description="limits in directions that are fixed to the array, by name"
    )
    over: _BeamAxes | None = Field(
        default=None, description="axes at every value of which a unit must meet the limits"
    )
    target: Share | None = Field(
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
