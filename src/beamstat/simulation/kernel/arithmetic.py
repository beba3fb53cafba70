"""Small sums, products and copies of lanes."""

import numpy as np

from beamstat.simulation.kernel.abreast import apart, transposed
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    converted,
    load,
    paired,
    store,
    where,
    widened,
    zeros,
)

RUN = 4
"""Searches pass over so many low samples at a time."""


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


def of_runs(table: np.ndarray) -> np.ndarray:
    """Return the highest of each run of a table's columns, the outermost two left out."""
    return np.maximum.reduceat(table[..., 1:-1], range(0, table.shape[-1] - 2, RUN), axis=-1)


@inlined
def highest_of_run(samples: np.ndarray, first: int, step: int) -> Lanes:
    """Return the highest of `RUN` rows in each lane."""
    highest = load(samples, first)
    for at in range(1, RUN):
        highest = larger(highest, load(samples, first + at * step))
    return highest


@inlined
def from_parts(parts: Lanes) -> Lanes:
    """Undo `parts_abreast`."""
    return paired(*apart(parts))


@inlined
def store_apart(array: np.ndarray, first: int, lanes: Lanes) -> None:
    """Write rows that are abreast as single ones, from row ``first`` on."""
    for row, single in enumerate(apart(lanes)):
        store(array, first + row, single)


@inlined
def accumulate(sums: np.ndarray, first: int, lanes: Lanes) -> None:
    """Add one row, or several that are abreast, to rows in double precision."""
    for row, single in enumerate(apart(lanes)):
        store(sums, first + row, load(sums, first + row) + widened(single))


@inlined
def _from_four(table: np.ndarray, rows: np.ndarray, part: int) -> tuple[Lanes, ...]:
    return (
        load(table[np.uintp(rows[0])], part),
        load(table[np.uintp(rows[1])], part),
        load(table[np.uintp(rows[2])], part),
        load(table[np.uintp(rows[3])], part),
    )


@compiled
def to_lanes(table: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Write up to eight rows of a real table as lanes, column by column. Spare lanes get 0."""
    columns = table.shape[1]
    parts = columns // LANES if rows.size == LANES else 0
    for part in range(parts):
        eight = _from_four(table, rows, part) + _from_four(table, rows[4:], part)
        for column, lanes in enumerate(transposed(eight)):
            store(out, part * LANES + column, converted(lanes, out))
    for column in range(parts * LANES, columns):
        for trial in range(LANES):
            out[column, trial] = table[rows[trial], column] if trial < rows.size else 0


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
