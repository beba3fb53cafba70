"""Units' fields in any direction, from grids of two samples to a lobe.

A grid is shaped (units, layers, rows, 2·columns), with real and imaginary parts side by side,
and its columns are a multiple of four. Here the lanes hold the eight taps of an interpolation,
or eight neighbouring directions, and not eight units. `simulation/field.py` has the method.
"""

import math
from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import larger, vertex_rise
from beamstat.simulation.kernel.compiling import entry_point, inlined
from beamstat.simulation.kernel.lanes import LANES, Lanes, bits, lane, load, store, where, zeros

TAPS = LANES
_UNITS_TOGETHER = 8  # share the taps' weights, where all look in the same directions
_MOST_VERTEX = 1.35  # parabolas through a sampled maximum rise no higher over it
_BISECTIONS, _LOWEST_LEVEL = 16, 1e-6


class GridAxis(NamedTuple):
    """How u, or v, becomes a place on the grid. The first tap is the whole part of the place."""

    per_sine: float
    origin: float
    period: float
    """In samples; 0 if the grid does not repeat."""
    last: int
    """The highest first tap."""


class Taps(NamedTuple):
    """The first tap of each of some u or v, and the weights, shaped (values, taps)."""

    first: np.ndarray
    weights: np.ndarray


class Sampled(NamedTuple):
    """Tables (rows, columns) for the search of samples. Their outer ring has the weight 0."""

    weight: np.ndarray
    """Turns the power into the score whose maxima are wanted."""
    headroom: np.ndarray
    """How far a lobe may top the estimate from its samples."""
    counts: np.ndarray
    """Whether a maximum there is sure to count, so that lower ones can be passed over."""


@inlined
def _located(axis: GridAxis, sine: float) -> tuple[int, float]:
    place = sine * axis.per_sine + axis.origin
    if axis.period:
        place -= axis.period * math.floor(place / axis.period)
    first = min(max(int(place), 0), axis.last)
    return first, 2 * (place - first) - 1


@inlined
def _weights(polynomials: np.ndarray, column: int, offset: float) -> Lanes:
    total = zeros(polynomials)
    for order in range(len(polynomials)):
        total = total * offset + load(polynomials, 3 * order + column)
    return total


