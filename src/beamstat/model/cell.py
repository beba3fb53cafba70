"""One combination of axis values: an array with its errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import get_args

import numpy as np

from beamstat.model.array import Array
from beamstat.model.contributors import (
    Contributor,
    FixedErrors,
    KnownErrors,
    RandomErrors,
    steering_phases,
)

Scales = Mapping[str, float]
"""Factors on contributors' phases, gains in dB and failure rates, by name; 1 if left out."""

UNSCALED: Scales = MappingProxyType({})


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

    def known_logs(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return the logarithm of each element's known factor, without what all have in common."""
        steering, logs = steering_phases(self.array), np.zeros(self.array.size, complex)
        for part in self.known:
            logs += scales.get(part.name, 1.0) * part.log_factors(self.array, steering + logs.imag)
        return logs

    def excitations(self, scales: Scales = UNSCALED) -> np.ndarray:
        """Return the amplitudes times the known errors; the exact steering is left out.

        A phase or gain that is common to a whole list does no harm, so it is never scaled.
        """
        lists = (part for part in self.known if isinstance(part, FixedErrors))
        common = sum(part.common_log(self.array) for part in lists)
        return self.array.amplitudes * np.exp(common + self.known_logs(scales))

    def parasitic_directions(self, axis: int) -> list[np.ndarray]:
        """Return (u, v) of the first parasitic lobes along an axis that are in view.

        That is the lobe of the array's tile, unless all periodic errors have other tiles.
        """
        own = (self.array.K, self.array.Ky)[axis]
        periodic = [part.sharing for part in self.random if part.sharing.is_periodic]
        tiles = {(sharing.K, sharing.Ky)[axis] for sharing in periodic} - {1}
        chosen = sorted(tiles) if tiles and own not in tiles else [own]
        directions = (self.array.parasitic_direction(axis, tile) for tile in chosen)
        return [direction for direction in directions if direction is not None]
