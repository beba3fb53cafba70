"""The highest sidelobe of each realisation.

It is the highest local maximum in view and outside the error-free first minima; an end of
the view counts where the pattern rises into it. The search has two zones:

*near*  beside the main lobe and its images, where lobes are narrow or mere shoulders, and
        at the ends. The field and its slope are interpolated at close knots, and a cubic
        between each two finds the maxima.
*far*   everywhere else. Lobes have about their natural width, so the grid shows each one,
        and only those that could be the highest are refined.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beamstat.simulation.interpolation import (
    FIELD_BAND,
    POWER_BAND,
    REACH,
    TAPS,
    resampling,
    tap_weights,
)
from beamstat.simulation.synthesis import Synthesis

Arc = tuple[float, float]

_TURN = 2 * math.pi
_KNOTS_PER_LOBE = 10
_NEAR_LOBES = 2.0  # the least width of the near zone
_MOST_NARROW_LOBES = 12
_NARROW = 0.75  # of the natural lobe width
_END_SAMPLES = 3
# Symmetry can put a peak exactly on the first minimum. So that rounding does not decide its
# side, one this near, in lobes, is not outside.
_ON_THE_MINIMUM = 1e-5
_SAMPLE_MARGIN = 0.65  # a far lobe's best sample is above this share of its peak
_PARABOLA_MARGIN = 0.9  # and a parabola through three samples, above this share
_REFINE = tap_weights(np.linspace(-1, 1, 25), POWER_BAND).T


def _near_edges(minima: np.ndarray, lobe: float) -> np.ndarray:
    """Return the error-free minima that cut the near zone into lobes, and its far end."""
    narrow = np.append(np.diff(minima[: _MOST_NARROW_LOBES + 1]) < _NARROW * lobe, False)
    end = min(math.pi, max(minima[0] + _NEAR_LOBES * lobe, minima[np.argmin(narrow)]))
    return np.append(minima[minima < end - lobe / 1000], end)


def _near_knots(edges: np.ndarray, lobe: float) -> np.ndarray:
    """Return knots for x ≥ 0: across the main lobe, whose images count, and the near zone."""
    pieces = [
        np.linspace(a, b, 1 + math.ceil(_KNOTS_PER_LOBE * max(0.9, (b - a) / lobe)))
        for a, b in pairwise([0.0, *edges])
    ]
    return np.unique(np.concatenate(pieces))


def _distinct(knots: np.ndarray, least_gap: float) -> np.ndarray:
    """Drop each knot so near the last that only rounding differs, but keep both ends."""
    keep = np.diff(knots, prepend=-math.inf) > least_gap
    return np.append(knots[keep][:-1], knots[-1])


def _cubic_rise(first: np.ndarray, middle: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Return how far cubics on [0, 1] rise to their local maximum; NaN where there is none.

    The arguments are the Bernstein coefficients of the cubics' slopes.
    """
    b = middle - first
    a = last - middle - b
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.sqrt(b * b - a * first)
        t = np.where(b > 0, (b + root) / -a, first / (root - b))
        return t * (first + t * (b + t * a / 3))


def _searched_arcs(visible: Arc, first_minimum: float) -> list[tuple[Arc, tuple[bool, bool]]]:
    """Return the stretches of x to search, and which of their ends are ends of the view."""
    low, high = visible
    if high - low >= _TURN and max(high, -low) >= _TURN + first_minimum:
        # A whole grating lobe is in view, and with it every value that the pattern takes.
        return [((-math.pi, math.pi), (True, True))]
    arcs = [((low, -first_minimum), (True, False)), ((first_minimum, high), (False, True))]
    return [(arc, ends) for arc, ends in arcs if arc[1] - arc[0] > 1e-12]


