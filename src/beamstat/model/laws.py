"""The laws of error. The study's keys, the draws, the theory and the report follow from these."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array
from beamstat.model.law import (
    NEPERS_PER_DB,
    Effect,
    Key,
    Law,
    Layer,
    Moments,
    Variates,
    Wavelength,
)
from beamstat.model.structures import Sources

LAWS: list[type[Law]] = []
"""In the order in which a contributor draws them."""

# Enough to integrate sines of up to two turns to machine precision.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)

Declared = TypeVar("Declared", bound=type[Law])


def law(declared: Declared) -> Declared:
    """Add a law to `LAWS`."""
    LAWS.append(declared)
    return declared


class PhaseLaw(Law):
    """A phase error φ that is symmetric about 0."""

    quantity, heading = "phase", "Phase"

    @property
    def variance(self) -> float:
        """σφ², in rad²."""
        raise NotImplementedError

    @property
    def phase_moments(self) -> Moments:
        """The moments h = E cos φ, h², Var cos φ and E sin²φ, accurate for small errors too."""
        raise NotImplementedError

    def moments(self, array: Array, sources: Sources) -> Moments:
        """Return `phase_moments`."""
        return self.phase_moments

    def variance_on(self, array: Array, sources: Sources) -> float:
        """Return σφ²."""
        return self.variance


@lru_cache(maxsize=1024)
def _uniform_moments(delta_deg: float, P: float) -> Moments:
    # The closed form of h, the paper's [5], is 0/0 at Δ = 0 and Δ = 2πP, and the differences
    # taken from it cancel for small Δ. So the moments are averaged over the levels.
    if math.isinf(P):
        phi, weights = _NODES * math.radians(delta_deg) / 2, _WEIGHTS / 2
    else:
        phi = np.arange(-P, P + 1) * (math.radians(delta_deg) / (2 * P))
        weights = np.full(phi.size, 1 / phi.size)
    versine = 2 * np.sin(phi / 2) ** 2
    drop = float(weights @ versine)
    cos_variance, sin_variance = weights @ (versine - drop) ** 2, weights @ np.sin(phi) ** 2
    return Moments(1 - drop, (1 - drop) ** 2, float(cos_variance), float(sin_variance))


@law
@dataclass(frozen=True)
class UniformPhase(PhaseLaw):
    """The paper's φ = xΔ/2P, with x uniform on the integers −P … P; continuous if P is infinite."""

    keys: ClassVar = (
        Key(
            "delta_deg",
            "Δ",
            "full range of uniform phase errors",
            "uniform over a range of {}",
            most=360,
            unit="deg",
        ),
        Key(
            "bits",
            "bits",
            "phase errors are uniform over 360/2^bits degrees",
            "{} bits, as a random error",
            most=32,
            whole=True,
            scaling="bits",
        ),
    )
    delta_deg: float
    P: float = math.inf

    @classmethod
    def from_key(cls, key: Key, keys: Mapping[str, Any], wavelength: Wavelength) -> Self:
        """Return the law of a range, or of the step of so many bits."""
        if key.name == "bits":
            return cls(360 / 2 ** keys["bits"])
        return cls(keys["delta_deg"], keys.get("P", math.inf))

    @property
    def variance(self) -> float:
        """σφ² = Δ²(P + 1)/12P, in rad²."""
        return math.radians(self.delta_deg) ** 2 * (1 + 1 / self.P) / 12

    @property
    def phase_moments(self) -> Moments:
        """The moments, by summing over the levels."""
        return _uniform_moments(self.delta_deg, self.P)

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer."""
        full, P = math.radians(self.delta_deg), self.P
        if math.isinf(P):
            return [Layer("phase", Effect.PHASE, full, lambda stream: stream.centred(), 0.5)]
        return [
            Layer("phase", Effect.PHASE, full / (2 * P), lambda stream: stream.levels(int(P)), P)
        ]


@law
@dataclass(frozen=True)
class GaussianPhase(PhaseLaw):
    """Normally distributed phases of rms ``sigma_deg``."""

    keys: ClassVar = (
        Key("sigma_deg", "σ", "rms of Gaussian phase errors", "{} rms, Gaussian", 360, "deg"),
    )
    can_be_correlated: ClassVar = True
    sigma_deg: float

    @property
    def variance(self) -> float:
        """σφ², in rad²."""
        return math.radians(self.sigma_deg) ** 2

    @property
    def phase_moments(self) -> Moments:
        """The moments, from h = exp(−σφ²/2) and E cos 2φ = h⁴."""
        h, variance = math.exp(-self.variance / 2), self.variance
        return Moments(h, h**2, math.expm1(-variance) ** 2 / 2, -math.expm1(-2 * variance) / 2)

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer."""
        return [Layer("phase", Effect.PHASE, math.radians(self.sigma_deg))]


