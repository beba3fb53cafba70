"""From the excesses to the deviation δ of the field on one period of the steps, and its moments.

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
COLUMN_PADDING = 1  # columns that lie a power of two apart would evict each other from the cache

ZERO, ONE = np.intp(0), np.intp(1)  # a plain number would make Numba compile its callee once more
_ROWS_IN_CACHE = 256
_SIN_60 = 3**0.5 / 2


class Transform(NamedTuple):
    """The transforms along one axis, in place and by decimation in frequency.

    Along the first axis they read the classes' excesses, and the turns include the excitations.
    """

    sources: np.ndarray
    """For each line of terms, the one that goes into each slot."""
    turns: np.ndarray
    """Its factor, shaped (lines, transforms, slots); zero in the padding."""
    radices: np.ndarray
    roots: np.ndarray
    """Three for each step of each split, one split after another."""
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


class Buffers(NamedTuple):
    """Arrays of lanes that one block after another works in."""

    by_column: np.ndarray
    work: np.ndarray
    field: np.ndarray
    power: np.ndarray
    keeps_field: np.ndarray
    """Marks the pairs of samples whose field the search reads; the rest need only their power."""


@inlined
def _four_point(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (a + c) + (b + d), (a - c) + turned(b - d), (a + c) - (b + d), (a - c) - turned(b - d)


@inlined
def _load_four(work: np.ndarray, at: int, apart: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load(work, at),
        load(work, at + apart),
        load(work, at + 2 * apart),
        load(work, at + 3 * apart),
    )


@inlined
def store_four(
    work: np.ndarray, at: int, apart: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes
) -> None:
    """Write four rows that lie evenly apart."""
    store(work, at, a)
    store(work, at + apart, b)
    store(work, at + 2 * apart, c)
    store(work, at + 3 * apart, d)


@inlined
def _roots_at(roots: np.ndarray, k: int) -> tuple[complex, complex, complex]:
    return roots[np.uintp(k), 0], roots[np.uintp(k), 1], roots[np.uintp(k), 2]


@inlined
def _term(
    terms: np.ndarray, first: int, sources: np.ndarray, turns: np.ndarray, slot: int
) -> Lanes:
    return load(terms, first + sources[np.uintp(slot)]) * turns[np.uintp(slot)]


@inlined
def _first_split(
    plan: Transform, line: int, shift: int, terms: np.ndarray, first: int, work: np.ndarray
) -> None:
    """Read the terms, and split their transform in two or in four on the way."""
    sources, turns, roots = plan.sources[line], plan.turns[line, shift], plan.roots
    apart = sources.size // plan.radices[0]
    if plan.radices[0] == 2:
        for k in range(apart):
            a = _term(terms, first, sources, turns, k)
            b = _term(terms, first, sources, turns, k + apart)
            store(work, k, a + b)
            store(work, k + apart, (a - b) * roots[np.uintp(k), 0])
        return
    for k in range(apart):
        a, b, c, d = _four_point(
            _term(terms, first, sources, turns, k),
            _term(terms, first, sources, turns, k + apart),
            _term(terms, first, sources, turns, k + 2 * apart),
            _term(terms, first, sources, turns, k + 3 * apart),
        )
        one, two, three = _roots_at(roots, k)
        store_four(work, k, apart, a, b * one, c * two, d * three)


@inlined
def _split(work: np.ndarray, rows: int, radix: int, apart: int, roots: np.ndarray) -> None:
    """Split each transform of ``radix`` times ``apart`` rows into three or four shorter ones."""
    for k in range(apart):
        at, (one, two, three) = k, _roots_at(roots, k)
        while radix == 4 and at < rows:
            a, b, c, d = _four_point(*_load_four(work, at, apart))
            store_four(work, at, apart, a, b * one, c * two, d * three)
            at += 4 * apart
        while radix == 3 and at < rows:
            a, b, c = load(work, at), load(work, at + apart), load(work, at + 2 * apart)
            even, odd = a - 0.5 * (b + c), turned(_SIN_60 * (b - c))
            store(work, at, a + (b + c))
            store(work, at + apart, (even + odd) * one)
            store(work, at + 2 * apart, (even - odd) * two)
            at += 3 * apart


@compiled
def transform_line(
    plan: Transform, line: int, shifts: range, terms: np.ndarray, first: int, work: np.ndarray
) -> None:
    """Write some of the transforms of one line of terms, counted from ``first``, into ``work``."""
    size = plan.sources.shape[1]
    for at, shift in enumerate(shifts):
        _first_split(plan, line, shift, terms, first, work[at * size :])
    rows = len(shifts) * size
    apart = done = size // plan.radices[0]
    for radix in plan.radices[1:-1]:
        apart //= radix
        _split(work, rows, radix, apart, plan.roots[done:])
        done += apart
    for at in range(0, rows, 4):  # the last split, whose roots are all 1
        store_four(work, at, ONE, *_four_point(*_load_four(work, at, ONE)))


@compiled
def _take(grid: Grid, buffers: Buffers, row: int, slots: range, moments: np.ndarray) -> Lanes:
    """Take the samples in ``buffers.work``, and return their part of |δ|² over the sphere."""
    samples, base, sphere = grid.along_x.samples, grid.base[row], grid.sphere[row]
    _, work, field, power, keeps_field = buffers
    first, scattered = row * samples.size, zeros(power)
    for slot in slots:
        k, delta = np.uintp(slot), load(work, slot - slots.start)
        at, square, total = np.uintp(first + samples[k]), dot(delta, delta), delta + base[k]
        store(power, at, dot(total, total))
        if keeps_field[at]:
            store(field, at, total)
        scattered += square * sphere[k]
        if len(moments):
            re, im = delta.real, delta.imag
            products = (square, square * square, re * square, im * square, re * re, re * im)
            add_totals(moments, first + slot, products)
    return widened(scattered)


@compiled
def _take_pairs(grid: Grid, buffers: Buffers, row: int, slots: range, moments: np.ndarray) -> Lanes:
    """Do the same for a real field, whose moments are δ², δ⁴ and δ³ of each of a pair."""
    samples, base, sphere = grid.along_x.samples, grid.base[row], grid.sphere[row]
    _, work, field, power, keeps_field = buffers
    first, scattered, to_centre = row * samples.size, zeros(power), grid.to_centre[row]
    for slot in slots:
        one, other = np.uintp(2 * slot), np.uintp(2 * slot + 1)
        pair = load(work, slot - slots.start) * to_centre[one]
        a, b = pair.real, pair.imag
        at, this, next_ = first + samples[one], a + base[one].real, b + base[other].real
        store(power, at, this * this)
        store(power, at + 1, next_ * next_)
        if keeps_field[np.uintp(at)]:
            store(field, at, this * to_centre[one].conjugate())
            store(field, at + 1, next_ * to_centre[other].conjugate())
        aa, bb = a * a, b * b
        scattered += aa * sphere[one] + bb * sphere[other]
        if len(moments):
            add_totals(moments, first // 2 + slot, (aa, aa * aa, a * aa, bb, bb * bb, b * bb))
    return widened(scattered)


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
            transform_line(along_y, column, range(SAMPLES_PER_LOBE), excesses, ZERO, out)

    _, transforms, size = along_x.turns.shape
    together = transforms if transforms * size <= _ROWS_IN_CACHE else 1
    scattered = widened(zeros(buffers.power))
    for slot in range(rows):
        row = along_y.samples[slot]
        for shift in range(0, transforms, together):
            transform_line(along_x, ZERO, range(shift, shift + together), terms, slot, buffers.work)
            slots = range(shift * size, (shift + together) * size)
            if grid.to_centre.size:
                scattered += _take_pairs(grid, buffers, row, slots, moments)
            else:
                scattered += _take(grid, buffers, row, slots, moments)
    return scattered
