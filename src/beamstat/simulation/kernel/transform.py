"""From the excesses to the deviation δ of the field on one period of the steps, and its moments.

The grid has four samples to a lobe, so the fourth power of the field is still fully sampled, and
every moment can be carried exactly to any other direction. Along an axis that is four short
transforms, each of the terms turned by one sample more. Those that go abreast are a *group*.
Indices are made unsigned where Numba would otherwise test them for a count from the end.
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
from beamstat.simulation.kernel.arithmetic import accumulate, dot, store_apart, turned
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.lanes import LANES, Lanes, load, paired, store, widened, zeros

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
    """Its factor, shaped (lines, groups, slots, transforms abreast); zero in the padding."""
    radices: np.ndarray
    roots: np.ndarray
    """Three for each step of each split, one split after another."""
    samples: np.ndarray
    """The sample of the grid that each slot of each transform ends up with, in that order."""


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
def _four_point(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (a + c) + (b + d), (a - c) + turned(b - d), (a + c) - (b + d), (a - c) - turned(b - d)


@inlined
def _load_four(work: np.ndarray, at: int, step: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (
        load_abreast(work, at),
        load_abreast(work, at + step),
        load_abreast(work, at + 2 * step),
        load_abreast(work, at + 3 * step),
    )


@inlined
def store_four(
    work: np.ndarray, at: int, step: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes
) -> None:
    """Write four rows that lie evenly apart."""
    store(work, at, a)
    store(work, at + step, b)
    store(work, at + 2 * step, c)
    store(work, at + 3 * step, d)


@inlined
def _roots_at(roots: np.ndarray, k: int) -> tuple[complex, complex, complex]:
    return roots[np.uintp(k), 0], roots[np.uintp(k), 1], roots[np.uintp(k), 2]


@inlined
def _term(
    terms: np.ndarray, first: int, sources: np.ndarray, turns: np.ndarray, slot: int
) -> Lanes:
    return repeated(load(terms, first + sources[np.uintp(slot)])) * numbers_abreast(turns, slot)


@inlined
def _first_split(
    plan: Transform, line: int, group: int, terms: np.ndarray, first: int, work: np.ndarray
) -> None:
    """Read the terms, and split their transform in two or in four on the way."""
    sources, turns, roots = plan.sources[line], plan.turns[line, group], plan.roots
    step = sources.size // plan.radices[0]
    if plan.radices[0] == 2:
        for k in range(step):
            a = _term(terms, first, sources, turns, k)
            b = _term(terms, first, sources, turns, k + step)
            store(work, k, a + b)
            store(work, k + step, (a - b) * roots[np.uintp(k), 0])
        return
    for k in range(step):
        a, b, c, d = _four_point(
            _term(terms, first, sources, turns, k),
            _term(terms, first, sources, turns, k + step),
            _term(terms, first, sources, turns, k + 2 * step),
            _term(terms, first, sources, turns, k + 3 * step),
        )
        one, two, three = _roots_at(roots, k)
        store_four(work, k, step, a, b * one, c * two, d * three)


@inlined
def _split(work: np.ndarray, rows: int, radix: int, step: int, roots: np.ndarray) -> None:
    """Split each transform of ``radix`` times ``step`` rows into three or four shorter ones."""
    for k in range(step):
        at, (one, two, three) = k, _roots_at(roots, k)
        while radix == 4 and at < rows:
            a, b, c, d = _four_point(*_load_four(work, at, step))
            store_four(work, at, step, a, b * one, c * two, d * three)
            at += 4 * step
        while radix == 3 and at < rows:
            a, b = load_abreast(work, at), load_abreast(work, at + step)
            c = load_abreast(work, at + 2 * step)
            even, odd = a - 0.5 * (b + c), turned(_SIN_60 * (b - c))
            store(work, at, a + (b + c))
            store(work, at + step, (even + odd) * one)
            store(work, at + 2 * step, (even - odd) * two)
            at += 3 * step


@compiled
def transform_line(
    plan: Transform, line: int, groups: range, terms: np.ndarray, first: int, work: np.ndarray
) -> None:
    """Write some groups of transforms of a line of terms, counted from ``first``, into ``work``."""
    size = plan.sources.shape[1]
    for at, group in enumerate(groups):
        _first_split(plan, line, group, terms, first, work[at * size * rows_abreast(work) :])
    rows = len(groups) * size
    step = done = size // plan.radices[0]
    for radix in plan.radices[1:-1]:
        step //= radix
        _split(work, rows, radix, step, plan.roots[done:])
        done += step
    for at in range(0, rows, 4):  # the last split, whose roots are all 1
        store_four(work, at, ONE, *_four_point(*_load_four(work, at, ONE)))


@compiled
def transform_whole_line(
    plan: Transform, line: int, terms: np.ndarray, first: int, out: np.ndarray
) -> None:
    """Write all transforms of a line of terms as single rows, in the order of ``plan.samples``."""
    _, groups, size, _ = plan.turns.shape
    transform_line(plan, line, range(groups), terms, first, out)
    for slot in range(groups * size if rows_abreast(out) > 1 else 0):
        store_apart(out, slot * rows_abreast(out), load_abreast(out, slot))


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
def _add_moments(work: np.ndarray, slots: int, is_real: bool, moments: np.ndarray) -> None:
    """Add to moments that are shaped (slots / 8, `MOMENTS`, transforms abreast, 8 slots).

    Eight slots change places with the trials first, as adding across lanes would be slow.
    """
    for part in range(slots // LANES):
        eight = _load_four(work, part * LANES, ONE) + _load_four(work, part * LANES + 4, ONE)
        a = b = c = d = e = f = repeated(zeros(work)).real
        for delta in transposed(eight):
            p = _products(delta, is_real)
            a, b, c, d, e, f = a + p[0], b + p[1], c + p[2], d + p[3], e + p[4], f + p[5]
        for moment, total in enumerate((a, b, c, d, e, f)):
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
