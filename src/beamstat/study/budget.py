"""The keys under ``budget``."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.law import Law
from beamstat.model.laws import LAWS, law_keys
from beamstat.model.quantities import EVERY_CONTRIBUTOR
from beamstat.model.structures import CORRELATED, GROUPED, STRUCTURES
from beamstat.reading.values import Choice, Number
from beamstat.requirements.requirement import plain_name
from beamstat.study import limits
from beamstat.study.axes import AXES, CONTRIBUTOR_AXES, Axis
from beamstat.study.fields import (
    Columns,
    Flag,
    GroupName,
    Text,
    lists,
    read_named,
    reads,
    sweepable,
)
from beamstat.study.section import Section, starting_with

_LISTS = ("phase_deg", "amplitude_db")
_KNOWN = ("rounding_bits", "steering", "file", *_LISTS)
_RADII = ("radius", "radius_mm")

# Released studies may give a contributor any other name, so this list must not grow.
_RESERVED = frozenset(
    "structure M N Ny K Ky P delta_deg sigma_deg bits gamma edge_drop sidelobe_db spacing "  # noqa: SIM905
    "spacing_y frequency_ghz spacing_mm spacing_y_mm scan_deg scan_phi_deg amplitude_rms_db "
    "failure_rate radius amplitude_range_db rounding_bits".split()
)


def _listed(bound: float) -> tuple[Any, ...]:
    return lists(Number(-bound, bound), limits.ELEMENTS)


@starting_with({key: (sweepable(axis), None) for key, axis in CONTRIBUTOR_AXES.items()})
class ContributorSettings(Section):
    """One cause of errors, random or known."""

    group: GroupName | None = Field(
        default=None, description="in place of `structure`: one source for each label of a group"
    )
    calibrated: Flag | None = Field(
        default=None, description="each excitation takes back its height's phase at broadside"
    )
    steering: Annotated[str, *reads(Choice(("sectional",), {}))] | None = Field(
        default=None, description="`sectional`: each element gets the phase of its tile's centre"
    )
    file: Text | None = Field(default=None, description="known errors, relative to the study")
    columns: Columns = None
    phase_deg: Annotated[tuple[float, ...], *_listed(1e6)] | None = Field(
        default=None, description="a known phase error for each source; positive leads"
    )
    amplitude_db: Annotated[tuple[float, ...], *_listed(200)] | None = Field(
        default=None, description="a known gain error for each source"
    )

    @property
    def swept(self) -> dict[str, tuple[Any, ...]]:
        """The keys that are axes, with their values."""
        listed = {key: value for key, value in self.given.items() if isinstance(value, tuple)}
        return {key: values for key, values in listed.items() if key in CONTRIBUTOR_AXES}

    @property
    def structures(self) -> tuple[str, ...]:
        """Each structure that it takes."""
        if self.group:
            return (GROUPED,)
        own = self.steering or self.given.get("structure", "independent")
        return self.swept.get("structure") or (own,)

    @property
    def needs_tiles(self) -> bool:
        """Whether K and Ky bear on it."""
        return any(name in STRUCTURES and STRUCTURES[name].needs_tiles for name in self.structures)

    @property
    def is_listed(self) -> bool:
        """Whether it lists a known error for each source."""
        return bool(self.among(_LISTS))

    @property
    def laws(self) -> dict[str, type[Law]]:
        """The law of each of its keys that gives a random error."""
        return {key.name: law for law in LAWS for key in law.keys if self.among([key.name])}

    @property
    def mechanical_keys(self) -> list[str]:
        """Those of its keys that move elements."""
        return [key for key, law in self.laws.items() if law.is_mechanical]

    @model_validator(mode="after")
    def _check_laws(self) -> Self:
        random, known = list(self.laws), self.among(_KNOWN)
        if not random and not known:
            remedy = f"Give any of: {', '.join([*law_keys(), *_KNOWN])}"
            raise StudyError("the contributor has no error", remedy)
        self._check_exclusive(random, known)
        many = [key for key in self.swept if key != "rounding_bits"]
        self._check_owners()
        self._check_sharing()
        if known and many and not self.steering:
            cause = "known errors belong to one set of sources"
            raise StudyError(cause, "Give one value", key=many[0])
        return self

    def _check_exclusive(self, random: list[str], known: list[str]) -> None:
        def refuse(first: str, second: str, what: str) -> None:
            cause = f"{first} and {second} are {what} in one contributor"
            remedy = "Keep one, or make the other a contributor of its own"
            raise StudyError(cause, remedy, key=second)

        for first, second in combinations(random, 2):
            if (quantity := self.laws[first].quantity) == self.laws[second].quantity:
                refuse(first, second, f"two {quantity} laws")
        if random and known:
            refuse(random[0], known[0], "a random and a known error")
        if len(known) > 1 and known != list(_LISTS):
            refuse(known[0], known[1], "two kinds of known error")

    def _check_owners(self) -> None:
        self.refuse_unless("P", self.among(["delta_deg"]), "delta_deg")
        self.refuse_unless("columns", self.file, "a file")
        for key in _RADII:
            self.refuse_unless(key, CORRELATED in self.structures, "structure: correlated")
        sources = "random errors, lists or a file"
        self.refuse_unless("structure", not self.among(["rounding_bits", "steering"]), sources)
        self.refuse_unless("group", not self.among(["rounding_bits"]), sources)
        for key in ("K", "Ky"):
            self.refuse_unless(key, self.needs_tiles, "a sectional, repeated or mirrored structure")
        moves_along_z = any(law.quantity in ("height", "tilt") for law in self.laws.values())
        self.refuse_unless("calibrated", moves_along_z, "a height or a tilt")

    def _check_sharing(self) -> None:
        for pair in (("structure", "group"), _RADII):
            if len(self.among(pair)) > 1:
                raise StudyError(f"both {' and '.join(pair)} are given", "Keep one", key=pair[1])
        is_smooth = self.laws and all(law.can_be_correlated for law in self.laws.values())
        if CORRELATED in self.structures and not (is_smooth and self.among(_RADII)):
            raise StudyError(
                "correlated errors are Gaussian phases, with sigma_deg and radius; or positions "
                "or heights, with radius or radius_mm",
                "Give those, and make any other error a contributor of its own",
            )
        if "mirrored" in self.structures and self.mechanical_keys:
            raise StudyError(
                "the mirrored structure turns the sign of a phase, and a displacement has none",
                "Use the repeated structure for tiles that are all bent alike",
                key=self.mechanical_keys[0],
            )


def axis_name(contributor: str, key: str) -> str:
    """Name the axis of a contributor's key, in the letters that netCDF and Snakemake take."""
    return re.sub(r"^(?![A-Za-z])", "c", plain_name(f"{contributor}_{key}"))


