"""The weights of a monopulse's difference channels, in no particular scale."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from beamstat.model.aperture import Aperture, U, V
from beamstat.model.tapers import complex_weights, moved_zeros

# Bayliss's fits of A and of ξ₁ to ξ₄, as polynomials in the sidelobe level in dB.
_BAYLISS_FITS = np.array(
    [
        [0.30387530, -0.05042922, -0.00027989, -0.00000343, -0.00000002],
        [0.98583020, -0.03338850, 0.00014064, 0.00000190, 0.00000001],
        [2.00337487, -0.01141548, 0.00041590, 0.00000373, 0.00000001],
        [3.00636321, -0.00683394, 0.00029281, 0.00000161, 0.0],
        [4.00518423, -0.00501795, 0.00021735, 0.00000088, 0.0],
    ]
)


class SumWeights(NamedTuple):
    """The sum beam's weights: those of its taper, and those with any nulls put in."""

    tapered: np.ndarray
    final: np.ndarray


class Difference(ABC):
    """A way to make the difference channel along each axis."""

    @abstractmethod
    def over(self, aperture: Aperture, axis: int, of_sum: SumWeights) -> np.ndarray:
        """Return each element's weight in the channel along an axis."""


def _in_place_of_taper(
    line: np.ndarray, aperture: Aperture, axis: int, taper: np.ndarray
) -> np.ndarray:
    """Put a line's weights along an axis of a lattice, and keep the taper's profile across it."""
    assert aperture.lattice
    matrix = np.abs(taper).reshape(aperture.lattice.Ny, aperture.lattice.N)
    if axis == U:
        return np.outer(matrix.max(axis=1), line).ravel()
    return np.outer(line, matrix.max(axis=0)).ravel()


@dataclass(frozen=True)
class Split(Difference):
    """The sum's own weights, with the two halves of the aperture in opposition."""

    def over(self, aperture: Aperture, axis: int, of_sum: SumWeights) -> np.ndarray:
        """Return the sum's weights times the sign of x, or of y."""
        return of_sum.final * np.sign(aperture.positions[axis].round(9))


@dataclass(frozen=True)
class Bayliss(Difference):
    """Bayliss's line source, whose first sidelobes are ``sidelobe_db`` below its two peaks.

    From E. T. Bayliss, "Design of monopulse antenna difference patterns with low sidelobes", 1968.
    """

    sidelobe_db: float
    nbar: int = 5

    def amplitudes(self, N: int) -> np.ndarray:
        """Return Σ Bₘ sin(2π(m + ½)x/L) for m < n̄, at the elements of a line of length L = Nd.

        Bₘ is (−1)ᵐ(m + ½)² times `moved_zeros`. The zeros move to zₙ = ξₙ(n̄ + ½)/ξ_n̄, where
        ξ₁ to ξ₄ are Bayliss's fits, and ξₙ = √(A² + n²) beyond.
        """
        a, *first = polynomial.polyval(-abs(self.sidelobe_db), _BAYLISS_FITS.T)
        xi = np.append(first, np.hypot(a, np.arange(5, self.nbar + 1)))[: self.nbar]
        orders = np.arange(self.nbar)
        natural, zeros = orders + 0.5, xi[:-1] * (self.nbar + 0.5) / xi[-1]
        harmonics = (-1.0) ** orders * natural**2 * moved_zeros(natural, zeros**2)
        places = (np.arange(N) - (N - 1) / 2) / N
        return harmonics @ np.sin(2 * math.pi * np.outer(natural, places))

    def over(self, aperture: Aperture, axis: int, of_sum: SumWeights) -> np.ndarray:
        """Return Bayliss's weights along the axis, times the sum's taper across it."""
        assert aperture.lattice
        line = self.amplitudes((aperture.lattice.N, aperture.lattice.Ny)[axis])
        return _in_place_of_taper(line, aperture, axis, of_sum.tapered)


@dataclass(frozen=True)
class GivenDifference(Difference):
    """Given weights and phases for the channel along x, and on a panel for that along y.

    Each has a value for every element, or else one for every column, or row, of a lattice.
    """

    weights: tuple[float, ...]
    phase_deg: tuple[float, ...] = ()
    weights_y: tuple[float, ...] = ()
    phase_y_deg: tuple[float, ...] = ()

    def over(self, aperture: Aperture, axis: int, of_sum: SumWeights) -> np.ndarray:
        """Return the channel's weights."""
        if axis == V:
            given = complex_weights(self.weights_y, self.phase_y_deg)
        else:
            given = complex_weights(self.weights, self.phase_deg)
        if given.size == aperture.size:
            return given
        return _in_place_of_taper(given, aperture, axis, of_sum.tapered)
