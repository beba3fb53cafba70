"""The power that a pattern radiates over the whole sphere.

On a grid it follows exactly from the pattern's lags. Elsewhere it is found by quadrature.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.array import Array
from beamstat.model.element import Element
from beamstat.model.series import PhaseGrid, lags_of

_FEWEST_NODES, _FEWEST_NODES_WITH_CORNERS = 12, 64


class SphereNodes(NamedTuple):
    """A quadrature: Σ weights·|f(directions)|² is the mean of g|f|² over the sphere.

    Attributes:
        directions: Unit vectors (u, v, cos θ), shaped (3, nodes).
        weights: They include g, over its value toward the beam.
    """

    directions: np.ndarray
    weights: np.ndarray


def _half_turn(length: float, exponent: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return angles over ±π/2 and their weights, for sources up to ``length`` wavelengths apart.

    The power turns by up to π²·length radians for a unit of Gauss's variable, which takes half
    as many nodes. Jacobi's weight takes in the root that cos^q θ has at the horizon.
    """
    from scipy.special import roots_jacobi  # planning a run needs no SciPy

    spare = _FEWEST_NODES_WITH_CORNERS if exponent is None else _FEWEST_NODES + 4 * exponent**0.5
    root = (exponent or 0) % 1
    nodes, weights = roots_jacobi(math.ceil(5 * length + 5 * length ** (1 / 3) + spare), root, root)
    return nodes * math.pi / 2, weights * (math.pi / 2) / (1 - nodes**2) ** root


@lru_cache(maxsize=4)
def sphere_nodes(array: Array, shift: float = 0.0, height: float = 0.0) -> SphereNodes:
    """Return a quadrature over u = sin a and v = cos a sin b.

    It holds for elements up to ``shift`` wavelengths from their places, and up to ``height``
    out of the plane. Without heights the back mirrors the front, and shares its nodes.
    """
    width, depth = np.ptp(array.positions, axis=1) + 2 * shift
    exponent = array.element.cosine_exponent
    a, a_weights = _half_turn(math.hypot(width, depth, 2 * height), exponent)
    b, b_weights = _half_turn(math.hypot(depth, 2 * height), exponent)
    u = np.repeat(np.sin(a), b.size)
    v, w = np.outer(np.cos(a), np.sin(b)).ravel(), np.outer(np.cos(a), np.cos(b)).ravel()
    area = np.outer(a_weights * np.cos(a), b_weights).ravel() / (4 * math.pi)
    front, back = (area * array.element_power(u, v, back=back) for back in (False, True))
    if height and array.element.radiates_backward:
        return SphereNodes(np.hstack([[u, v, w], [u, v, -w]]), np.append(front, back))
    return SphereNodes(np.array([u, v, w]), front + back)


def radiated_by(array: Array, excitations: np.ndarray) -> float:
    """Return the mean over the sphere of g|f|², relative to the error-free power in the beam."""
    if array.has_sites:
        return radiated(array, lags_of(array.sites.lay_out(excitations)))
    (u, v, _), weights = sphere_nodes(array)
    return float(weights @ np.abs(array.field(u, v, excitations)) ** 2)


def lag_grids(array: Array) -> list[PhaseGrid]:
    """Return the lags along x and along y, in wavelengths."""
    return [
        PhaseGrid((1 - count) * pitch, pitch, 2 * count - 1)
        for count, pitch in zip(array.sites.extent, array.sites.pitch.tolist(), strict=True)
    ]


@lru_cache(maxsize=8)
def _unsteered(element: Element, x: PhaseGrid, y: PhaseGrid) -> np.ndarray:
    return element.sphere_means(x, y)


@lru_cache(maxsize=4)
def lag_means(array: Array) -> np.ndarray:
    """Return each lag's part in the mean over the sphere of g|f|², over g toward the beam."""
    x, y = lag_grids(array)
    steering = array.direction[0] * x.values + array.direction[1] * y.values[:, None]
    means = _unsteered(array.element, x, y) * np.exp(-2j * math.pi * steering)
    return means / array.element.power(*array.direction)


def radiated(array: Array, lags: np.ndarray) -> float:
    """Return a pattern's mean over the sphere, relative to the error-free power in the beam."""
    return float((lags.ravel() @ lag_means(array).ravel()).real)


@lru_cache(maxsize=4)
def nominal_lags(array: Array) -> np.ndarray:
    """Return the lags of the error-free pattern."""
    lags = lags_of(array.sites.lay_out(array.weights))
    return lags.real if np.isrealobj(array.weights) else lags


@lru_cache(maxsize=16)
def nominal_radiated(array: Array) -> float:
    """Return the reciprocal of the error-free directivity."""
    if array.has_sites:
        return radiated(array, nominal_lags(array))
    return radiated_by(array, array.weights)


def _lags_of_change(array: Array, base: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Return the lags of |f + δ|² − |f|² − |δ|², without the cancellation of that form."""
    size = max(np.abs(change).max() / np.abs(base).max(), 1e-300)  # 1/size must stay finite
    plus, minus = (lags_of(array.sites.lay_out(base + sign * change / size)) for sign in (1, -1))
    return (plus - minus) * size / 2


def known_excess(array: Array, excitations: np.ndarray) -> np.ndarray:
    """Return the lags of the pattern of some excitations, less those of the error-free one."""
    change = excitations - array.weights
    return _lags_of_change(array, array.weights, change) + lags_of(array.sites.lay_out(change))


def directivity_dbi(array: Array, loss: float) -> float:
    """Return the directivity that is left after a loss; NaN if nothing is."""
    return 10 * math.log10((1 - loss) / nominal_radiated(array)) if loss < 1 else math.nan
