"""The main lobe: the error-free array factor up to its first minimum, on each way from the beam.

A beam that is not at the top of its pattern first rises on some ways, and a difference channel
on all. The first minimum is then the one that follows a fall.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array
from beamstat.model.profile import profile

_RAYS = 192  # over half a turn
_STEPS_PER_REACH = 32
_STEPS_PER_PASS = 24
_FLAT = 1e-24  # a smaller slope is the rounding of none
_ACROSS_THE_VIEW = 2.0
_OFF_THE_NULL = 1e-3  # radians; a ray exactly along a difference's null has no field to follow


class MainLobe(NamedTuple):
    """The outline of a main lobe.

    Attributes:
        centre: The steered direction (u₀, v₀).
        reach: The scale of the outline along u and along v; infinite across a line.
        radii: The outline in that scale, on rays at even angles over [0, 2π].
    """

    centre: np.ndarray
    reach: np.ndarray
    radii: np.ndarray

    def depth(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the distance from the beam as a share of that to the outline on the same ray."""
        x, y = (u - self.centre[U]) / self.reach[U], (v - self.centre[V]) / self.reach[V]
        angles = np.linspace(0, 2 * math.pi, self.radii.size)
        return np.hypot(x, y) / np.interp(np.arctan2(y, x) % (2 * math.pi), angles, self.radii)

    def contains(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Tell which directions lie inside."""
        return self.depth(u, v) <= 1

    def half_width(self, axis: int) -> float:
        """Return how far the lobe reaches from the beam along u or v, to its wider side.

        Rays near the ridge of a sidelobe can fall on for a long way, and are left out.
        """
        along = (np.cos, np.sin)[axis](np.linspace(0, 2 * math.pi, self.radii.size))
        sides = np.abs(self.radii * along)[: self.radii.size // 2 + 1]
        others = np.abs(self.radii * along)[self.radii.size // 2 :]
        if math.isinf(self.reach[V]):
            return float(self.reach[U] * self.radii.max()) if axis == U else 0.0
        return float(self.reach[axis] * max(np.quantile(sides, 0.9), np.quantile(others, 0.9)))


def first_sidelobe_width(half_width: float) -> float:
    """Return √(h² + 2) − h, the width of Chebyshev's first sidelobe beside a main lobe of ±h.

    Both are in lobes, of 1/span. No usual taper makes that sidelobe narrower.
    """
    return math.hypot(half_width, math.sqrt(2)) - half_width


def _first_minima(array: Array, rays: np.ndarray) -> np.ndarray:
    """March out along rays (2, rays) in u and v, until the power turns from falling to rising."""
    moments = array.weights * np.vstack([np.ones(array.size), 2 * math.pi * array.positions])

    def slopes(which: np.ndarray, radii: np.ndarray) -> np.ndarray:
        u, v = rays[:, which, None]
        toward = array.direction[U] + u * radii, array.direction[V] + v * radii
        field, moment_x, moment_y = array.field(*toward, moments)
        return -(field.conj() * (u * moment_x + v * moment_y)).imag

    if array.has_sites:  # a whole period
        longest = 1 / np.abs(rays * array.sites.pitch[:, None]).max(axis=0)
    else:
        longest = _ACROSS_THE_VIEW / np.hypot(*rays)
    nearest = np.zeros(rays.shape[1])
    if array.beam.channel is not None:  # its own null lies near the beam, and bounds nothing
        nearest = 0.5 / main_lobe(array.sum_beam).depth(*(array.direction[:, None] + rays))

    found, open_rays, start = longest.copy(), np.arange(rays.shape[1]), 0
    has_fallen = np.zeros(rays.shape[1], bool)
    while open_rays.size:
        radii = (start + 0.5 + np.arange(_STEPS_PER_PASS)) / _STEPS_PER_REACH
        slope = slopes(open_rays, radii)
        falls = (slope < -_FLAT) & (radii > nearest[open_rays, None])
        fallen = np.logical_or.accumulate(falls, axis=1) | has_fallen[open_rays, None]
        rising, has_fallen[open_rays] = (slope > _FLAT) & fallen, fallen[:, -1]
        turned = rising.any(axis=1)
        found[open_rays[turned]] = radii[rising.argmax(axis=1)[turned]]
        open_rays = open_rays[~turned & (longest[open_rays] > radii[-1])]
        start += _STEPS_PER_PASS
    width, every = 1 / _STEPS_PER_REACH, np.arange(found.size)
    for _ in range(10):
        width /= 2
        found -= np.where(slopes(every, (found - width)[:, None])[:, 0] > _FLAT, width, 0)
    return np.minimum(found, longest)


@lru_cache(maxsize=16)
def main_lobe(array: Array) -> MainLobe:
    """Return the main lobe. A line's is a strip, and a difference's holds both its lobes."""
    reach = np.full(2, math.inf)
    for axis in array.axes:
        if array.has_sites:
            reach[axis] = profile(array, axis).minima(1)[0] / array.step_per_sine[axis]
        else:
            reach[axis] = 1 / array.span[axis]
    if array.is_line and array.has_sites:
        right, left = (profile(array, U).minima(side)[0] for side in (1, -1))
        return MainLobe(array.direction, reach, np.array([1, left / right, 1]))

    angles = np.linspace(0, 2 * math.pi, 3 if array.is_line else 2 * _RAYS + 1)
    if array.beam.channel is not None and not array.is_line:
        angles += _OFF_THE_NULL
    rays = np.where(np.isfinite(reach), reach, 0)[:, None] * [np.cos(angles), np.sin(angles)]
    if np.isrealobj(array.weights):  # the pattern is then the same on opposite rays
        half = _first_minima(array, rays[:, : angles.size // 2])
        return MainLobe(array.direction, reach, np.concatenate([half, half, half[:1]]))
    return MainLobe(array.direction, reach, _first_minima(array, rays))
