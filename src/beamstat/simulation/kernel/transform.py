"""From the deviations to the field on one period of the steps, and its moments.

The grid has four samples to a lobe, so the fourth power of the field is still fully sampled, and
every moment can be carried exactly to any other direction. Along an axis that is four short
transforms, each of the terms turned by one sample more. Indices are made unsigned where Numba
would otherwise test them for a count from the end.
"""

from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.arithmetic import add_totals, dot, turned
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.lanes import Lanes, load, store, widened, zeros

SAMPLES_PER_LOBE = 4
MOMENTS = 6
"""Sums over trials on the grid, in order: |δ|², |δ|⁴, Re δ|δ|², Im δ|δ|², (Re δ)², Re δ Im δ."""

_ONE = np.intp(1)  # a plain 1 would make Numba compile its callee once more
_ROWS_IN_CACHE = 256
_SIN_60 = 3**0.5 / 2


class Transform(NamedTuple):
    """The transforms along one axis, in place and by decimation in frequency."""

    sources: np.ndarray
    """The site that goes into each slot."""
    turns: np.ndarray
    """Its factor, in each of the transforms; zero in the padding."""
    radices: np.ndarray
    roots: np.ndarray
    samples: np.ndarray
    """The sample of the grid that each slot of each transform ends up with."""


class Grid(NamedTuple):
    """The transforms, and tables (rows, samples) in the order of ``along_x.samples``.

    Errors that mirror each other leave the field real about the array's centre. Two transforms
    along x then do the work of four: each gives one sample as its real part and another as its
    imaginary part. The tables and the moments hold those two side by side.
    """

    along_x: Transform
    along_y: Transform
    base: np.ndarray
    """The field without random errors."""
    sphere: np.ndarray
    """Weights that average a power pattern over the sphere."""
    to_centre: np.ndarray
    """The phase factors that make the field real; empty if none do."""


class Room(NamedTuple):
    """Arrays of lanes that one block after another works in."""

    deviations: np.ndarray
    by_column: np.ndarray
    work: np.ndarray
    field: np.ndarray
    power: np.ndarray
    keeps_field: np.ndarray
    """Marks the samples whose field the search reads; the rest need only their power."""


@inlined
def _radix_4(work: np.ndarray, at: int, apart: int) -> tuple[Lanes, Lanes, Lanes]:
    a, b = load(work, at), load(work, at + apart)
    c, d = load(work, at + 2 * apart), load(work, at + 3 * apart)
    store(work, at, (a + c) + (b + d))
    return (a - c) + turned(b - d), (a + c) - (b + d), (a - c) - turned(b - d)


@inlined
def _butterflies(work: np.ndarray, rows: int, radix: int, length: int, roots: np.ndarray) -> None:
    """Split each transform of ``length`` into ``radix`` shorter ones."""
    apart, stride = length // radix, roots.size // length
    if length == 4:  # the last split, whose roots are all 1
        for at in range(0, rows, 4):
            b, c, d = _radix_4(work, at, 1)
            store(work, at + 1, b)
            store(work, at + 2, c)
            store(work, at + 3, d)
        return
    for first in range(0, rows, length):
        if radix == 4:
            for k in range(apart):
                b, c, d = _radix_4(work, first + k, apart)
                store(work, first + k + apart, b * roots[np.uintp(k * stride)])
                store(work, first + k + 2 * apart, c * roots[np.uintp(2 * k * stride)])
                store(work, first + k + 3 * apart, d * roots[np.uintp(3 * k * stride)])
        elif radix == 3:
            for k in range(apart):
                at = first + k
                a, b, c = load(work, at), load(work, at + apart), load(work, at + 2 * apart)
                even, odd = a - 0.5 * (b + c), turned(_SIN_60 * (b - c))
                store(work, at, a + (b + c))
                store(work, at + apart, (even + odd) * roots[np.uintp(k * stride)])
                store(work, at + 2 * apart, (even - odd) * roots[np.uintp(2 * k * stride)])
        else:
            for k in range(apart):
                a, b = load(work, first + k), load(work, first + k + apart)
                store(work, first + k, a + b)
                store(work, first + k + apart, (a - b) * roots[np.uintp(k * stride)])


