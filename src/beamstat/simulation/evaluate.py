"""Everything that simulation says of a cell, under the names of the output variables."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from beamstat.model.cell import Cell
from beamstat.model.quantities import Results
from beamstat.simulation import estimates
from beamstat.simulation.draws import Stream
from beamstat.simulation.engine import Engine, engine_for
from beamstat.simulation.intervals import yield_interval
from beamstat.simulation.tally import Tally, run_trials


@dataclass(frozen=True)
class Experiment:
    """How cells are simulated. ``limits`` maps names of `SPEC_LIMITS` to their values."""

    trials: int
    seed: int
    angles: int | None = None
    limits: dict[str, float] = field(default_factory=dict)

    def simulate(self, cell: Cell) -> Results:
        """Run all of a cell's trials."""
        return self._results(engine_for(cell), self.tally(cell))

    def tally(self, cell: Cell, part: int = 0, parts: int = 1) -> Tally:
        """Run one of ``parts`` shares of a cell's trials."""
        stream = Stream.of(cell, self.seed)
        chunks = stream.chunks(self.trials, part, parts)
        return run_trials(cell, engine_for(cell), stream, chunks, self.limits)

    def merge(self, cell: Cell, packed_tallies: Iterable[np.ndarray]) -> Results:
        """Give the result of `simulate` from the packed tallies of all shares."""
        engine = engine_for(cell)
        tally = Tally.empty(engine, self.limits)
        for packed in packed_tallies:
            tally.add_packed(packed)
        return self._results(engine, tally)

    def _results(self, engine: Engine, tally: Tally) -> Results:
        results = estimates.sidelobe_percentiles(tally)
        for name, (value, stderr) in estimates.statistics(engine, tally).items():
            results[f"{name}_simulated"], results[f"{name}_stderr"] = value, stderr
        if self.angles:
            results |= estimates.patterns(engine, tally, self.angles)
        if self.limits:
            names = ["yield", *(f"yield_{name}" for name in self.limits)]
            results.update(zip(names, tally.passes / tally.trials, strict=True))
            interval = yield_interval(round(tally.passes[0]), tally.trials)
            results["yield_low"], results["yield_high"] = interval
        return results
