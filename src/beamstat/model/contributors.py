"""The causes of an array's errors: random ones, and known ones that every unit shares."""

import math
from dataclasses import dataclass

import numpy as np

from beamstat.model.array import Array
from beamstat.model.errors import EXACT_GAINS, NEPERS_PER_DB, GainErrors, PhaseErrors
from beamstat.model.structures import CORRELATED, STRUCTURES, Sources


@dataclass(frozen=True)
class Sharing:
    """Which elements have one error: a structure on tiles of K × Ky."""

    structure: str = "independent"
    K: int = 1
    Ky: int = 1
    radius: float = 0.0
    """Of ``correlated`` phases, whose correlation is exp(−distance²/radius²)."""

    @property
    def is_correlated(self) -> bool:
        """Whether the errors vary smoothly from element to element."""
        return self.structure == CORRELATED

    @property
    def is_periodic(self) -> bool:
        """Whether the errors repeat from tile to tile."""
        return self.structure in STRUCTURES and STRUCTURES[self.structure].periodic

    def sources(self, array: Array) -> Sources:
        """Return the sources on an array; for correlated errors, each element."""
        return array.sources(
            "independent" if self.is_correlated else self.structure, self.K, self.Ky
        )


@dataclass(frozen=True)
class RandomErrors:
    """A phase and a gain, drawn for each source of each unit."""

    name: str
    sharing: Sharing = Sharing()
    phase: PhaseErrors | None = None
    gain: GainErrors = EXACT_GAINS
    per_beam: bool = False
    """Whether the phases stand for rounding, and so differ from one beam of a unit to the next."""
    stream: str | None = None
    """Names one stream for all of its draws. By default each kind has its own, from ``name``."""

    @property
    def phase_variance(self) -> float:
        """σφ², in rad²."""
        return self.phase.variance if self.phase else 0.0


def _wrapped(phases: np.ndarray) -> np.ndarray:
    return np.angle(np.exp(1j * phases))


def steering_phases(array: Array) -> np.ndarray:
    """Return the exact phases −2π(u₀x + v₀y)."""
    return -2 * math.pi * array.beam @ array.positions


@dataclass(frozen=True)
class SectionalSteering:
    """Each element gets the steering phase of its tile's centre."""

    name: str
    sharing: Sharing

    def log_factors(self, array: Array, phases: np.ndarray) -> np.ndarray:
        """Return the logarithm of each element's factor, given its phase so far."""
        tile = self.sharing.sources(array).source
        return 1j * _wrapped((np.bincount(tile, phases) / np.bincount(tile))[tile] - phases)


@dataclass(frozen=True)
class Rounding:
    """Phases go to the nearest of 2^bits states, one of which is 0."""

    name: str
    bits: int

    def log_factors(self, array: Array, phases: np.ndarray) -> np.ndarray:
        """Return the logarithm of each element's factor, given its phase so far."""
        step = 2 * math.pi / 2**self.bits
        # Rounded twice, so that floating-point dust does not decide a tie.
        return 1j * (step * np.rint((phases / step).round(9)) - phases)


@dataclass(frozen=True)
class FixedErrors:
    """A given phase and gain for each source; an empty tuple stands for zeros."""

    name: str
    sharing: Sharing
    phase_deg: tuple[float, ...] = ()
    amplitude_db: tuple[float, ...] = ()

    def _logs(self, array: Array) -> np.ndarray:
        sources = self.sharing.sources(array)
        phase, gain = (
            np.array(values)[sources.source] if values else np.zeros(array.size)
            for values in (self.phase_deg, self.amplitude_db)
        )
        return NEPERS_PER_DB * gain + 1j * sources.sign * np.radians(phase)

    def common_log(self, array: Array) -> complex:
        """Return the mean log gain and the circular mean phase, weighted by the amplitudes."""
        logs, weights = self._logs(array), array.amplitudes
        return complex(weights @ logs.real, np.angle(weights @ np.exp(1j * logs.imag)))

    def log_factors(self, array: Array, phases: np.ndarray) -> np.ndarray:
        """Return the logarithm of each element's factor, less `common_log`."""
        logs = self._logs(array) - self.common_log(array)
        return logs.real + 1j * _wrapped(logs.imag)


KnownErrors = SectionalSteering | Rounding | FixedErrors
"""In the order in which they act."""

Contributor = RandomErrors | KnownErrors
