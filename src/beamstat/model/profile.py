"""Cuts through the beam of an array on a grid, along u or v: their minima and half-power points."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from beamstat.model.aperture import U
from beamstat.model.array import EDGE_SLACK, Array
from beamstat.model.radiation import nominal_lags
from beamstat.model.roots import root

_SAMPLES_PER_LOBE = 16
_MOST_STEPS = 60
_ROUNDING = 1e-15
_LAST_TURN = 1e-6  # of the longest lag in a step; the next step would be 1e-12 of that one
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


def _brackets_of_half_power(lags: np.ndarray) -> dict[int, tuple[float, float] | None]:
    """Bracket, on each side, the first |x| at which a pattern falls to half of its value at 0."""
    size = _SAMPLES_PER_LOBE * max(1 << (lags.size - 1).bit_length(), 16)
    power = np.fft.irfft(lags, size, norm="forward")
    half, margin, step = power[0] / 2, _SIGN_MARGIN * power.max(), 2 * math.pi / size
    (under,) = (power < half - margin).nonzero()

    def bracket(side: int, below: int) -> tuple[float, float] | None:
        """Go back from a sample that is plainly below half power to one that is plainly above."""
        aboves = (at for at in reversed(range(below)) if power[side * at] > half + margin)
        return next(((step * above, step * below) for above in aboves), None)

    if not under.size:
        return {1: None, -1: None}
    return {1: bracket(1, int(under[0])), -1: bracket(-1, size - int(under[-1]))}


def _crossing(
    terms: np.ndarray, powers: np.ndarray, start: float, low: float, high: float
) -> tuple[float, float]:
    """Return the s at which start + Re Σ terms·(exp(iks) − 1) falls through 0, and its slope.

    ``powers`` has the rows 1, ik and (ik)². This is Halley's method within a bracket. A solver
    without derivatives took twice as long as Newton's, which was a tenth of a small cell's time.
    """
    rows, shift = terms * powers, min(max(0.0, low), high)
    _, first_slope, first_bend = (powers @ terms).real.tolist()
    for _ in range(_MOST_STEPS):
        changes = (rows @ np.expm1(powers[1] * shift)).real.tolist() if shift else (0.0, 0.0, 0.0)
        value, slope, bend = changes
        value, slope, bend = start + value, first_slope + slope, first_bend + bend
        divisor = slope**2 - value * bend / 2
        step = -value * slope / divisor if slope < 0 < divisor else math.inf
        if abs(step) * terms.size <= _LAST_TURN:
            return shift + step, slope + bend * step
        low, high = (shift, high) if value > 0 else (low, shift)
        shift = shift + step if low < shift + step < high else (low + high) / 2
    return shift, slope


class Profile:
    """The error-free array factor against the step x along one axis.

    A ``side`` is 1 for positive x and −1 for negative x, and places on both are given as |x|.
    """

    def __init__(self, array: Array, axis: int) -> None:
        self._axis, self._per_sine = axis, float(array.step_per_sine[axis])
        self._sites = array.sites
        self._weights = self.collapsed(array.weights)
        self._offsets = np.arange(self._weights.size) - (self._weights.size - 1) / 2
        self._lags = self.along(nominal_lags(array))
        chord = math.sqrt(max(0, 1 - array.direction[1 - axis] ** 2))
        self._visible = [
            self._per_sine * (end - float(array.direction[axis])) for end in (-chord, chord)
        ]
        self._is_even, self._nearest_minimum = np.isrealobj(self._weights), 0.0
        if array.beam.channel is not None:  # its own null lies near the beam, and bounds nothing
            self._nearest_minimum = profile(array.sum_beam, axis).minima(1)[0] / 2
        self._half_power_points: dict[int, float] = {}
        self._minima: dict[int, np.ndarray] = {}

    def collapsed(self, excitations: np.ndarray) -> np.ndarray:
        """Return the excitations of a line whose pattern is this cut of theirs."""
        return self._sites.lay_out(excitations).sum(axis=-2 if self._axis == U else -1)

    def along(self, lags: np.ndarray) -> np.ndarray:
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
            point = math.nan
            if bracket := _brackets_of_half_power(self._lags)[side]:
                point = root(above_half, *bracket, _ROUNDING * bracket[1])
            self._half_power_points[side] = point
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
            minima[0] = root(slope, minima[0] - step, minima[0] + step, _ROUNDING * minima[0])
        return np.append(minima, math.pi)

    @cached_property
    def _harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        """Return 1, ik and (ik)² for the lags k ≥ 0, and how often each counts: twice, if not 0."""
        k = np.arange(self._lags.size)
        return (1j * k) ** np.arange(3)[:, None], np.minimum(k + 1.0, 2)

    @cached_property
    def _turns(self) -> dict[int, np.ndarray]:
        """Return exp(ikx₀) at each side's error-free half-power point x₀, times k's count."""
        (_, ik, _), counts = self._harmonics
        return {side: counts * np.exp(ik * self.half_power_point(side)) for side in (1, -1)}

    def half_power(self, scale: float, excess: np.ndarray) -> HalfPower:
        """Locate the half-power points of scale·|f₀|² plus a pattern with the lags ``excess``.

        Those are of this cut, for k ≥ 0. The unknown is each point's shift s from its error-free
        place, and the pattern's change is a sum of exp(iks) − 1, so that the tiniest broadening
        keeps its digits.
        """
        (powers, counts), whole = self._harmonics, scale * self._lags + excess
        brackets, half_at_beam = _brackets_of_half_power(whole), (counts @ excess).real / 2
        is_even = self._is_even and not excess.imag.any()
        broadening, points, steepness = 0.0, [], []
        for side, bracket in brackets.items():
            x0, turns = self.half_power_point(side), self._turns[side]
            if not (bracket and self._sees(side * x0)):
                return HalfPower()
            if side > 0 or not is_even:  # else the first side's crossing serves
                start = float((_on_side(excess, side) @ turns).real - half_at_beam)
                ends = bracket[0] - x0, bracket[1] - x0
                shift, slope = _crossing(_on_side(whole, side) * turns, powers, start, *ends)
            if not self._sees(side * (x0 + shift)):
                return HalfPower()
            broadening += shift / self._per_sine
            points.append(side * (x0 + shift) / self._per_sine)
            steepness.append(-slope * self._per_sine)
        return HalfPower(broadening, (points[0], points[1]), (steepness[0], steepness[1]))


def _on_side(coefficients: np.ndarray, side: int) -> np.ndarray:
    """Return the weights or lags whose pattern at x is that of these at side·x."""
    return coefficients if side > 0 else coefficients.conj()


@lru_cache(maxsize=16)
def profile(array: Array, axis: int) -> Profile:
    """Return the cut along an axis. Across its own axis, a difference channel takes the sum's."""
    return Profile(array if array.beam.channel in (None, axis) else array.sum_beam, axis)
