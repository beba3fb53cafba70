"""Where a line's cut is searched: the knots and the samples of each zone."""

import math
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from beamstat.model.aperture import U
from beamstat.model.profile import profile
from beamstat.simulation.interpolation import (
    FIELD_BAND,
    POWER_BAND,
    POWER_TAPS,
    field_taps,
    power_polynomial,
    resampling,
    tap_weights,
)
from beamstat.simulation.kernel.cut import FINE_SHIFTS, Beam, CutSearch, Far, Knots
from beamstat.simulation.kernel.lanes import LANES, lanes_array
from beamstat.simulation.sampling import Sampling


class Stretch(NamedTuple):
    """A range of x, and whether its low and its high end are ends of the view."""

    low: float
    high: float
    low_counts: bool
    high_counts: bool


_TURN = 2 * math.pi
_KNOTS_PER_LOBE = 10
_NEAR_LOBES = 2.0  # the least width of the near zone
_MOST_NARROW_LOBES = 12
_NARROW = 0.75  # of the natural lobe width
_END_SAMPLES = 3
_MOST_CORNERS = 18  # the corners of a finer table are too slight to make a maximum
_BEAM_KNOT_STEP = 0.25  # in samples
# Symmetry can put a peak exactly on the first minimum. So that rounding does not decide its
# side, one this near, in lobes, is not outside.
_ON_THE_MINIMUM = 1e-5


def _near_edges(minima: np.ndarray, lobe: float) -> np.ndarray:
    """Return the error-free minima that cut the near zone into lobes, and its far end."""
    narrow = np.append(np.diff(minima[: _MOST_NARROW_LOBES + 1]) < _NARROW * lobe, False)
    end = min(math.pi, max(minima[0] + _NEAR_LOBES * lobe, minima[np.argmin(narrow)]))
    return np.append(minima[minima < end - lobe / 1000], end)


def _distinct(knots: np.ndarray, least_gap: float) -> np.ndarray:
    """Drop each knot so near the last that only rounding differs, but keep both ends."""
    keep = np.diff(knots, prepend=-math.inf) > least_gap
    return np.append(knots[keep][:-1], knots[-1])


