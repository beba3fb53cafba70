"""The main lobe: where the error-free array factor only falls on the straight way from the beam."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.array import Array, U, V
from beamstat.model.beam import profile
from beamstat.model.series import sum_at

_RAYS = 192  # over half a turn; real amplitudes make the other half its image
_STEPS_PER_REACH = 32
_STEPS_PER_PASS = 24
_FLAT = 1e-24  # a smaller slope is the rounding of none


class MainLobe(NamedTuple):
    """The lobe's outline, in steps divided by ``reach``."""

    reach: np.ndarray
    """The step of the first minimum along each axis."""
    radii: np.ndarray
    """On rays at even angles over [0, π]."""

    def contains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Tell which steps lie inside."""
        x, y = x / self.reach[U], y / self.reach[V]
        angles = np.linspace(0, math.pi, self.radii.size)
        return np.hypot(x, y) <= np.interp(np.arctan2(y, x) % math.pi, angles, self.radii)


def _first_minima(array: Array, rays: np.ndarray) -> np.ndarray:
    """March out along rays (2, rays) until the power rises, or a whole period has passed."""
    weights = array.on_sites(array.amplitudes * np.vstack([np.ones(array.size), array.offsets]))

    def slopes(which: np.ndarray, radii: np.ndarray) -> np.ndarray:
        x, y = rays[:, which, None]
        field, moment_x, moment_y = sum_at(weights, x * radii, y * radii)
        return -(field.conj() * (x * moment_x + y * moment_y)).imag

    longest = 2 * math.pi / np.abs(rays).max(axis=0)
    found, falling, start = longest.copy(), np.arange(rays.shape[1]), 0
    while falling.size:
        radii = (start + 0.5 + np.arange(_STEPS_PER_PASS)) / _STEPS_PER_REACH
        rising = slopes(falling, radii) > _FLAT
        turned = rising.any(axis=1)
        found[falling[turned]] = radii[rising.argmax(axis=1)[turned]]
        falling, start = falling[~turned & (longest[falling] > radii[-1])], start + _STEPS_PER_PASS
    width, every = 1 / _STEPS_PER_REACH, np.arange(found.size)
    for _ in range(10):
        width /= 2
        found -= width * (slopes(every, (found - width)[:, None])[:, 0] > _FLAT)
    return np.minimum(found, longest)


@lru_cache(maxsize=4)
def main_lobe(array: Array) -> MainLobe:
    """Return the main lobe. A line's is a strip."""
    reach = np.array([profile(array, U).minima[0], math.inf])
    if array.is_line:
        return MainLobe(reach, np.ones(2))
    reach[V] = profile(array, V).minima[0]
    angles = np.linspace(0, math.pi, _RAYS + 1)
    return MainLobe(reach, _first_minima(array, reach[:, None] * [np.cos(angles), np.sin(angles)]))
