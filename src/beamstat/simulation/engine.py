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
from beamstat.model.structures import sources_of
from beamstat.simulation.draws import term_structure
from beamstat.simulation.pointing import PeakFinder
from beamstat.simulation.sidelobes import SidelobeFinder
from beamstat.simulation.synthesis import ProductSynthesis, aligned_zeros, synthesis_for

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

MOMENTS = 6
"""Sums over trials on the grid, in order: |δ|², |δ|⁴, Re δ|δ|², Im δ|δ|², (Re δ)², Re δ Im δ."""

_SMALLEST_SINGLE_VARIANCE = math.radians(0.5) ** 2
_DEEPEST_SINGLE_RANGE = 1e-3
_UFUNC_BUFFER = 1024  # NumPy copies rows that are shorter than its buffer before it broadcasts
# The rounding of a measurement must not fail a design that is exactly on its limit.
_SLACK = {"peak_sidelobe_db": 1e-3}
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
        each = [
            (getattr(self, name) <= limit + _SLACK.get(name, 0)) & self.has_beam
            for name, limit in limits.items()
        ]
        return np.count_nonzero([np.all(each, axis=0), *each], axis=1)


class Engine:
    """Turns terms into measurements, for one array, structure and precision.

    It reuses its buffers, so it serves one thread.
    """

    def __init__(self, array: Array, structure: str, dtype: np.dtype) -> None:
        self.array, self.dtype = array, dtype
        self.synthesis = synthesis = synthesis_for(array, structure, dtype)
        minima = nominal_minima(array)
        self._peaks = PeakFinder(synthesis, minima[0])
        self._sidelobes = SidelobeFinder(synthesis, minima)
        columns, to_knots = self._sidelobes.columns, self._sidelobes.to_knots
        self._nominal_at_knots = to_knots @ synthesis.nominal[:, columns, None]
        self._terms_to_knots = None  # where the terms are fewer than the samples near the beam
        if isinstance(synthesis, ProductSynthesis) and synthesis.terms <= columns.size:
            self._terms_to_knots = to_knots @ synthesis.basis[..., columns].swapaxes(1, 2)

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
        if len(self._power) < len(terms):
            self._power = aligned_zeros((len(terms), self.synthesis.size), self.dtype)
        power = self._power[: len(terms)]
        with np.errstate():  # restores the buffer's size
            np.setbufsize(_UFUNC_BUFFER)
            scattered, far_tops, near = self._sweep_grid(terms, power, moments)
        if self._terms_to_knots is None:
            at_knots = self._sidelobes.to_knots @ np.concatenate(near, axis=1).swapaxes(1, 2)
        else:
            at_knots = self._terms_to_knots @ terms.T
        at_knots += self._nominal_at_knots

        linear = (terms @ (self._linear if probes is None else probes)).T.astype(float, order="C")
        real, imaginary, overlap = linear[:3]
        return Realisations(
            self.array,
            real * (2 + real) + imaginary**2,
            overlap + scattered,
            *self._peaks.find(power),
            self._sidelobes.find(at_knots, power, far_tops),
            linear[3::2] + 1j * linear[4::2],
        )

    def _sweep_grid(
        self, terms: np.ndarray, power: np.ndarray, moments: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Fill ``power`` a block at a time, and take all that the grid gives while it is in cache.

        Returns the mean of |δ|² in view, the far zone's tops, and blocks of δ near the beam.
        """
        synthesis, sidelobes = self.synthesis, self._sidelobes
        firsts = range(0, len(terms), synthesis.block_trials)
        sums = np.empty((len(firsts), 3 * synthesis.planes, synthesis.size), self.dtype)
        scattered, far_tops, near = [], [], []
        for first, block_sums in zip(firsts, sums, strict=True):
            rows = slice(first, first + synthesis.block_trials)
            field = synthesis.deviation(terms[rows], spare=power[rows])
            square = self._square(field, self._scratch[0, : field.shape[1]])
            scattered.append(square @ self._visible_weights)
            if moments is not None:
                self._sum_moments(field, square, block_sums)
            if self._terms_to_knots is None:
                near.append(field.take(sidelobes.columns, axis=2, mode="wrap"))
            field += synthesis.nominal[:, None]
            far_tops.append(sidelobes.far_tops(self._square(field, power[rows])))
        if moments is not None:
            moments[: sums.shape[1]] += sums.sum(axis=0, dtype=float)
            if synthesis.planes == 1:
                moments[4] = moments[0]  # δ is real
        return np.concatenate(scattered), np.concatenate(far_tops, axis=1), near

    def _square(self, field: np.ndarray, out: np.ndarray) -> np.ndarray:
        np.square(field[0], out=out)
        if len(field) == 2:
            out += np.square(field[1], out=self._scratch[1, : len(out)])
        return out

    def _sum_moments(self, field: np.ndarray, square: np.ndarray, out: np.ndarray) -> None:
        np.matmul(self._ones[: len(square)], square, out=out[0])
        pairs = [(square, square), (field[0], square)]
        if len(field) == 2:
            pairs += [(field[1], square), (field[0], field[0]), (field[0], field[1])]
        for pair, total in zip(pairs, out[1:], strict=True):
            np.einsum("tk,tk->k", *pair, out=total)


@lru_cache(maxsize=4)
def _scatter_range(array: Array, structure: str) -> tuple[float, float]:
    """Return a low and the highest level that errors of unit variance scatter to."""
    sources = sources_of(structure, array.N, 1, array.K, 1)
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
