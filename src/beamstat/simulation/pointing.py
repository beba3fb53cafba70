"""The real peak of each realisation's main lobe."""

import math

import numpy as np

from beamstat.simulation.interpolation import POWER_BAND, REACH, TAPS, power_polynomial, resampling
from beamstat.simulation.synthesis import Synthesis

_KNOT_STEP = 0.25  # in samples
_NEWTON_STEPS = 2
_ROUNDING = 1e-14  # a smaller offset, in samples, is an exactly centred peak


def _horner(coefficients: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Evaluate one polynomial a column; in place, which halves the time of `polyval`."""
    total = coefficients[-1].copy()
    for coefficient in coefficients[-2::-1]:
        total *= t
        total += coefficient
    return total


class PeakFinder:
    """Finds the highest power between the error-free first minima, within view.

    A dense scan brackets the peak first: Newton's method alone can leave the main lobe.
    """

    def __init__(self, synthesis: Synthesis, first_minimum: float) -> None:
        low, high = synthesis.array.visible
        self._step = synthesis.step
        self._low = max(low, -first_minimum) / self._step
        self._high = min(high, first_minimum) / self._step
        steps = np.arange(
            math.floor(self._low / _KNOT_STEP), math.ceil(self._high / _KNOT_STEP) + 1
        )
        self._knots = np.clip(steps * _KNOT_STEP, self._low, self._high)
        indices, matrix = resampling(self._knots, POWER_BAND)
        self._first_centre = indices[REACH]
        self._columns = indices % synthesis.size
        self._scan = matrix.T.astype(synthesis.dtype)

    def find(self, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and the power of the peak, from power shaped (trials, grid)."""
        window = power.take(self._columns, axis=1, mode="wrap")
        t = self._knots[(window @ self._scan).argmax(axis=1)]
        centre = np.rint(t).astype(int)
        low = np.maximum(t - _KNOT_STEP, self._low) - centre
        high = np.minimum(t + _KNOT_STEP, self._high) - centre
        t -= centre

        middle = np.arange(len(power)) * window.shape[1] + (centre - self._first_centre + REACH)
        value = power_polynomial() @ window.take(middle + TAPS[:, None]).astype(float)
        orders = np.arange(1.0, len(value))[:, None]
        slope = value[1:] * orders
        curvature = slope[1:] * orders[:-1]
        for _ in range(_NEWTON_STEPS):
            # Where the power is not concave, this steps uphill to the bracket's end.
            t += _horner(slope, t) / np.maximum(-_horner(curvature, t), 1e-100)
            np.clip(t, low, high, out=t)
        t[np.abs(t) < _ROUNDING] = 0
        return (centre + t) * self._step, _horner(value, t)