@compiled
def _transform(
    plan: Transform, shifts: range, terms: np.ndarray, first: int, stride: int, work: np.ndarray
) -> None:
    """Write some of the transforms of a row or column of ``terms`` into ``work``."""
    sources, turns, radices, roots, _ = plan
    size = length = sources.size
    for at, shift in enumerate(shifts):
        for slot in range(size):
            term = load(terms, first + sources[slot] * stride)
            store(work, at * size + slot, term * turns[np.uintp(shift), slot])
    for radix in radices:
        _butterflies(work, len(shifts) * size, radix, length, roots)
        length //= radix


@compiled
def _take(grid: Grid, room: Room, row: int, slots: range, moments: np.ndarray) -> Lanes:
    """Take the samples in ``room.work``, and return their part of |δ|² over the sphere."""
    samples, base, sphere = grid.along_x.samples, grid.base[row], grid.sphere[row]
    _, _, work, field, power, keeps_field = room
    first, scattered = row * samples.size, widened(zeros(power))
    for slot in slots:
        k, delta = np.uintp(slot), load(work, slot - slots.start)
        at, square, total = np.uintp(first + samples[k]), dot(delta, delta), delta + base[k]
        store(power, at, dot(total, total))
        if keeps_field[at]:
            store(field, at, total)
        scattered += widened(square * sphere[k])
        if len(moments):
            re, im = delta.real, delta.imag
            products = (square, square * square, re * square, im * square, re * re, re * im)
            add_totals(moments, first + slot, products)
    return scattered


@compiled
def _take_pairs(grid: Grid, room: Room, row: int, slots: range, moments: np.ndarray) -> Lanes:
    """Do the same for a real field, whose moments are δ², δ⁴ and δ³ of each of a pair."""
    samples, base, sphere = grid.along_x.samples, grid.base[row], grid.sphere[row]
    _, _, work, field, power, keeps_field = room
    first, scattered, to_centre = row * samples.size, widened(zeros(power)), grid.to_centre[row]
    for slot in slots:
        one, other = np.uintp(2 * slot), np.uintp(2 * slot + 1)
        pair = load(work, slot - slots.start) * to_centre[one]
        a, b = pair.real, pair.imag
        for delta, k in ((a, one), (b, other)):
            at, total = np.uintp(first + samples[k]), delta + base[k].real
            store(power, at, total * total)
            if keeps_field[at]:
                store(field, at, total * to_centre[k].conjugate())
        aa, bb = a * a, b * b
        scattered += widened(aa * sphere[one] + bb * sphere[other])
        if len(moments):
            add_totals(moments, first // 2 + slot, (aa, aa * aa, a * aa, bb, bb * bb, b * bb))
    return scattered


@compiled
def sweep(grid: Grid, room: Room, moments: np.ndarray) -> Lanes:
    """Turn the room's deviations into power, add to any ``moments``, and return what they scatter."""
    along_x, along_y, rows = grid.along_x, grid.along_y, len(grid.base)
    columns, terms = len(room.by_column) // rows, room.deviations
    if rows > 1:
        for column in range(columns):
            _transform(along_y, range(SAMPLES_PER_LOBE), terms, column, columns, room.work)
            for slot, row in enumerate(along_y.samples):
                store(room.by_column, row * columns + column, load(room.work, slot))
        terms = room.by_column

    transforms, size = along_x.turns.shape
    together = transforms if transforms * size <= _ROWS_IN_CACHE else 1
    scattered = widened(zeros(room.power))
    for row in range(rows):
        for shift in range(0, transforms, together):
            _transform(
                along_x, range(shift, shift + together), terms, row * columns, _ONE, room.work
            )
            slots = range(shift * size, (shift + together) * size)
            if grid.to_centre.size:
                scattered += _take_pairs(grid, room, row, slots, moments)
            else:
                scattered += _take(grid, room, row, slots, moments)
    return scattered
