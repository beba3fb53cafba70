"""A study as a grid of cells."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from beamstat.model.aperture import Aperture, Group
from beamstat.model.array import Array
from beamstat.model.cell import Cell
from beamstat.model.contributors import Squint
from beamstat.model.quantities import (
    DEFAULT_SHARE,
    DIFFERENCE_PREFIXES,
    PATTERNS,
    SQUINT,
    STATISTICS,
    Statistic,
)
from beamstat.model.tapers import NBAR_TAPERS, SLOPED_TAPERS
from beamstat.requirements.requirement import Requirement
from beamstat.study.aperture import group_of
from beamstat.study.axes import AXES, DELAY_AXES, ERROR_SIZE_AXES, GAIN_AXES, Axis, describe
from beamstat.study.budget import axis_name, budget_axes
from beamstat.study.contributors import SWEEP_CONTRIBUTORS, contributor, sweep_contributors
from beamstat.study.geometry import (
    DEFAULTS,
    Point,
    aperture_at,
    array_at,
    elements_of,
    frequency_ratio,
    spacings_of,
    wavelength_at,
)
from beamstat.study.masks import MaskSettings
from beamstat.study.schema import StudyFile

_FEWEST_DEFAULT_INTERVALS = 2048
_DEFAULT_MAP_INTERVALS = (128, 512)


def _plain(value: Any) -> Any:
    """Return a value, or a tuple or a mapping of them, as JSON holds it."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return "inf" if value == math.inf else value


def _default_structures(sweep: Mapping[str, tuple[Any, ...]]) -> tuple[str, ...]:
    """Return the paper's two structures where sections come in pairs, and else the first."""
    sizes = itertools.product(sweep.get("N", ()), sweep.get("K", ()))
    if "K" in sweep and all(N % (2 * K) == 0 for N, K in sizes):
        return ("independent", "mirrored")
    return ("independent",)


