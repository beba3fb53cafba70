"""Units' fields in any direction, from grids of two samples to a lobe.

A grid is shaped (blocks, layers, rows, columns), and holds eight units in its lanes.
`simulation/gridding.py` has the method.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from beamstat.simulation.kernel.abreast import parts_abreast
from beamstat.simulation.kernel.arithmetic import dot, from_parts, to_lanes
from beamstat.simulation.kernel.compiling import compiled, entry_point, inlined
from beamstat.simulation.kernel.lanes import LANES, Lanes, lane, load, store, touch, zeros
from beamstat.simulation.kernel.transform import (
    COLUMN_PADDING,
    ONE,
    ZERO,
    Transform,
    transform_whole_line,
)

TAPS = LANES
GRID_SAMPLES_PER_LOBE = 2
TAP_COEFFICIENTS = 10
STRIP = 4
_ONE_LANE = np.eye(LANES, dtype=np.float32)


class GridAxis(NamedTuple):
    """How a sine, or a length, becomes a place on a grid. Its whole part is the first tap."""

    scale: float
    origin: float
    period: float
    """In samples; 0 if the grid does not repeat."""
    last: int
    """The highest first tap."""


class Taps(NamedTuple):
    """The first tap of each of some places along one axis, and the weights (places, taps)."""

    first: np.ndarray
    weights: np.ndarray


class GridPlan(NamedTuple):
    """The transforms from the sites, and the slot of them that each column and row keeps."""

    along_x: Transform
    along_y: Transform
    column_slots: np.ndarray
    row_slots: np.ndarray
    site_rows: int


@entry_point
def write_taps(
    axis: GridAxis, values: np.ndarray, kernel: np.ndarray, factor: np.ndarray, taps: Taps
) -> None:
    """Write the taps of some sines or lengths.

    ``kernel`` has the weights as polynomials in the offset from the first tap, and ``factor`` a
    polynomial in the value's square by which they are multiplied.
    """
    for at, value in enumerate(values):
        place = value * axis.scale + axis.origin
        if axis.period:
            place -= axis.period * math.floor(place / axis.period)
        place = min(max(place, 0.0), axis.last + 1.0)
        first = min(int(place), axis.last)
        offset, weights, scale = 2 * (place - first) - 1, zeros(kernel), 0.0
        for order in range(TAP_COEFFICIENTS):
            weights = weights * offset + load(kernel, order)
        for coefficient in factor:
            scale = scale * value * value + coefficient
        taps.first[at] = first
        store(taps.weights, at, weights * scale)


class GridSpace(NamedTuple):
    """Arrays of lanes in which one block after another is brought onto its grid."""

    strengths: np.ndarray
    strength_parts: np.ndarray
    """The same as real rows."""
    sites: np.ndarray
    by_column: np.ndarray
    work: np.ndarray


@inlined
def _spread(
    strength: Lanes, along_x: Taps, along_y: Taps, place: int, rows: int, sites: np.ndarray
) -> None:
    """Add a strength to the sites around a place."""
    own = np.uintp(place)
    corner = along_x.first[own] * rows + along_y.first[own]
    for i in range(along_x.weights.shape[1]):
        value = parts_abreast(strength) * along_x.weights[own, i]
        for j in range(along_y.weights.shape[1]):
            site = corner + i * rows + j
            total = parts_abreast(load(sites, site)) + value * along_y.weights[own, j]
            store(sites, site, from_parts(total))


@compiled
def _to_sites(
    strengths: np.ndarray,
    along_x: Taps,
    along_y: Taps,
    units: np.ndarray,
    rows: int,
    sites: np.ndarray,
) -> None:
    """Write the sites from the strengths (elements, lanes) of some units."""
    elements = len(strengths)
    for site in range(len(sites)):
        store(sites, site, zeros(sites))
    for element in range(elements):
        strength = load(strengths, element)
        if along_x.first.size == elements:
            _spread(strength, along_x, along_y, element, rows, sites)
            continue
        for trial, unit in enumerate(units):
            own = strength * load(_ONE_LANE, trial)
            _spread(own, along_x, along_y, unit * elements + element, rows, sites)


@compiled
def _to_grid(plan: GridPlan, space: GridSpace, grid: np.ndarray) -> None:
    along_x, along_y, column_slots, row_slots, site_rows = plan
    terms = space.by_column if site_rows > 1 else space.sites
    for column in range(len(space.sites) // site_rows if site_rows > 1 else 0):
        out = terms[column * (along_y.samples.size + COLUMN_PADDING) :]
        transform_whole_line(along_y, ZERO, space.sites, column * site_rows, out)
    for row, first in enumerate(row_slots):
        transform_whole_line(along_x, ZERO, terms, first if site_rows > 1 else ZERO, space.work)
        for column, slot in enumerate(column_slots):
            store(grid, row * column_slots.size + column, load(space.work, slot))


@entry_point
def write_grids(
    plan: GridPlan,
    strengths: np.ndarray,
    units: np.ndarray,
    along_x: Taps,
    along_y: Taps,
    space: GridSpace,
    grids: np.ndarray,
) -> None:
    """Spread the strengths of some ``units`` onto the sites, and transform them to ``grids``.

    A unit's row of ``strengths`` has the real and the imaginary part of each layer's elements.
    The taps are those of each element, or of each unit's.
    """
    for block, grid in enumerate(grids):
        own = units[block * LANES : (block + 1) * LANES]
        to_lanes(strengths, own, space.strength_parts)
        for layer in range(len(grid)):
            _to_sites(space.strengths[layer], along_x, along_y, own, plan.site_rows, space.sites)
            _to_grid(plan, space, grid[layer])


@inlined
def _held(taps: Taps, place: int) -> tuple[float, ...]:
    """Return a place's weights as a tuple, which stays in registers while arrays are written."""
    return to_fixed_tuple(taps.weights[np.uintp(place)], TAPS)


