"""Moments of the errors, in forms that keep their digits when the errors are small."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.errors import NEPERS_PER_DB, GainErrors, GaussianPhase, PhaseErrors

# Enough to integrate sines of up to two turns to machine precision.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class PhaseMoments(NamedTuple):
    """h = E cos φ, Var cos φ and E sin²φ."""

    h: float
    cos_variance: float
    sin_variance: float

    @property
    def sigma1_squared(self) -> float:
        """σ₁² = 1 − h², equation [6]."""
        return self.sin_variance + self.cos_variance

    @property
    def sigma2_squared(self) -> float:
        """σ₂² = h² − E cos 2φ, equation [9]."""
        return self.sin_variance - self.cos_variance


@lru_cache(maxsize=1024)
def phase_moments(errors: PhaseErrors | None) -> PhaseMoments:
    """Return the moments of a phase error.

    Uniform errors are averaged over their levels, since the closed form [5] is 0/0 at
    Δ = 0 and Δ = 2πP, and the differences taken from it cancel for small Δ.
    """
    if errors is None:
        return PhaseMoments(1.0, 0.0, 0.0)
    if isinstance(errors, GaussianPhase):
        v = errors.variance
        return PhaseMoments(math.exp(-v / 2), math.expm1(-v) ** 2 / 2, -math.expm1(-2 * v) / 2)
    if math.isinf(errors.P):
        phi, weights = _NODES * math.radians(errors.delta_deg) / 2, _WEIGHTS / 2
    else:
        phi = errors.levels()
        weights = np.full(phi.size, 1 / phi.size)
    versine = 2 * np.sin(phi / 2) ** 2
    mean = float(weights @ versine)
    return PhaseMoments(
        1 - mean, float(weights @ (versine - mean) ** 2), float(weights @ np.sin(phi) ** 2)
    )


def gain_moments(errors: GainErrors) -> tuple[float, float]:
    """Return (E b)² and Var b of a gain b."""
    if errors.amplitude_range_db:
        logs = _NODES * errors.amplitude_range_db * NEPERS_PER_DB / 2
        mean = float(_WEIGHTS @ np.expm1(logs)) / 2
        mean_squared, variance = (1 + mean) ** 2, float(_WEIGHTS @ (np.expm1(logs) - mean) ** 2) / 2
    else:
        mean_squared = math.exp(errors.variance)
        variance = mean_squared * math.expm1(errors.variance)
    working = 1 - errors.failure_rate
    return working**2 * mean_squared, working * (variance + errors.failure_rate * mean_squared)
