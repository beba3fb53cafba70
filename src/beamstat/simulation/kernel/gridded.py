"""Units' fields in any direction, from grids of two samples to a lobe.

A grid is shaped (blocks, layers, rows, columns), and holds eight units in its lanes.
`simulation/gridding.py` has the method.
"""

import math
from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import dot
from beamstat.simulation.kernel.compiling import compiled, entry_point, inlined
from beamstat.simulation.kernel.lanes import LANES, Lanes, lane, load, store, zeros
from beamstat.simulation.kernel.transform import ZERO, Transform, transform_line

TAPS = LANES
GRID_SAMPLES_PER_LOBE = 2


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
        for order in range(len(kernel)):
            weights = weights * offset + load(kernel, order)
        for coefficient in factor:
            scale = scale * value * value + coefficient
        taps.first[at] = first
        store(taps.weights, at, weights * scale)


@compiled
def _spread(
    strengths: np.ndarray, along_x: Taps, along_y: Taps, first: int, rows: int, sites: np.ndarray
) -> None:
    """Add one unit's strengths (layers, elements) to its lane of the sites (layers, sites, 16)."""
    for element in range(strengths.shape[1]):
        own = np.uintp(first + element)
        corner = along_x.first[own] * rows + along_y.first[own]
        for layer in range(len(strengths)):
            for i in range(along_x.weights.shape[1]):
                value = strengths[layer, element] * along_x.weights[own, i]
                for j in range(along_y.weights.shape[1]):
                    site, weight = np.uintp(corner + i * rows + j), along_y.weights[own, j]
                    sites[layer, site, 0] += value.real * weight
                    sites[layer, site, LANES] += value.imag * weight


@compiled
def _to_grid(
    plan: GridPlan, sites: np.ndarray, by_column: np.ndarray, work: np.ndarray, grid: np.ndarray
) -> None:
    along_x, along_y, column_slots, row_slots, site_rows = plan
    columns, shifts, terms = len(sites) // site_rows, range(GRID_SAMPLES_PER_LOBE), sites
    if site_rows > 1:
        for column in range(columns):
            transform_line(along_y, ZERO, shifts, sites, column * site_rows, work)
            for row, slot in enumerate(row_slots):
                store(by_column, row * columns + column, load(work, slot))
        terms = by_column
    for row in range(row_slots.size):
        transform_line(along_x, ZERO, shifts, terms, row * columns, work)
        for column, slot in enumerate(column_slots):
            store(grid, row * column_slots.size + column, load(work, slot))


@entry_point
def write_grids(
    plan: GridPlan,
    strengths: np.ndarray,
    along_x: Taps,
    along_y: Taps,
    sites: np.ndarray,
    site_parts: np.ndarray,
    by_column: np.ndarray,
    work: np.ndarray,
    grids: np.ndarray,
) -> None:
    """Spread strengths (units, layers, elements) onto the sites, and transform them to ``grids``.

    The taps are those of each element, or of each unit's. ``sites``, ``by_column`` and ``work``
    are space for one block, and ``site_parts`` is ``sites`` as real numbers.
    """
    units, layers, elements = strengths.shape
    for block in range(len(grids)):
        for site in range(layers * sites.shape[1]):
            store(sites, site, zeros(sites))
        for unit in range(block * LANES, min(units, (block + 1) * LANES)):
            first = unit * elements if along_x.first.size > elements else 0
            own = site_parts[:, :, unit % LANES :]
            _spread(strengths[unit], along_x, along_y, first, plan.site_rows, own)
        for layer in range(layers):
            _to_grid(plan, sites[layer], by_column, work, grids[block, layer])


@inlined
def _tapped(samples: np.ndarray, first: int, weights: np.ndarray) -> Lanes:
    even = odd = zeros(samples)
    for tap in range(0, TAPS, 2):
        even += load(samples, first + tap) * weights[tap]
        odd += load(samples, first + tap + 1) * weights[tap + 1]
    return even + odd


@inlined
def _field_at(grid: np.ndarray, along_u: Taps, along_v: Taps, point: int, x: float) -> Lanes:
    """Interpolate a block's layers, and sum their Chebyshev series in ``x``."""
    layers, rows, columns, _ = grid.shape
    across, down = along_u.weights[point], along_v.weights[point]
    total, term, before = zeros(grid), 1.0, x
    for layer in range(layers):
        corner = (layer * rows + along_v.first[point]) * columns + along_u.first[point]
        value = zeros(grid)
        for tap in range(down.size):
            value += _tapped(grid, corner + tap * columns, across) * down[tap]
        total += value * term
        term, before = 2 * x * term - before, term
    return total


@entry_point
def toward_all(
    grids: np.ndarray, along_u: Taps, along_v: Taps, variables: np.ndarray, out: np.ndarray
) -> None:
    """Write every unit's |f|² into ``out`` (1, directions, units); or with 2, Re f and Im f."""
    blocks, points = len(grids), variables.size
    for block, grid in enumerate(grids):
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


@entry_point
def power_on_grid(
    grid: np.ndarray,
    along_u: Taps,
    along_v: Taps,
    terms: np.ndarray,
    halfway: np.ndarray,
    line: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write one block's |f|² for every pair of a u and a v into ``out``, one axis at a time.

    ``terms`` (u, layers, v) holds each layer's factor. ``halfway`` is space for a value in each
    of the grid's rows, and ``line`` for one at each v.
    """
    layers, rows, columns, _ = grid.shape
    count, lowest, highest = along_v.first.size, rows, 0
    for first in along_v.first:
        lowest, highest = min(lowest, first), max(highest, first + TAPS)
    for i, column in enumerate(along_u.first):
        across = along_u.weights[i]
        for layer in range(layers):
            for row in range(lowest, highest):
                store(halfway, row, _tapped(grid, (layer * rows + row) * columns + column, across))
            for j in range(count):
                field = _tapped(halfway, along_v.first[j], along_v.weights[j])
                if layer:
                    field = load(line, j) + field * terms[i, layer, j]
                if layer + 1 < layers:
                    store(line, j, field)
                else:
                    store(out, i * count + j, dot(field, field))
