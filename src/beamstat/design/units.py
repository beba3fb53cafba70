"""A design's units: the same draws in each of its cells, and at every size of each error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamstat.model.cell import UNSCALED, Cell, Scales
from beamstat.requirements.requirement import Measurement
from beamstat.simulation.distribution import Distribution
from beamstat.simulation.draws import Draws
from beamstat.simulation.engines import engine_for
from beamstat.simulation.evaluate import Experiment
from beamstat.simulation.margins import joined, measure_rows, worst_of

_HELD_BYTES = 128 << 20
_UNITS_PER_SLAB = 1 << 16


class _Rows(NamedTuple):
    """Variates, and the rows of them to measure."""

    variates: np.ndarray
    rows: np.ndarray


class Survey(NamedTuple):
    """A design's units, each at its worst beam.

    Attributes:
        meeting: Which of them meet each requirement, shaped (requirements, units).
        distributions: Of each requirement's values.
    """

    meeting: np.ndarray
    distributions: list[Distribution]


class _Variates:
    """One cell's variates. As many as fit are held, so that few are drawn twice."""

    def __init__(self, cell: Cell, experiment: Experiment, most_bytes: int) -> None:
        self._draws, self._trials = Draws(cell, experiment.seed), experiment.trials
        self._most_units = most_bytes // (4 * max(1, self._draws.columns))
        self._has = np.zeros(experiment.trials, bool)
        self._held = np.empty((0, self._draws.columns), np.float32)

    def _drawn(self, wanted: np.ndarray) -> Iterator[_Rows]:
        for chunk, trials in self._draws.chunks(self._trials):
            rows = np.flatnonzero(wanted[chunk * self._draws.chunk_trials :][:trials])
            if rows.size:
                yield _Rows(self._draws.variates(chunk, trials), rows)

    def batches(self, wanted: np.ndarray) -> Iterator[_Rows]:
        """Yield the wanted units, in order."""
        if np.any(wanted & ~self._has):
            if np.count_nonzero(wanted) > self._most_units:
                yield from self._drawn(wanted)
                return
            self._has = wanted | (self._trials <= self._most_units)
            self._held = np.vstack([variates[rows] for variates, rows in self._drawn(self._has)])
        rows, step = np.flatnonzero(wanted[self._has]), self._draws.chunk_trials
        for first in range(0, rows.size, step):
            yield _Rows(self._held, rows[first : first + step])


class Units:
    """Tells which units meet the spec in all of a design's cells."""

    def __init__(self, cells: Sequence[Cell], experiment: Experiment) -> None:
        self.cells, self.experiment, self.trials = cells, experiment, experiment.trials
        self._variates = [_Variates(cell, experiment, _HELD_BYTES // len(cells)) for cell in cells]

    def sample(self, trials: int) -> "Units":
        """Return fewer units of the same design."""
        return Units(self.cells, replace(self.experiment, trials=trials, cores=1))

    def _measured(self, at: int, scales: Scales, among: np.ndarray) -> Iterator[list[Measurement]]:
        """Yield the measurements of some units in one cell, in order and piece by piece."""
        cell, experiment = self.cells[at], self.experiment
        kept = (experiment.kept or {}).get((cell, self.trials, experiment.seed))
        if kept is not None and not scales:  # the simulation has measured these very units
            experiment.progress(int(np.count_nonzero(among)))
            yield [each.of_units(np.flatnonzero(among)) for each in kept]
            return
        engine = engine_for(cell, scales)

        def measure(rows: _Rows) -> list[Measurement]:
            return measure_rows(engine, experiment.requirements, *rows)

        if not any(scales.get(part.name, 1.0) for part in cell.random):  # all units are alike
            one = measure(next(self._variates[at].batches(np.arange(self.trials) == 0)))
            count = int(np.count_nonzero(among))
            for first in range(0, count, _UNITS_PER_SLAB):
                copies = np.zeros(min(_UNITS_PER_SLAB, count - first), int)
                yield [each.of_units(copies) for each in one]
            return
        for found in experiment.map(measure, self._variates[at].batches(among)):
            experiment.progress(found[0].values.size)
            yield found

    def _meets(self, found: Sequence[Measurement]) -> np.ndarray:
        pairs = zip(self.experiment.requirements, found, strict=True)
        return np.array([requirement.meets(each.values) for requirement, each in pairs])

    def _meeting_in(self, at: int, scales: Scales, among: np.ndarray) -> np.ndarray:
        return np.hstack([self._meets(found) for found in self._measured(at, scales, among)])

    def survey(self) -> Survey:
        """Measure every unit in every cell, a slab at a time, so that few values are held."""
        requirements, meeting = self.experiment.requirements, []
        distributions = [Distribution(each) for each in requirements]
        for first in range(0, self.trials, _UNITS_PER_SLAB):
            among = np.zeros(self.trials, bool)
            among[first : first + _UNITS_PER_SLAB] = True
            beams = (
                joined(list(self._measured(at, UNSCALED, among))) for at in range(len(self.cells))
            )
            worst = worst_of(requirements, beams)
            meeting.append(self._meets(worst))
            for distribution, found in zip(distributions, worst, strict=True):
                distribution.add(found, first)
        return Survey(np.hstack(meeting), distributions)

    def meeting(self, scales: Scales, among: np.ndarray | None = None) -> np.ndarray:
        """Tell which units meet each limit, shaped (limits, units). Any not ``among`` them do."""
        among = np.ones(self.trials, bool) if among is None else among
        each = np.ones((len(self.experiment.requirements), self.trials), bool)
        for at in range(len(self.cells) if among.any() else 0):
            each[:, among] &= self._meeting_in(at, scales, among)
        return each

    def passing(self, scales: Scales, among: np.ndarray | None = None) -> np.ndarray:
        """Tell which units meet every limit. Any not ``among`` them do not."""
        passing = np.ones(self.trials, bool) if among is None else among.copy()
        for at in range(len(self.cells)):
            if passing.any():
                passing[passing.copy()] = self._meeting_in(at, scales, passing).all(axis=0)
        return passing
