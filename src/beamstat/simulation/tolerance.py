"""The largest phase error that still gives a required yield."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from beamstat.model.cell import Cell
from beamstat.model.confidence import trials_to_show
from beamstat.model.errors import GaussianPhase
from beamstat.model.quantities import TOLERANCE_OUTCOMES, YIELD_CURVE, Results
from beamstat.simulation.draws import Stream, draw_terms
from beamstat.simulation.engine import engine_for
from beamstat.simulation.evaluate import Experiment
from beamstat.simulation.intervals import yield_interval

_LARGEST_DEG = 360.0
# Past 90° errors begin to wrap and the yield can dip and recover, so the rungs come closer.
_LADDER_DEG = [*(90 / 2**halvings for halvings in (6, 4, 3, 2, 1)), *np.arange(90.0, 361, 15)]
_SMALLEST_DEG = 1e-9
_RELATIVE_TOLERANCE = 1e-3


def _with_size(cell: Cell, size_deg: float) -> Cell:
    if isinstance(cell.phase, GaussianPhase):
        return replace(cell, phase=GaussianPhase(size_deg))
    return replace(cell, phase=replace(cell.phase, delta_deg=size_deg))


class _YieldCurve:
    """Passes against error size. Every size scales the same draws, so the curve is smooth."""

    def __init__(self, cell: Cell, experiment: Experiment) -> None:
        self._cell, self._experiment = cell, experiment
        self._stream = Stream.of(_with_size(cell, 0), experiment.seed)
        self._known: dict[float, np.ndarray] = {}

    def passes(self, size_deg: float) -> np.ndarray:
        """Count the trials that meet all limits, then each limit."""
        if size_deg not in self._known:
            cell = _with_size(self._cell, size_deg)
            engine, limits = engine_for(cell), self._experiment.limits
            total = np.zeros(1 + len(limits), dtype=int)
            for chunk, trials in self._stream.chunks(self._experiment.trials):
                terms = draw_terms(cell, self._stream.generator(chunk), trials, engine.dtype)
                total += engine.measure(terms).passes(limits)
            self._known[size_deg] = total
        return self._known[size_deg]

    def worst_limit(self, size_deg: float) -> int:
        """Return the index of the limit that the fewest trials meet."""
        return int(np.argmin(self.passes(size_deg)[1:]))

    def bracket(self, needed: int) -> tuple[float, float]:
        """Return close sizes that pass and fail, at the first failure up from zero."""
        if all(self.passes(size)[0] >= needed for size in _LADDER_DEG):
            return math.inf, math.inf
        bad = min(size for size, passes in self._known.items() if passes[0] < needed)
        good = max(size for size in self._known if size < bad)
        while bad - good > _RELATIVE_TOLERANCE * bad and bad > _SMALLEST_DEG:
            middle = (good + bad) / 2 if good else bad / 8
            good, bad = (middle, bad) if self.passes(middle)[0] >= needed else (good, middle)
        return good, bad


def _bits_for(cell: Cell, size_deg: float) -> float:
    """Return the fewest bits whose rounding error has no larger an rms."""
    step = math.sqrt(12 * _with_size(cell, size_deg).phase.variance)
    return max(0, math.ceil(math.log2(2 * math.pi / step))) if step else math.nan


def _answer(outcome: str, limited_by: float = math.nan) -> Results:
    unknown = ("largest_deg", "assured_deg", "min_bits", *YIELD_CURVE)
    known = {"outcome": TOLERANCE_OUTCOMES.index(outcome), "limited_by": limited_by}
    return {**dict.fromkeys(unknown, math.nan), **known}


def solve(cell: Cell, experiment: Experiment, target: float) -> Results:
    """Solve for the error size that gives the ``target`` yield; the cell's own is ignored.

    Sizes are Δ for uniform errors and σ for Gaussian ones. At ``largest_deg`` the estimated
    yield falls to the target, and at ``assured_deg`` the lower end of its interval does.
    """
    trials, curve = experiment.trials, _YieldCurve(cell, experiment)
    counts = range(trials + 1)
    needed = bisect_left(counts, target, key=lambda passes: passes / trials)
    if curve.passes(0.0)[0] < needed:
        return _answer("fails_without_phase_error", curve.worst_limit(0.0))
    if trials < trials_to_show(target):
        return _answer("too_few_trials")

    largest, failing = curve.bracket(needed)
    to_assure = bisect_left(counts, target, key=lambda passes: yield_interval(passes, trials)[0])
    assured = curve.bracket(to_assure)[0] if curve.passes(0.0)[0] >= to_assure else math.nan
    sizes = {"largest_deg": largest, "assured_deg": assured}
    if math.isinf(largest):
        return {**_answer("any_error_passes"), **sizes, "min_bits": 0}
    around = {
        name: curve.passes(factor * largest)[0] / trials
        for name, factor in YIELD_CURVE.items()
        if factor * largest <= _LARGEST_DEG
    }
    answer = _answer("solved", curve.worst_limit(failing))
    return {**answer, **sizes, **around, "min_bits": _bits_for(cell, largest)}
