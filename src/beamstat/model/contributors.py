"""The causes of an array's errors: random ones, and known ones that every unit shares."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamstat.model.array import Array
from beamstat.model.law import MOVES, NEPERS_PER_DB, Law, Layer, Moments
from beamstat.model.laws import PhaseLaw
from beamstat.model.structures import INDEPENDENT, Sharing


@dataclass(frozen=True)
class RandomErrors:
    """Errors that are drawn for each source of each unit.

    Attributes:
        name: The contributor's name.
        sharing: Which elements have one source.
        laws: The distribution of each of its errors, which are independent of each other.
        calibrated: Whether each excitation takes back the phase 2πδz that its height causes
            at broadside.
        per_beam: Whether the phases stand for rounding, and so differ from one beam of a unit
            to the next.
        stream: Names one stream for all of its draws. By default each layer has its own.
    """

    name: str
    sharing: Sharing = INDEPENDENT
    laws: tuple[Law, ...] = ()
    calibrated: bool = False
    per_beam: bool = False
    stream: str | None = None

    @cached_property
    def phase(self) -> PhaseLaw | None:
        """The law of its phases, if it has any."""
        return next((law for law in self.laws if isinstance(law, PhaseLaw)), None)

    @property
    def phase_variance(self) -> float:
        """σφ², in rad²."""
        return self.phase.variance if self.phase else 0.0

    def layers(self, array: Array) -> list[Layer]:
        """Return what is drawn for it."""
        sources = array.sources(self.sharing)
        return [layer for law in self.laws for layer in law.layers(array, sources)]

    def moves(self, array: Array) -> list[Layer]:
        """Return those of its layers that move elements."""
        return [layer for layer in self.layers(array) if layer.effect in MOVES and layer.size]

    def moments(self, array: Array) -> list[Moments]:
        """Return the moments of each law's factor on the excitations."""
        sources = array.sources(self.sharing)
        return [law.moments(array, sources) for law in self.laws]

    def variance_on(self, array: Array) -> float:
        """Return the variance of its phases, in rad², and of its log gains together."""
        sources = array.sources(self.sharing)
        return float(sum(law.variance_on(array, sources) for law in self.laws))

    def failing_share(self, array: Array) -> float:
        """Return the share of its sources that are off."""
        sources = array.sources(self.sharing)
        return sum(law.failing_share(array, sources) for law in self.laws)


def _wrapped(phases: np.ndarray) -> np.ndarray:
    return np.angle(np.exp(1j * phases))


def steering_phases(array: Array) -> np.ndarray:
    """Return −2π d₀·(r − r_b), in the wavelengths of the set frequency.

    That is the part of the steering that phase shifters do, within blocks whose centres r_b
    have a true delay. The shifters hold it plus the phases of the weights.
    """
    within_block = array.aperture.positions - array.beam.delayed_centres(array.aperture)
    return -2 * math.pi * array.direction @ within_block


@dataclass(frozen=True)
class SectionalSteering:
    """Each tile has one phase shifter, which is set for the tile's centre."""

    name: str
    sharing: Sharing

    def log_factors(self, array: Array, errors: np.ndarray) -> np.ndarray:
        """Return the logarithm of each element's factor, given its phase error so far."""
        tiles, weights = array.sources(self.sharing), array.weights
        steering = steering_phases(array) + errors
        of_tile = tiles.centres(weights.real) + 1j * tiles.centres(weights.imag)
        change = tiles.centres(steering) - steering + np.angle(of_tile * weights.conj())
        return 1j * _wrapped(change)


@dataclass(frozen=True)
class Rounding:
    """The shifters' phases go to the nearest of 2^bits states, one of which is 0."""

    name: str
    bits: int

    def log_factors(self, array: Array, errors: np.ndarray) -> np.ndarray:
        """Return the logarithm of each element's factor, given its phase error so far."""
        phases = steering_phases(array) + np.angle(array.weights) + errors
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
        sources = array.sources(self.sharing)
        phase, gain = (
            np.array(values)[sources.source] if values else np.zeros(array.size)
            for values in (self.phase_deg, self.amplitude_db)
        )
        return NEPERS_PER_DB * gain + 1j * sources.sign * np.radians(phase)

    def common_log(self, array: Array) -> complex:
        """Return the mean log gain and the circular mean phase, weighted by the amplitudes."""
        logs, shares = self._logs(array), np.abs(array.weights) / np.abs(array.weights).sum()
        return complex(shares @ logs.real, np.angle(shares @ np.exp(1j * logs.imag)))

    def log_factors(self, array: Array, errors: np.ndarray) -> np.ndarray:
        """Return the logarithm of each element's factor, less `common_log`."""
        logs = self._logs(array) - self.common_log(array)
        return logs.real + 1j * _wrapped(logs.imag)


@dataclass(frozen=True)
class Squint:
    """What phase shifters get wrong away from the frequency at which they were set.

    At s times that frequency, the steering within a block needs s times the phase that they hold.
    """

    name: str

    def log_factors(self, array: Array, errors: np.ndarray) -> np.ndarray:
        """Return i(1 − s) times `steering_phases`, not wrapped, so that it scales as the offset."""
        return 1j * (1 - array.beam.frequency_ratio) * steering_phases(array)


KnownErrors = SectionalSteering | Rounding | FixedErrors | Squint
"""In the order in which they act."""

Contributor = RandomErrors | KnownErrors
