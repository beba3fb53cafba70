"""What every mean pattern is made of: the laws' moments, multiplied out.

With the known errors in the excitations e, whose array factor is f_e, and nothing displaced,

    E|f|² = c·|f_e|² + Σ weight × the pattern of a grouping

No term is negative, so nothing cancels. Correlated phases multiply the result pair by pair.
"""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from beamstat.model.array import Cut
from beamstat.model.cell import Cell
from beamstat.model.profile import HalfPower
from beamstat.theory.groupings import Terms, grouping_of, multiplied

# These depend on the array and its known errors alone, so cells share them.
excitations_of = lru_cache(maxsize=8)(Cell.excitations)


class MeanPattern(ABC):
    """A cell's mean array factor. Powers are relative to the error-free one toward the beam.

    Attributes:
        coherent: c, which is E[x_m conj(x_n)] of elements that share no source.
        mean_squared: |E x|², which exceeds c only where a fixed number of sources fail.
        terms: The weight of each grouping.
        correlated: The contributors with correlated phases.
    """

    def __init__(self, cell: Cell) -> None:
        self.cell, self.array = cell, cell.array
        self.excitations = excitations_of(cell.without_random)
        self.coherent = self.mean_squared = 1.0
        self.terms: Terms = {}
        self.correlated = [p for p in cell.random if p.sharing.is_correlated and p.phase_variance]
        for part in cell.random:
            sources = self.array.sources(part.sharing)
            for moments in part.moments(self.array):
                weights = {False: moments.in_phase, True: moments.quadrature}
                shared = [
                    (grouping_of(sources, signed=signed), weight)
                    for signed, weight in weights.items()
                    if weight and not part.sharing.is_correlated
                ]
                self.terms = multiplied(self.coherent, self.terms, moments.apart, shared)
                self.coherent *= moments.apart
                self.mean_squared *= moments.mean**2

    def correlated_exponent(self, x: np.ndarray, y: np.ndarray) -> np.ndarray | float:
        """Return Σ σφ²·ρ of the correlated phases, for elements (x, y) wavelengths apart."""
        return sum(part.phase_variance * part.sharing.correlation(x, y) for part in self.correlated)

    @abstractmethod
    def excess_at_beam(self) -> float:
        """Return E|f|² − c toward the beam."""

    @abstractmethod
    def radiated_excess(self) -> float:
        """Return the mean over the sphere of g·(E|f|² − c·|f₀|²)."""

    @abstractmethod
    def scattered(self) -> float:
        """Return the mean over the sphere of g·Var f."""

    @abstractmethod
    def variance_at(self, direction: np.ndarray) -> float:
        """Return Var f toward one (u, v)."""

    @abstractmethod
    def half_power(self, axis: int) -> HalfPower:
        """Locate the half-power points of E|f|² along u or v."""

    @abstractmethod
    def on_cut(self, cut: Cut) -> tuple[np.ndarray, np.ndarray]:
        """Return E|f|² and Var f."""

    @abstractmethod
    def on_map(self, sines: np.ndarray) -> np.ndarray:
        """Return E|f|² for every pair of sines, shaped (v, u)."""
