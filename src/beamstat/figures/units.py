"""A bounded number of a study's own units, measured in the directions that a figure shows."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from beamstat.figures.selection import beams_of, named, spread
from beamstat.model.array import Array
from beamstat.model.cell import UNSCALED, Cell, Scales
from beamstat.model.regions import ARRAY_FRAME
from beamstat.requirements.masks import Mask, frame_of
from beamstat.requirements.requirement import Requirement, decibels
from beamstat.requirements.sectors import Sector
from beamstat.simulation.batch import Batch
from beamstat.simulation.draws import Draws
from beamstat.simulation.engines import engine_for
from beamstat.simulation.margins import measure_rows
from beamstat.simulation.realisations import Realisations
from beamstat.simulation.search.lobes import beam_tops, peak_sidelobes
from beamstat.study.grid import Point, Study
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import percent

MOST_UNITS, _FEWEST_UNITS = 1000, 8
_MOST_SAMPLES = 4_200_000  # of all units together; each has its elements, or 16 to a square λ
_TIED_BEAMS, _UNITS_FOR_A_TIE = 24, 32


class Findings(NamedTuple):
    """What each of some units has of one requirement.

    Attributes:
        values: In the requirement's unit.
        directions: Where each value is found, shaped (3, units); NaN if it has no one direction.
        offsets_db: What turns 10 lg g|f|² into the unit of the requirement's levels.
    """

    values: np.ndarray
    directions: np.ndarray
    offsets_db: np.ndarray


def level_unit(requirement: Requirement) -> str:
    """Return the unit in which a pattern is held against a requirement."""
    if isinstance(requirement, Mask):
        return requirement.level_unit
    return requirement.unit if isinstance(requirement, Sector) else "dB"


def level_kind(requirement: Requirement) -> str:
    """Tell whether a requirement holds a pattern's ``max``, ``mean`` or ``min`` level."""
    return requirement.kind if isinstance(requirement, Sector) else "max"


def _directions(
    requirement: Requirement, units: Realisations, places: np.ndarray | None
) -> np.ndarray:
    if requirement.name == "peak_sidelobe_db":  # the lattice kernel keeps only its level
        return peak_sidelobes(units.field, beam_tops(units.field, with_element=True)).directions
    if places is None:
        return np.full((3, units.count), math.nan)
    angle, plane = np.radians(places)
    if not isinstance(requirement, Mask):
        return ARRAY_FRAME.direction(angle, plane)
    array = units.array
    is_skewed = requirement.has_planes or not array.is_line
    skew = math.radians(array.beam.skew_deg) if is_skewed else 0.0
    return frame_of(requirement.rules[0], array).direction(angle, plane + skew)


