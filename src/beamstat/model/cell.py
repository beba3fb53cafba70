"""One combination of axis values: an array with its errors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import get_args

import numpy as np

from beamstat.model.aperture import V
from beamstat.model.array import Array
from beamstat.model.contributors import (
    Contributor,
    FixedErrors,
    KnownErrors,
    RandomErrors,
    Squint,
)
from beamstat.model.series import sum_toward

Scales = Mapping[str, float]
"""Factors on the sizes of contributors' errors, by name; 1 if left out."""

UNSCALED: Scales = MappingProxyType({})

_COHERENT = 0.7  # of the field; samples of a lobe come nearer than that to its top
_SAMPLES_PER_LOBE = 3


@dataclass(frozen=True)
class Cell:
    """An array and the contributors to its errors, whose order changes nothing."""

    array: Array
    contributors: tuple[Contributor, ...] = ()

    @cached_property
    def random(self) -> tuple[RandomErrors, ...]:
        """The random contributors: by name, but within one stream the phases come first."""
        found = [part for part in self.contributors if isinstance(part, RandomErrors)]
        return tuple(sorted(found, key=lambda part: (part.phase is None, part.name)))

    @cached_property
    def known(self) -> tuple[KnownErrors, ...]:
        """The known contributors, in the order in which they act."""
        found = [part for part in self.contributors if not isinstance(part, RandomErrors)]
        kinds = get_args(KnownErrors)
        return tuple(sorted(found, key=lambda part: (kinds.index(type(part)), part.name)))

    @cached_property
    def without_random(self) -> "Cell":
        """What all units have in common."""
        return Cell(self.array, self.known)

    @cached_property
    def is_rigid_grid(self) -> bool:
        """Whether the elements stand on a grid and stay there, so that transforms serve."""
        return self.array.has_sites and not any(part.moves(self.array) for part in self.random)

    def channel(self, axis: int) -> "Cell":
        """Return the same units, seen through the difference channel along an axis."""
        return Cell(self.array.channel(axis), self.contributors)

    def known_logs(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return the logarithm of each element's known factor, without what all have in common."""
        logs = np.zeros(self.array.size, complex)
        for part in self.known:
            logs += scales.get(part.name, 1.0) * part.log_factors(self.array.sum_beam, logs.imag)
        return logs

    def known_factors(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return the factor that the known errors put on each element, in every channel.

        A phase or gain that is common to a whole list does no harm, so it is never scaled.
        """
        lists = (part for part in self.known if isinstance(part, FixedErrors))
        common = sum(part.common_log(self.array.sum_beam) for part in lists)
        return np.exp(common + self.known_logs(scales))

    def excitations(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return the weights times the known errors; the exact steering is left out."""
        return self.array.weights * self.known_factors(scales)

    def squint(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return how far the squint moves the beam in u and v."""
        if not (squints := tuple(part for part in self.known if isinstance(part, Squint))):
            return np.zeros(2)
        return steering_levers(self.array) @ Cell(self.array, squints).known_logs(scales).imag

    def known_drift(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return `squint`, plus any large move of the beam by a slope in the listed phases."""
        if not (lists := tuple(part for part in self.known if isinstance(part, FixedErrors))):
            return self.squint(scales)
        phases = Cell(self.array, lists).known_logs(scales).imag
        return self.squint(scales) + _slope_of(self.array.sum_beam, phases)

    def parasitic_directions(self, axis: int) -> list[np.ndarray]:
        """Return (u, v) of the first parasitic lobes along an axis that are in view.

        That is the lobe of the array's tile, unless all periodic errors have other tiles.
        """
        if not (lattice := self.array.aperture.lattice):
            return []
        own = (lattice.K, lattice.Ky)[axis]
        periodic = [part.sharing for part in self.random if part.sharing.is_periodic]
        tiles = {(sharing.K, sharing.Ky)[axis] for sharing in periodic} - {1}
        chosen = sorted(tiles) if tiles and own not in tiles else [own]
        directions = (self.array.parasitic_direction(axis, tile) for tile in chosen)
        return [direction for direction in directions if direction is not None]


def _slope_of(array: Array, phases: np.ndarray) -> np.ndarray:
    """Return the move in u and v to where phases, which may be wrapped, add up best.

    It is 0 while they add up well toward the beam, where a search of the main lobe finds the top.
    """
    terms = np.abs(array.weights) * np.exp(1j * phases)
    if abs(terms.sum()) >= _COHERENT * np.abs(terms).sum():
        return np.zeros(2)
    reach = np.minimum(0.5 / array.sites.pitch, 2) if array.has_sites else np.full(2, 2.0)
    counts = np.ceil(_SAMPLES_PER_LOBE * reach * array.span)
    if array.is_line:
        counts[V] = 0
    steps = (np.arange(-n, n + 1) * most / max(n, 1) for n, most in zip(counts, reach, strict=True))
    moves = np.reshape(np.meshgrid(*steps), (2, -1))
    levels = np.abs(sum_toward(terms, array.positions, moves))
    moves = moves[:, levels >= _COHERENT * levels.max()]
    move = moves[:, np.hypot(*moves).argmin()]  # of a beam and its grating lobes, the nearest
    left = terms * np.exp(2j * math.pi * move @ array.positions)
    return move + steering_levers(array) @ np.angle(left * left.sum().conj())


@lru_cache(maxsize=16)
def steering_levers(array: Array) -> np.ndarray:
    """Return the matrix (2, elements) that turns phases, in radians, into a move of the beam.

    It fits the plane −2π(Δu·x + Δv·y) to the phases, weighting each by its amplitude. Unlike a
    search, that finds a beam however far a slope of phase has taken it.
    """
    amplitudes = np.abs(array.sum_beam.weights)
    arms = array.positions - array.positions @ amplitudes[:, None] / amplitudes.sum()
    weighted = amplitudes * arms
    return -np.linalg.pinv(weighted @ arms.T, 1e-12) @ weighted / (2 * math.pi)
