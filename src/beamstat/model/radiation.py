"""The power that a pattern radiates over the whole sphere, from its lags."""

import math
from functools import lru_cache

import numpy as np

from beamstat.model.array import Array
from beamstat.model.element import Element
from beamstat.model.series import PhaseGrid, lags_of


def lag_grids(array: Array) -> list[PhaseGrid]:
    """Return the lags along x and along y, in wavelengths."""
    return [
        PhaseGrid((1 - count) * pitch, pitch, 2 * count - 1)
        for count, pitch in zip(array.extent, array.pitch.tolist(), strict=True)
    ]


_unsteered = lru_cache(maxsize=8)(Element.sphere_means)


@lru_cache(maxsize=4)
def lag_means(array: Array) -> np.ndarray:
    """Return each lag's part in the mean over the sphere of g|f|², over g toward the beam."""
    x, y = lag_grids(array)
    steering = array.beam[0] * x.values + array.beam[1] * y.values[:, None]
    return _unsteered(array.element, x, y) * np.exp(-2j * math.pi * steering) / array.beam_gain


def radiated(array: Array, lags: np.ndarray) -> float:
    """Return a pattern's mean over the sphere, relative to the error-free power in the beam."""
    return float((lags.ravel() @ lag_means(array).ravel()).real)


@lru_cache(maxsize=4)
def nominal_lags(array: Array) -> np.ndarray:
    """Return the lags of the error-free pattern."""
    return lags_of(array.on_sites(array.amplitudes)).real


@lru_cache(maxsize=16)
def nominal_radiated(array: Array) -> float:
    """Return the reciprocal of the error-free directivity."""
    return radiated(array, nominal_lags(array))


def lags_of_change(array: Array, base: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Return the lags of |f + δ|² − |f|² − |δ|², without the cancellation of that form."""
    size = np.abs(change).max() / np.abs(base).max() or 1.0
    plus, minus = (lags_of(array.on_sites(base + sign * change / size)) for sign in (1, -1))
    return (plus - minus) * size / 2


def known_excess(array: Array, excitations: np.ndarray) -> np.ndarray:
    """Return the lags of the pattern of some excitations, less those of the error-free one."""
    change = excitations - array.amplitudes
    return lags_of_change(array, array.amplitudes, change) + lags_of(array.on_sites(change))


def directivity_dbi(array: Array, loss: float) -> float:
    """Return the directivity that is left after a loss; NaN if nothing is."""
    return 10 * math.log10((1 - loss) / nominal_radiated(array)) if loss < 1 else math.nan
