"""Cuts through the beam of an array on a grid, along u or v: their minima and half-power points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import brentq

from beamstat.model.aperture import U
from beamstat.model.array import EDGE_SLACK, Array
from beamstat.model.radiation import nominal_lags
from beamstat.model.series import combine_lags

_SAMPLES_PER_LOBE = 16
_SIGN_MARGIN = 1e-10  # samples this near half power cannot be trusted to bracket it


@dataclass(frozen=True)
class HalfPower:
    """A pattern's half-power points, in u or v; all NaN if either is missing or out of view.

    Attributes:
        broadening: How much farther apart they are than the error-free pattern's.
        points: Their places from the beam: the upper, and the lower.
        steepness: The fall in power for a unit of u or v, at each of the two.
    """

    broadening: float = math.nan
    points: tuple[float, float] = (math.nan, math.nan)
    steepness: tuple[float, float] = (math.nan, math.nan)


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    # Only the relative tolerance may stop the search: a shift can be as small as 1e-20.
    return float(brentq(function, low, high, xtol=1e-60, rtol=1e-15, maxiter=500))


def _bracket_half_power(lags: np.ndarray) -> tuple[float, float] | None:
    """Bracket the first x > 0 at which a pattern falls to half of its value at 0."""
    size = _SAMPLES_PER_LOBE * max(1 << (lags.size - 1).bit_length(), 16)
    power = np.fft.irfft(lags, size, norm="forward")
    above = power - power[0] / 2
    margin = _SIGN_MARGIN * power.max()
    below = int(np.argmax(above < -margin))
    before = np.flatnonzero(above[:below] > margin)
    if before.size == 0:
        return None
    return 2 * math.pi * before[-1] / size, 2 * math.pi * below / size


class Profile:
    """The error-free array factor against the step x along one axis.

    A ``side`` is 1 for positive x and −1 for negative x, and places on both are given as |x|.
    """

    def __init__(self, array: Array, axis: int) -> None:
        self._axis, self._per_sine = axis, array.step_per_sine[axis]
        self._weights = array.sites.lay_out(array.weights).sum(axis=0 if axis == U else 1)
        self._offsets = np.arange(self._weights.size) - (self._weights.size - 1) / 2
        self._lags = self._along(nominal_lags(array))
        chord = math.sqrt(max(0, 1 - array.direction[1 - axis] ** 2))
        self._visible = self._per_sine * (np.array([-chord, chord]) - array.direction[axis])
        self._is_even, self._nearest_minimum = np.isrealobj(self._weights), 0.0
        if array.beam.channel is not None:  # its own null lies near the beam, and bounds nothing
            self._nearest_minimum = profile(array.sum_beam, axis).minima(1)[0] / 2
        self._half_power_points: dict[int, float] = {}
        self._minima: dict[int, np.ndarray] = {}

    def _along(self, lags: np.ndarray) -> np.ndarray:
        """Return the lags k ≥ 0 of this cut, from those of the whole pattern."""
        return lags.sum(axis=0 if self._axis == U else 1)[self._weights.size - 1 :]

    def _sees(self, x: float) -> bool:
        return bool(self._visible[0] - EDGE_SLACK <= x <= self._visible[1] + EDGE_SLACK)

    def half_power_point(self, side: int) -> float:
        """Return the |x| at which the power falls to half; NaN if there is none."""
        side = 1 if self._is_even else side

        def above_half(x: float) -> float:
            return float(abs(np.exp(1j * side * x * self._offsets) @ self._weights)) ** 2 - 0.5

        if side not in self._half_power_points:
            bracket = _bracket_half_power(_on_side(self._lags, side))
            self._half_power_points[side] = _root(above_half, *bracket) if bracket else math.nan
        return self._half_power_points[side]

    def minima(self, side: int) -> np.ndarray:
        """Return the |x| of the minima in (0, π], followed by π.

        The first, which bounds the main lobe, is exact; the rest are good to 1/32 of a lobe.
        """
        side = 1 if self._is_even else side
        if side not in self._minima:
            self._minima[side] = self._find_minima(_on_side(self._weights, side))
        return self._minima[side]

    def _find_minima(self, weights: np.ndarray) -> np.ndarray:
        size = max(2 * _SAMPLES_PER_LOBE * weights.size, 1 << 14)
        step = 2 * math.pi / size
        transform = np.fft.rfft if self._is_even else np.fft.fft
        change = np.diff(np.abs(transform(weights.conj(), size)[: size // 2 + 1]))
        minima = step * (1 + np.flatnonzero((change[:-1] < 0) & (change[1:] >= 0)))
        minima = minima[minima > self._nearest_minimum]
        if np.count_nonzero(weights) == 1 or minima.size == 0:
            return np.array([math.pi])

        def slope(x: float) -> float:
            terms = weights * np.exp(1j * x * self._offsets)
            return float((terms.sum().conj() * 1j * (terms @ self._offsets)).real)

        if slope(minima[0] - step) < 0 < slope(minima[0] + step):
            minima[0] = _root(slope, minima[0] - step, minima[0] + step)
        return np.append(minima, math.pi)

    def half_power(self, scale: float, excess_lags: np.ndarray) -> HalfPower:
        """Locate the half-power points of scale·|f₀|² plus the pattern with ``excess_lags``.

        The unknown is each point's shift from its error-free place, and the change in |f₀|² is
        written as a product of sines, so that the tiniest broadening keeps its digits.
        """
        k, excess = np.arange(self._lags.size), self._along(excess_lags)

        def above_half(shift: float, x0: float, own: np.ndarray, lags: np.ndarray) -> float:
            turned = (own * np.exp(1j * k * (x0 + shift / 2))).imag
            change = -4 * turned @ np.sin(k * (shift / 2))
            return scale * change + combine_lags(lags, np.exp(1j * k * (x0 + shift)) - 0.5)

        broadening, points, steepness = 0.0, [], []
        for side in (1, -1):
            x0, own, lags = (
                self.half_power_point(side),
                *(_on_side(a, side) for a in (self._lags, excess)),
            )
            whole = scale * own + lags
            if not self._sees(side * x0) or not (bracket := _bracket_half_power(whole)):
                return HalfPower()
            shift = 0.0
            if lags.any():
                function = partial(above_half, x0=x0, own=own, lags=lags)
                shift = _root(function, bracket[0] - x0, bracket[1] - x0)
            if not self._sees(side * (x0 + shift)):
                return HalfPower()
            broadening += shift / self._per_sine
            points.append(side * (x0 + shift) / self._per_sine)
            slope = combine_lags(whole, 1j * k * np.exp(1j * k * (x0 + shift)))
            steepness.append(-slope * self._per_sine)
        return HalfPower(broadening, (points[0], points[1]), (steepness[0], steepness[1]))


def _on_side(coefficients: np.ndarray, side: int) -> np.ndarray:
    """Return the weights or lags whose pattern at x is that of these at side·x."""
    return coefficients if side > 0 else coefficients.conj()


@lru_cache(maxsize=16)
def profile(array: Array, axis: int) -> Profile:
    """Return the cut along an axis. Across its own axis, a difference channel takes the sum's."""
    return Profile(array if array.beam.channel in (None, axis) else array.sum_beam, axis)
