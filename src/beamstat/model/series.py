"""Sums of complex exponentials, of which every field and pattern is one."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

_TERMS_PER_PASS = 512
_LONGEST_PERIOD = 1 << 20
_PERIOD_PER_DIRECTION = 20  # a longer transform is slower than the direct sum


class PhaseGrid(NamedTuple):
    """The directions x = start + step·j, for j = 0 … size − 1."""

    start: float
    step: float
    size: int


def sum_on_grid(coefficients: np.ndarray, frequencies: np.ndarray, grid: PhaseGrid) -> np.ndarray:
    """Return Σ c·exp(i·frequency·x) for each row of coefficients.

    Shapes: (..., rows, terms) and (..., terms) give (..., rows, grid.size).

    Writing j as a coarse plus a fine index makes this a matrix product of two tables of
    √size exponentials a term, so no terms × size matrix is ever formed.
    """
    width = math.isqrt(grid.size - 1) + 1
    fine = grid.step * np.arange(width)
    coarse = grid.start + grid.step * np.arange(0, grid.size, width)
    *batch, rows, terms = coefficients.shape

    def partial_sum(part: slice) -> np.ndarray:
        nu = frequencies[..., part]
        turned = coefficients[..., None, part] * np.exp(
            1j * coarse[:, None] * nu[..., None, None, :]
        )
        return turned.reshape(*batch, rows * coarse.size, -1) @ np.exp(1j * nu[..., None] * fine)

    total = partial_sum(slice(_TERMS_PER_PASS))
    for first in range(_TERMS_PER_PASS, terms, _TERMS_PER_PASS):
        total += partial_sum(slice(first, first + _TERMS_PER_PASS))
    return total.reshape(*batch, rows, -1)[..., : grid.size]


def sum_harmonics(coefficients: np.ndarray, harmonics: np.ndarray, grid: PhaseGrid) -> np.ndarray:
    """Return `sum_on_grid` of (rows, terms) coefficients, for whole frequencies.

    With a round spacing the grid repeats after a whole number of steps, and one FFT does it.
    """
    turns = grid.step / (2 * math.pi)
    longest = min(_PERIOD_PER_DIRECTION * grid.size, _LONGEST_PERIOD)
    stride, period = Fraction(turns).limit_denominator(longest).as_integer_ratio()
    if not math.isclose(turns, stride / period, rel_tol=1e-15):
        return sum_on_grid(coefficients, harmonics, grid)
    folded = np.zeros((period, len(coefficients)), complex)
    np.add.at(folded, harmonics % period, (coefficients * np.exp(1j * grid.start * harmonics)).T)
    return np.fft.ifft(folded.T, norm="forward")[:, stride * np.arange(grid.size) % period]


def lags_of(samples: np.ndarray, N: int) -> np.ndarray:
    """Return r₀ … r_{N−1} of real patterns r₀ + 2 Re Σ r_k exp(ikx).

    The last axis of ``samples`` holds at least 2N − 1 even samples of x in [0, 2π).
    """
    return np.fft.rfft(samples, norm="forward")[..., :N]


def combine_lags(lags: np.ndarray, harmonics: np.ndarray) -> float:
    """Return r₀h₀ + 2 Re Σ r_k h_k.

    This is the pattern's value if h_k = exp(ikx), and its mean, slope or any other linear
    function of it if h_k is that function of exp(ikx).
    """
    return float((2 * (lags @ harmonics) - lags[0] * harmonics[0]).real)
