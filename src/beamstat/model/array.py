"""A linear array without errors.

Directions are given as the phase step x = ψd = 2πd(sin θ − sin θ₀) between neighbouring
elements. Every power pattern has period 2π in x, and the beam is at x = 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from beamstat.model.series import PhaseGrid, sum_on_grid
from beamstat.model.tapers import UNIFORM, Taper

_EDGE_SLACK = 1e-12  # a direction that rounding puts just past endfire is still visible


@dataclass(frozen=True)
class Array:
    """N isotropic elements in sections of K, ``spacing`` wavelengths apart."""

    N: int
    K: int
    spacing: float = 0.5
    scan_deg: float = 0.0
    taper: Taper = UNIFORM

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """Amplitudes that sum to 1, so that every field is relative to f₀(0)."""
        amplitudes = self.taper.amplitudes(self.N, self.K)
        return amplitudes / amplitudes.sum()

    @cached_property
    def offsets(self) -> np.ndarray:
        """Positions from the centre, in spacings."""
        return np.arange(self.N) - (self.N - 1) / 2

    @property
    def sin_scan(self) -> float:
        """The sine of θ₀."""
        return math.sin(math.radians(self.scan_deg))

    @property
    def phase_per_sine(self) -> float:
        """The change in x for a unit change in sin θ."""
        return 2 * math.pi * self.spacing

    @property
    def visible(self) -> tuple[float, float]:
        """The x of sin θ = −1 and of sin θ = 1."""
        return self.phase_per_sine * (-1 - self.sin_scan), self.phase_per_sine * (1 - self.sin_scan)

    def sees(self, x: float) -> bool:
        """Tell whether x is a real direction."""
        low, high = self.visible
        return low - _EDGE_SLACK <= x <= high + _EDGE_SLACK

    @property
    def parasitic_direction(self) -> float | None:
        """The x of the first parasitic lobe on the side of broadside, if it is visible."""
        x = (-1 if self.scan_deg > 0 else 1) * 2 * math.pi / self.K
        return x if self.sees(x) else None

    def pattern_grid(self, angles: int) -> PhaseGrid:
        """Return ``angles`` directions, even in sin θ over [−1, 1]."""
        low, high = self.visible
        return PhaseGrid(low, (high - low) / (angles - 1), angles)

    def field(self, x: float | np.ndarray) -> np.ndarray:
        """Return the error-free field in a few directions."""
        return np.exp(1j * np.multiply.outer(x, self.offsets)) @ self.amplitudes

    def visible_means(self, lags: np.ndarray) -> np.ndarray:
        """Return the mean of exp(i·lag·x) over sin θ in [−1, 1], for each lag."""
        steering = np.exp(-1j * lags * self.phase_per_sine * self.sin_scan)
        return np.sinc(2 * self.spacing * lags) * steering


@lru_cache(maxsize=4)
def nominal_field(array: Array, angles: int) -> np.ndarray:
    """Return the error-free field over the pattern grid."""
    return sum_on_grid(array.amplitudes[None], array.offsets, array.pattern_grid(angles))[0]
