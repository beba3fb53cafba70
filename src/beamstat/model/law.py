"""What a law of error is: its keys, its draw, its moments, its scaling and its description."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from beamstat.model.array import Array
from beamstat.model.structures import Sources

NEPERS_PER_DB = math.log(10) / 20
NORMAL_REACH = 4.0
"""Few standard normal variates are larger."""


class Key(NamedTuple):
    """A key of a contributor that sets the size of an error.

    Attributes:
        name: The key, with its unit.
        symbol: Its short name in figures and answers.
        description: What the reference says of it.
        phrase: How a report describes a value, which takes the place of ``{}``.
        most: The largest value that is accepted; the least is 0.
        unit: ``deg``, ``dB``, ``mm``, ``λ`` or nothing.
        whole: Whether it counts something.
        scaling: ``size`` if the error grows in proportion to it; ``bits`` if each one halves it.
    """

    name: str
    symbol: str
    description: str
    phrase: str
    most: float
    unit: str = ""
    whole: bool = False
    scaling: str = "size"


class Wavelength(NamedTuple):
    """The signal's wavelength in the units of a study's lengths; NaN mm without a frequency."""

    mm: float = math.nan
    of_set_frequency: float = 1.0

    def in_wavelengths(self, length: float, unit: str) -> float:
        """Return a length in wavelengths of the signal."""
        return length / (self.mm if unit == "mm" else self.of_set_frequency)


class Variates(Protocol):
    """A random stream. Each method gives one variate for each unit and source."""

    def normal(self) -> np.ndarray:
        """Return standard normal variates, correlated if the contributor is."""

    def centred(self) -> np.ndarray:
        """Return variates that are uniform over ±½."""

    def uniform(self) -> np.ndarray:
        """Return variates that are uniform over [0, 1)."""

    def levels(self, most: int) -> np.ndarray:
        """Return whole numbers that are uniform over −most … most."""


class Effect(Enum):
    """What a variate times its size does to the elements of its source."""

    PHASE = "adds to the phase, in radians"
    GAIN = "adds to the logarithm of the gain, in nepers"
    FAILURE = "switches them off where the variate is below the size"
    X = "moves them along x, in wavelengths"
    Y = "moves them along y"
    Z = "raises them"


MOVES = (Effect.X, Effect.Y, Effect.Z)


class Layer(NamedTuple):
    """One variate for each source, and what it does. Variates have unit size.

    Attributes:
        kind: With the contributor's name, it names the random stream. It must never change.
        effect: What the variate does.
        size: What a variate of 1 stands for.
        draw: Takes the variates from the stream.
        reach: Few variates are larger than this.
        arms: A factor on the size for each element.
        whole: Whether the size is a count, which is rounded down when it is scaled.
    """

    kind: str
    effect: Effect
    size: float
    draw: Callable[[Variates], np.ndarray] = lambda stream: stream.normal()
    reach: float = NORMAL_REACH
    arms: np.ndarray | float = 1.0
    whole: bool = False

    def size_at(self, scale: float) -> float:
        """Return the size when the contributor is scaled."""
        return math.floor(scale * self.size + 1e-9) if self.whole else scale * self.size


class Moments(NamedTuple):
    """The moments of the factor x that a law puts on an element's excitation.

    For elements m and n whose phases have the signs s, E[x_m conj(x_n)] is ``apart`` if their
    sources differ, and ``apart + in_phase + s_m·s_n·quadrature`` if they have one source.
    ``apart`` is ``mean``² wherever the sources are independent.
    """

    mean: float = 1.0
    apart: float = 1.0
    in_phase: float = 0.0
    quadrature: float = 0.0


class Law(ABC):
    """The distribution of one kind of error. A law is a frozen dataclass of its parameters."""

    keys: ClassVar[tuple[Key, ...]]
    """The keys that can each give it."""
    quantity: ClassVar[str]
    """What is in error. A contributor has at most one law for each quantity."""
    heading: ClassVar[str]
    """The column of the report's table of contributors that describes it."""
    can_be_correlated: ClassVar[bool] = False
    is_mechanical: ClassVar[bool] = False
    """Whether it moves elements."""

    @classmethod
    def from_key(cls, key: Key, keys: Mapping[str, Any], wavelength: Wavelength) -> Self:
        """Return the law that one of its keys gives, among all ``keys`` of a contributor."""
        value = keys[key.name]
        size = wavelength.in_wavelengths(value, key.unit) if key.unit in ("mm", "λ") else value
        return cls(size)  # type: ignore[call-arg]

    @abstractmethod
    def layers(self, array: Array, sources: Sources) -> list[Layer]:
        """Return what a simulation draws."""

    def moments(self, array: Array, sources: Sources) -> Moments:
        """Return what theory needs. Displacements are Gaussian, so their layers say it all."""
        return Moments()

    def variance_on(self, array: Array, sources: Sources) -> float:
        """Return the largest variance of phase, in rad², or of log gain that it causes."""
        moves = self.layers(array, sources)
        return sum((2 * math.pi * each.size) ** 2 * np.mean(each.arms**2) for each in moves)

    def failing_share(self, array: Array, sources: Sources) -> float:
        """Return the share of the sources that it switches off."""
        return 0.0

    def as_independent(self, array: Array, sources: Sources) -> "Law":
        """Return the law of independent errors that are as large for each element."""
        return self
