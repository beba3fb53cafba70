"""Sectors: the greatest, mean or least level over ranges of θ and φ that are fixed to the array."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.array import Array
from beamstat.model.regions import ARRAY_FRAME, INSIDE, Arc, Nodes, Region, gauss_nodes
from beamstat.requirements.requirement import SEARCH_SLACK_DB, Measurement, Requirement, decibels

if TYPE_CHECKING:
    from beamstat.simulation.realisations import Realisations

SECTOR_KINDS = {"max": "greatest", "mean": "mean", "min": "least"}

Range = tuple[float, float]
"""From one angle to another, which may be the same."""


class Box(NamedTuple):
    """Ranges of θ and of φ, in radians. A negative θ lies on the opposite side."""

    theta: Range
    phi: Range

    @property
    def is_area(self) -> bool:
        """Whether both angles have a range."""
        return self.theta[0] < self.theta[1] and self.phi[0] < self.phi[1]

    def sides(self) -> Iterator["Box"]:
        """Yield its parts with θ ≥ 0, which do not overlap."""
        (low, high), (start, stop) = self
        both = min(-low, high) if low < 0 < high and stop - start >= math.pi else 0.0
        if both:  # so far out, the two sides together go all the way round
            yield Box((0.0, both), (start, start + 2 * math.pi))
        if high > both:
            yield Box((max(low, both), high), self.phi)
        if low < -both:
            yield Box((max(-high, both), -low), (start + math.pi, stop + math.pi))

    def edges(self) -> list[Arc]:
        """Return the arcs just inside an area with θ ≥ 0."""
        (low, high), (start, stop) = ((a + INSIDE, max(a + INSIDE, b - INSIDE)) for a, b in self)
        rings = [ARRAY_FRAME.ring(theta, start, stop) for theta in (low, high)]
        if stop - start > 2 * math.pi - 3 * INSIDE:
            return rings
        return [*rings, *(ARRAY_FRAME.meridian(phi, low, high) for phi in (start, stop))]

    def contains(self, directions: np.ndarray) -> np.ndarray:
        """Tell which directions lie in an area with θ ≥ 0."""
        (low, high), (start, stop) = self
        theta = ARRAY_FRAME.alpha(directions)
        round_from_start = (ARRAY_FRAME.chi(directions) - start) % (2 * math.pi)
        return (low <= theta) & (theta <= high) & (round_from_start <= stop - start)


def _level_in(boxes: list[Box], directions: np.ndarray) -> np.ndarray:
    return np.where(np.any([box.contains(directions) for box in boxes], axis=0), 1.0, np.inf)


@lru_cache(maxsize=64)
def _region_of(box: Box) -> Region:
    if box.is_area:
        boxes = list(box.sides())
        arcs = tuple(arc for each in boxes for arc in each.edges())
        return Region(arcs, partial(_level_in, boxes), ARRAY_FRAME)
    (low, high), (start, stop) = box
    if start < stop:
        arc = ARRAY_FRAME.ring(low, start, stop)
    else:
        arc = ARRAY_FRAME.meridian(start, low, high)
    return Region((arc,), lambda directions: np.ones(directions.shape[1:]))


@lru_cache(maxsize=16)
def _nodes_of(box: Box, span: float, *, by_solid_angle: bool) -> Nodes:
    def along(low: float, high: float, lobes_per_radian: float) -> tuple[np.ndarray, np.ndarray]:
        if low == high:
            return np.array([low]), np.ones(1)
        shares, weights = gauss_nodes((high - low) * max(lobes_per_radian, 10))
        return low + (high - low) * shares, (high - low) * weights

    directions, weights = [], []
    is_weighted = by_solid_angle and box.theta[0] < box.theta[1]
    for part in box.sides() if is_weighted else [box]:  # |sin θ| has a corner at broadside
        theta, theta_weights = along(*part.theta, span)
        phi, phi_weights = along(*part.phi, span * np.abs(np.sin(theta)).max())
        weights.append(np.outer(theta_weights * (np.sin(theta) if is_weighted else 1), phi_weights))
        directions.append(ARRAY_FRAME.direction(*np.meshgrid(theta, phi, indexing="ij")))
    shares = np.concatenate(weights, axis=None)
    return Nodes(np.hstack([each.reshape(3, -1) for each in directions]), shares / shares.sum())


@dataclass(frozen=True)
class Sector(Requirement):
    """A limit on the level over a sector.

    Attributes:
        kind: ``max``, ``mean`` or ``min``. The mean is by solid angle; on a line it is even in θ.
        theta_deg: From broadside; on a line it is signed. Only what is in front counts.
        phi_deg: If None, all the way round a panel, or in the cut of a line.
    """

    kind: str
    theta_deg: Range
    phi_deg: Range | None

    @classmethod
    def named(
        cls, name: str, kind: str, limit: float, unit: str, theta_deg: Range, phi_deg: Range | None
    ) -> "Sector":
        """Return a user's sector."""
        return cls(
            name,
            limit,
            label=f"{SECTOR_KINDS[kind]} level in the sector “{name}”",
            unit=unit,
            is_least=kind == "min",
            slack=SEARCH_SLACK_DB,
            needs_field=True,
            kind=kind,
            theta_deg=theta_deg,
            phi_deg=phi_deg,
        )

    def is_one_direction(self, on_panel: bool) -> bool:
        """Tell whether neither of its angles has a range."""
        low, high = self.phi_deg or ((0, 360) if on_panel else (0, 0))
        return self.theta_deg[0] == self.theta_deg[1] and low == high

    def box(self, array: Array) -> Box:
        """Return its directions that are in view."""
        low, high = np.radians(np.clip(self.theta_deg, -90, 90)).tolist()
        start, stop = np.radians(self.phi_deg or ((0, 0) if array.is_line else (0, 360))).tolist()
        return Box((low, high), (start, stop))

    def check(self, array: Array) -> None:
        """Refuse a sector that is out of view, or off the cut of a line."""
        low, high = self.theta_deg
        if low > 90 or high < -90 or (low < high and 90 in (low, -high)):
            raise StudyError(
                "the sector has no direction in view",
                "Give θ from broadside, up to 90°; nothing is required behind the array",
                key="theta_deg",
            )
        if array.is_line and self.phi_deg and (self.phi_deg[0] % 180 or np.ptp(self.phi_deg)):
            remedy = "Remove phi_deg, and give θ with its sign"
            raise StudyError("a line's sectors lie in its cut", remedy, key="phi_deg")

    def measure(self, units: "Realisations") -> Measurement:
        """Return each unit's level; for the greatest or the least, also its θ and φ."""
        array, offset = units.array, units.offset_db(self.unit)
        if self.kind == "mean":
            span = max(units.field.span)
            nodes = _nodes_of(self.box(array), span, by_solid_angle=not array.is_line)
            return Measurement(decibels(units.mean_power(nodes)) + offset)
        search = units.search(_region_of(self.box(array)))
        _, levels, directions = search.lowest() if self.is_least else search.highest()
        if array.is_line:
            places = np.arcsin(directions[0].clip(-1, 1)), np.zeros(units.count)
        else:
            places = ARRAY_FRAME.alpha(directions), ARRAY_FRAME.chi(directions)
        return Measurement(decibels(levels) + offset, np.degrees(places))
