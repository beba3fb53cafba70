"""Parts of the sky, as masks and sectors describe them and as searches need them.

A direction is a unit vector (u, v, cos θ), on the first axis of an array. Angles are in radians.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamstat.model.array import Array

INSIDE = 2e-7
"""How far within a region's edge its arcs are drawn, so that rounding leaves them in it."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_LOBES_PER_PANEL = 5


class Arc(NamedTuple):
    """The directions centre + cos t·first + sin t·second, for t from ``start`` to ``stop``."""

    centre: np.ndarray
    first: np.ndarray
    second: np.ndarray
    start: float
    stop: float

    @property
    def length(self) -> float:
        """The angle that it covers on the sky."""
        return (self.stop - self.start) * float(np.linalg.norm(self.first))

    def at(self, t: np.ndarray) -> np.ndarray:
        """Return the directions of some t, shaped (3, t.size)."""
        turning = np.outer(self.first, np.cos(t)) + np.outer(self.second, np.sin(t))
        return self.centre[:, None] + turning

    def in_view(self) -> Iterator["Arc"]:
        """Yield its parts that lie in front of the array, the horizon included."""
        # cos θ = height + swing·cos(t − top)
        height, swing = self.centre[2] + 1e-12, math.hypot(self.first[2], self.second[2])
        if height >= swing:
            yield self
        elif height > -swing:
            top, reach = math.atan2(self.second[2], self.first[2]), math.acos(-height / swing)
            for turns in range(-2, 4):
                middle = top + 2 * math.pi * turns
                start, stop = max(self.start, middle - reach), min(self.stop, middle + reach)
                if start <= stop:
                    yield self._replace(start=start, stop=stop)


class Frame(NamedTuple):
    """Polar angles about an axis: cos α·axis + sin α·(cos χ·first + sin χ·second)."""

    axis: np.ndarray
    first: np.ndarray
    second: np.ndarray

    @classmethod
    def of_beam(cls, array: Array, *, in_cut: bool = False) -> "Frame":
        """Return the frame about the steered direction, in which χ = 0 is the plane of scan.

        With ``in_cut``, a line's frame lies in its cut v = 0.
        """
        theta, (cos_phi, sin_phi) = math.radians(array.beam.scan_deg), array.beam.scan_plane
        if in_cut and array.is_line:
            theta, cos_phi, sin_phi = math.asin(array.direction[0]), 1.0, 0.0
        sine, cosine = math.sin(theta), math.cos(theta)
        return cls(
            np.array([sine * cos_phi, sine * sin_phi, cosine]),
            np.array([cosine * cos_phi, cosine * sin_phi, -sine]),
            np.array([-sin_phi, cos_phi, 0.0]),
        )

    def _heading(self, chi: np.ndarray | float) -> np.ndarray:
        outer = np.multiply.outer
        return outer(self.first, np.cos(chi)) + outer(self.second, np.sin(chi))

    def direction(self, alpha: np.ndarray, chi: np.ndarray) -> np.ndarray:
        """Return the directions of polar angles that have one shape."""
        return np.multiply.outer(self.axis, np.cos(alpha)) + np.sin(alpha) * self._heading(chi)

    def alpha(self, directions: np.ndarray) -> np.ndarray:
        """Return each direction's angle from the axis."""
        (u, v, w), (u0, v0, w0) = directions, self.axis
        return np.arccos(np.clip(u * u0 + v * v0 + w * w0, -1, 1))

    def chi(self, directions: np.ndarray) -> np.ndarray:
        """Return each direction's angle round the axis, within ±π."""
        return np.arctan2(*(np.tensordot(way, directions, 1) for way in (self.second, self.first)))

    def tangents(self, directions: np.ndarray) -> np.ndarray:
        """Return the unit vectors of growing α and χ at directions (3, k), shaped (2, 3, k)."""
        alpha, chi = self.alpha(directions), self.chi(directions)
        return np.array(
            [self.direction(alpha + math.pi / 2, chi), self._heading(chi + math.pi / 2)]
        )

    def meridian(self, chi: float, start: float, stop: float) -> Arc:
        """Return the great circle's arc over a range of α, in one plane χ."""
        return Arc(np.zeros(3), self.axis, self._heading(chi), start, stop)

    def ring(self, alpha: float, start: float = -math.pi, stop: float = math.pi) -> Arc:
        """Return the small circle's arc over a range of χ, at one α."""
        sine = math.sin(alpha)
        return Arc(math.cos(alpha) * self.axis, sine * self.first, sine * self.second, start, stop)


ARRAY_FRAME = Frame(*np.eye(3)[[2, 0, 1]])
"""About broadside, so that α is θ and χ is φ."""


@dataclass(frozen=True, eq=False)
class Region:
    """Directions in view, with a level that the pattern is held against in each.

    Attributes:
        arcs: Where it lies; or for an area, its edges and the lines on which its level has corners.
        level: Gives the power that counts as 1 in some directions; infinite outside the region.
        frame: For an area, the frame along whose axes its level changes; None for arcs alone.
    """

    arcs: tuple[Arc, ...]
    level: Callable[[np.ndarray], np.ndarray]
    frame: Frame | None = None


class Nodes(NamedTuple):
    """A quadrature of a mean: directions (3, nodes), and weights that add up to 1."""

    directions: np.ndarray
    weights: np.ndarray


def gauss_nodes(lobes: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes over [0, 1] and weights that integrate a power pattern of so many lobes."""
    panels = max(2, math.ceil(lobes / _LOBES_PER_PANEL))
    nodes = (np.arange(panels)[:, None] + (_NODES + 1) / 2).ravel() / panels
    return nodes, np.tile(_WEIGHTS, panels) / (2 * panels)