def budget_axes(budget: Mapping[str, ContributorSettings]) -> dict[str, Axis]:
    """Return the axes that a budget sweeps, by name."""
    axes: dict[str, Axis] = {}
    for name, settings in budget.items():
        for key in settings.swept:
            axis, called = CONTRIBUTOR_AXES[key], axis_name(name, key)
            if called in axes:
                cause = f"its axis {called} clashes with one of {quoted(axes[called].owner)}"
                raise StudyError(cause, "Rename one of the two", key=name)
            axes[called] = replace(axis, owner=name, description=f"{name}: {axis.description}")
    return axes


def _read_contributor(name: str, keys: object) -> ContributorSettings:
    is_misplaced = not isinstance(keys, Mapping) and name in AXES | CONTRIBUTOR_AXES
    if name in _RESERVED or is_misplaced:
        remedy = f"Name it after its cause, as in 'channel: {{{name}: ...}}'"
        raise StudyError(f"the name {quoted(name)} clashes with an axis", remedy)
    if name.casefold() == EVERY_CONTRIBUTOR:
        raise StudyError(f"{quoted(name)} is the ranking's name for all together", "Choose another")
    return ContributorSettings.model_validate(keys or {})


def read_budget(given: object) -> dict[str, ContributorSettings]:
    """Read the contributors, and name the one at fault in any refusal."""
    example, fewer = "channel: {sigma_deg: 3}", "Merge those of one structure, whose variances add"
    budget = read_named(
        given, _read_contributor, "contributor", example, limits.CONTRIBUTORS, fewer
    )
    budget_axes(budget)  # which refuses names that clash
    return budget
