"""Ascent from many starts at once to the local maxima above them, without derivatives.

Each start looks at a stencil of three points along each axis. Where those show a summit nearby,
it takes Newton's step to it and narrows the stencil. Otherwise it moves to the best point, or
narrows the stencil if that is the centre, which also serves on an edge or a corner of a mask.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamstat.simulation.field import Field

Score = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Turns |f|² toward some directions into what is maximised; −inf where they are out of bounds."""

Chart = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Gives directions (3, m, starts) for some starts, at offsets (axes, m, starts) in first steps."""

_MOST_STEPS = 40
_SHRINKING_ON_EDGES = 0.35
_NEAR_HEADROOM = 0.25  # the share that a lobe may gain yet, where the stencil shows its summit
_FAR_HEADROOM = 1.5  # and where it does not
_NEWTON_REACH = 1.2  # in widths of the stencil
_STRIDE = 8.0  # likewise
_STENCILS = {
    1: np.array([[0.0, -1, 1]]),
    2: np.array([[0.0, -1, 1, 0, 0, 1, -1], [0, 0, 0, -1, 1, 1, -1]]),
}


class Stop(NamedTuple):
    """When an ascent ends.

    Attributes:
        rise: Once Newton's step would gain less than this share.
        least_step: Or once the stencil is this narrow, in first steps.
        leaves_edges: Whether it does not follow an edge, since edges have a search of their own.
        strides: Whether it heads for a summit that is far off. The valley of a null is so narrow
            that every point of a stencil can lie on its walls.
    """

    rise: float
    least_step: float
    leaves_edges: bool = False
    strides: bool = False


FOR_LEVEL, FOR_PLACE, FOR_NULL = Stop(1e-3, 1 / 40), Stop(0.0, 1 / 20), Stop(1e-3, 1 / 4000)
ALONG_ARCS = Stop(1e-3, 1 / 16)  # whose first step is at most an eighth of a lobe
ALONG_VALLEYS = FOR_NULL._replace(strides=True)
INSIDE_EDGES = FOR_LEVEL._replace(leaves_edges=True)


class Maxima(NamedTuple):
    """Some maxima: the unit of each, its score, and its direction, shaped (3, maxima)."""

    units: np.ndarray
    levels: np.ndarray
    directions: np.ndarray

    def only(self, kept: np.ndarray) -> "Maxima":
        """Return some of them."""
        return Maxima(self.units[kept], self.levels[kept], self.directions[:, kept])

    def joined(self, other: "Maxima") -> "Maxima":
        """Return these and others."""
        return Maxima(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))

    def highest(self, count: int, otherwise: float = 0.0) -> "Maxima":
        """Return the highest of each of ``count`` units; ``otherwise`` for one that has none."""
        order = np.argsort(self.levels)
        levels, directions = np.full(count, otherwise), np.full((3, count), np.nan)
        # Of repeated indices the last is kept, which is the highest.
        levels[self.units[order]] = self.levels[order]
        directions[:, self.units[order]] = self.directions[:, order]
        return Maxima(np.arange(count), levels, directions)


def _newton(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the step (axes, starts) to a quadratic's summit, and its rise; NaN without one."""
    centre, left, right = scores[:3]
    slope, bend = (right - left) / 2, left + right - 2 * centre
    if len(scores) == 3:
        step = np.where(bend < 0, -slope / bend, np.nan)
        return step[None], slope * step / 2
    down, up, ahead, behind = scores[3:]
    slope_2, bend_2 = (up - down) / 2, down + up - 2 * centre
    twist = (ahead + behind - 2 * centre - bend - bend_2) / 2
    determinant = bend * bend_2 - twist**2
    determinant = np.where((bend < 0) & (determinant > 0), determinant, np.nan)
    step = np.array([twist * slope_2 - bend_2 * slope, twist * slope - bend * slope_2])
    step /= determinant
    return step, (slope * step[0] + slope_2 * step[1]) / 2


class Rivals(NamedTuple):
    """What lets an ascent give up a start that cannot win.

    Attributes:
        bars: A positive score that each unit is known to reach. It is raised on the way.
        counts: Whether each start's maximum is sure to count.
    """

    bars: np.ndarray
    counts: np.ndarray


