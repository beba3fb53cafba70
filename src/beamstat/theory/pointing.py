"""The variance of where a beam or a boresight points, to first order in the errors.

An error εₙ = (log gain) + i·(phase) of each element moves it by Re Σ Lₙεₙ in u and in v. The
*levers* L are shaped (2, elements). Known errors enter by their gains alone.
"""

import math
from functools import lru_cache

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.model.law import Effect
from beamstat.model.laws import PhaseLaw
from beamstat.model.radiation import lag_grids
from beamstat.model.series import lags_of
from beamstat.model.structures import Sharing
from beamstat.theory.groupings import Terms, grouping_of, multiplied

_IN_A_LINE = 1e-12  # of the largest curvature: the elements that are present span no area
_MOST_NEWTON_STEPS = 20
_ROWS_PER_PASS = 256


def _solved(matrix: np.ndarray, pulls: np.ndarray) -> np.ndarray:
    """Return −matrix⁻¹·pulls; NaN along an axis on which nothing holds the direction."""
    inverse = np.linalg.pinv(matrix, _IN_A_LINE)
    is_held = np.isclose((inverse @ matrix).diagonal(), 1)
    return np.where(is_held[:, None], -inverse @ pulls, math.nan)


@lru_cache(maxsize=4)
def peak_levers(cell: Cell) -> np.ndarray:
    """Return the levers of the array factor's peak; NaN if the beam has no one top near it.

    At the top the gradient of |f|² is 0. An error changes it by 2 Re Σ εₙeₙ(conj(∇f) +
    i2πrₙ·conj(f)), and the Hessian of |f|² turns that into a move.
    """
    array = cell.array
    excitations, top = array.weights * np.abs(cell.known_factors()), array.direction
    if np.count_nonzero(excitations) < 2:
        return np.full((2, array.size), math.nan)
    centroid = array.positions @ np.abs(excitations) / np.abs(excitations).sum()
    arms = 2j * math.pi * (array.positions - centroid[:, None])
    for _ in range(_MOST_NEWTON_STEPS):
        terms = excitations * array.phasors(top)
        field, slope, bend = terms.sum(), arms @ terms, (arms * terms) @ arms.T
        hessian = (np.outer(slope.conj(), slope) + field.conj() * bend).real
        if np.linalg.eigvalsh(hessian).max() > _IN_A_LINE * np.abs(hessian).max():
            break
        step = -np.linalg.pinv(hessian, _IN_A_LINE) @ (field.conj() * slope).real
        if np.abs(step * array.span).max() < 1e-9:
            return _solved(hessian, terms * (slope.conj()[:, None] + field.conj() * arms))
        top = top + step
    return np.full((2, array.size), math.nan)


def boresight_levers(cell: Cell) -> np.ndarray:
    """Return the levers of a monopulse's boresight.

    There, each channel's ratio ρ = Δ/Σ has no part along its error-free slope. An error
    changes ρ by Σ εₙ(dₙ − ρeₙ)/Σ, where d and e are the two channels' excitations.
    """
    array, gains = cell.array, np.abs(cell.known_factors())
    of_sum = array.weights * gains
    pulls = np.zeros((2, array.size), complex)
    for axis in array.axes:
        weights = array.channel(axis).weights
        slope = 2j * math.pi * array.positions[axis] @ (weights - weights.sum() * array.weights)
        own = weights * gains
        ratio = own.sum() / of_sum.sum()
        pulls[axis] = slope.conj() / abs(slope) * (own - ratio * of_sum) / of_sum.sum()
    return _solved((2j * math.pi * pulls @ array.positions.T).real, pulls)


def _correlated_form(
    array: Array, sharing: Sharing, levers: np.ndarray, constant: float, gains: Terms
) -> float:
    """Return Σ ℓ_m ℓ_n ρ_mn (constant + gains)_mn."""
    if array.has_sites:
        x, y = lag_grids(array)
        lags = constant * lags_of(array.sites.lay_out(levers))
        lags += sum(weight * key.lags(array, levers) for key, weight in gains.items())
        return max(0.0, np.sum(sharing.correlation(x.values, y.values[:, None]) * lags.real))
    total = 0.0
    for first in range(0, array.size, _ROWS_PER_PASS):
        rows = slice(first, first + _ROWS_PER_PASS)
        together = constant + sum(weight * key.pairs(rows) for key, weight in gains.items())
        apart = array.positions[:, rows, None] - array.positions[:, None]
        total += levers[rows] @ (sharing.correlation(*apart) * together) @ levers
    return max(0.0, total)


def _phases_toward_beam(array: Array, part: RandomErrors) -> list[np.ndarray | float]:
    """Return the rms phase at each element of each of a contributor's independent variates."""
    height = float(cosine_of(*array.direction))
    along = {
        Effect.X: array.direction[U],
        Effect.Y: array.direction[V],
        Effect.Z: height - 1 if part.calibrated else height,
    }
    moves = [2 * math.pi * along[each.effect] * each.size * each.arms for each in part.moves(array)]
    return [math.sqrt(part.phase_variance), *moves] if part.phase_variance else moves


def variance_of(cell: Cell, levers: np.ndarray) -> float:
    """Return the variance of Re Σ Lₙεₙ for the levers of one axis.

    With b the gains, that is Σ Im L_m Im L_n Cov(φ_m, φ_n) E[b_m b_n]/(E b)², plus
    Σ Re L_m Re L_n Cov(b_m, b_n)/(E b)². The second sum is 0 for a beam of real weights.
    """
    if np.isnan(levers).any():
        return math.nan
    array, constant, gains = cell.array, 1.0, Terms()
    for part in cell.random:
        sources = array.sources(part.sharing)
        for law in part.laws:
            if not isinstance(law, PhaseLaw) and (of := law.moments(array, sources)).in_phase:
                shared = [(grouping_of(sources, signed=False), of.in_phase / of.mean**2)]
                gains = multiplied(constant, gains, of.apart / of.mean**2, shared)
                constant *= of.apart / of.mean**2
    total = sum(weight * key.power(levers.real) for key, weight in gains.items())
    for part in cell.random:
        for rms in _phases_toward_beam(array, part):
            pulls = levers.imag * rms
            if part.sharing.is_correlated:
                total += _correlated_form(array, part.sharing, pulls, constant, gains)
            else:
                shared = [(grouping_of(array.sources(part.sharing), signed=True), 1)]
                terms = multiplied(constant, gains, 0.0, shared)
                total += sum(weight * key.power(pulls) for key, weight in terms.items())
    return float(total)