class ShownUnits:
    """Some units of a cell, from their variates, with the contributors scaled."""

    def __init__(self, cell: Cell, variates: np.ndarray, scales: Scales = UNSCALED) -> None:
        self.cell, self.array, self.count = cell, cell.array, len(variates)
        self._variates, self._engine = variates, engine_for(cell, scales)

    @classmethod
    def first(cls, study: Study, point: Point, most: int = MOST_UNITS) -> "ShownUnits":
        """Return the first of the very units that a cell's yield counts; fewer of a large array."""
        cell, trials = study.cell(point), study.simulation.trials
        samples = max(cell.array.size, 16 * cell.array.span[list(cell.array.axes)].prod())
        count = min(trials, max(_FEWEST_UNITS, min(most, int(_MOST_SAMPLES / samples))))
        return cls(cell, Draws(cell, study.simulation.seed).units(np.arange(count), trials))

    @classmethod
    def error_free(cls, array: Array) -> "ShownUnits":
        """Return the one unit that has no errors and no squint."""
        return cls(Cell(array), np.empty((1, 0), np.float32))

    def only(self, numbers: Any, scales: Scales = UNSCALED) -> "ShownUnits":
        """Return the units that have some numbers, with the contributors scaled."""
        return ShownUnits(self.cell, self._variates[numbers], scales)

    def _batches(self) -> Iterator[Batch]:
        return self._engine.batches(self._variates, with_field=True)

    def measured(self) -> Iterator[Realisations]:
        """Yield them in batches, measured as the simulation measures them."""
        return map(self._engine.measure, self._batches())

    def values(self, requirement: Requirement) -> np.ndarray:
        """Return each unit's value of a requirement, which is quicker than `held_to`."""
        return measure_rows(self._engine, [requirement], self._variates)[0].values

    def held_to(self, requirement: Requirement) -> Findings:
        """Measure a requirement."""
        pieces = []
        for units in self.measured():
            (found,) = units.held_to([requirement])
            directions = _directions(requirement, units, found.places)
            offsets = units.offset_db(level_unit(requirement))
            pieces.append(Findings(found.values, directions, offsets))
        return Findings(*(np.concatenate(parts, axis=-1) for parts in zip(*pieces, strict=True)))

    def offsets_db(self, requirement: Requirement) -> np.ndarray:
        """Return what turns each unit's 10 lg g|f|² into the unit of a requirement's levels."""
        unit = level_unit(requirement)
        return np.concatenate([units.offset_db(unit) for units in self.measured()])

    def power(self, directions: np.ndarray, channel: int | None = None) -> Iterator[np.ndarray]:
        """Yield g|f|² toward directions (3, m), for a few units at a time, shaped (units, m)."""
        element = self.array.element_power(*directions[:2]).astype(np.float32)
        for batch in self._batches():
            field = batch.field(self.array.channel(channel))
            for lot in field.in_lots(element.size):
                yield element * field.power(directions, lot).T[: lot.stop - lot.start]

    def own_levels_db(self, directions: np.ndarray) -> np.ndarray:
        """Return 10 lg g|f|² of each unit toward its own direction; NaN where that is NaN."""
        known, powers = np.isfinite(directions[0]), np.empty(self.count)
        toward = np.where(known, directions, ARRAY_FRAME.axis[:, None])
        for batch in self._batches():
            own = toward[:, None, batch.rows]
            found = batch.field(self.array).own_power(np.arange(batch.rows.size), own)
            powers[batch.rows] = found[0]
        return np.where(known, decibels(powers * self.array.element_power(*toward[:2])), math.nan)


class Choice(NamedTuple):
    """Units by their numbers.

    Attributes:
        best: The required share of them, the best first.
        typical: The median one.
        poor: The middle one of those that fail and are worse than the median; else the worst.
    """

    best: np.ndarray
    typical: int
    poor: int


def choose(requirement: Requirement, values: np.ndarray, share: float) -> Choice:
    """Choose the units that a figure shows, by their values of a requirement."""
    order = np.argsort(requirement.badness(values), kind="stable")
    worse = order[order.size // 2 :]
    failing = worse[~requirement.meets(values[worse]) & np.isfinite(values[worse])]
    poor = failing[failing.size // 2] if failing.size else order[-1]
    best = order[: math.ceil(round(share * order.size, 9))]
    return Choice(best, int(order[(order.size - 1) // 2]), int(poor))


class WorstBeam(NamedTuple):
    """A cell, what a title calls it, and the share of all its units that meet a requirement."""

    point: dict[str, Any]
    name: str
    own_yield: str


@lru_cache(maxsize=64)
def worst_beam(run: StoredRun, requirement: Requirement) -> WorstBeam:
    """Return the beam of the discussed design in which the fewest units meet a requirement.

    Where several tie, as when all units pass, the values of a few units decide.
    """
    study, beams = run.study, beams_of(run)
    yields = beams[requirement.yield_column]
    tied = beams[yields == yields.min()]
    points = tied.iloc[spread(len(tied), _TIED_BEAMS)][list(study.sweep)].to_dict("records")

    def badness(point: Point) -> float:
        values = ShownUnits.first(study, point, _UNITS_FOR_A_TIE).values(requirement)
        return np.quantile(requirement.badness(values), study.margin_share, method="higher")

    point = max(points, key=badness) if points[1:] else points[0]
    name = named(study, point)
    if len(beams) > 1:
        is_sure = len(points) == len(tied)
        name = f"{'Worst beam' if is_sure else f'Worst of {len(points)} beams tried'}: {name}"
    return WorstBeam(point, name, percent(yields.min(), study.simulation.trials))


def tightest_first(run: StoredRun, requirements: list[Requirement]) -> list[Requirement]:
    """Order requirements by their own yield in their worst beam."""
    return sorted(requirements, key=lambda each: beams_of(run)[each.yield_column].min())


def scope(study: Study, count: int) -> str:
    """Say which units a figure is drawn from."""
    trials = study.simulation.trials
    if count == trials:
        return f"all {trials:,} units"
    return f"the first {count:,} of {trials:,} units"
