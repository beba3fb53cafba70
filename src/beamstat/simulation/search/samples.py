"""Where fields are sampled, along arcs or over the visible disc, and their maxima there."""

from collections.abc import Callable, Sequence

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.model.mainlobe import first_sidelobe_width, main_lobe
from beamstat.model.regions import Arc
from beamstat.simulation.field import Field, SineGrid
from beamstat.simulation.kernel import samples as kernel
from beamstat.simulation.kernel.arithmetic import of_runs
from beamstat.simulation.kernel.lanes import LANES, padded
from beamstat.simulation.search.ascent import Chart

Weight = Callable[[np.ndarray], np.ndarray]
"""Gives the factor on |f|² in some directions; 0 where they do not count."""

ARC_SAMPLES_PER_LOBE = 20  # so that straight lines between them also measure an exceedance
EDGE_SAMPLES_PER_LOBE = 8
DISC_SAMPLES_PER_LOBE = 4
_NEAR_LOBES, _NARROWEST_LOBE = 2.0, 0.25
_LEAST_SPAN = 6.0  # a smaller aperture's samples would miss the corners of an element or a mask
_ARC_HEADROOM = 20  # over the square of the samples to a lobe
_DISC_HEADROOM, _HORIZON_HEADROOM = 1.3, 2.5


def _tables(
    weight: np.ndarray, headroom: np.ndarray, counts: np.ndarray, *, lowest: bool
) -> kernel.Sampled:
    """Return the kernel's tables. Minima are the maxima of the reciprocal, and all are taken."""
    if lowest:  # a null between two samples can be any depth
        weight = np.divide(1, weight, out=np.zeros(weight.shape), where=weight > 1e-20)
        headroom, counts = np.ones(weight.shape), np.zeros(weight.shape, bool)
    weight, headroom = weight.astype(np.float32), headroom.astype(np.float32)
    return kernel.Sampled(weight, headroom, counts, of_runs(kernel.MOST_VERTEX * weight * headroom))


