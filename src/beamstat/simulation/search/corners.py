"""The top of a beam whose element is a table, so that g|f|² has corners.

Newton's step misses a top that lies on a corner. A shrinking grid does not, if it runs along the
table's own θ and φ. But a top is so flat that the rounding of a field would move the grid's best
sample by a thousandth of a lobe. So the grid reads ln |f|² from a quadratic, which is smooth.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from beamstat.model.mainlobe import main_lobe
from beamstat.model.regions import ARRAY_FRAME
from beamstat.simulation.field import Field
from beamstat.simulation.search.ascent import Maxima, lobes_per_radian
from beamstat.simulation.search.lobes import TOP_SAMPLES_PER_LOBE

_ZOOMS = (4, 16)  # after the first fit, and after a second one nearer to the top
_FIT_STEPS_PER_LOBE = 64
_STENCIL = np.indices((3, 3)).reshape(2, -1) - 1.0
_TO_COEFFICIENTS = np.linalg.inv(polynomial.polyvander2d(_STENCIL[0], _STENCIL[1], (2, 2)))
_TINY = 1e-300


def _fitted(
    field: Field, units: np.ndarray, centres: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """Return ln |f|² toward directions (3, m, units) that lie near ``centres`` (3, units)."""
    tangents = ARRAY_FRAME.tangents(centres)
    steps = 1 / (_FIT_STEPS_PER_LOBE * lobes_per_radian(field, tangents).clip(1))
    across = np.einsum("adk,ak,am->dmk", tangents, steps, _STENCIL)
    stencil = across + centres[:, None] * np.sqrt(1 - np.square(across).sum(axis=0))
    stencil[2] = np.abs(stencil[2])
    coefficients = _TO_COEFFICIENTS @ np.log(field.own_power(units, stencil) + _TINY)

    def level(directions: np.ndarray) -> np.ndarray:
        a, b = np.einsum("adk,ak,dmk->amk", tangents, 1 / steps, directions)
        by_power_of_b = polynomial.polyval(a, coefficients.reshape(3, 3, 1, -1), tensor=False)
        return polynomial.polyval(b, by_power_of_b, tensor=False)

    return level


def onto_corners(field: Field, tops: Maxima) -> np.ndarray:
    """Return the directions (3, units) of the tops of g|f|², from some that are near them."""
    array, way, found = field.array, np.linspace(-1, 1, 7), tops.directions
    along, across = (each.ravel() for each in np.meshgrid(way, [0.0] if array.is_line else way))
    theta, phi = ARRAY_FRAME.alpha(found), ARRAY_FRAME.chi(found)
    tangents = ARRAY_FRAME.tangents(found)
    widths = 1 / (TOP_SAMPLES_PER_LOBE * lobes_per_radian(field, tangents).clip(1))
    for zooms in _ZOOMS:
        array_factor = _fitted(field, tops.units, found)
        for _ in range(zooms):
            turn = np.minimum(widths[1] / (np.abs(np.sin(theta)) + 1e-12), math.pi / 2)
            thetas, phis = theta + np.outer(along, widths[0]), phi + np.outer(across, turn)
            u, v, _ = grid = ARRAY_FRAME.direction(thetas.clip(-math.pi / 2, math.pi / 2), phis)
            level = array_factor(grid) + np.log(array.element_power(u, v) + _TINY)
            inside = main_lobe(array).contains(u, v)
            best = np.where(inside, level, -np.inf).argmax(axis=0), tops.units
            theta, phi, found = thetas[best], phis[best], grid[:, *best]
            # Near the pole θ can settle only after φ has, and must then still be able to move.
            widths *= np.where(np.abs(along[best[0]]) == 1, 1, 1 / 2)
    return found
