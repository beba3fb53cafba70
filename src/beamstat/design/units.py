"""A design's units: the same draws in each of its cells, and at every size of each error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beamstat.model.cell import Cell, Scales
from beamstat.simulation.draws import Draws
from beamstat.simulation.engine import Engine
from beamstat.simulation.evaluate import Experiment

_HELD_BYTES = 128 << 20

Batch = tuple[np.ndarray, np.ndarray]
"""Variates, and the rows of them to measure."""


class _Variates:
    """One cell's variates. As many as fit are held, so that few are drawn twice."""

    def __init__(self, cell: Cell, experiment: Experiment, room_bytes: int) -> None:
        self._draws, self._trials = Draws(cell, experiment.seed), experiment.trials
        self._room = room_bytes // (4 * max(1, self._draws.columns))
        self._has = np.zeros(experiment.trials, bool)
        self._held = np.empty((0, self._draws.columns), np.float32)

    def _drawn(self, wanted: np.ndarray) -> Iterator[Batch]:
        for chunk, trials in self._draws.chunks(self._trials):
            rows = np.flatnonzero(wanted[chunk * self._draws.chunk_trials :][:trials])
            if rows.size:
                yield self._draws.variates(chunk, trials), rows

    def batches(self, wanted: np.ndarray) -> Iterator[Batch]:
        """Yield the wanted units, in order."""
        if np.any(wanted & ~self._has):
            if np.count_nonzero(wanted) > self._room:
                yield from self._drawn(wanted)
                return
            self._has = wanted | (self._trials <= self._room)
            self._held = np.vstack([variates[rows] for variates, rows in self._drawn(self._has)])
        rows, step = np.flatnonzero(wanted[self._has]), self._draws.chunk_trials
        for first in range(0, rows.size, step):
            yield self._held, rows[first : first + step]


class Units:
    """Tells which units meet the spec in all of a design's cells."""

    def __init__(self, cells: Sequence[Cell], experiment: Experiment) -> None:
        self.cells, self.experiment, self.trials = cells, experiment, experiment.trials
        self._variates = [_Variates(cell, experiment, _HELD_BYTES // len(cells)) for cell in cells]

    def sample(self, trials: int) -> "Units":
        """Return fewer units of the same design."""
        return Units(self.cells, replace(self.experiment, trials=trials, cores=1))

    def _measured(self, engine: Engine, batch: Batch) -> np.ndarray:
        return engine.measure(*batch).meeting(self.experiment.limits)

    def _meeting_in(self, at: int, scales: Scales, among: np.ndarray) -> np.ndarray:
        cell = self.cells[at]
        kept = (self.experiment.kept or {}).get((cell, self.trials, self.experiment.seed))
        if kept is not None and not scales:  # the simulation has measured these very units
            self.experiment.progress(int(np.count_nonzero(among)))
            return np.unpackbits(kept, axis=1, count=self.trials).view(bool)[:, among]
        if not any(scales.get(part.name, 1.0) for part in cell.random):
            among = np.arange(self.trials) == 0  # all units are alike
        measure = partial(self._measured, Engine(cell, scales))
        found = []
        for each in self.experiment.map(measure, self._variates[at].batches(among)):
            found.append(each)
            self.experiment.progress(each.shape[1])
        return np.hstack(found)

    def meeting(self, scales: Scales, among: np.ndarray | None = None) -> np.ndarray:
        """Tell which units meet each limit, shaped (limits, units). Any not ``among`` them do."""
        among = np.ones(self.trials, bool) if among is None else among
        each = np.ones((len(self.experiment.limits), self.trials), bool)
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
