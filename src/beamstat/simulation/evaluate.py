"""Everything that simulation says of a cell, under the names of the output variables."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from beamstat.model.cell import Cell
from beamstat.model.confidence import yields
from beamstat.model.quantities import Results
from beamstat.simulation import estimates
from beamstat.simulation.draws import Draws
from beamstat.simulation.engine import Engine
from beamstat.simulation.tally import Counter, Tally

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Experiment:
    """How cells are simulated. No number depends on ``cores``."""

    trials: int
    seed: int
    angles: int | None = None
    limits: dict[str, float] = field(default_factory=dict)
    """Values by the names of `SPEC_LIMITS`."""
    map_points: int | None = None
    cores: int = 1
    progress: Callable[[int], object] = lambda trials: None
    """Is told of the trials of each finished chunk."""
    kept: dict[tuple[Cell, int, int], np.ndarray] | None = None
    """If given, takes which units meet each limit, in bits, by cell, trials and seed."""

    @cached_property
    def _threads(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(self.cores)  # its threads end when it is collected

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Apply a function on all cores, in order, and never far ahead of the consumer."""
        if self.cores == 1:
            yield from map(function, items)
            return
        pending: deque[Future[Result]] = deque()
        for item in items:
            pending.append(self._threads.submit(function, item))
            if len(pending) > self.cores:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def simulate(self, cell: Cell) -> Results:
        """Run all of a cell's trials."""
        engine = Engine(cell)
        return self._results(engine, self._tally(cell, engine))

    def tally(self, cell: Cell, part: int = 0, parts: int = 1) -> Tally:
        """Run one of ``parts`` shares of a cell's trials."""
        return self._tally(cell, Engine(cell), part, parts)

    def merge(self, cell: Cell, packed_tallies: Iterable[np.ndarray]) -> Results:
        """Give the result of `simulate` from the packed tallies of all shares."""
        engine = Engine(cell)
        tally = Tally.empty(engine, self.limits)
        for packed in packed_tallies:
            tally.add_packed(packed)
        return self._results(engine, tally)

    def _tally(self, cell: Cell, engine: Engine, part: int = 0, parts: int = 1) -> Tally:
        draws, tally = Draws(cell, self.seed), Tally.empty(engine, self.limits)
        counter, meeting = Counter(engine, draws, self.limits), []
        for found, sums in self.map(counter.measure, draws.chunks(self.trials, part, parts)):
            counter.add(tally, found, sums)
            self.progress(found.peak_power.size)
            if self.kept is not None and self.limits and parts == 1:
                meeting.append(found.meeting(self.limits))
        if self.kept is not None and meeting:
            self.kept[cell, self.trials, self.seed] = np.packbits(np.hstack(meeting), axis=1)
        return tally

    def _results(self, engine: Engine, tally: Tally) -> Results:
        results = estimates.sidelobe_percentiles(tally)
        results["pointing_error_deg_rms"] = estimates.pointing_error_rms(engine, tally)
        for name, (value, stderr) in estimates.statistics(engine, tally).items():
            results[f"{name}_simulated"], results[f"{name}_stderr"] = value, stderr
        if self.angles:
            patterns = estimates.Patterns(engine, tally)
            results |= patterns.on_cut(self.angles)
            results |= patterns.on_map(self.map_points) if self.map_points else {}
        if self.limits:
            results |= yields(tally.passes.tolist(), tally.trials, self.limits)
        return results
