"""The beam that an aperture is set to: its direction, its weights and its frequency."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamstat.model.aperture import Aperture
from beamstat.model.difference import Difference, SumWeights
from beamstat.model.structures import Sharing
from beamstat.model.tapers import UNIFORM, Taper


def unit_vector(phi_deg: float) -> np.ndarray:
    """Return (cos φ, sin φ), rounded alike for every spelling of a plane."""
    half_turns, rest_deg = divmod(phi_deg, 180)
    phi, sign = math.radians(round(rest_deg, 11)), (-1) ** int(half_turns)
    return sign * np.array([math.cos(phi), math.sin(phi)]).round(15) + 0.0  # cos 90° is 0


class Null(NamedTuple):
    """A direction, fixed to the array, in which the beam has no field."""

    theta_deg: float
    phi_deg: float = 0.0


@dataclass(frozen=True)
class Beam:
    """A beam, and the channel of it that is looked at.

    Attributes:
        scan_deg: θ₀, from broadside.
        scan_phi_deg: φ₀, the plane of scan, from +x toward +y.
        taper: The weights, which stand on top of the linear steering.
        nulls: The directions in which the weights are changed to give no field.
        difference: How a monopulse makes its difference channels.
        channel: The axis of a difference channel, or None for the sum.
        frequency_ratio: The signal's frequency over that at which the beam was set.
        time_delay: The blocks that each have a true delay; None for phase shifters alone.
        skew_deg: The angle by which the planes of masks are turned about the beam.
    """

    scan_deg: float = 0.0
    scan_phi_deg: float = 0.0
    taper: Taper = UNIFORM
    nulls: tuple[Null, ...] = ()
    difference: Difference | None = None
    channel: int | None = None
    frequency_ratio: float = 1.0
    time_delay: Sharing | None = None
    skew_deg: float = 0.0

    @cached_property
    def scan_plane(self) -> np.ndarray:
        """The unit vector (cos φ₀, sin φ₀)."""
        return unit_vector(self.scan_phi_deg)

    @cached_property
    def direction(self) -> np.ndarray:
        """The steered direction (u₀, v₀)."""
        return math.sin(math.radians(self.scan_deg)) * self.scan_plane

    def sum_weights(self, aperture: Aperture) -> SumWeights:
        """Return the sum's weights on an aperture of the set frequency, in no particular scale.

        With nulls, they are the nearest to the taper's, in least squares, for which
        Σ wₙ exp(i2π(d − d₀)·rₙ) = 0 in each null's direction d. Absent elements stay absent.
        """
        tapered = self.taper.over(aperture)
        if aperture.lattice and aperture.lattice.outline != "rectangle":
            tapered = np.where(aperture.lattice.kept, tapered, 0)
        if not self.nulls:
            return SumWeights(tapered, tapered)
        present = tapered != 0
        toward = [math.sin(math.radians(theta)) * unit_vector(phi) for theta, phi in self.nulls]
        phasors = np.exp(2j * math.pi * (toward - self.direction) @ aperture.positions[:, present])
        final = tapered.astype(complex)
        final[present] -= np.linalg.lstsq(phasors, phasors @ tapered[present], rcond=1e-12)[0]
        return SumWeights(tapered, final)

    def weights(self, aperture: Aperture) -> np.ndarray:
        """Return the channel's weights: Σw = 1 for the sum, whose Σ|w|² a difference has too."""
        tapered, final = self.sum_weights(aperture)
        of_sum = final / final.sum()
        if self.channel is None:
            return of_sum
        assert self.difference
        own = self.difference.over(aperture, self.channel, SumWeights(tapered, of_sum))
        own = np.where(tapered != 0, own, 0)
        return own * (np.linalg.norm(of_sum) / np.linalg.norm(own))

    def delayed_centres(self, aperture: Aperture) -> np.ndarray:
        """Return the centre r_b of each element's block of time delay, shaped (2, elements)."""
        if self.time_delay is None:
            return np.zeros((2, aperture.size))
        blocks = self.time_delay.sources(aperture)
        return np.stack([blocks.centres(places) for places in aperture.positions])


BROADSIDE = Beam()
