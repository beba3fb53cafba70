"""The FFT of a line of terms, for eight trials at once.

A field with several samples to a lobe is as many short transforms, each of the terms turned by one
sample more. Those that go abreast are a *group*. Indices are made unsigned where Numba would
otherwise test them for a count from the end.
"""

from typing import NamedTuple

import numpy as np

from beamstat.simulation.kernel.abreast import (
    load_abreast,
    numbers_abreast,
    repeated,
    rows_abreast,
)
from beamstat.simulation.kernel.arithmetic import store_apart, turned
from beamstat.simulation.kernel.compiling import compiled, inlined
from beamstat.simulation.kernel.lanes import Lanes, load, store

COLUMN_PADDING = 1  # columns that lie a power of two apart would evict each other from the cache

ZERO, ONE = np.intp(0), np.intp(1)  # a plain number would make Numba compile its callee once more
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


@inlined
def _four_point(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    return (a + c) + (b + d), (a - c) + turned(b - d), (a + c) - (b + d), (a - c) - turned(b - d)


@inlined
def load_four(work: np.ndarray, at: int, step: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return four sets of rows abreast that lie evenly apart."""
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
            a, b, c, d = _four_point(*load_four(work, at, step))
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
        store_four(work, at, ONE, *_four_point(*load_four(work, at, ONE)))


@compiled
def transform_whole_line(
    plan: Transform, line: int, terms: np.ndarray, first: int, out: np.ndarray
) -> None:
    """Write all transforms of a line of terms as single rows, in the order of ``plan.samples``."""
    _, groups, size, _ = plan.turns.shape
    transform_line(plan, line, range(groups), terms, first, out)
    for slot in range(groups * size if rows_abreast(out) > 1 else 0):
        store_apart(out, slot * rows_abreast(out), load_abreast(out, slot))
