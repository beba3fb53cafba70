"""Landmarks of the error-free pattern, and the half-power width of a pattern near it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import brentq

from beamstat.model.array import Array
from beamstat.model.series import combine_lags, lags_of

_SAMPLES_PER_LOBE = 16
_SIGN_MARGIN = 1e-10  # samples this near half power cannot be trusted to bracket it


@dataclass(frozen=True)
class NominalBeam:
    """The error-free power pattern, which is even in x."""

    lags: np.ndarray
    visible_mean: float
    half_power: float
    """The x of the half-power point; NaN if there is none."""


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


@lru_cache(maxsize=4)
def nominal_beam(array: Array) -> NominalBeam:
    """Describe the error-free pattern of an array."""
    lags = lags_of(np.abs(np.fft.fft(array.amplitudes, 2 * array.N)) ** 2, array.N).real
    bracket = _bracket_half_power(lags)
    half = _root(lambda x: float(abs(array.field(x))) ** 2 - 0.5, *bracket) if bracket else math.nan
    return NominalBeam(lags, combine_lags(lags, array.visible_means(np.arange(array.N))), half)


def nominal_minima(array: Array) -> np.ndarray:
    """Return the x of the error-free pattern's minima in (0, π], followed by π.

    The first, which bounds the main lobe, is exact; the rest are good to 1/32 of a lobe.
    """
    size = max(2 * _SAMPLES_PER_LOBE * array.N, 1 << 14)
    step = 2 * math.pi / size
    change = np.diff(np.abs(np.fft.rfft(array.amplitudes, size)))
    minima = step * (1 + np.flatnonzero((change[:-1] < 0) & (change[1:] >= 0)))
    if np.count_nonzero(array.amplitudes) == 1 or minima.size == 0:
        return np.array([math.pi])

    def slope(x: float) -> float:
        terms = array.amplitudes * np.exp(1j * x * array.offsets)
        return float((terms.sum().conj() * 1j * (terms @ array.offsets)).real)

    if slope(minima[0] - step) < 0 < slope(minima[0] + step):
        minima[0] = _root(slope, minima[0] - step, minima[0] + step)
    return np.append(minima, math.pi)


def half_power(array: Array, scale: float, excess: np.ndarray) -> HalfPower:
    """Locate the half-power points of scale·|f₀|² plus the pattern with lags ``excess``.

    The unknown is each point's shift from its error-free place, and the change in |f₀|² is
    written as a product of sines, so that the tiniest broadening keeps its digits.
    """
    beam = nominal_beam(array)
    x0, k = beam.half_power, np.arange(array.N)
    if not (array.sees(x0) and array.sees(-x0)):
        return HalfPower()

    def above_half(shift: float, lags: np.ndarray) -> float:
        change = -4 * beam.lags @ (np.sin(k * (x0 + shift / 2)) * np.sin(k * (shift / 2)))
        return scale * change + combine_lags(lags, np.exp(1j * k * (x0 + shift)) - 0.5)

    broadening = steepness = 0.0
    for side, lags in ((1, excess), (-1, excess.conj())):
        whole = scale * beam.lags + lags
        bracket = _bracket_half_power(whole)
        if bracket is None:
            return HalfPower()
        shift = 0.0
        if lags.any():
            shift = _root(partial(above_half, lags=lags), bracket[0] - x0, bracket[1] - x0)
        if not array.sees(side * (x0 + shift)):
            return HalfPower()
        broadening += shift
        steepness -= combine_lags(whole, 1j * k * np.exp(1j * k * (x0 + shift))) / 2
    return HalfPower(broadening, 2 * x0 + broadening, steepness)
