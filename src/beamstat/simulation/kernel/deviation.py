"""From the excesses to the deviation δ of the field on one period of the steps, and its moments.

The grid has four samples to a lobe, so the fourth power of the field is still fully sampled, and
every moment can be carried exactly to any other direction.
"""

from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.abreast import (
    apart,
    load_abreast,
    numbers_abreast,
    repeated,
    rows_abreast,
    transposed,
)
from beamstat.simulation.kernel.arithmetic import accumulate, dot, store_apart
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.lanes import LANES, Lanes, paired, store, widened, zeros
from beamstat.simulation.kernel.transform import (
    COLUMN_PADDING,
    ONE,
    ZERO,
    Transform,
    load_four,
    transform_line,
    transform_whole_line,
)

SAMPLES_PER_LOBE = 4
MOMENTS = 6
"""Sums over trials on the grid, in order: |δ|², |δ|⁴, Re δ|δ|², Im δ|δ|², (Re δ)², Re δ Im δ."""

_ROWS_IN_CACHE = 256


class Grid(NamedTuple):
    """The transforms, and tables (rows, samples) in the order of ``along_x.samples``.

    Errors that mirror each other leave the field real about the array's centre. Two transforms
    along x then do the work of four: each gives one sample as its real part and another as its
    imaginary part. The tables hold those of the real parts first, slot by slot.
    """

    along_x: Transform
    along_y: Transform
    base: np.ndarray
    """The field without random errors."""
    sphere: np.ndarray
    """Weights that average a power pattern over the sphere."""
    to_centre: np.ndarray
    """The phase factors that make the field real; empty if none do."""


class Buffers(NamedTuple):
    """Arrays of lanes that one block after another works in."""

    by_column: np.ndarray
    work: np.ndarray
    field: np.ndarray
    power: np.ndarray
    keeps_field: np.ndarray
    """Marks the pairs of samples whose field the search reads; the rest need only their power."""


@inlined
def _keep(buffers: Buffers, at: int, field: Lanes, power: Lanes) -> None:
    """Write the power of the samples that are abreast from ``at`` on, and any wanted field."""
    store(buffers.power, np.uintp(at) // np.uintp(rows_abreast(buffers.power)), power)
    if buffers.keeps_field[np.uintp(at)]:
        store_apart(buffers.field, at, field)


@inlined
def _take(grid: Grid, buffers: Buffers, row: int, slots: range) -> Lanes:
    """Take the samples in ``buffers.work``, and return their part of |δ|² over the sphere."""
    samples, base, sphere = grid.along_x.samples, grid.base[row], grid.sphere[row]
    first, scattered = row * samples.size, repeated(zeros(buffers.power))
    for slot in slots:
        delta = load_abreast(buffers.work, slot - slots.start)
        total = delta + numbers_abreast(base, slot)
        at = first + samples[np.uintp(slot * rows_abreast(base))]
        _keep(buffers, at, total, dot(total, total))
        scattered += dot(delta, delta) * numbers_abreast(sphere, slot)
    return scattered


@inlined
def _take_real(grid: Grid, buffers: Buffers, row: int, slots: range) -> Lanes:
    """Do the same for a real field, and leave its samples in ``buffers.work``."""
    samples, base, sphere = grid.along_x.samples, grid.base[row], grid.sphere[row]
    first, scattered = row * samples.size, repeated(zeros(buffers.power))
    to_centre = grid.to_centre[row]
    for slot in slots:
        pair = load_abreast(buffers.work, slot - slots.start) * numbers_abreast(to_centre, 2 * slot)
        store(buffers.work, slot - slots.start, pair)
        for part, delta in enumerate((pair.real, pair.imag)):
            k = 2 * slot + part
            total, turn = delta + numbers_abreast(base, k).real, numbers_abreast(to_centre, k)
            at = first + samples[np.uintp(k * rows_abreast(base))]
            _keep(buffers, at, total * paired(turn.real, turn.imag * -1), total * total)
            scattered += delta * delta * numbers_abreast(sphere, k)
    return scattered


@inlined
def _products(delta: Lanes, is_real: bool) -> tuple[Lanes, ...]:
    """Return one trial's terms of the `MOMENTS`; of a real field, δ², δ⁴ and δ³ of each part."""
    re, im = delta.real, delta.imag
    if is_real:
        a, b = re * re, im * im
        return a, a * a, re * a, b, b * b, im * b
    square = dot(delta, delta)
    return square, square * square, re * square, im * square, re * re, re * im


@inlined
def _added(a: tuple[Lanes, ...], b: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5]


@inlined
def _add_moments(work: np.ndarray, slots: int, is_real: bool, moments: np.ndarray) -> None:
    """Add to moments that are shaped (slots / 8, `MOMENTS`, transforms abreast, 8 slots).

    Eight slots change places with the trials first, as adding across lanes would be slow.
    """
    for part in range(slots // LANES):
        eight = load_four(work, part * LANES, ONE) + load_four(work, part * LANES + 4, ONE)
        sums = _products(repeated(zeros(work)), is_real)
        for delta in transposed(eight):
            sums = _added(sums, _products(delta, is_real))
        for moment, total in enumerate(sums):
            accumulate(moments, (part * MOMENTS + moment) * rows_abreast(work), total)


@compiled
def transform_block(
    grid: Grid, excesses: np.ndarray, buffers: Buffers, moments: np.ndarray
) -> Lanes:
    """Fill the buffers' field and power, add to any ``moments``, and return the scattered power."""
    along_x, along_y, rows = grid.along_x, grid.along_y, len(grid.base)
    terms = excesses
    if rows > 1:
        terms = buffers.by_column
        for column in range(len(along_y.sources)):
            out = terms[column * (rows + COLUMN_PADDING) :]
            transform_whole_line(along_y, column, excesses, ZERO, out)

    _, groups, size, abreast = along_x.turns.shape
    together = groups if groups * size * abreast <= _ROWS_IN_CACHE else 1
    scattered = widened(zeros(buffers.power))
    for slot in range(rows):
        row = along_y.samples[slot]
        for group in range(0, groups, together):
            transform_line(along_x, ZERO, range(group, group + together), terms, slot, buffers.work)
            slots = range(group * size, (group + together) * size)
            own = moments[(row * groups + group) * size * abreast // LANES * MOMENTS :]
            count = len(slots) if len(moments) else 0
            if grid.to_centre.size:
                parts = _take_real(grid, buffers, row, slots)
                _add_moments(buffers.work, count, np.bool_(True), own)
            else:
                parts = _take(grid, buffers, row, slots)
                _add_moments(buffers.work, count, np.bool_(False), own)
            for part in apart(parts):
                scattered += widened(part)
    return scattered
