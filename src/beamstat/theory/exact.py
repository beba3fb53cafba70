"""Statistics of the pattern for any contributors, taper and element.

With the known errors in the excitations e, whose array factor is f_e,

    E|f|² = c·|f_e|² + Var f          Var f = Σ weight × the pattern of a grouping

No term is negative, so nothing cancels. Correlated phases multiply the result lag by lag.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from beamstat.model.array import Array, Cut, even_sines, map_gain
from beamstat.model.beam import profile
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors, Sharing
from beamstat.model.quantities import AXIS_ENDINGS, Results
from beamstat.model.radiation import (
    directivity_dbi,
    known_excess,
    lag_grids,
    nominal_lags,
    nominal_radiated,
    radiated,
)
from beamstat.model.series import lags_of, sum_at, sum_on_map
from beamstat.theory.groupings import Grouping, Terms, grouping_of, multiplied
from beamstat.theory.moments import gain_moments, phase_moments

_IN_A_LINE = 1e-12  # of the largest moment of inertia: the live elements span no area


def _grouping(array: Array, sharing: Sharing, *, signed: bool) -> Grouping:
    return grouping_of(sharing.structure, array.N, array.Ny, sharing.K, sharing.Ky, signed=signed)


def _correlation(array: Array, sharing: Sharing) -> np.ndarray:
    x, y = lag_grids(array)
    return np.exp(-(x.values**2 + y.values[:, None] ** 2) / sharing.radius**2)


# What follows depends on the array and its known errors alone, so cells share it.
_excitations = lru_cache(maxsize=4)(Cell.excitations)


@lru_cache(maxsize=4)
def _known_excess(common: Cell) -> np.ndarray:
    return known_excess(common.array, _excitations(common))


@lru_cache(maxsize=16)
def _lags(common: Cell, grouping: Grouping) -> np.ndarray:
    return grouping.lags(common.array, _excitations(common))


@lru_cache(maxsize=16)
def _on_cut(common: Cell, grouping: Grouping, angles: int) -> np.ndarray:
    return grouping.cut(Cut(common.array, angles), _excitations(common))


@lru_cache(maxsize=4)
def _known_on_cut(common: Cell, angles: int) -> np.ndarray:
    return np.abs(Cut(common.array, angles).field(_excitations(common))) ** 2


class MeanPattern:
    """A cell's mean array factor: a ``coherent`` share of |f_e|², and the field variance."""

    def __init__(self, cell: Cell) -> None:
        self.array, self._common = cell.array, cell.without_random
        self.excitations = _excitations(self._common)
        self.coherent = 1.0
        self._terms: Terms = {}
        self._smooth = [part for part in cell.random if part.sharing.is_correlated]
        for part in cell.random:
            self._include(part)

    def _include(self, part: RandomErrors) -> None:
        phase = phase_moments(part.phase)
        mean_squared, variance = gain_moments(part.gain)
        square, parts = mean_squared + variance, []
        if not part.sharing.is_correlated:
            in_phase = square * phase.cos_variance + variance * phase.h**2
            parts = [
                (_grouping(self.array, part.sharing, signed=False), in_phase),
                (_grouping(self.array, part.sharing, signed=True), square * phase.sin_variance),
            ]
        factor = mean_squared * phase.h**2
        self._terms = multiplied(self.coherent, self._terms, factor, parts)
        self.coherent *= factor

    @cached_property
    def _grouped_lags(self) -> np.ndarray:
        terms = (weight * _lags(self._common, key) for key, weight in self._terms.items())
        return sum(terms, np.zeros(nominal_lags(self.array).shape))

    @cached_property
    def _smooth_lags(self) -> np.ndarray:
        """What correlated phases add to the variance: exp(σ²ρ) − 1 times all else."""
        exponent = sum(p.phase_variance * _correlation(self.array, p.sharing) for p in self._smooth)
        known = nominal_lags(self.array) + _known_excess(self._common)
        return np.expm1(exponent) * (self.coherent * known + self._grouped_lags)

    def _smooth_at(self, directions: np.ndarray) -> np.ndarray | float:
        if not self._smooth:
            return 0.0
        return np.maximum(sum_at(self._smooth_lags, *self.array.steps_to(*directions)).real, 0)

    @cached_property
    def variance_lags(self) -> np.ndarray:
        """The lags of Var f."""
        return self._grouped_lags + self._smooth_lags if self._smooth else self._grouped_lags

    @cached_property
    def excess_lags(self) -> np.ndarray:
        """The lags of E|f|² − c·|f₀|²."""
        return self.coherent * _known_excess(self._common) + self.variance_lags

    def variance_at(self, direction: np.ndarray) -> float:
        """Return Var f toward one (u, v)."""
        terms = self.excitations * self.array.phasors(direction)
        grouped = sum(weight * key.power(terms) for key, weight in self._terms.items())
        return float(grouped + self._smooth_at(direction))

    def on_cut(self, cut: Cut) -> tuple[np.ndarray, np.ndarray]:
        """Return E|f|² and Var f."""
        variance = np.zeros(cut.angles) + self._smooth_at(cut.directions)
        for grouping, weight in self._terms.items():
            variance += weight * _on_cut(self._common, grouping, cut.angles)
        return self.coherent * _known_on_cut(self._common, cut.angles) + variance, variance