@law
@dataclass(frozen=True)
class GaussianGain(Law):
    """Gains b that are normal in dB, with zero mean and the rms ``amplitude_rms_db``."""

    keys: ClassVar = (
        Key(
            "amplitude_rms_db",
            "gain error",
            "rms of Gaussian gain errors in dB",
            "{} rms",
            most=10,
            unit="dB",
        ),
    )
    quantity: ClassVar = "gain"
    heading: ClassVar = "Gain"
    amplitude_rms_db: float

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer; none for exact gains, which take nothing from a shared stream."""
        size = self.amplitude_rms_db * NEPERS_PER_DB
        return [Layer("gain", Effect.GAIN, size)] if size else []

    def variance_on(self, array: Array, sources: Sources) -> float:
        """Return s², the variance of ln b."""
        return (self.amplitude_rms_db * NEPERS_PER_DB) ** 2

    def moments(self, array: Array, sources: Sources) -> Moments:
        """Return the log-normal's E b = exp(s²/2) and Var b = (E b)²(exp(s²) − 1)."""
        variance = self.variance_on(array, sources)
        square = math.exp(variance)
        return Moments(math.sqrt(square), square, square * math.expm1(variance))


@law
@dataclass(frozen=True)
class UniformGain(Law):
    """Gains b that are uniform in dB, over a full width of ``amplitude_range_db`` about 0."""

    keys: ClassVar = (
        Key(
            "amplitude_range_db",
            "gain range",
            "full range of gain errors that are uniform in dB",
            "uniform over a range of {}",
            most=30,
            unit="dB",
        ),
    )
    quantity: ClassVar = "gain"
    heading: ClassVar = "Gain"
    amplitude_range_db: float

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer; none for exact gains."""
        size = self.amplitude_range_db * NEPERS_PER_DB
        return [Layer("gain", Effect.GAIN, size, lambda s: s.centred(), 0.5)] if size else []

    def variance_on(self, array: Array, sources: Sources) -> float:
        """Return the variance of ln b."""
        return (self.amplitude_range_db * NEPERS_PER_DB) ** 2 / 12

    def moments(self, array: Array, sources: Sources) -> Moments:
        """Return E b and Var b, by quadrature of b − 1."""
        rises = np.expm1(_NODES * self.amplitude_range_db * NEPERS_PER_DB / 2)
        rise = float(_WEIGHTS @ rises) / 2
        return Moments(1 + rise, (1 + rise) ** 2, float(_WEIGHTS @ (rises - rise) ** 2) / 2)


class FailureLaw(Law):
    """A gain that is 0 or 1."""

    quantity, heading = "failure", "Failures"

    def variance_on(self, array: Array, sources: Sources) -> float:
        """Return 0, since a source that works is exact."""
        return 0.0


@law
@dataclass(frozen=True)
class FailureRate(FailureLaw):
    """Each source is off with the probability ``failure_rate``, whatever the others do."""

    keys: ClassVar = (
        Key(
            "failure_rate",
            "failure rate",
            "probability that a source's elements are off",
            "a rate of {}",
            most=0.99,
        ),
    )
    failure_rate: float

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer; none if nothing fails."""
        rate = self.failure_rate
        return [Layer("failure", Effect.FAILURE, rate, lambda s: s.uniform(), 0)] if rate else []

    def failing_share(self, array: Array, sources: Sources) -> float:
        """Return the rate p."""
        return self.failure_rate

    def moments(self, array: Array, sources: Sources) -> Moments:
        """Return E b = 1 − p and Var b = p(1 − p)."""
        working = 1 - self.failure_rate
        return Moments(working, working**2, working * self.failure_rate)