class Study(StudyFile):
    """A study, with what follows from its keys. Its ``sweep`` holds the budget's axes too."""

    def _implied_size(self) -> dict[str, tuple[int, ...]]:
        """Return the axes that listed positions or weights give, where the sweep does not."""
        if self.positions:
            return {} if self.positions.file else {"N": (self.positions.listed.x.size,)}
        if not self.taper.weights:
            return {}
        rows, columns = self.taper.matrix.shape
        size: dict[str, tuple[int, ...]] = {} if "M" in self.sweep else {"N": (columns,)}
        if rows > 1:
            size["Ny"] = (rows,)
        return size

    @model_validator(mode="after")
    def _complete_sweep(self) -> Self:
        sweep = self._implied_size() | self.sweep
        is_unread = self.taper.file or (self.positions and self.positions.file)
        if self.error_axis and not is_unread:  # or else the size is not known yet
            sweep.setdefault("structure", _default_structures(sweep))
        self.sweep.clear()
        self.sweep.update({name: sweep[name] for name in AXES if name in sweep})
        if self.time_delay:
            for key, values in self.time_delay.swept.items():
                self.sweep[f"time_delay_{key}"] = values
        for name, settings in self.budget.items():
            for key, values in settings.swept.items():
                self.sweep[axis_name(name, key)] = values
        return self

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """Every axis that this study could have, by name."""
        axes = AXES | DELAY_AXES | budget_axes(self.budget)
        if self.positions:
            axes["N"] = replace(AXES["N"], description="number of elements")
        return axes

    @property
    def labels(self) -> dict[str, list[str]]:
        """Each group's label for each element, along x first."""
        return {name: np.ravel(held).tolist() for name, held in (self.groups or {}).items()}

    @cached_property
    def numbered_groups(self) -> tuple[Group, ...]:
        """The groups, as the model takes them."""
        return tuple(group_of(name, labels) for name, labels in self.labels.items())

    def describe(self, values: Point) -> str:
        """Name a cell, or part of one."""
        return describe(values, self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of values on each axis."""
        return tuple(map(len, self.sweep.values()))

    @property
    def cells(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def error_axis(self) -> str | None:
        """The axis of ``sweep`` that gives the size of the phase errors, if there is one."""
        return next((name for name in ERROR_SIZE_AXES if name in self.sweep), None)

    @property
    def contributors(self) -> list[str]:
        """The names of the contributors, with those that the axes of ``sweep`` make."""
        swept = [name for name, axes in SWEEP_CONTRIBUTORS.items() if self.sweep.keys() & axes]
        return [*self.budget, *swept, *([SQUINT] if self.has_squint else [])]

    @property
    def has_squint(self) -> bool:
        """Whether the signal can be away from the frequency at which the beam is set."""
        return "offset_mhz" in self.sweep

    @property
    def has_ranking(self) -> bool:
        """Whether its contributors are ranked."""
        return bool(self.budget) or self.has_squint

    @property
    def has_mechanical_errors(self) -> bool:
        """Whether any contributor moves elements."""
        return any(settings.mechanical_keys for settings in self.budget.values())

    @property
    def lists_errors(self) -> bool:
        """Whether any contributor lists a known error for each of its sources."""
        return any(settings.is_listed for settings in self.budget.values())

    @property
    def has_panels(self) -> bool:
        """Whether any array has several rows."""
        if self.positions and not self.positions.file:
            return self.positions.listed.y is not None
        return bool(self.values("Ny")[-1] > 1)

    @property
    def statistics(self) -> dict[str, Statistic]:
        """The statistics that theory and simulation are compared in."""
        return {
            name: each
            for name, each in STATISTICS.items()
            if (self.has_panels or not each.panels_only)
            and (self.difference or not each.needs_difference)
        }

    @property
    def compared_patterns(self) -> list[str]:
        """The patterns that they are compared in."""
        channels = DIFFERENCE_PREFIXES[: 2 if self.has_panels else 1] if self.difference else ()
        return [*PATTERNS, *(f"{prefix}power" for prefix in channels)]

    @property
    def split_axes(self) -> tuple[str, ...]:
        """The axes that become wildcards, in the sweep's order."""
        chosen = ("structure", "M", "N", "K") if self.split_by is None else self.split_by
        return tuple(name for name in self.sweep if name in chosen)

    @property
    def fixed_axes(self) -> dict[str, float]:
        """The axes that bear on this study but are left at their defaults."""
        bears = {
            "P": self.error_axis == "delta_deg",
            "gamma": self.taper.kind in SLOPED_TAPERS and "edge_drop" not in self.sweep,
            "spacing": "spacing_mm" not in self.sweep,
            **dict.fromkeys(("Ny", "Ky", "scan_phi_deg"), self.has_panels),
            **dict.fromkeys(GAIN_AXES, not self.budget),
            "skew_deg": any(each.has_planes for each in self.requirements),
            "loss_db": any(each.needs_loss for each in self.requirements),
        }
        if self.positions:
            bears |= dict.fromkeys(("Ny", "K", "Ky", "spacing", "gamma"), False)
        return {
            name: value
            for name, value in DEFAULTS.items()
            if name not in self.sweep and bears.get(name, True)
        }

    @property
    def _largest(self) -> Point:
        return DEFAULTS | self.last_point

    @cached_property
    def _largest_listed(self) -> Aperture:
        return aperture_at(self, self._largest).stretched(frequency_ratio(self._largest))

    @property
    def largest_elements(self) -> int:
        """The number of elements in the largest array."""
        return elements_of(self._largest) * int(self._largest["Ny"])

    @property
    def largest_aperture(self) -> tuple[float, float]:
        """Its width and height in wavelengths; a line has no height."""
        if self.positions:
            width, height = self._largest_listed.span.tolist()
        else:
            largest = self._largest
            ratio = frequency_ratio(largest)
            along_x, along_y = (ratio * spacing for spacing in spacings_of(largest, self.lattice))
            width, height = elements_of(largest) * along_x, largest["Ny"] * along_y
        return width, height if self.has_panels else 0.0

    def _intervals_to_resolve(self) -> int:
        """Return a power of two that gives four samples to each lobe in view."""
        return 1 << math.ceil(math.log2(max(1, 8 * max(self.largest_aperture))))

    @property
    def angles(self) -> int | None:
        """The number of directions in a pattern; None if there are no patterns."""
        if self.patterns is False:
            return None
        if self.patterns.angles:
            return self.patterns.angles
        return 1 + max(_FEWEST_DEFAULT_INTERVALS, self._intervals_to_resolve())

    @property
    def map_points(self) -> int | None:
        """The number of directions along u and v of a map; None if there are no maps."""
        if self.patterns is False or self.patterns.map is False:
            return None
        fewest, most = _DEFAULT_MAP_INTERVALS
        default = 1 + min(max(fewest, self._intervals_to_resolve()), most)
        return self.patterns.map or (default if self.has_panels else None)

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        """What each unit is held to."""
        return self.spec.requirements if self.spec else ()

    @property
    def masks(self) -> dict[str, MaskSettings]:
        """The keys of each mask, by its name."""
        return (self.spec.masks or {}) if self.spec else {}

    @property
    def limits(self) -> dict[str, float]:
        """The limit of each requirement, by its name."""
        return {each.name: each.limit for each in self.requirements}

    def requirement(self, name: str) -> Requirement:
        """Return the requirement of a name."""
        return next(each for each in self.requirements if each.name == name)

    @property
    def margin_share(self) -> float:
        """The share of units for which margins are given."""
        return self.yield_target or DEFAULT_SHARE

    @property
    def yield_target(self) -> float | None:
        """The required yield."""
        return self.spec.target if self.spec else None

    @property
    def over(self) -> tuple[str, ...]:
        """The axes at every value of which a unit must pass."""
        return tuple(name for name in AXES if self.spec and name in (self.spec.over or ()))

    @property
    def has_tolerance(self) -> bool:
        """Whether the size of the phase error in ``sweep`` is solved for."""
        return bool(self.yield_target and self.error_axis)

    @property
    def ranks_all(self) -> bool:
        """Whether every design is ranked and solved for, or only the one that prices single out."""
        return not self.cost if self.rank_all is None else self.rank_all

    @property
    def has_design_yields(self) -> bool:
        """Whether a design has yields that no cell has: over beams, or with its errors changed."""
        lacks_baseline = "independent" not in self.sweep.get("structure", ["independent"])
        return bool(self.has_ranking or self.over or (self.spec and lacks_baseline))

    @property
    def has_design_stage(self) -> bool:
        """Whether every design is measured as a whole. If not, its one cell gives its margins."""
        return self.has_design_yields if self.ranks_all else bool(self.over)

    @property
    def experiment(self) -> dict[str, Any]:
        """All that the simulation of a cell depends on, besides the cell."""
        drawn = {"trials": self.simulation.trials, "seed": self.simulation.seed}
        directions = {"angles": self.angles, "map_points": self.map_points}
        return drawn | directions | {"requirements": self.requirements}

    def values(self, axis: str) -> tuple[Any, ...]:
        """Return an axis's values, or its default."""
        return self.sweep.get(axis) or (DEFAULTS[axis],)

    def points(self, *axes: str) -> Iterator[dict[str, Any]]:
        """Yield each combination of those of ``axes`` that are swept, the last fastest."""
        names = [name for name in self.sweep if name in axes]
        for values in itertools.product(*(self.sweep[name] for name in names)):
            yield dict(zip(names, values, strict=True))

    def point_at(self, index: int) -> dict[str, Any]:
        """Return the point that has an index among all `points`."""
        point = {}
        for name, values in reversed(self.sweep.items()):
            index, place = divmod(index, len(values))
            point[name] = values[place]
        return dict(reversed(point.items()))

    @property
    def last_point(self) -> dict[str, Any]:
        """The point with the highest value of every axis."""
        return {name: values[-1] for name, values in self.sweep.items()}

    def shard_points(self) -> Iterator[dict[str, Any]]:
        """Yield the values of the split axes for each shard."""
        return self.points(*self.split_axes)

    def narrowed(self, point: Point) -> Self:
        """Return the study with some axes held at one value each."""
        held = {name: (value,) for name, value in point.items()}
        return self._with(sweep=self.sweep | held)

    def _with(self, **keys: Any) -> Self:
        changed = self.model_copy(update=keys)
        vars(changed).pop("_largest_listed", None)  # which was that of the other sweep
        return changed

    def designs(self, *also_without: str | None) -> Self:
        """Return the grid of designs: that of the cells, without the axes of ``spec.over``."""
        dropped = {*self.over, *also_without}
        sweep = {name: values for name, values in self.sweep.items() if name not in dropped}
        return self._with(sweep=sweep, patterns=False)

    def array(self, point: Point) -> Array:
        """Return the array at one value of each axis that bears on it."""
        return array_at(self, point)

    def contributor_keys(self, name: str, point: Point) -> dict[str, Any]:
        """Return a contributor's keys, with the values that ``point`` gives to the swept ones."""
        if name not in self.budget:
            return {axis: point[axis] for axis in SWEEP_CONTRIBUTORS.get(name, ()) if axis in point}
        settings = self.budget[name]
        return settings.given | {key: point[axis_name(name, key)] for key in settings.swept}

    def cell(self, point: Point, array: Array | None = None) -> Cell:
        """Return the cell at one value of each axis; its ``array`` may be known already."""
        array, wavelength = array or self.array(point), wavelength_at(point)
        budget = [
            contributor(name, self.contributor_keys(name, point), array, wavelength)
            for name in self.budget
        ]
        swept = sweep_contributors(point, array, reused=bool(self.over))
        return Cell(array, (*budget, *swept, *([Squint(SQUINT)] if self.has_squint else [])))

    def unit(self, design: Point) -> list[Cell]:
        """Return the cells in all of which a unit of a design must pass."""
        return [self.cell({**design, **beam}) for beam in self.points(*self.over)]

    def resolved(self, *, complete: bool = True) -> dict[str, Any]:
        """Return the study as plain data; if ``complete``, with nothing left to a default."""
        data = self.model_dump(
            mode="json", by_alias=True, exclude_none=True, exclude={"sweep", "budget", "time_delay"}
        )
        sweep = {name: _plain(values) for name, values in self.sweep.items() if name in AXES}
        budget = {name: self.contributor_keys(name, self.sweep) for name in self.budget}
        data["budget"] = _plain(budget)
        if self.time_delay:
            swept = {key: self.sweep[f"time_delay_{key}"] for key in self.time_delay.swept}
            data["time_delay"] = _plain(self.time_delay.given | swept)
        data["dataset"] = {key: value for key, value in data["dataset"].items() if value}
        if complete:
            if self.taper.kind in NBAR_TAPERS:
                data["taper"]["nbar"] = self.taper.taylor_nbar
            if self.element.kind == "cosine":
                data["element"]["power_exponent"] = self.element.built().cosine_exponent
            maps = {"map": self.map_points or False} if self.has_panels or self.map_points else {}
            data["patterns"] = {"angles": self.angles, **maps} if self.angles else False
            data["split_by"] = list(self.split_axes)
        unset = {"budget": {}, "element": {"kind": "isotropic"}, "readings": []}
        return {"name": self.name, "sweep": sweep} | {
            key: value for key, value in data.items() if value != unset.get(key)
        }
