"""Measures a chunk of realisations."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from threading import get_ident

import numpy as np
import scipy.fft

from beamstat.model.array import Array
from beamstat.model.beam import nominal_beam, nominal_minima
from beamstat.model.cell import Cell
from beamstat.model.structures import STRUCTURES
from beamstat.simulation.draws import term_structure
from beamstat.simulation.pointing import PeakFinder
from beamstat.simulation.sidelobes import SidelobeFinder
from beamstat.simulation.synthesis import Synthesis, aligned_zeros

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

MOMENTS = 6
"""Sums over trials on the grid, in order: |δ|², |δ|⁴, Re δ|δ|², Im δ|δ|², (Re δ)², Re δ Im δ."""

_SMALLEST_SINGLE_VARIANCE = math.radians(0.5) ** 2
_DEEPEST_SINGLE_RANGE = 1e-3
_NO_BEAM = 1e-10  # a lower peak is the rounding left when every element has failed


@dataclass(frozen=True)
class Realisations:
    """What is measured in each trial. Powers are relative to the error-free peak."""

    array: Array
    beam_excess: np.ndarray
    """Power at x = 0, less the error-free value."""
    mean_excess: np.ndarray
    """Mean power over sin θ, less the error-free value."""
    peak_x: np.ndarray
    peak_power: np.ndarray
    sidelobe_power: np.ndarray
    probed: np.ndarray
    """δ in the directions asked for, shaped (directions, trials)."""

    @property
    def has_beam(self) -> np.ndarray:
        """False where no element works."""
        return self.peak_power > _NO_BEAM

    @property
    def peak_sidelobe_db(self) -> np.ndarray:
        """The highest sidelobe over the trial's own peak; −inf where there is none."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.sidelobe_power / np.maximum(self.peak_power, _NO_BEAM))

    @property
    def pointing_error_deg(self) -> np.ndarray:
        """The absolute error in θ."""
        sine = np.clip(self.array.sin_scan + self.peak_x / self.array.phase_per_sine, -1, 1)
        return np.degrees(np.abs(np.arcsin(sine) - np.arcsin(self.array.sin_scan)))

    @property
    def directivity_loss_db(self) -> np.ndarray:
        """The trial's own loss of directivity toward θ₀."""
        radiated = 1 + self.mean_excess / nominal_beam(self.array).visible_mean
        floor = np.finfo(float).tiny
        return 10 * (
            np.log10(np.maximum(radiated, floor))
            - np.log10(np.maximum(1 + self.beam_excess, floor))
        )

    def passes(self, limits: dict[str, float]) -> np.ndarray:
        """Count the trials that meet all limits, then those that meet each one."""
        each = [(getattr(self, name) <= limit) & self.has_beam for name, limit in limits.items()]
        return np.count_nonzero([np.all(each, axis=0), *each], axis=1)


