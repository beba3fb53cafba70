"""Everything that simulation says of a cell, under the names of the output variables."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from beamstat.model.cell import UNSCALED, Cell
from beamstat.model.confidence import yields
from beamstat.model.quantities import DIFFERENCE_PREFIXES, Results
from beamstat.requirements.requirement import Measurement, Requirement
from beamstat.simulation import estimates
from beamstat.simulation.draws import Draws
from beamstat.simulation.engine import Engine, Resolution
from beamstat.simulation.engines import engine_for
from beamstat.simulation.margins import joined, margins
from beamstat.simulation.recheck import not_rechecked, recheck
from beamstat.simulation.tally import Counter, Tally, watched_channels

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Experiment:
    """How cells are simulated. No number depends on ``cores``.

    Attributes:
        trials: The units of each cell.
        seed: With a cell's own values, it fixes the cell's random streams.
        angles: The directions of the cut; None for no patterns.
        requirements: What each unit is held to.
        map_points: The directions along each side of a map; None for no map.
        margin_share: The share of units for which margins are given; None for no margins.
        cores: The threads that share a cell's trials.
        progress: Is told of the trials of each finished chunk.
        kept: If given, it takes each unit's measurements, by cell, trials and seed.
    """

    trials: int
    seed: int
    angles: int | None = None
    requirements: tuple[Requirement, ...] = ()
    map_points: int | None = None
    margin_share: float | None = None
    cores: int = 1
    progress: Callable[[int], object] = lambda trials: None
    kept: dict[tuple[Cell, int, int], list[Measurement]] | None = None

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

    def yields(self, passes: Iterable[float]) -> Results:
        """Name the yields, from the count that meets all requirements and that for each."""
        return yields(list(passes), self.trials, [each.yield_column for each in self.requirements])

    def simulate(self, cell: Cell, *, rechecking: bool = False) -> Results:
        """Run all of a cell's trials; with ``rechecking``, measure those nearest a limit again."""
        channels = self._channels(cell)
        return self._results(channels, self._tally(channels), rechecking=rechecking)

    def tally(self, cell: Cell, part: int = 0, parts: int = 1) -> Tally:
        """Run one of ``parts`` shares of a cell's trials."""
        return self._tally(self._channels(cell), part, parts)

    def merge(
        self, cell: Cell, packed_tallies: Iterable[np.ndarray], *, rechecking: bool = False
    ) -> Results:
        """Give the result of `simulate` from the packed tallies of all shares."""
        channels = self._channels(cell)
        tally = self._empty_tally(channels)
        for packed in packed_tallies:
            tally.add_packed(packed)
        return self._results(channels, tally, rechecking=rechecking)

    def _channels(self, cell: Cell) -> list[Engine]:
        engine = engine_for(cell, UNSCALED, Resolution(self.angles, self.map_points))
        return watched_channels(engine, with_patterns=bool(self.angles))

    def _empty_tally(self, channels: list[Engine]) -> Tally:
        return Tally(channels, self.requirements, with_margins=bool(self.margin_share))

    def _tally(self, channels: list[Engine], part: int = 0, parts: int = 1) -> Tally:
        draws, tally = Draws(channels[0].cell, self.seed), self._empty_tally(channels)
        draws.keep_first_chunk(self.trials if part == 0 else 0)
        counter, measured = Counter(channels, draws, self.requirements), []
        for chunk in self.map(counter.measure, draws.chunks(self.trials, part, parts)):
            before = tally.trials
            counter.add(tally, chunk)
            self.progress(tally.trials - before)
            if self.kept is not None and parts == 1:
                measured += [batch.values for batch in chunk.batches]
        if self.kept is not None and measured:
            self.kept[channels[0].cell, self.trials, self.seed] = joined(measured)
        return tally

    def _differences(self, channels: list[Engine], tally: Tally, angles: int) -> Results:
        results: Results = {}
        for axis, prefix in enumerate(DIFFERENCE_PREFIXES, start=1):
            found: Results = {}
            if axis < len(channels):
                mean = channels[axis].sample_mean(tally.patterns[axis], tally.trials)
                found = estimates.on_cut(channels[axis], mean, tally.trials, angles)
            for name in ("power_simulated", "power_stderr"):
                results[prefix + name] = found.get(name, np.full(angles, math.nan))
        return results

    def _results(self, channels: list[Engine], tally: Tally, *, rechecking: bool) -> Results:
        engine, trials = channels[0], tally.trials
        cell, mean = engine.cell, engine.sample_mean(tally.patterns[0], trials)
        results = estimates.sidelobe_percentiles(tally)
        results["pointing_error_deg_rms"] = estimates.pointing_error_rms(engine, tally)
        for name, (value, stderr) in estimates.statistics(engine, tally, mean).items():
            results[f"{name}_simulated"], results[f"{name}_stderr"] = value, stderr
        if self.angles:
            results |= estimates.on_cut(engine, mean, trials, self.angles)
            if self.map_points:
                results |= estimates.on_map(engine, mean, trials, self.map_points)
            if cell.array.beam.difference:
                results |= self._differences(channels, tally, self.angles)
        if self.requirements:
            results |= self.yields(tally.passes.tolist())
        if self.requirements and self.margin_share:
            results |= margins([cell], tally.distributions, self.margin_share)
            if rechecking:
                return results | recheck(cell, Draws(cell, self.seed), tally.distributions, trials)
            results |= not_rechecked(len(self.requirements))
        return results
