"""Whether single precision is enough for a cell."""

import math
from functools import lru_cache

import numpy as np

from beamstat.model.array import Array
from beamstat.model.cell import Cell, Scales
from beamstat.model.structures import Sharing

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

_SMALLEST_SINGLE_VARIANCE = math.radians(0.5) ** 2
_DEEPEST_SINGLE_RANGE = 1e-3


@lru_cache(maxsize=32)
def _scatter_range(array: Array, sharing: Sharing) -> np.ndarray:
    """Return a low and the highest level that phase errors of unit variance scatter to."""
    weights = array.weights
    if sharing.is_correlated:
        neighbours = np.maximum(1, 2 * sharing.radius / array.sites.pitch[list(array.axes)]).prod()
        return np.array([0, min(1, neighbours * np.linalg.norm(weights) ** 2)])
    sources, levels = array.sources(sharing), []
    for x in range(1, 33):  # whole radians fall on no lobe in particular
        terms = sources.sign * weights * np.exp(1j * np.array([x, x * x]) @ array.sites.offsets)
        sums = np.array([np.bincount(sources.source, part) for part in (terms.real, terms.imag)])
        levels.append(np.sum(sums**2))
    highest = np.sum(np.bincount(sources.source, np.abs(weights)) ** 2)
    return np.array([np.quantile(levels, 0.25), highest])


def precision_for(cell: Cell, scales: Scales) -> np.dtype:
    """Choose single precision unless the phase errors are tiny, or their pattern is too deep."""
    levels, variance, mean_shift = np.zeros(2), 0.0, 0.0
    for part in cell.random:
        scale = scales.get(part.name, 1.0)
        own = min(1.0, scale**2 * part.phase_variance)
        gain_variance = part.variance_on(cell.array) - part.phase_variance
        levels += (own + scale**2 * gain_variance) * _scatter_range(cell.array, part.sharing)
        variance += own
        mean_shift += own / 2 + scale * part.failing_share(cell.array)
    shallow = levels[0] > _DEEPEST_SINGLE_RANGE * (levels[1] + mean_shift**2)
    return SINGLE if shallow and variance >= _SMALLEST_SINGLE_VARIANCE else DOUBLE