class SidelobeFinder:
    """Finds the power of the highest sidelobe; zero where there is none."""

    def __init__(self, synthesis: Synthesis, minima: np.ndarray) -> None:
        self._size, step = synthesis.size, synthesis.step
        lobe = _TURN / synthesis.array.N
        edges = _near_edges(minima, lobe)
        half = _near_knots(edges, lobe)
        around_beams = np.add.outer(_TURN * np.arange(-2, 3), np.append(-half, half)).ravel()
        inward = step * np.linspace(0, _END_SAMPLES, 2 * _END_SAMPLES + 1)

        stretches, low_ends, high_ends = [np.empty(0)], [], []
        self._far = np.zeros(self._size, dtype=bool)
        for (low, high), (low_counts, high_counts) in _searched_arcs(
            synthesis.array.visible, minima[0] + _ON_THE_MINIMUM * lobe
        ):
            at_ends = [low + inward] * low_counts + [high - inward] * high_counts
            knots = np.unique(np.concatenate([around_beams, [low, high], *at_ends]))
            knots = _distinct(knots[(knots >= low) & (knots <= high)], step / 1000)
            first = sum(map(len, stretches))
            low_ends += [first] * low_counts
            high_ends += [first + knots.size - 1] * high_counts
            stretches.append(knots)
            # The zones overlap by a sample, so that no peak falls between them.
            inside = np.arange(math.ceil(low / step) + 1, math.floor(high / step))
            from_beam = np.abs((inside * step + math.pi) % _TURN - math.pi)
            self._far[inside[from_beam > edges[-1] - step] % self._size] = edges[-1] < math.pi
        self._low_ends, self._high_ends = low_ends, high_ends
        # Where each run of far samples starts and stops; none reaches the end of a row.
        self._far_bounds = np.flatnonzero(np.diff(self._far, prepend=False))
        self._block_trials = max(1, synthesis.block_trials * synthesis.planes // 4)
        self._refine = _REFINE.astype(synthesis.dtype)
        self._prepare_near(synthesis, stretches, lobe)

    def _prepare_near(self, synthesis: Synthesis, stretches: list[np.ndarray], lobe: float) -> None:
        positions = np.concatenate(stretches) / synthesis.step
        gaps = np.concatenate([np.diff(knots, append=math.inf) for knots in stretches])[:-1]
        # Neighbouring knots on the two sides of the far zone or the main lobe bound nothing.
        self._joined = (gaps < lobe / 4)[:, None]
        self._spans = (2 * gaps / synthesis.step).astype(synthesis.dtype)
        self._per_span = 3 / self._spans[:, None]
        indices, value = resampling(positions, FIELD_BAND)
        _, slope = resampling(positions, FIELD_BAND, derivative=1)
        # About a centre between two elements, the field changes sign with each period.
        sign = (-1.0) ** (indices // self._size * round(2 * synthesis.centre))
        self.columns, folded = np.unique(indices % self._size, return_inverse=True)
        self.to_knots = np.zeros((2 * positions.size, self.columns.size), synthesis.dtype)
        np.add.at(self.to_knots.T, folded, (np.vstack([value, slope]) * sign).T)

    def far_tops(self, power: np.ndarray) -> np.ndarray:
        """Return each trial's highest sample in each run of the far zone, shaped (runs, trials)."""
        # Non-negative floats sort as their bits do, and integers compare faster.
        tops = np.maximum.reduceat(power.view(f"i{power.itemsize}"), self._far_bounds, axis=1)
        return tops.view(power.dtype).T[::2]

    def find(self, field: np.ndarray, power: np.ndarray, far_tops: np.ndarray) -> np.ndarray:
        """Return each trial's highest sidelobe.

        ``field`` is ``to_knots`` times the field at ``columns``, shaped (planes, knots, trials),
        and is overwritten. ``power`` is (trials, grid).
        """
        best = self._search_near(field)
        tops = np.ascontiguousarray(far_tops).max(axis=0, initial=0)
        self._search_far(power, best, tops)
        self._search_skirt(power, best, tops)
        return best

    def _search_near(self, field: np.ndarray) -> np.ndarray:
        if not self.columns.size:
            return np.zeros(field.shape[2], field.dtype)
        # In place where it can be: fresh arrays of this size cost more than the arithmetic.
        value, derivative = np.split(field, 2, axis=1)
        derivative *= value
        value *= value
        power, slope = value[0], derivative[0]  # the slope is half that of the power
        if len(field) == 2:
            power += value[1]
            slope += derivative[1]
        rising = slope > 0
        # The cubic's slope between two knots has the Bernstein coefficients
        # slope[k], middle[k] and slope[k + 1].
        middle = power[1:] - power[:-1]
        middle *= self._per_span
        middle -= slope[:-1]
        middle -= slope[1:]
        rising_between = middle > 0
        turning = ((rising[:-1] > rising_between) | (rising_between > rising[1:])) & self._joined
        peaks = np.flatnonzero(turning)
        trials = power.shape[1]
        knot = peaks // trials
        rise = _cubic_rise(slope.take(peaks), middle.take(peaks), slope.take(peaks + trials))
        heights = np.fmax(power.take(peaks) + rise * self._spans.take(knot), 0)

        # The slope at an end can be zero by symmetry; the one just inside then decides.
        at_ends = [power[k] * (slope[k] + middle[k - 1] / 1000 > 0) for k in self._high_ends]
        at_ends += [power[k] * (slope[k] + middle[k] / 1000 < 0) for k in self._low_ends]
        best = np.max(at_ends, axis=0)
        np.maximum.at(best, peaks - knot * trials, heights)
        return best

    def _refined(self, power: np.ndarray, at: np.ndarray) -> np.ndarray:
        """Interpolate around flat indices of the far zone, which is clear of the rows' ends."""
        return self._refine @ sliding_window_view(power.ravel(), TAPS.size)[at - REACH].T

    def _search_far(self, power: np.ndarray, best: np.ndarray, tops: np.ndarray) -> None:
        """Raise ``best`` to the highest lobe of the far zone."""
        open_rows, bars = np.flatnonzero(tops > _SAMPLE_MARGIN * best), np.maximum(best, tops)
        # In blocks, as every lobe of a Chebyshev pattern can be a candidate.
        for first in range(0, open_rows.size, self._block_trials):
            rows = open_rows[first : first + self._block_trials]
            block, bar = power[rows], bars[rows]
            flat = block.ravel()
            high = ((block > _SAMPLE_MARGIN * bar[:, None]) & self._far).ravel()[1:-1]
            at = 1 + np.flatnonzero(high & (flat[1:-1] > flat[:-2]) & (flat[1:-1] >= flat[2:]))
            middle = flat[at]
            rise, fall = middle - flat[at - 1], middle - flat[at + 1]
            vertex = middle + (rise - fall) * ((rise - fall) / (8 * (rise + fall)))
            at = at[vertex > _PARABOLA_MARGIN * bar[at // self._size]]
            np.maximum.at(best, rows[at // self._size], self._refined(block, at).max(axis=0))

    def _search_skirt(self, power: np.ndarray, best: np.ndarray, tops: np.ndarray) -> None:
        """Search every far sample of the trials whose main lobe spreads into the far zone.

        Their top sample is no sidelobe, and a mere shoulder below it may be the highest.
        """
        rows = np.flatnonzero(best < 0.999 * tops)
        if not rows.size:
            return
        block = power[rows]
        at = np.flatnonzero((block > _SAMPLE_MARGIN * best[rows, None]) & self._far)
        fine = self._refined(block, at)
        peaks = (fine[1:-1] > fine[:-2]) & (fine[1:-1] >= fine[2:])
        np.maximum.at(best, rows[at // self._size], (fine[1:-1] * peaks).max(axis=0))
