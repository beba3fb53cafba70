"""The largest size of a sweep's phase error that still gives a required yield."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamstat.design.curve import SOLVED, YieldCurve
from beamstat.design.units import Units
from beamstat.model.cell import Cell
from beamstat.model.contributors import Contributor, RandomErrors
from beamstat.model.laws import GaussianPhase, UniformPhase
from beamstat.model.quantities import SWEPT_PHASE, YIELD_CURVE, Results
from beamstat.simulation.evaluate import Experiment

_LARGEST_DEG = 360.0
# Past 90° errors begin to wrap and the yield can dip and recover, so the sizes are closer there.
_COARSE_SIZES_DEG = [*(90 / 2**halvings for halvings in (6, 4, 3, 2, 1)), *np.arange(90.0, 361, 15)]


def _of_one_degree(part: Contributor) -> Contributor:
    if part.name != SWEPT_PHASE or not isinstance(part, RandomErrors):
        return part
    if isinstance(part.phase, UniformPhase):
        return replace(part, laws=(replace(part.phase, delta_deg=1.0),))
    return replace(part, laws=(GaussianPhase(1.0),))


def _bits_for(cell: Cell, size_deg: float) -> float:
    """Return the fewest bits whose rounding error has no larger an rms."""
    variance = next(part.phase_variance for part in cell.random if part.name == SWEPT_PHASE)
    step = size_deg * math.sqrt(12 * variance)
    return math.ceil(math.log2(max(1, 2 * math.pi / step))) if step > 0 else math.nan


def solve(unit: Sequence[Cell], experiment: Experiment, target: float) -> Results:
    """Solve for the size of the contributor ``phase``; the size that it has is ignored.

    Sizes are Δ for uniform errors and σ for Gaussian ones.
    """
    cells = [Cell(cell.array, tuple(map(_of_one_degree, cell.contributors))) for cell in unit]
    curve = YieldCurve(Units(cells, experiment), [SWEPT_PHASE], _COARSE_SIZES_DEG)
    found = curve.largest(target)
    around = dict.fromkeys(YIELD_CURVE, math.nan)
    # From the middle outward, so that each size settles units for the next.
    for name in sorted(around, key=lambda name: abs(YIELD_CURVE[name] - 2)):
        size = YIELD_CURVE[name] * found.size
        if found.outcome == SOLVED and size <= _LARGEST_DEG:
            around[name] = curve.passes(size) / experiment.trials
    return {
        "outcome": found.outcome,
        "largest_deg": found.size,
        "assured_deg": found.assured,
        "min_bits": _bits_for(cells[0], found.size),
        "limited_by": math.nan if math.isnan(found.failing) else curve.worst_limit(found.failing),
        **around,
    }