class _Planner:
    def __init__(self, sampling: Sampling, dtype: np.dtype) -> None:
        self.array, self.dtype = sampling.array, dtype
        self.size, self.step = int(sampling.sizes[U]), sampling.steps[U]
        self.lobe = _TURN / self.array.sites.extent[U]
        minima = {side: profile(self.array, U).minima(side) for side in (-1, 1)}
        self.edges = {side: _near_edges(each, self.lobe) for side, each in minima.items()}
        self.low, self.high = self.array.steps_to(np.array([-1, 1]), np.zeros(2))[U]
        self.main = max(self.low, -minima[-1][0]), min(self.high, minima[1][0])
        self.first_minima = [
            side * (each[0] + _ON_THE_MINIMUM * self.lobe) for side, each in minima.items()
        ]

    def _typed(self, table: np.ndarray) -> np.ndarray:
        return table.astype(self.dtype, order="C")

    def element(self, x: np.ndarray) -> np.ndarray:
        return self.array.element_power(self.array.direction_of(x, x)[U], 0)

    def main_arc(self) -> Stretch:
        left, right = self.first_minima
        low, high = float(max(self.low, left)), float(min(self.high, right))
        return Stretch(low, high, low == float(self.low), high == float(self.high))

    def sidelobe_arcs(self) -> list[Stretch]:
        left, right = self.first_minima
        sees_an_image = self.high >= _TURN + right or self.low <= left - _TURN
        whole_period = self.high - self.low >= _TURN and sees_an_image
        if whole_period and self.array.element.is_flat:
            # A whole grating lobe is in view, and with it every value that the pattern takes.
            return [Stretch(-math.pi, math.pi, True, True)]
        arcs = [Stretch(self.low, left, True, False), Stretch(right, self.high, False, True)]
        return [arc for arc in arcs if arc.high - arc.low > 1e-12]

    def _at_corners(self) -> np.ndarray:
        """Return a knot on each side of a coarse table's corners, where a slope can turn."""
        theta_deg = np.array(self.array.element.corners_deg)
        sines = np.sin(np.radians(theta_deg[theta_deg < 90]))
        if sines.size > _MOST_CORNERS:
            return np.empty(0)
        corners = self.array.steps_to(np.append(-sines, sines), np.zeros(1))[U]
        return np.add.outer(corners, np.array([-1, 1]) * self.step / 1500).ravel()

    def _stretch(self, arc: Stretch) -> np.ndarray:
        low, high, low_counts, high_counts = arc
        near = [
            side * np.linspace(a, b, 1 + math.ceil(_KNOTS_PER_LOBE * max(0.9, (b - a) / self.lobe)))
            for side, edges in self.edges.items()
            for a, b in pairwise([0.0, *edges])
        ]
        beams = _TURN * np.arange(math.floor(low / _TURN), math.ceil(high / _TURN) + 1)
        # An element's pattern is smooth in θ, and so steep in sin θ at the horizon.
        inward = np.linspace(0, 1, 7) if self.array.element.is_flat else np.linspace(0, 1, 25) ** 2
        inward *= self.step * _END_SAMPLES
        at_ends = compress([low + inward, high - inward], [low_counts, high_counts])
        around_beams = np.add.outer(beams, np.concatenate(near)).ravel()
        knots = np.unique(np.concatenate([around_beams, [low, high], *at_ends, self._at_corners()]))
        return _distinct(knots[(knots >= low) & (knots <= high)], self.step / 1000)

    def knots(self, arcs: list[Stretch]) -> Knots:
        x, spans, ends = np.empty(0), np.empty(0), np.empty(0, int)
        for arc in arcs:
            stretch = self._stretch(arc)
            marks = np.zeros(stretch.size, int)
            marks[0], marks[-1] = -int(arc.low_counts), int(arc.high_counts)
            x, ends = np.append(x, stretch), np.append(ends, marks)
            spans = np.append(spans, np.diff(stretch, prepend=-math.inf))
        apart = np.minimum(np.minimum(spans, np.roll(spans, -1)) / 2, self.step / 16)
        before, after = np.maximum(x - apart, self.low), np.minimum(x + apart, self.high)
        element_slope = (self.element(after) - self.element(before)) / (after - before) * self.step
        # Neighbouring knots on the two sides of the far zone bound nothing.
        spans = np.where(spans < self.lobe / 4, spans / self.step, 0)
        taps, to_value = resampling(x / self.step, field_taps(self.dtype), FIELD_BAND)
        _, to_slope = resampling(x / self.step, field_taps(self.dtype), FIELD_BAND, derivative=1)
        typed = self._typed
        element = typed(self.element(x)), typed(element_slope)
        return Knots(
            taps % self.size, typed(to_value), typed(to_slope), *element, typed(spans), ends
        )

    def far(self, arcs: list[Stretch]) -> Far:
        samples = np.empty(0, int)
        left, right = -self.edges[-1][-1], self.edges[1][-1]
        for low, high, *_ in arcs if right - left < _TURN else []:
            # The zones overlap by a sample, so that no peak falls between them.
            inside = np.arange(math.ceil(low / self.step) + 1, math.floor(high / self.step))
            from_beam = (inside * self.step + math.pi) % _TURN - math.pi
            is_far = (from_beam < left + self.step) | (from_beam > right - self.step)
            samples = np.append(samples, inside[is_far])
        element = self.element(self.step * (samples + np.array([[0], [-1], [1]])))
        fine_element = self.element(self.step * (samples[:, None] + FINE_SHIFTS))
        to_fine = tap_weights(FINE_SHIFTS, POWER_TAPS, POWER_BAND).reshape(-1, LANES)
        samples %= self.size
        return Far(
            samples,
            self._typed(element),
            self._typed(fine_element),
            self._typed(to_fine),
            fine=lanes_array(2, self.dtype).ravel(),
            band=(int(samples.min(initial=self.size)), int(samples.max(initial=-1)) + 1),
            most_element=float(element.max(initial=0)),
        )

    def beam(self) -> Beam:
        low, high = (end / self.step for end in self.main)
        steps = np.arange(math.floor(low / _BEAM_KNOT_STEP), math.ceil(high / _BEAM_KNOT_STEP) + 1)
        knots = np.clip(steps * _BEAM_KNOT_STEP, low, high)
        taps, to_value = resampling(knots, POWER_TAPS, POWER_BAND)
        nearest = np.rint(knots)[:, None]
        around = np.clip(knots[:, None] + _BEAM_KNOT_STEP * np.array([0, -1, 1]), low, high)
        places, polynomial = np.hstack([nearest, around - nearest]), power_polynomial()
        scratch = lanes_array(sum(polynomial.shape) + places.shape[1], float)
        return Beam(taps % self.size, to_value.astype(self.dtype), places, polynomial, scratch)


def plan_cut(sampling: Sampling, dtype: np.dtype) -> CutSearch:
    """Return the search of a line. It has space to work in, and so serves one thread."""
    planner = _Planner(sampling, dtype)
    arcs, has_element = planner.sidelobe_arcs(), not sampling.array.element.is_flat
    main, near = planner.knots([planner.main_arc()]), planner.knots(arcs)
    is_sum = sampling.array.beam.channel is None
    return CutSearch(planner.beam(), has_element, is_sum, main, near, planner.far(arcs))
