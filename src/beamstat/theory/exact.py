"""Statistics of the pattern for any structure, taper and symmetric error distribution.

With C_g = Σ aₙ exp(iψzₙ) and S_g = Σ sₙaₙ exp(iψzₙ) over the elements of source g,

    Var f = (E b)²·[Var(cos φ)·Σ|C_g|² + E(sin²φ)·Σ|S_g|²] + Var(b)·Σa²
    E|f|² = (E b)²·h²·|f₀|² + Var f

No term is negative, so nothing cancels. Each of the three sums is called a *shape* here:
it depends on the array and the structure, and the errors only weight it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from beamstat.model.array import Array, nominal_field
from beamstat.model.beam import half_power, nominal_beam
from beamstat.model.cell import Cell
from beamstat.model.quantities import Results
from beamstat.model.series import PhaseGrid, combine_lags, lags_of, sum_on_grid
from beamstat.model.structures import sources_of
from beamstat.theory.moments import gain_moments, phase_moments

_VALUES_PER_PASS = 1 << 18


@lru_cache(maxsize=8)
def _shapes(array: Array, structure: str, grid: PhaseGrid) -> np.ndarray:
    """Return Σ|C_g|², Σ|S_g|² and Σa², shaped (3, grid.size)."""
    sources = sources_of(structure, array.N, 1, array.K, 1)
    count, members = sources.elements.shape
    shapes = np.full((3, grid.size), array.amplitudes @ array.amplitudes)
    if members == 1:
        return shapes
    amplitudes = array.amplitudes[sources.elements]
    coefficients = np.stack([amplitudes, sources.signs * amplitudes], axis=1)
    offsets = array.offsets[sources.elements]
    shapes[:2] = 0
    per_pass = max(1, _VALUES_PER_PASS // max(grid.size, members * math.isqrt(grid.size)))
    for first in range(0, count, per_pass):
        part = slice(first, first + per_pass)
        sums = sum_on_grid(coefficients[part], offsets[part], grid)
        shapes[:2] += (sums.real**2 + sums.imag**2).sum(axis=0)
    return shapes


@dataclass(frozen=True)
class _Geometry:
    """The three shapes as each scalar statistic needs them."""

    at_beam: np.ndarray
    at_parasitic_lobe: np.ndarray
    lags: np.ndarray
    visible_mean: np.ndarray
    pointing: np.ndarray
    """Var x of the peak per unit σφ², and per unit σφ²·Var b/(E b)²."""


def _pointing_factors(array: Array, structure: str) -> np.ndarray:
    if np.count_nonzero(array.amplitudes) == 1:
        return np.full(2, math.nan)
    sources = sources_of(structure, array.N, 1, array.K, 1)
    arms = array.offsets - array.amplitudes @ array.offsets
    levers = array.amplitudes * arms
    by_source = (sources.signs * levers[sources.elements]).sum(axis=1)
    return np.array([by_source @ by_source, levers @ levers]) / (levers @ arms) ** 2


@lru_cache(maxsize=4)
def _geometry(array: Array, structure: str) -> _Geometry:
    def at(x: float | None) -> np.ndarray:
        if x is None:
            return np.full(3, math.nan)
        return _shapes(array, structure, PhaseGrid(x, 0, 1))[:, 0]

    one_period = PhaseGrid(0, math.pi / array.N, 2 * array.N)
    lags = lags_of(_shapes(array, structure, one_period), array.N).real
    means = array.visible_means(np.arange(array.N))
    return _Geometry(
        at_beam=at(0.0),
        at_parasitic_lobe=at(array.parasitic_direction),
        lags=lags,
        visible_mean=np.array([combine_lags(shape, means) for shape in lags]),
        pointing=_pointing_factors(array, structure),
    )


def _weights(cell: Cell) -> tuple[float, np.ndarray]:
    """Return the factor of |f₀|² in the mean power, and the factors of the shapes."""
    phase = phase_moments(cell.phase)
    gain_squared, gain_variance = gain_moments(cell.gain)
    return gain_squared * phase.h**2, np.array(
        [gain_squared * phase.cos_variance, gain_squared * phase.sin_variance, gain_variance]
    )


def statistics(cell: Cell) -> dict[str, float]:
    """Return each statistic by name; NaN where it does not exist.

    All are exact but ``pointing_variance``, which is of first order in the phase errors.
    """
    array, geometry = cell.array, _geometry(cell.array, cell.structure)
    coherent, weights = _weights(cell)
    at_beam, radiated = weights @ geometry.at_beam, weights @ geometry.visible_mean
    nominal = nominal_beam(array).visible_mean
    broadening = half_power(array, coherent, weights @ geometry.lags).broadening
    gain_squared, gain_variance = gain_moments(cell.gain)
    pointing = cell.phase.variance * (geometry.pointing @ [1, gain_variance / gain_squared])
    return {
        "peak_power": coherent + at_beam,
        "directivity_loss": (radiated - at_beam * nominal) / (coherent * nominal + radiated),
        "parasitic_lobe": weights @ geometry.at_parasitic_lobe,
        "beam_broadening": broadening / array.phase_per_sine,
        "pointing_variance": pointing / array.phase_per_sine**2,
    }


def field_variance(cell: Cell, grid: PhaseGrid) -> np.ndarray:
    """Return Var f over f₀(0)² in the directions of a grid."""
    return _weights(cell)[1] @ _shapes(cell.array, cell.structure, grid)


def patterns(cell: Cell, angles: int) -> Results:
    """Return the error-free power, the mean power and the field variance over sin θ."""
    nominal = np.abs(nominal_field(cell.array, angles)) ** 2
    variance = field_variance(cell, cell.array.pattern_grid(angles))
    return {
        "power_nominal": nominal,
        "power_analytic": _weights(cell)[0] * nominal + variance,
        "field_variance_analytic": variance,
    }
