"""Local interpolation of oversampled, band-limited signals."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

FIELD_BAND = math.pi / 4  # the highest frequency, in radians per sample
POWER_BAND = math.pi / 2
POWER_TAPS = np.arange(-8, 9)


def field_taps(dtype: np.dtype) -> np.ndarray:
    """Return as many taps as interpolate the field about as well as a precision holds it."""
    return np.arange(-5, 6) if dtype == np.float32 else POWER_TAPS


def tap_weights(
    shifts: np.ndarray, taps: np.ndarray, band: float, derivative: int = 0
) -> np.ndarray:
    """Return weights (taps, shifts) that give a signal, or a derivative, between samples.

    They are the least-squares fit over all frequencies up to ``band``. Shifts are in
    samples from the centre tap, and should lie within ±1.
    """
    frequencies = band * chebyshev.chebpts1(64)[:, None]
    given = np.exp(1j * frequencies * taps)
    wanted = (1j * frequencies) ** derivative * np.exp(1j * frequencies * shifts)
    # The frequencies come in ± pairs, so real plus imaginary part loses nothing.
    return np.linalg.lstsq(given.real + given.imag, wanted.real + wanted.imag, rcond=1e-13)[0]


@cache
def power_polynomial(degree: int = 10) -> np.ndarray:
    """Return the matrix (degree + 1, taps) from power samples to a polynomial in the shift."""
    nodes = chebyshev.chebpts1(degree + 1)
    weights = tap_weights(nodes, POWER_TAPS, POWER_BAND)
    matrix = np.linalg.solve(np.vander(nodes, increasing=True), weights.T)
    # Enforce the symmetry that rounding breaks, so that an even peak stays exactly centred.
    return (matrix + (-1.0) ** np.arange(degree + 1)[:, None] * matrix[:, ::-1]) / 2


def resampling(
    positions: np.ndarray, taps: np.ndarray, band: float, derivative: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples that give each position, and their weights; both (positions, taps)."""
    nearest = np.rint(positions).astype(int)
    weights = tap_weights(positions - nearest, taps, band, derivative)
    return nearest[:, None] + taps, np.ascontiguousarray(weights.T)