class Engine:
    """Turns terms into measurements, for one array, structure and precision.

    It reuses its buffers, so it serves one thread.
    """

    def __init__(self, array: Array, structure: str, dtype: np.dtype) -> None:
        self.array, self.dtype = array, dtype
        self.synthesis = synthesis = Synthesis(array, structure, dtype)
        minima = nominal_minima(array)
        self._peaks = PeakFinder(synthesis, minima[0])
        self._sidelobes = SidelobeFinder(synthesis, minima)

        # Weights on the grid that average a power pattern over sin θ exactly: its sum of sincs.
        means = array.visible_means(np.arange(array.N))
        weights = np.fft.irfft(means.conj(), synthesis.size)
        self._visible_weights = weights.astype(dtype)
        nominal = scipy.fft.ifft(array.amplitudes, synthesis.size, norm="forward")
        overlap = scipy.fft.ifft(weights * nominal.conj(), norm="forward")[: array.N]
        at_beam = synthesis.response(np.ones(array.N))
        linear = [at_beam.real, at_beam.imag, 2 * synthesis.response(overlap).real]
        self._linear = np.stack(linear, axis=1).astype(dtype)

        self._scratch = aligned_zeros((2, synthesis.block_trials, synthesis.size), dtype)
        self._ones = np.ones(synthesis.block_trials, dtype)
        self._power = np.empty((0, synthesis.size), dtype)

    def probes(self, directions: Iterable[float]) -> np.ndarray:
        """Prepare `measure` to report δ in some directions as well."""
        offsets = self.array.offsets
        responses = [self.synthesis.response(np.exp(1j * x * offsets)) for x in directions]
        return np.hstack([self._linear, np.stack(responses, axis=1).view(float)], dtype=self.dtype)

    def measure(
        self, terms: np.ndarray, moments: np.ndarray | None = None, probes: np.ndarray | None = None
    ) -> Realisations:
        """Measure each row of ``terms``, and add to ``moments`` (see `MOMENTS`) if given."""
        synthesis, trials = self.synthesis, len(terms)
        if len(self._power) < trials:
            self._power = aligned_zeros((trials, synthesis.size), self.dtype)
        power = self._power[:trials]
        near = np.empty((synthesis.planes, trials, self._sidelobes.columns.size), self.dtype)
        scattered, far_tops = np.empty((2, trials), self.dtype)

        for first in range(0, trials, synthesis.block_trials):
            rows = slice(first, first + synthesis.block_trials)
            field = synthesis.deviation(terms[rows])
            square = self._square(field, self._scratch[0, : field.shape[1]])
            scattered[rows] = square @ self._visible_weights
            if moments is not None:
                self._add_moments(moments, field, square)
            field += synthesis.nominal[:, None]
            near[:, rows] = field.take(self._sidelobes.columns, axis=2, mode="wrap")
            far_tops[rows] = self._sidelobes.far_tops(self._square(field, power[rows]))

        linear = (terms @ (self._linear if probes is None else probes)).T.astype(float, order="C")
        real, imaginary, overlap = linear[:3]
        return Realisations(
            self.array,
            real * (2 + real) + imaginary**2,
            overlap + scattered,
            *self._peaks.find(power),
            self._sidelobes.find(near, power, far_tops),
            linear[3::2] + 1j * linear[4::2],
        )

    def _square(self, field: np.ndarray, out: np.ndarray) -> np.ndarray:
        np.square(field[0], out=out)
        if len(field) == 2:
            out += np.square(field[1], out=self._scratch[1, : len(out)])
        return out

    def _add_moments(self, moments: np.ndarray, field: np.ndarray, square: np.ndarray) -> None:
        def summed(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return np.einsum("tk,tk->k", a, b)

        total = self._ones[: len(square)] @ square
        moments[0] += total
        moments[1] += summed(square, square)
        moments[2] += summed(field[0], square)
        if len(field) == 1:
            moments[4] += total
        else:
            moments[3] += summed(field[1], square)
            moments[4] += summed(field[0], field[0])
            moments[5] += summed(field[0], field[1])


@lru_cache(maxsize=4)
def _scatter_range(array: Array, structure: str) -> tuple[float, float]:
    """Return a low and the highest level that errors of unit variance scatter to."""
    sources = STRUCTURES[structure].sources(array.N, array.K)
    amplitudes, offsets = array.amplitudes[sources.elements], array.offsets[sources.elements]
    levels = [
        np.sum(np.abs((sources.signs * amplitudes * np.exp(1j * x * offsets)).sum(axis=1)) ** 2)
        for x in np.arange(1.0, 33.0)  # whole radians fall on no lobe in particular
    ]
    return float(np.quantile(levels, 0.25)), float(np.sum(amplitudes.sum(axis=1) ** 2))


def precision_for(cell: Cell) -> np.dtype:
    """Choose single precision unless the errors are tiny or their pattern is too deep for it."""
    variance = min(cell.phase.variance, 1.0)
    low, high = _scatter_range(cell.array, cell.structure)
    mean_shift = variance / 2 + cell.gain.failure_rate
    shallow = variance * low > _DEEPEST_SINGLE_RANGE * (variance * high + mean_shift**2)
    return SINGLE if shallow and variance >= _SMALLEST_SINGLE_VARIANCE else DOUBLE


@lru_cache(maxsize=4)
def _shared_engine(array: Array, structure: str, dtype: np.dtype, _thread: int) -> Engine:
    return Engine(array, structure, dtype)


def engine_for(cell: Cell) -> Engine:
    """Return an engine for a cell, reused between cells of one array on one thread."""
    return _shared_engine(cell.array, term_structure(cell), precision_for(cell), get_ident())