def _pointing_levers(array: Array, amplitudes: np.ndarray) -> np.ndarray:
    """Return how far each element's phase moves the peak in u and v; NaN where nothing holds it."""
    arms = array.positions - array.positions @ amplitudes[:, None] / amplitudes.sum()
    inertia = (amplitudes * arms) @ arms.T
    levers = np.linalg.pinv(inertia, _IN_A_LINE) @ (amplitudes * arms) / (2 * math.pi)
    held = np.isclose(2 * math.pi * (levers * arms).sum(axis=1), 1)
    return np.where(held[:, None] & (np.count_nonzero(amplitudes) > 1), levers, math.nan)


def _pointing_variance(cell: Cell, levers: np.ndarray) -> float:
    """Return Σ ℓ_m ℓ_n Cov(φ_m, φ_n) E[b_m b_n]/(E b)², which is of first order in φ."""
    array = cell.array
    gains: Terms = {}
    for part in cell.random:
        mean_squared, variance = gain_moments(part.gain)
        if variance:
            grouping = _grouping(array, part.sharing, signed=False)
            gains = multiplied(1.0, gains, 1.0, [(grouping, variance / mean_squared)])
    total = 0.0 * levers.sum()
    for part in cell.random:
        if part.sharing.is_correlated:
            lags = lags_of(array.on_sites(levers))
            lags += sum(weight * key.lags(array, levers) for key, weight in gains.items())
            unit = max(0.0, np.sum(_correlation(array, part.sharing) * lags.real))
        else:
            terms = multiplied(1.0, gains, 0.0, [(_grouping(array, part.sharing, signed=True), 1)])
            unit = sum(weight * key.power(levers) for key, weight in terms.items())
        total += part.phase_variance * unit
    return float(total)


def statistics(cell: Cell) -> dict[str, float]:
    """Return each statistic by name; NaN where it does not exist.

    All are exact but the pointing variances, which are of first order in the phase errors.
    """
    array, mean = cell.array, MeanPattern(cell)
    change = (mean.excitations - array.amplitudes).sum()
    at_beam = mean.coherent * (2 * change.real + abs(change) ** 2) + mean.variance_at(array.beam)
    nominal, excess = nominal_radiated(array), radiated(array, mean.excess_lags)
    loss = (excess - at_beam * nominal) / (mean.coherent * nominal + excess)
    found = {
        "peak_power": mean.coherent + at_beam,
        "directivity_loss": loss,
        "directivity_dbi": directivity_dbi(array, loss),
    }
    levers = _pointing_levers(array, np.abs(mean.excitations))
    for axis, ending in enumerate(AXIS_ENDINGS):
        broadening = pointing = math.nan
        lobes = cell.parasitic_directions(axis)
        lobe = max(
            (float(array.gain(*at)) * mean.variance_at(at) for at in lobes), default=math.nan
        )
        if axis in array.axes:
            broadening = profile(array, axis).half_power(mean.coherent, mean.excess_lags).broadening
            pointing = _pointing_variance(cell, levers[axis])
        found[f"parasitic_lobe{ending}"] = lobe
        found[f"beam_broadening{ending}"] = broadening / array.step_per_sine[axis]
        found[f"pointing_variance{ending}"] = pointing
    return found


def patterns(cell: Cell, angles: int) -> Results:
    """Return the error-free power, the mean power and the field variance on the cut."""
    cut = Cut(cell.array, angles)
    gain, (power, variance) = cell.array.gain(*cut.directions), MeanPattern(cell).on_cut(cut)
    return {
        "power_nominal": gain * _known_on_cut(Cell(cell.array), angles),
        "power_analytic": gain * power,
        "field_variance_analytic": gain * variance,
    }


def maps(cell: Cell, points: int) -> Results:
    """Return the error-free and the mean power over v and u."""
    array, mean = cell.array, MeanPattern(cell)
    steps, gain = array.steps_to(even_sines(points), even_sines(points)), map_gain(array, points)
    fields = sum_on_map(array.on_sites(np.stack([array.amplitudes, mean.excitations])), *steps)
    nominal, known = np.abs(fields) ** 2
    variance = np.maximum(sum_on_map(mean.variance_lags, *steps).real, 0)
    return {
        "map_power_nominal": gain * nominal,
        "map_power_analytic": gain * (mean.coherent * known + variance),
    }


def scatter_shares(cell: Cell) -> dict[str, float]:
    """Return each contributor's share of the power that they scatter, each on its own.

    A known error scatters the power of f − f₀, once its common phase and gain are taken out.
    All shares are NaN if nothing is scattered.
    """
    array, powers = cell.array, {}
    for part in cell.contributors:
        alone = Cell(array, (part,))
        known = lags_of(array.on_sites(array.amplitudes * np.expm1(alone.known_logs().round(14))))
        powers[part.name] = max(0.0, radiated(array, MeanPattern(alone).variance_lags + known))
    total = sum(powers.values())
    return {name: power / total if total else math.nan for name, power in powers.items()}