@entry_point
def interpolate(
    grids: np.ndarray,
    along_u: GridAxis,
    along_v: GridAxis,
    polynomials: np.ndarray,
    units: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the field of each listed unit into ``out`` (units, directions).

    ``places`` holds u, v and the layers' Chebyshev variable, shaped (3, units or 1, directions).
    ``polynomials`` gives the taps' weights: twice over in two rows of lanes, and once in a third.
    """
    _, layers, rows, width = grids.shape
    is_shared, stride = places.shape[1] == 1, width // LANES
    together = _UNITS_TOGETHER if is_shared else 1
    for start in range(0, units.size, together):
        own = 0 if is_shared else start
        for point in range(places.shape[2]):
            column, offset = _located(along_u, places[0, own, point])
            left, right = _weights(polynomials, 0, offset), _weights(polynomials, 1, offset)
            row, offset = _located(along_v, places[1, own, point])
            down, x = _weights(polynomials, 2, offset), places[2, own, point]
            for at in range(start, min(start + together, units.size)):
                total, term, before = zeros(grids), 1.0, x
                for layer in range(layers):
                    near = grids[units[at], layer, row, 2 * column :]
                    if rows == 1:
                        first, second = load(near, 0), load(near, 1)
                    else:
                        first = second = zeros(grids)
                        for tap in range(TAPS):
                            first += load(near, tap * stride) * lane(down, tap)
                            second += load(near, tap * stride + 1) * lane(down, tap)
                    total += (first * left + second * right) * term
                    term, before = 2 * x * term - before, term
                out[at, point] = complex(
                    (lane(total, 0) + lane(total, 2)) + (lane(total, 4) + lane(total, 6)),
                    (lane(total, 1) + lane(total, 3)) + (lane(total, 5) + lane(total, 7)),
                )


@inlined
def _tapped(samples: np.ndarray, at: int, stride: int, weights: np.ndarray) -> Lanes:
    even = odd = zeros(samples)
    for tap in range(0, TAPS, 2):
        even += load(samples, at + tap * stride) * weights[tap]
        odd += load(samples, at + (tap + 1) * stride) * weights[tap + 1]
    return even + odd


@entry_point
def power_on_grid(
    grids: np.ndarray,
    along_u: Taps,
    along_v: Taps,
    terms: np.ndarray,
    turned: np.ndarray,
    field: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write |f|² for every pair of a u and a v into ``out`` (units, u, v), one axis at a time.

    ``terms`` (layers, u, v) holds each layer's factor. ``turned`` (2·columns, v) and ``field``
    (2, u, v) are space to work in. The v are a multiple of eight.
    """
    units, layers, _, width = grids.shape
    stride, blocks = width // LANES, out.shape[2] // LANES
    for unit in range(units):
        for layer in range(layers):
            grid = grids[unit, layer]
            for j, first in enumerate(along_v.first):
                for block in range(stride):
                    mixed = _tapped(grid, first * stride + block, stride, along_v.weights[j])
                    for k in range(LANES):
                        turned[np.uintp(block * LANES + k), np.uintp(j)] = lane(mixed, k)
            for i, first in enumerate(along_u.first):
                for block in range(blocks):
                    at, source = i * blocks + block, 2 * first * blocks + block
                    real = _tapped(turned, source, 2 * blocks, along_u.weights[i])
                    imaginary = _tapped(turned, source + blocks, 2 * blocks, along_u.weights[i])
                    if layer:
                        term = load(terms[layer], at)
                        real = load(field[0], at) + real * term
                        imaginary = load(field[1], at) + imaginary * term
                    if layer + 1 < layers:
                        store(field[0], at, real)
                        store(field[1], at, imaginary)
                    else:
                        store(out[unit], at, real * real + imaginary * imaginary)


@inlined
def _vertex(power: np.ndarray, weight: np.ndarray, i: int, j: int) -> float:
    """Return the height of parabolas through a sample if it is a local maximum, and else 0."""
    level = power[i, j] * weight[i, j]
    before, after = power[i, j - 1] * weight[i, j - 1], power[i, j + 1] * weight[i, j + 1]
    if not before < level >= after:
        return 0.0
    height = level + vertex_rise(level, before, after)
    if len(power) == 1:
        return height
    for k in range(j - 1, j + 2):
        if not power[i - 1, k] * weight[i - 1, k] < level >= power[i + 1, k] * weight[i + 1, k]:
            return 0.0
    return height + vertex_rise(
        level, power[i - 1, j] * weight[i - 1, j], power[i + 1, j] * weight[i + 1, j]
    )


@entry_point
def sampled_maxima(
    power: np.ndarray, tables: Sampled, bars: np.ndarray, places: np.ndarray, bounds: np.ndarray
) -> int:
    """List the local maxima of power·weight that could be a unit's highest, and count them.

    ``power`` is shaped (units, rows, columns), with the columns a multiple of eight. ``bars`` has
    a score that each unit is known to reach, and is raised. Each maximum gets its unit, row and
    column in ``places``, and the most that its lobe can reach in ``bounds``.
    """
    weight, headroom, counts = tables
    count, blocks = 0, power.shape[2] // LANES
    for unit in range(len(power)):
        own, first, bar = power[unit], count, bars[unit]
        for at in range(len(weight) * blocks):
            could = bits(load(own, at) * load(weight, at) * load(headroom, at) > bar / _MOST_VERTEX)
            for k in range(LANES if could else 0):
                i, j = at // blocks, at % blocks * LANES + k
                bound = _vertex(own, weight, i, j) * headroom[i, j] if could >> k & 1 else 0.0
                if bound > bar:
                    places[count, 0], places[count, 1], places[count, 2] = unit, i, j
                    bounds[count], count = bound, count + 1
                    bar = max(bar, own[i, j] * weight[i, j]) if counts[i, j] else bar
        bars[unit], listed, count = bar, count, first
        for at in range(first, listed):
            if bounds[at] >= bar:
                places[count, 0], places[count, 1] = places[at, 0], places[at, 1]
                places[count, 2], bounds[count], count = places[at, 2], bounds[at], count + 1
    return count


@entry_point
def level_exceeded(
    amplitudes: np.ndarray, widths: np.ndarray, allowed: float, work: np.ndarray, out: np.ndarray
) -> None:
    """Write the amplitude that each unit exceeds over a total width of ``allowed``.

    ``amplitudes`` (units, samples) are joined by straight lines, and ``widths`` lie between them:
    a multiple of eight, and fewer than the samples. ``work`` is shaped (2, widths).
    """
    blocks = widths.size // LANES
    for unit, own in enumerate(amplitudes):
        top = zeros(widths)
        for block in range(blocks):
            one, other = load(own, block), load(own[1:], block)
            upper = larger(one, other)
            store(work[0], block, upper)
            store(work[1], block, 1 / ((upper - one) + (upper - other) + 1e-30))
            top = larger(top, upper)
        high = 0.0
        for k in range(LANES):
            high = max(high, lane(top, k))
        low = high * _LOWEST_LEVEL
        for _ in range(_BISECTIONS):
            level, above = math.sqrt(low * high), zeros(widths)
            for block in range(blocks):
                share = larger(zeros(widths), (load(work[0], block) - level) * load(work[1], block))
                above += where(share > 1, 1, share) * load(widths, block)
            total = 0.0
            for k in range(LANES):
                total += lane(above, k)
            low, high = (level, high) if total > allowed else (low, level)
        out[unit] = high
