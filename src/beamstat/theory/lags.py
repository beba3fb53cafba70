"""The mean pattern of elements that stay on a grid, from its lags: no pair is ever listed."""

from functools import cached_property, lru_cache

import numpy as np

from beamstat.model.array import Cut
from beamstat.model.cell import Cell
from beamstat.model.profile import HalfPower, profile
from beamstat.model.radiation import known_excess, lag_grids, nominal_lags, radiated
from beamstat.model.series import sum_at, sum_on_map
from beamstat.theory.groupings import Grouping
from beamstat.theory.mean import MeanPattern, excitations_of


# These depend on the array and its known errors alone, so cells share them.
@lru_cache(maxsize=4)
def _known_excess(common: Cell) -> np.ndarray:
    return known_excess(common.array, excitations_of(common))


@lru_cache(maxsize=16)
def _lags(common: Cell, grouping: Grouping) -> np.ndarray:
    return grouping.lags(common.array, excitations_of(common))


@lru_cache(maxsize=16)
def _on_cut(common: Cell, grouping: Grouping, angles: int) -> np.ndarray:
    return grouping.cut(Cut(common.array, angles), excitations_of(common))


@lru_cache(maxsize=8)
def known_on_cut(common: Cell, angles: int) -> np.ndarray:
    """Return |f_e|² of a cell without random errors."""
    return np.abs(Cut(common.array, angles).field(excitations_of(common))) ** 2


class LagPattern(MeanPattern):
    """The mean pattern as c·|f_e|² and the *scatter*, which is all the rest."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._common = cell.without_random

    @cached_property
    def _known_lags(self) -> np.ndarray:
        return nominal_lags(self.array) + _known_excess(self._common)

    @cached_property
    def _grouped_lags(self) -> np.ndarray:
        terms = (weight * _lags(self._common, key) for key, weight in self.terms.items())
        return sum(terms, np.zeros(nominal_lags(self.array).shape))

    @cached_property
    def _correlated_lags(self) -> np.ndarray:
        """What correlated phases add to the scatter: exp(σφ²ρ) − 1 times all else."""
        x, y = lag_grids(self.array)
        exponent = self.correlated_exponent(x.values, y.values[:, None])
        return np.expm1(exponent) * (self.coherent * self._known_lags + self._grouped_lags)

    def _correlated_at(self, directions: np.ndarray) -> np.ndarray | float:
        if not self.correlated:
            return 0.0
        return np.maximum(sum_at(self._correlated_lags, *self.array.steps_to(*directions)).real, 0)

    @cached_property
    def _scatter_lags(self) -> np.ndarray:
        return self._grouped_lags + self._correlated_lags if self.correlated else self._grouped_lags

    @cached_property
    def _excess_lags(self) -> np.ndarray:
        return self.coherent * _known_excess(self._common) + self._scatter_lags

    def _scatter_at(self, direction: np.ndarray) -> float:
        terms = self.excitations * self.array.phasors(direction)
        grouped = sum(weight * key.power(terms) for key, weight in self.terms.items())
        return float(grouped + self._correlated_at(direction))

    def _variance(self, scatter: np.ndarray | float, known: np.ndarray | float) -> np.ndarray:
        return np.maximum(scatter - (self.mean_squared - self.coherent) * known, 0)

    def excess_at_beam(self) -> float:
        """Return E|f|² − c toward the beam."""
        change = (self.excitations - self.array.weights).sum()
        known = 2 * change.real + abs(change) ** 2
        return self.coherent * known + self._scatter_at(self.array.direction)

    def radiated_excess(self) -> float:
        """Return the mean over the sphere of g·(E|f|² − c·|f₀|²)."""
        return radiated(self.array, self._excess_lags)

    def scattered(self) -> float:
        """Return the mean over the sphere of g·Var f."""
        scatter, known = (radiated(self.array, a) for a in (self._scatter_lags, self._known_lags))
        return float(self._variance(scatter, known))

    def variance_at(self, direction: np.ndarray) -> float:
        """Return Var f toward one (u, v)."""
        known = abs(self.excitations @ self.array.phasors(direction)) ** 2
        return float(self._variance(self._scatter_at(direction), known))

    def half_power(self, axis: int) -> HalfPower:
        """Locate the half-power points of E|f|² along u or v."""
        cut = profile(self.array, axis)
        return cut.half_power(self.coherent, cut.along(self._excess_lags))

    def on_cut(self, cut: Cut) -> tuple[np.ndarray, np.ndarray]:
        """Return E|f|² and Var f."""
        scatter = np.zeros(cut.angles) + self._correlated_at(cut.directions)
        for grouping, weight in self.terms.items():
            scatter += weight * _on_cut(self._common, grouping, cut.angles)
        known = known_on_cut(self._common, cut.angles)
        return self.coherent * known + scatter, self._variance(scatter, known)

    def on_map(self, sines: np.ndarray) -> np.ndarray:
        """Return E|f|² for every pair of sines, shaped (v, u)."""
        known = np.abs(self.array.field_on_map(sines, sines, self.excitations)) ** 2
        scatter = sum_on_map(self._scatter_lags, *self.array.steps_to(sines, sines)).real
        return self.coherent * known + np.maximum(scatter, 0)
