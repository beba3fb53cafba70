"""Cuts of the array factor through the beam, along u or v: their minima and half-power points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.optimize import brentq

from beamstat.model.array import EDGE_SLACK, Array, U
from beamstat.model.radiation import nominal_lags
from beamstat.model.series import combine_lags

_SAMPLES_PER_LOBE = 16
_SIGN_MARGIN = 1e-10  # samples this near half power cannot be trusted to bracket it


@dataclass(frozen=True)
class HalfPower:
    """A pattern's half-power points, in x; all NaN if either is missing or out of view."""

    broadening: float = math.nan
    width: float = math.nan
    steepness: float = math.nan
    """The fall in power per unit of x, averaged over the two points."""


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
    """The error-free array factor against the step x along one axis. Its power is even in x."""

    def __init__(self, array: Array, axis: int) -> None:
        self._axis = axis
        self.amplitudes = np.bincount(array.sites[axis], array.amplitudes)
        self._offsets = np.arange(self.amplitudes.size) - (self.amplitudes.size - 1) / 2
        self._lags = self._along(nominal_lags(array))
        chord = math.sqrt(max(0, 1 - array.beam[1 - axis] ** 2))
        self._visible = array.step_per_sine[axis] * (np.array([-chord, chord]) - array.beam[axis])

    def _along(self, lags: np.ndarray) -> np.ndarray:
        """Return the lags k ≥ 0 of this cut, from those of the whole pattern."""
        return lags.sum(axis=0 if self._axis == U else 1)[self.amplitudes.size - 1 :]

    def _sees(self, x: float) -> bool:
        return bool(self._visible[0] - EDGE_SLACK <= x <= self._visible[1] + EDGE_SLACK)

    @cached_property
    def half_power_point(self) -> float:
        """The x at which the power falls to half; NaN if there is none."""

        def above_half(x: float) -> float:
            return float(abs(np.exp(1j * x * self._offsets) @ self.amplitudes)) ** 2 - 0.5

        bracket = _bracket_half_power(self._lags)
        return _root(above_half, *bracket) if bracket else math.nan

    @cached_property
    def minima(self) -> np.ndarray:
        """The x of the minima in (0, π], followed by π.

        The first, which bounds the main lobe, is exact; the rest are good to 1/32 of a lobe.
        """
        size = max(2 * _SAMPLES_PER_LOBE * self.amplitudes.size, 1 << 14)
        step = 2 * math.pi / size
        change = np.diff(np.abs(np.fft.rfft(self.amplitudes, size)))
        minima = step * (1 + np.flatnonzero((change[:-1] < 0) & (change[1:] >= 0)))
        if np.count_nonzero(self.amplitudes) == 1 or minima.size == 0:
            return np.array([math.pi])

        def slope(x: float) -> float:
            terms = self.amplitudes * np.exp(1j * x * self._offsets)
            return float((terms.sum().conj() * 1j * (terms @ self._offsets)).real)

        if slope(minima[0] - step) < 0 < slope(minima[0] + step):
            minima[0] = _root(slope, minima[0] - step, minima[0] + step)
        return np.append(minima, math.pi)

    def half_power(self, scale: float, excess_lags: np.ndarray) -> HalfPower:
        """Locate the half-power points of scale·|f₀|² plus the pattern with ``excess_lags``.

        The unknown is each point's shift from its error-free place, and the change in |f₀|² is
        written as a product of sines, so that the tiniest broadening keeps its digits.
        """
        x0, k, excess = self.half_power_point, np.arange(self._lags.size), self._along(excess_lags)
        if not (self._sees(x0) and self._sees(-x0)):
            return HalfPower()

        def above_half(shift: float, lags: np.ndarray) -> float:
            change = -4 * self._lags @ (np.sin(k * (x0 + shift / 2)) * np.sin(k * (shift / 2)))
            return scale * change + combine_lags(lags, np.exp(1j * k * (x0 + shift)) - 0.5)

        broadening = steepness = 0.0
        for side, lags in ((1, excess), (-1, excess.conj())):
            whole = scale * self._lags + lags
            bracket = _bracket_half_power(whole)
            if bracket is None:
                return HalfPower()
            shift = 0.0
            if lags.any():
                shift = _root(partial(above_half, lags=lags), bracket[0] - x0, bracket[1] - x0)
            if not self._sees(side * (x0 + shift)):
                return HalfPower()
            broadening += shift
            steepness -= combine_lags(whole, 1j * k * np.exp(1j * k * (x0 + shift))) / 2
        return HalfPower(broadening, 2 * x0 + broadening, steepness)


profile = lru_cache(maxsize=8)(Profile)