@inlined
def _tapped(samples: np.ndarray, first: int, apart: int, weights: tuple[float, ...]) -> Lanes:
    """Return the weighted sum of some complex rows, with its parts abreast."""
    even = odd = parts_abreast(zeros(samples))
    for tap in range(0, TAPS, 2):
        even += parts_abreast(load(samples, first + tap * apart)) * weights[tap]
        odd += parts_abreast(load(samples, first + (tap + 1) * apart)) * weights[tap + 1]
    return even + odd


@inlined
def _field_at(grid: np.ndarray, along_u: Taps, along_v: Taps, point: int, x: float) -> Lanes:
    """Interpolate a block's layers, and sum their Chebyshev series in ``x``."""
    layers, rows, columns, _ = grid.shape
    across, down = _held(along_u, point), along_v.weights[point]
    total, term, before = zeros(grid), 1.0, x
    for layer in range(layers):
        corner = (layer * rows + along_v.first[point]) * columns + along_u.first[point]
        value = parts_abreast(zeros(grid))
        for tap in range(down.size):
            value += _tapped(grid, corner + tap * columns, ONE, across) * down[tap]
        total += from_parts(value) * term
        term, before = 2 * x * term - before, term
    return total


@inlined
def _fetch(grid: np.ndarray) -> None:
    """Read a block's grid in order, since a batch outgrows the cache and scattered reads wait."""
    for row in range(grid.size // LANES):
        touch(grid, row)


@entry_point
def toward_all(
    grids: np.ndarray, along_u: Taps, along_v: Taps, variables: np.ndarray, out: np.ndarray
) -> None:
    """Write every unit's |f|² into ``out`` (1, directions, units); or with 2, Re f and Im f."""
    blocks, points = len(grids), variables.size
    for block, grid in enumerate(grids):
        if points * TAPS > grid.shape[1] * grid.shape[2]:  # then each sample is read often
            _fetch(grid)
        for point in range(points):
            field = _field_at(grid, along_u, along_v, point, variables[point])
            if len(out) == 1:
                store(out, point * blocks + block, dot(field, field))
            else:
                store(out, point * blocks + block, field.real)
                store(out, (points + point) * blocks + block, field.imag)


@entry_point
def toward_own(
    grids: np.ndarray,
    along_u: Taps,
    along_v: Taps,
    variables: np.ndarray,
    units: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write each listed unit's |f|² toward its own directions into ``out`` (directions, units)."""
    for at, unit in enumerate(units):
        for k in range(len(out)):
            point = k * units.size + at
            field = _field_at(grids[unit // LANES], along_u, along_v, point, variables[point])
            out[k, at] = lane(dot(field, field), unit % LANES)


@inlined
def _cleared_beside(spans: np.ndarray, strip: range, out: np.ndarray) -> tuple[int, int]:
    """Return the span that holds all those of a strip, and write 0 outside it."""
    start, stop, count = out.shape[1], 0, out.shape[1]
    for j in strip:
        start, stop = min(start, spans[j, 0]), max(stop, spans[j, 1])
    for j in strip:
        for i in range(start):
            store(out, j * count + i, zeros(out))
        for i in range(stop, count):
            store(out, j * count + i, zeros(out))
    return start, stop


@inlined
def _columns_tapped(along_u: Taps, start: int, stop: int) -> range:
    """Return the columns of the grid that some places read. They may wrap round its period."""
    lowest, highest = np.iinfo(np.intp).max, 0
    for first in along_u.first[start:stop]:
        lowest, highest = min(lowest, first), max(highest, first)
    return range(lowest, highest + TAPS)


@entry_point
def power_on_grid(
    grid: np.ndarray,
    along_u: Taps,
    along_v: Taps,
    terms: np.ndarray,
    spans: np.ndarray,
    halfway: np.ndarray,
    line: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write one block's |f|² for every pair of a u and a v into ``out``, one axis at a time.

    ``terms`` (v, layers, u) holds each layer's factor, and ``spans`` (v, 2) the start and the stop
    of the u that are wanted; the rest may get 0. The v are taken in strips, which
    share the weights along u. For each v of a strip, ``halfway`` is space for a row of the grid,
    and ``line`` for a value at every u.
    """
    (layers, rows, columns, _), count = grid.shape, along_u.first.size
    _fetch(grid)
    for top in range(0, len(spans), STRIP):
        strip = range(top, min(top + STRIP, len(spans)))
        start, stop = _cleared_beside(spans, strip, out)
        tapped = _columns_tapped(along_u, start, stop)
        for layer in range(layers):
            for j in strip:
                corner, down = (layer * rows + along_v.first[j]) * columns, _held(along_v, j)
                for column in tapped:
                    value = _tapped(grid, corner + column, columns, down)
                    store(halfway, (j - top) * columns + column, from_parts(value))
            for i in range(start, stop):
                first, across = along_u.first[i], _held(along_u, i)
                for j in strip:
                    field = from_parts(_tapped(halfway, (j - top) * columns + first, ONE, across))
                    if layer:
                        field = load(line, (j - top) * count + i) + field * terms[j, layer, i]
                    if layer + 1 < layers:
                        store(line, (j - top) * count + i, field)
                    else:
                        store(out, j * count + i, dot(field, field))
