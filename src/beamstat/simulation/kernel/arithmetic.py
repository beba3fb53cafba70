"""Small sums and products of lanes."""

import numpy as np

from beamstat.simulation.kernel.compiling import inlined
from beamstat.simulation.kernel.lanes import (
    Lanes,
    load,
    paired,
    store,
    totals,
    where,
    widened,
    zeros,
)


@inlined
def dot(a: Lanes, b: Lanes) -> Lanes:
    """Return Re(conj(a)·b)."""
    return a.real * b.real + a.imag * b.imag


@inlined
def turned(z: Lanes) -> Lanes:
    """Return i·z."""
    return paired(z.imag * -1, z.real)


@inlined
def larger(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger in each lane; ``a`` where ``b`` is NaN."""
    return where(b > a, b, a)


@inlined
def add_totals(sums: np.ndarray, row: int, several: tuple[Lanes, ...]) -> None:
    """Add the sum over the trials of each of ``several`` to a row, in double precision."""
    store(sums, row, load(sums, row) + widened(totals(several)))


@inlined
def between(
    samples: np.ndarray, offset: int, taps: np.ndarray, weights: np.ndarray, point: int
) -> Lanes:
    """Interpolate: return the weighted sum of the rows that ``taps`` lists for a point."""
    total = zeros(samples)
    for tap in range(taps.shape[1]):
        total += load(samples, offset + taps[point, tap]) * weights[point, tap]
    return total


@inlined
def vertex_rise(middle: Lanes, before: Lanes, after: Lanes) -> Lanes:
    """Return how far the parabola through three even samples rises above the middle one."""
    return (after - before) * (after - before) / (8 * ((middle - before) + (middle - after)))
