"""The weights of the sum beam, before any nulls and in no particular scale."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from beamstat.model.aperture import Aperture, U, V


class Taper(ABC):
    """A distribution of the weights over an aperture."""

    kind: ClassVar[str]

    @abstractmethod
    def over(self, aperture: Aperture) -> np.ndarray:
        """Return each element's weight, real or complex."""


class LineTaper(Taper):
    """A taper of a line. On a panel it is the product of that along x and that along y."""

    @abstractmethod
    def amplitudes(self, N: int, K: int = 1, axis: int = U) -> np.ndarray:
        """Return the amplitudes of N elements in sections of K."""

    def over(self, aperture: Aperture) -> np.ndarray:
        """Return each element's amplitude. Listed positions count as one row."""
        if not (lattice := aperture.lattice):
            return self.amplitudes(aperture.size)
        along_x = self.amplitudes(lattice.N, lattice.K)
        if lattice.Ny == 1:
            return along_x
        return np.outer(self.amplitudes(lattice.Ny, lattice.Ky, V), along_x).ravel()


def _from_centre(N: int) -> np.ndarray:
    return np.arange(N) - (N - 1) / 2


def _field_ratio(sidelobe_db: float) -> float:
    return 10 ** (abs(sidelobe_db) / 20)


def _taylor_zeros_squared(sidelobe_db: float, nbar: int, last: float) -> np.ndarray:
    """Return zₙ² = last²·(A² + (n − ½)²)/(A² + (n̄ − ½)²) for n < n̄; cosh πA is the field ratio."""
    orders, a_squared = np.arange(1, nbar), (math.acosh(_field_ratio(sidelobe_db)) / math.pi) ** 2
    return last**2 * (a_squared + (orders - 0.5) ** 2) / (a_squared + (nbar - 0.5) ** 2)


def moved_zeros(natural: np.ndarray, moved_squared: np.ndarray) -> np.ndarray:
    """Return Πₙ(1 − μₘ²/zₙ²) / Π_{n≠m}(1 − μₘ²/μₙ²) for each natural zero μₘ of an aperture.

    These are the samples of a pattern whose first zeros have been moved to zₙ, from which
    Taylor's and Bayliss's distributions follow. The two products are taken term by term, since
    each alone overflows for a large n̄.
    """
    moved = np.ones((natural.size, natural.size))
    moved[:, : moved_squared.size] = 1 - natural[:, None] ** 2 / moved_squared
    return np.prod(moved / (1 - (natural[:, None] / natural) ** 2 + np.eye(natural.size)), axis=1)


@dataclass(frozen=True)
class SlopedTaper(LineTaper):
    """A taper that falls from 1 at the centre by ``edge_drop`` at the edge along x.

    ``edge_drop_y`` is the drop along y, if that differs.
    """

    edge_drop: float = 0.0
    edge_drop_y: float | None = None

    def _drop(self, axis: int) -> float:
        return self.edge_drop if axis == U or self.edge_drop_y is None else self.edge_drop_y

    @staticmethod
    @abstractmethod
    def edge_drop_per_gamma(N: int, K: int, spacing: float) -> float:
        """Return the edge drop that the paper's slope γ = 1 gives."""


class LinearTaper(SlopedTaper):
    """The paper's a = 1 − γ|x|, with x in wavelengths."""

    kind = "linear"

    def amplitudes(self, N: int, K: int = 1, axis: int = U) -> np.ndarray:
        """Return the N amplitudes."""
        return 1 - self._drop(axis) * np.abs(_from_centre(N)) / (N / 2)

    @staticmethod
    def edge_drop_per_gamma(N: int, K: int, spacing: float) -> float:
        """Return half the length."""
        return N * spacing / 2


