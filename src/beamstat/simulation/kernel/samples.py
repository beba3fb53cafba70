"""What samples of a pattern show: their maxima, and the level exceeded over a share of them.

The last axis of the samples holds the units, padded to a multiple of eight.
"""

import math
from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import RUN, highest_of_run, larger, vertex_rise
from beamstat.simulation.kernel.compiling import entry_point, inlined
from beamstat.simulation.kernel.lanes import (
    LANES,
    Lanes,
    bits,
    lane,
    load,
    square_root,
    store,
    where,
    zeros,
)

MOST_VERTEX = 1.35  # parabolas through a sampled maximum rise no higher over it
_PRECISION = 2e-4  # of the logarithm of an amplitude


class Sampled(NamedTuple):
    """Tables (rows, columns) for the search of samples. Their outer ring has the weight 0."""

    weight: np.ndarray
    """Turns the power into the score whose maxima are wanted."""
    headroom: np.ndarray
    """How far a lobe may top the estimate from its samples."""
    counts: np.ndarray
    """Whether a maximum there is sure to count, so that lower ones can be passed over."""
    ceiling: np.ndarray
    """For each run of inner columns, the most that a lobe can score over its highest power."""


@inlined
def _score(power: np.ndarray, weight: np.ndarray, block: int, i: int, j: int) -> Lanes:
    at = (i * weight.shape[1] + j) * (power.shape[2] // LANES) + block
    return load(power, at) * weight[np.uintp(i), np.uintp(j)]


@inlined
def _vertex(
    power: np.ndarray, weight: np.ndarray, block: int, i: int, j: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return which lanes have a local maximum here, the score, and its parabolas' height."""
    level = _score(power, weight, block, i, j)
    before, after = _score(power, weight, block, i, j - 1), _score(power, weight, block, i, j + 1)
    high = (level > before) & (level >= after)
    if not bits(high):
        return high, level, level
    height = level + vertex_rise(level, before, after)
    if len(weight) > 1:
        for k in range(j - 1, j + 2):
            high &= level > _score(power, weight, block, i - 1, k)
            high &= level >= _score(power, weight, block, i + 1, k)
        before = _score(power, weight, block, i - 1, j)
        height += vertex_rise(level, before, _score(power, weight, block, i + 1, j))
    return high, level, height


@inlined
def _listed(
    trials: int,
    bound: Lanes,
    block: int,
    i: int,
    j: int,
    found: tuple[np.ndarray, np.ndarray],
    count: int,
) -> int:
    """List a sample for the ``trials`` whose bits are set, and return the new count."""
    places, bounds = found
    for k in range(LANES if trials else 0):
        if trials >> k & 1:
            places[count, 0], places[count, 1], places[count, 2] = block * LANES + k, i, j
            bounds[count] = lane(bound, k)
            count += 1
    return count


@inlined
def _could_top(
    power: np.ndarray, ceiling: np.ndarray, block: int, i: int, j: int, bar: Lanes
) -> bool:
    """Tell whether a lobe in the run that starts at column j could top ``bar``."""
    columns, blocks = power.shape[1], power.shape[2] // LANES
    if j + RUN > columns:
        return True
    highest = highest_of_run(power, (i * columns + j) * blocks + block, blocks)
    return bits(highest * ceiling[np.uintp(i), np.uintp(j // RUN)] > bar) != 0


@entry_point
def sampled_maxima(
    power: np.ndarray, tables: Sampled, bars: np.ndarray, places: np.ndarray, bounds: np.ndarray
) -> int:
    """List the local maxima of power·weight that could be a unit's highest, and count them.

    ``power`` is shaped (rows, columns, units). ``bars`` has a score that each unit is known to
    reach, and is raised. Each maximum gets its unit, row and column in ``places``. ``bounds`` is
    space for the most that each one's lobe can reach.
    """
    (weight, headroom, counts, ceiling), found, count = tables, (places, bounds), 0
    rows, columns = weight.shape
    for block in range(power.shape[2] // LANES):
        bar = load(bars, block)
        for i in range(min(1, rows - 1), max(1, rows - 1)):
            for first in range(1, columns - 1, RUN):
                if not _could_top(power, ceiling, block, i, first, bar):
                    continue
                for j in range(first, min(first + RUN, columns - 1)):
                    high, level, height = _vertex(power, weight, block, i, j)
                    bound = height * headroom[i, j]
                    count = _listed(bits(high & (bound > bar)), bound, block, i, j, found, count)
                    if counts[i, j]:
                        bar = where(high, larger(bar, level), bar)
        store(bars, block, bar)
    kept = 0
    for at in range(count):  # the bars have risen since the first were listed
        if bounds[at] >= bars[places[at, 0]]:
            for entry in range(3):
                places[kept, entry] = places[at, entry]
            kept += 1
    return kept


@inlined
def _width_above(work: np.ndarray, widths: np.ndarray, level: Lanes) -> Lanes:
    above = zeros(work)
    for k in range(widths.size):
        share = larger(zeros(work), (load(work, 2 * k) - level) * load(work, 2 * k + 1))
        above += where(share > 1, 1, share) * widths[k]
    return above


@entry_point
def level_exceeded(
    power: np.ndarray,
    weights: np.ndarray,
    widths: np.ndarray,
    allowed: float,
    depth: float,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the power·weight that each unit exceeds over a total width of ``allowed``.

    It is 0 for a unit if it is more than the factor ``depth`` below the highest sample. The roots
    of the samples (samples, units) are joined by straight lines, and ``widths`` lie between them.
    ``work`` is space for two rows of lanes at each width.
    """
    blocks = power.shape[1] // LANES
    bisections = math.ceil(math.log2(1 + math.log(depth) / (2 * _PRECISION)))
    for block in range(blocks):
        high = one = square_root(load(power, block) * weights[0])
        for k in range(widths.size):
            other = square_root(load(power, (k + 1) * blocks + block) * weights[k + 1])
            upper = larger(one, other)
            store(work, 2 * k, upper)
            store(work, 2 * k + 1, 1 / ((upper - one) + (upper - other) + 1e-30))
            high, one = larger(high, upper), other
        low = high / math.sqrt(depth)
        is_reached = _width_above(work, widths, low) > allowed
        for _ in range(bisections if bits(is_reached) else 0):
            level = square_root(low) * square_root(high)
            is_low = _width_above(work, widths, level) > allowed
            low, high = where(is_low, level, low), where(is_low, high, level)
        store(out, block, where(is_reached, high * high, 0))