def _maxima_of(
    power: np.ndarray, tables: kernel.Sampled, bars: np.ndarray, *, lowest: bool
) -> np.ndarray:
    """Return the unit, row and column of each sampled extreme that may matter, shaped (k, 3).

    ``power`` is shaped (rows, columns, padded units), and ``bars`` has a score for each unit.
    """
    power = 1 / (power + np.float32(1e-18)) if lowest else power
    raised = np.full(power.shape[2], np.inf, np.float32)
    raised[: bars.size] = bars
    places, bounds = np.empty((power.size // 2, 3), np.int32), np.empty(power.size // 2, np.float32)
    return places[: kernel.sampled_maxima(power, tables, raised, places, bounds)].astype(int)


class ArcSamples:
    """Even samples along some arcs, ends included, with one of no weight between two arcs.

    Attributes:
        directions: Shaped (3, samples).
        used: Which samples lie on an arc.
        weights: The factor on |f|² at each sample.
        firsts: The first sample of each arc.
        counts: The number of samples of each arc.
    """

    def __init__(
        self, arcs: Sequence[Arc], span: float, weight: Weight, per_lobe: int = ARC_SAMPLES_PER_LOBE
    ) -> None:
        self._headroom = 1 + _ARC_HEADROOM / per_lobe**2
        step = 1 / (per_lobe * max(span, _LEAST_SPAN))
        self._arcs = [np.array(column).T for column in zip(*arcs, strict=True)]
        self._lengths = np.array([arc.length for arc in arcs])
        self.counts = 1 + np.ceil(self._lengths / step).astype(int)
        self.firsts = np.cumsum(self.counts + 1) - self.counts
        size = self.firsts[-1] + self.counts[-1] + 1
        self._arc, self._t, used = np.zeros(size, int), np.zeros(size), np.zeros(size, bool)
        self.directions = np.zeros((3, size))
        for at, (arc, first, count) in enumerate(zip(arcs, self.firsts, self.counts, strict=True)):
            own = slice(first, first + count)
            self._arc[own], used[own] = at, True
            self._t[own] = np.linspace(arc.start, arc.stop, count)
            self.directions[:, own] = arc.at(self._t[own])
        self.used, self.weights = used, np.zeros(size)
        self.weights[used] = weight(self.directions[:, used])

    def maxima(
        self,
        power: np.ndarray,
        units: int,
        counts: np.ndarray | None = None,
        *,
        lowest: bool = False,
    ) -> np.ndarray:
        """Return the unit and the sample of each extreme that may matter, shaped (2, k).

        ``counts`` marks the samples at which a maximum is sure to count; by default all.
        """
        counts = self.weights > 0 if counts is None else counts
        headroom = np.full((1, self.weights.size), self._headroom)
        tables = _tables(self.weights[None], headroom, counts[None], lowest=lowest)
        return _maxima_of(power[None], tables, np.zeros(units), lowest=lowest).T[[0, 2]]

    def chart(self, samples: np.ndarray) -> Chart:
        """Return a chart along the arcs from some samples, which stops at the arcs' ends."""
        arc, t = self._arc[samples], self._t[samples]
        *vectors, start, stop = (column.take(arc, axis=-1) for column in self._arcs)
        circles = np.array(vectors)
        step = (stop - start) / np.maximum(self.counts[arc] - 1, 1)

        def chart(which: np.ndarray, offsets: np.ndarray) -> np.ndarray:
            at = np.clip(t[which] + step[which] * offsets[0], start[which], stop[which])
            middle, one, other = circles.take(which, axis=2)[:, :, None]
            return middle + one * np.cos(at) + other * np.sin(at)

        return chart

    def level_exceeded(
        self, power: np.ndarray, arcs: range, allowed: float, depth: float
    ) -> np.ndarray:
        """Return the ratio that each unit exceeds over ``allowed`` radians of some arcs.

        It is 0 if it is more than the factor ``depth`` below the highest sample on them.
        """
        start, stop = self.firsts[arcs[0]], self.firsts[arcs[-1]] + self.counts[arcs[-1]]
        widths = np.zeros(stop - start - 1, np.float32)
        for arc in arcs:
            first, gaps = self.firsts[arc] - start, self.counts[arc] - 1
            widths[first : first + gaps] = self._lengths[arc] / max(gaps, 1)
        weights = self.weights[start:stop].astype(np.float32)
        work = np.empty(2 * LANES * widths.size, np.float32)
        levels = np.empty(power.shape[1], np.float32)
        kernel.level_exceeded(power[start:stop], weights, widths, allowed, depth, work, levels)
        return levels


def _sines(array: Array, axis: int, span: float) -> np.ndarray:
    """Return u or v across the view and two samples past it, closer near the beam's own.

    A taper makes the lobes beside the beam narrow.
    """
    step, beam = 1 / (DISC_SAMPLES_PER_LOBE * max(span, _LEAST_SPAN)), array.direction[axis]
    main = main_lobe(array).half_width(axis) * span
    narrowest = max(_NARROWEST_LOBE, first_sidelobe_width(main))
    fine = min(step, narrowest / (DISC_SAMPLES_PER_LOBE * span))
    near = fine * np.arange(1, min(2, (main + _NEAR_LOBES) / span) / fine)
    outward = np.append(near, near[-1] + step * np.arange(1, 2 / step + 3))
    sines = beam + np.concatenate([-outward[::-1], [0], outward])
    inside = np.flatnonzero(np.abs(sines) <= 1)
    return sines[max(0, inside[0] - 2) : inside[-1] + 3]


class DiscSamples:
    """Samples over the visible disc, or over the part of it that has any weight.

    Those up to a step past the horizon stand in for it, with the weight from just inside.
    """

    def __init__(
        self, array: Array, span: tuple[float, float], weight: Weight, counts: Weight
    ) -> None:
        """``counts`` tells at which directions a maximum is sure to count."""
        u, v = (_sines(array, axis, span[axis]) for axis in (U, V))
        sines = np.array(np.meshgrid(u, v))
        radius = np.maximum(np.hypot(*sines), 1e-9)
        steps = np.array(np.meshgrid(np.gradient(u), np.gradient(v)))
        step = (np.abs(sines) * steps).max(axis=0) / radius
        sines *= np.minimum(1, (1 - step / 4) / radius)
        directions = np.array([*sines, cosine_of(*sines)])
        weights = np.where(radius <= 1 + step, weight(directions), 0)
        weights[[0, -1]] = weights[:, [0, -1]] = 0

        self.is_empty = not weights.any()
        rows, columns = (np.flatnonzero(weights.any(axis=axis) | self.is_empty) for axis in (1, 0))
        rows = np.arange(rows[0] - 1, rows[-1] + 2).clip(0, v.size - 1)
        columns = (columns[0] - 1 + np.arange(np.ptp(columns) + 3)).clip(0, u.size - 1)
        kept = np.ix_(rows, columns)
        self._grid = SineGrid(u[columns], v[rows], weights[kept] != 0)
        self.directions = directions[:, rows[:, None], columns]
        self._weights = weights[kept]
        is_near_horizon = (radius > 1 - 1.5 * step)[kept]
        self._headroom = np.where(is_near_horizon, _HORIZON_HEADROOM, _DISC_HEADROOM)
        self._counts = ~is_near_horizon & (counts(self.directions) > 0)

    def maxima(
        self, field: Field, bars: np.ndarray, *, lowest: bool = False, every: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the unit and the direction of each extreme that could pass a unit's bar.

        With ``every``, a high maximum does not excuse the lower ones.
        """
        counts = np.zeros_like(self._counts) if every else self._counts
        tables, found = _tables(self._weights, self._headroom, counts, lowest=lowest), []
        for first in range(0, padded(field.units), LANES):
            power = field.power_on_grid(first // LANES, self._grid)
            found.append(_maxima_of(power, tables, bars[first : first + LANES], lowest=lowest))
            found[-1][:, 0] += first
            del power  # so that the next block gets the same memory, which is in cache
        units, rows, columns = np.concatenate(found).T
        return units, self.directions[:, rows, columns]