class SteppedTaper(SlopedTaper):
    """The paper's a = 1 − γm in the m-th section from the centre, for m = 1 … M."""

    kind = "stepped"

    def amplitudes(self, N: int, K: int = 1, axis: int = U) -> np.ndarray:
        """Return the N amplitudes."""
        return 1 - self._drop(axis) * ((np.abs(_from_centre(N)) // K + 1) / (N // (2 * K)))

    @staticmethod
    def edge_drop_per_gamma(N: int, K: int, spacing: float) -> float:
        """Return M."""
        return N / (2 * K)


# The next two are SciPy's windows, whose module takes each job a second to import.
@dataclass(frozen=True)
class TaylorTaper(LineTaper):
    """Taylor's line source (1955), whose first n̄ − 1 sidelobes are near ``sidelobe_db``."""

    kind: ClassVar = "taylor"
    sidelobe_db: float
    nbar: int = 4

    def amplitudes(self, N: int, K: int = 1, axis: int = U) -> np.ndarray:
        """Return 1 + Σ Fₘ cos(2πm·x/L) for m < n̄, at the elements of a line of length L = Nd."""
        orders = np.arange(1, self.nbar)
        zeros = _taylor_zeros_squared(self.sidelobe_db, self.nbar, self.nbar)
        harmonics = -((-1.0) ** orders) * moved_zeros(orders, zeros)
        return 1 + harmonics @ np.cos(2 * math.pi * np.outer(orders, _from_centre(N) / N))


@dataclass(frozen=True)
class ChebyshevTaper(LineTaper):
    """Dolph's taper (1946), all of whose sidelobes are at ``sidelobe_db``."""

    kind: ClassVar = "chebyshev"
    sidelobe_db: float

    def amplitudes(self, N: int, K: int = 1, axis: int = U) -> np.ndarray:
        """Transform N samples of the pattern, a Chebyshev polynomial of degree N − 1."""
        halves = math.pi * np.arange(N) / N
        x = math.cosh(math.acosh(_field_ratio(self.sidelobe_db)) / (N - 1)) * np.cos(halves)
        beyond = np.sign(x) ** (N - 1) * np.cosh((N - 1) * np.arccosh(np.maximum(np.abs(x), 1)))
        pattern = np.where(np.abs(x) > 1, beyond, np.cos((N - 1) * np.arccos(x.clip(-1, 1))))
        if N % 2 == 0:  # the elements then stand half a step off the transform's points
            pattern = pattern * np.exp(-1j * halves)
        outward = np.fft.fft(pattern).real[: (N + 1) // 2]
        return np.append(outward[N % 2 :][::-1], outward) / outward.max()


@dataclass(frozen=True)
class CircularTaylorTaper(Taper):
    """Taylor's distribution for a disc (1960), over the ellipse that the aperture's sides hold."""

    kind: ClassVar = "circular_taylor"
    sidelobe_db: float
    nbar: int = 4

    def over(self, aperture: Aperture) -> np.ndarray:
        """Return 1 + Σ Fₘ J₀(πμₘp) for m < n̄, with the radius p held at 1 beyond the ellipse.

        πμₘ are the zeros of J₁, and Fₘ is −`moved_zeros`/J₀(πμₘ).
        """
        from scipy.special import j0, jn_zeros  # planning a run needs no SciPy

        *inner, last = jn_zeros(1, self.nbar) / math.pi
        natural = np.array(inner)
        zeros = _taylor_zeros_squared(self.sidelobe_db, self.nbar, last)
        harmonics = -moved_zeros(natural, zeros) / j0(math.pi * natural)
        radius = np.minimum(np.hypot(*(aperture.positions / (aperture.span[:, None] / 2))), 1)
        terms = (f * j0(math.pi * mu * radius) for f, mu in zip(harmonics, natural, strict=True))
        return sum(terms, np.ones(aperture.size))


def complex_weights(weights: tuple[float, ...], phase_deg: tuple[float, ...]) -> np.ndarray:
    """Return weights with their phases; real numbers if every phase is a whole half turn."""
    half_turns = np.array(phase_deg or 0.0) / 180
    if np.all(half_turns % 1 == 0):
        return np.array(weights) * (-1.0) ** half_turns
    return np.array(weights) * np.exp(1j * math.pi * half_turns)


@dataclass(frozen=True)
class GivenWeights(Taper):
    """A weight for each element, which may be negative, and any phase on top of the steering."""

    kind: ClassVar = "weights"
    weights: tuple[float, ...]
    phase_deg: tuple[float, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.weights, self.phase_deg))

    def over(self, aperture: Aperture) -> np.ndarray:
        """Return the weights."""
        return complex_weights(self.weights, self.phase_deg)


UNIFORM = LinearTaper()
SLOPED_TAPERS: dict[str, type[SlopedTaper]] = {"linear": LinearTaper, "stepped": SteppedTaper}
NBAR_TAPERS: dict[str, type[TaylorTaper | CircularTaylorTaper]] = {
    "taylor": TaylorTaper,
    "circular_taylor": CircularTaylorTaper,
}
WINDOW_TAPERS = ("taylor", "chebyshev", "circular_taylor")
"""The kinds that are designed for a sidelobe level."""
