"""Sums of complex exponentials, of which every field and pattern is one."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

_TERMS_PER_PASS = 512
_VALUES_PER_PASS = 1 << 19
_DIRECT_TERMS_PER_VALUE = 24  # a non-uniform FFT costs about so many exponentials for each value
_FEWEST_TRANSFORMED_TERMS = 200_000
_ROUNDING_PER_TURN = 5e-15  # FINUFFT refuses a tolerance below a tenth of this
_LONGEST_PERIOD = 1 << 20
_PERIOD_PER_DIRECTION = 20  # a longer transform is slower than the direct sum


class PhaseGrid(NamedTuple):
    """The directions x = start + step·j, for j = 0 … size − 1."""

    start: float
    step: float
    size: int

    @property
    def values(self) -> np.ndarray:
        """Each x."""
        return self.start + self.step * np.arange(self.size)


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
        coarse_phasors = np.exp(1j * coarse[:, None] * nu[..., None, None, :])
        turned = coefficients[..., None, part] * coarse_phasors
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


def _powers(x: np.ndarray, count: int) -> np.ndarray:
    """Return exp(ikx) for ``count`` values of k, a unit apart and centred on 0, as a last axis."""
    width = math.isqrt(count - 1) + 1
    fine = np.exp(1j * np.multiply.outer(x, np.arange(width)))
    coarse = np.exp(1j * np.multiply.outer(x, np.arange(0, count, width) - (count - 1) / 2))
    return (coarse[:, :, None] * fine[:, None]).reshape(x.size, -1)[:, :count]


def sum_at(coefficients: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return Σ c[l, k]·exp(i(kx + ly)) at points (x, y), with k and l counted from the centre.

    Shapes: (..., rows, columns) gives (..., *points).
    """
    x, y = np.broadcast_arrays(x, y)
    if coefficients.shape[-2] > 1 and y.size > 1 and not np.ptp(y):  # as on a cut along u
        coefficients = _powers(y.ravel()[:1], coefficients.shape[-2]) @ coefficients
    *batch, rows, columns = coefficients.shape
    sums = np.empty((*batch, x.size), complex)
    per_pass = max(1, _VALUES_PER_PASS // max(rows, columns))
    for first in range(0, x.size, per_pass):
        part = slice(first, first + per_pass)
        by_row = coefficients @ _powers(x.ravel()[part], columns).T
        sums[..., part] = (by_row * _powers(y.ravel()[part], rows).T).sum(axis=-2)
    return sums.reshape((*batch, *x.shape))


def sum_on_map(coefficients: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return `sum_at` for every pair of an x and a y, shaped (..., y.size, x.size)."""
    rows, columns = coefficients.shape[-2:]
    return _powers(y, rows) @ (coefficients @ _powers(x, columns).T)


def sum_toward(coefficients: np.ndarray, places: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return Σ cₙ exp(i2π d·rₙ) for any places rₙ, in wavelengths, and any directions d.

    Shapes: (..., terms), (axes, terms) and (axes, *points) give (..., *points). Long sums in a
    plane go to FINUFFT's transform of type 3, which is good to 1e-13 of Σ|c|, or to the rounding
    of the longest phase.
    """
    *batch, terms = coefficients.shape
    rows, toward = coefficients.reshape(-1, terms), directions.reshape(len(directions), -1)
    count = toward.shape[1]
    worth = _DIRECT_TERMS_PER_VALUE * len(rows) * (terms + count) + _FEWEST_TRANSFORMED_TERMS
    if len(places) == 2 and terms * count > worth:
        import finufft  # most studies never need it

        spread = places.any(axis=1) & toward.any(axis=1)
        used = spread if spread.any() else np.array([True, False])
        transform: Any = finufft.nufft2d3 if used.all() else finufft.nufft1d3
        sums = transform(
            *np.ascontiguousarray(places[used], float),
            np.ascontiguousarray(rows, complex),
            *np.ascontiguousarray(2 * math.pi * toward[used]),
            eps=max(1e-13, _ROUNDING_PER_TURN * np.abs(places).max() * np.abs(toward).max()),
            isign=1,
            nthreads=1,
        )
    else:
        sums, per_pass = np.empty((len(rows), count), complex), max(1, _VALUES_PER_PASS // terms)
        for first in range(0, count, per_pass):
            part = slice(first, first + per_pass)
            sums[:, part] = rows @ np.exp(2j * math.pi * (places.T @ toward[:, part]))
    return sums.reshape((*batch, *directions.shape[1:]))


def coefficients_of(samples: np.ndarray, reach: tuple[int, int]) -> np.ndarray:
    """Return the coefficients for `sum_at`, up to a |k| and an |l|, from samples of one period."""
    columns, rows = (np.arange(-most, most + 1) for most in reach)
    return np.fft.fft2(samples, norm="forward")[..., rows[:, None], columns]


def lags_of(excitations: np.ndarray) -> np.ndarray:
    """Return the coefficients of |`sum_at`|², summed over any leading axes.

    They are called *lags*: each is Σ e_m·conj(e_n) over the pairs of sites that far apart.
    """
    rows, columns = excitations.shape[-2:]
    period = (2 * rows if rows > 1 else 1, 2 * columns)
    power = np.abs(np.fft.ifft2(excitations, period, norm="forward")) ** 2
    return coefficients_of(power.reshape(-1, *period).sum(axis=0), (columns - 1, rows - 1))
