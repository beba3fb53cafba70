"""Distributions of the phase and gain errors."""

import math
from dataclasses import dataclass

import numpy as np

NEPERS_PER_DB = math.log(10) / 20


@dataclass(frozen=True)
class UniformPhase:
    """Errors xΔ/2P with x uniform on the integers −P … P; continuous if P is infinite."""

    delta_deg: float
    P: float = math.inf

    @property
    def variance(self) -> float:
        """σφ² = Δ²(P + 1)/12P, in rad²."""
        return math.radians(self.delta_deg) ** 2 * (1 + 1 / self.P) / 12

    def levels(self) -> np.ndarray:
        """Return the 2P + 1 equally likely errors, in radians. P must be finite."""
        return np.arange(-self.P, self.P + 1) * (math.radians(self.delta_deg) / (2 * self.P))


@dataclass(frozen=True)
class GaussianPhase:
    """Normally distributed errors of rms ``sigma_deg``."""

    sigma_deg: float

    @property
    def variance(self) -> float:
        """σφ², in rad²."""
        return math.radians(self.sigma_deg) ** 2


PhaseErrors = UniformPhase | GaussianPhase


@dataclass(frozen=True)
class GainErrors:
    """Real gains: zero on failure, and otherwise normal or uniform in dB with zero mean."""

    amplitude_rms_db: float = 0.0
    failure_rate: float = 0.0
    amplitude_range_db: float = 0.0
    """The full width of uniform gains, in place of an rms."""

    @property
    def present(self) -> bool:
        """Whether any gain can differ from 1."""
        return max(self.amplitude_rms_db, self.amplitude_range_db, self.failure_rate) > 0

    @property
    def variance(self) -> float:
        """The variance of a working gain's natural logarithm."""
        return (self.amplitude_rms_db**2 + self.amplitude_range_db**2 / 12) * NEPERS_PER_DB**2


EXACT_GAINS = GainErrors()