def ascend(
    field: Field,
    score: Score,
    units: np.ndarray,
    chart: Chart,
    axes: int,
    stop: Stop = FOR_LEVEL,
    rivals: Rivals | None = None,
) -> Maxima:
    """Return the local maximum above each start, whose unit is listed in ``units``.

    Every level is one that the unit does reach, so a search can fall short but never overshoot.
    """
    stencil, active = _STENCILS[axes], np.arange(units.size)
    centres, steps, longest = np.zeros((axes, units.size)), *np.ones((2, units.size))
    best, best_at = np.full(units.size, -np.inf), np.zeros((axes, units.size))
    for _ in range(_MOST_STEPS):
        if not active.size:
            break
        step, before = steps[active], best[active]
        offsets = centres.take(active, axis=1)[:, None] + step * stencil[:, :, None]
        directions = chart(active, offsets)
        scores = score(field.own_power(units[active], directions), directions)
        top = scores.argmax(axis=0)
        is_better = scores.max(axis=0) > before
        better = np.flatnonzero(is_better)
        best[active[better]] = scores[top[better], better]
        best_at[:, active[better]] = offsets[:, top[better], better]
        with np.errstate(all="ignore"):
            move, rise = _newton(scores)
            was_misled = scores[0] < before - 1e-4 * np.abs(before)
            is_near = (np.abs(move).max(axis=0) <= _NEWTON_REACH) & ~was_misled
            is_done = is_near & (step < 1) & (rise < stop.rise * np.abs(scores[0]))
        if axes == 1:  # a chart stops at an arc's end, and Newton's step would lead past it
            is_at_end = (directions[:, 1:] == directions[:, :1]).all(axis=0).any(axis=0)
            is_near, is_done = is_near & ~is_at_end, is_done & ~is_at_end
        centres[:, active] = np.where(is_near, offsets[:, 0] + step * move, best_at[:, active])
        if stop.leaves_edges:
            longest[active[scores.min(axis=0) == -np.inf]] *= _SHRINKING_ON_EDGES
        growth = np.where(is_near, 1 / 4, np.where(is_better & (top > 0), 1.5, 1 / 2))
        growth[(top == 0) & (scores[1:] == scores[0]).any(axis=0)] = 1 / 8  # an arc's end
        if stop.strides:
            is_far = ~is_near & ~was_misled & np.isfinite(rise)
            stride = move[:, is_far] * np.minimum(1, _STRIDE / np.abs(move[:, is_far]).max(axis=0))
            centres[:, active[is_far]] = offsets[:, 0, is_far] + step[is_far] * stride
            growth[is_far] = 1
        steps[active] = np.minimum(growth * step, longest[active])
        if rivals:
            counted = active[rivals.counts[active]]
            np.maximum.at(rivals.bars, units[counted], best[counted])
            headroom = np.where(is_near, _NEAR_HEADROOM * step, _FAR_HEADROOM * np.sqrt(step))
            is_done |= best[active] * (1 + headroom) < rivals.bars[units[active]]
        active = active[~is_done & (steps[active] >= stop.least_step)]
    places = centres if stop is FOR_PLACE else best_at
    return Maxima(units, best, chart(np.arange(units.size), places[:, None])[:, 0])


def lobes_per_radian(field: Field, tangents: np.ndarray) -> np.ndarray:
    """Return how fast a way along tangents (axes, 3, k) crosses lobes, shaped (axes, k)."""
    return np.hypot(tangents[:, 0] * field.span[0], tangents[:, 1] * field.span[1])


def tangent_chart(field: Field, starts: np.ndarray, tangents: np.ndarray, per_lobe: float) -> Chart:
    """Return a chart on the sphere around starts (3, k), along tangents (axes, 3, k).

    A first step is 1/``per_lobe`` of a lobe. The back mirrors the front, so the horizon is no
    border: a pattern that rises into it has an ordinary maximum there.
    """
    # Near the horizon a step along θ changes u and v by its square alone.
    fewest = max(4.0, math.sqrt(max(field.span)))
    scaled = tangents / (per_lobe * lobes_per_radian(field, tangents).clip(fewest))[:, None]

    def chart(which: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        moved = np.einsum("adk,amk->dmk", scaled.take(which, axis=2), offsets, order="C")
        moved += starts.take(which, axis=1)[:, None]
        moved /= np.sqrt(np.einsum("dmk,dmk->mk", moved, moved))
        moved[2] = np.abs(moved[2])
        return moved

    return chart