@law
@dataclass(frozen=True)
class FailedCount(FailureLaw):
    """Exactly k = ``failed`` of the G sources that are present are off, any k as likely as any."""

    keys: ClassVar = (
        Key(
            "failed",
            "failed",
            "exactly so many of the sources that are present are off",
            "exactly {} off",
            most=1_000_000,
            whole=True,
        ),
    )
    failed: int

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer. Sources fail in a drawn order, so a unit's k + 1 include its k."""
        present = sources.feeding(array.present)

        def places_in_order(stream: Variates) -> np.ndarray:
            order = np.where(present, stream.uniform(), 2).argsort(axis=1)
            return np.where(present, order.argsort(axis=1) + 0.5, math.inf)

        return [Layer("failure", Effect.FAILURE, self.failed, places_in_order, 0, whole=True)]

    def failing_share(self, array: Array, sources: Sources) -> float:
        """Return k/G."""
        return self.failed / int(sources.feeding(array.present).sum())

    def moments(self, array: Array, sources: Sources) -> Moments:
        """Return E b = 1 − k/G. Two sources both work with (1 − k/G)(1 − k/(G − 1))."""
        count = int(sources.feeding(array.present).sum())
        working, other_fails = 1 - self.failed / count, self.failed / max(1, count - 1)
        return Moments(working, working * (1 - other_fails), working * other_fails)

    def as_independent(self, array: Array, sources: Sources) -> Law:
        """Return the same share of failed elements."""
        return FailedCount(round(self.failing_share(array, sources) * int(array.present.sum())))


class MechanicalLaw(Law):
    """Gaussian displacements of the elements."""

    heading, is_mechanical = "Mechanical", True


def _length_keys(stem: str, symbol: str, description: str, phrase: str) -> tuple[Key, ...]:
    return (
        Key(f"{stem}_mm", symbol, description, phrase, 1e6, "mm"),
        Key(f"{stem}_wavelengths", symbol, description, phrase, 10, "λ"),
    )


@law
@dataclass(frozen=True)
class Shift(MechanicalLaw):
    """Each source's elements move together along x and along y, by ``rms`` wavelengths each."""

    keys: ClassVar = _length_keys(
        "position_rms",
        "position error",
        "rms of a Gaussian shift along x, and of one along y",
        "shifts of {} rms",
    )
    quantity: ClassVar = "position"
    can_be_correlated: ClassVar = True
    rms: float

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return a layer for each axis."""
        return [Layer("shift_x", Effect.X, self.rms), Layer("shift_y", Effect.Y, self.rms)]


@law
@dataclass(frozen=True)
class Height(MechanicalLaw):
    """Each source's elements stand higher by ``rms`` wavelengths."""

    keys: ClassVar = _length_keys(
        "height_rms", "height error", "rms of a Gaussian height", "heights of {} rms"
    )
    quantity: ClassVar = "height"
    can_be_correlated: ClassVar = True
    rms: float

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return the one layer."""
        return [Layer("height", Effect.Z, self.rms)]


@law
@dataclass(frozen=True)
class Tilt(MechanicalLaw):
    """Each source tilts about two axes through its centroid, by ``tilt_rms_deg`` each.

    Tilts a and b raise an element by a·(x − x̄) + b·(y − ȳ), and leave its pattern alone.
    """

    keys: ClassVar = (
        Key(
            "tilt_rms_deg",
            "tilt",
            "rms of a Gaussian tilt about each of two axes through a source's centroid",
            "tilts of {} rms",
            most=10,
            unit="deg",
        ),
    )
    quantity: ClassVar = "tilt"
    tilt_rms_deg: float

    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return a layer for each axis."""
        size = math.radians(self.tilt_rms_deg)
        arms = [places - sources.centres(places, array.present) for places in array.positions]
        return [
            Layer(kind, Effect.Z, size, arms=np.where(array.present, arms[axis], 0.0))
            for kind, axis in (("tilt_x", U), ("tilt_y", V))
        ]

    def as_independent(self, array: Array, sources: Sources) -> Law:
        """Return heights of the same mean square."""
        mean_square = sum(
            np.mean(np.square(layer.size * layer.arms), where=array.present)
            for layer in self.layers(array, sources)
        )
        return _HeightsOfTilt(math.sqrt(mean_square))


class _HeightsOfTilt(Height):
    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        return [Layer("tilt_x", Effect.Z, self.rms)]  # a stream apart from that of any heights


def law_keys() -> dict[str, Key]:
    """Return every law's keys, by name."""
    return {key.name: key for each in LAWS for key in each.keys}


def laws_from(keys: Mapping[str, Any], wavelength: Wavelength) -> tuple[Law, ...]:
    """Return the laws that a contributor's keys give, each key having one value."""
    return tuple(
        each.from_key(key, keys, wavelength)
        for each in LAWS
        for key in each.keys
        if key.name in keys
    )
