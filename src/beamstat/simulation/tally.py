"""Running sums over trials. Their size does not grow with the trials, and they add."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from beamstat.model.beam import HalfPower, half_power, nominal_beam
from beamstat.model.cell import Cell
from beamstat.model.series import lags_of
from beamstat.simulation.draws import Stream, draw_terms
from beamstat.simulation.engine import MOMENTS, Engine

SIDELOBE_FLOOR_DB = -200.0  # the first bin holds the trials that have no sidelobe
_SIDELOBE_CEILING_DB = 40.0
_BINS_PER_DB = 100
_BINS = round((_SIDELOBE_CEILING_DB - SIDELOBE_FLOOR_DB) * _BINS_PER_DB) + 1
_PILOT_TRIALS = 128


@dataclass
class Tally:
    """Sums over trials, in double precision."""

    terms: np.ndarray
    moments: np.ndarray
    beam: np.ndarray
    """Products of pairs of 1, the excess power at x = 0, its mean, and the width signal."""
    lobe: np.ndarray
    """Products of pairs of 1, Re δ, Im δ and |δ|² at the parasitic lobe."""
    pointing: np.ndarray
    """Products of pairs of 1, x and x² of the peak, over the trials that have a beam."""
    sidelobes: np.ndarray
    """A histogram of the peak sidelobe: the count and the summed level of each bin."""
    passes: np.ndarray

    @classmethod
    def empty(cls, engine: Engine, limits: dict[str, float]) -> "Tally":
        """Return the tally of no trials."""
        return cls(
            terms=np.zeros(engine.synthesis.terms),
            moments=np.zeros((MOMENTS, engine.synthesis.size)),
            beam=np.zeros((4, 4)),
            lobe=np.zeros((4, 4)),
            pointing=np.zeros((3, 3)),
            sidelobes=np.zeros((2, _BINS)),
            passes=np.zeros(1 + len(limits)),
        )

    @property
    def trials(self) -> int:
        """How many trials are summed."""
        return round(self.beam[0, 0])

    def packed(self) -> np.ndarray:
        """Return all sums as one vector."""
        return np.concatenate([getattr(self, field.name).ravel() for field in fields(self)])

    def add_packed(self, packed: np.ndarray) -> None:
        """Add the sums of other trials of the same cell."""
        for field in fields(self):
            sums = getattr(self, field.name)
            sums += packed[: sums.size].reshape(sums.shape)
            packed = packed[sums.size :]


def mean_half_power(engine: Engine, mean_terms: np.ndarray, mean_square: np.ndarray) -> HalfPower:
    """Locate the half-power points of a sample's mean pattern."""
    array, size = engine.array, engine.synthesis.size
    excitations = np.stack([array.amplitudes, engine.synthesis.excitations(mean_terms[None])[0]])
    nominal, deviation = np.fft.ifft(excitations, size, norm="forward")
    excess = 2 * (nominal.conj() * deviation).real + mean_square
    return half_power(array, 1.0, lags_of(excess, array.N))


def _pilot_half_width(cell: Cell, engine: Engine, stream: Stream) -> float:
    """Estimate from a few trials where the mean pattern will fall to half power.

    The spread of the power there sets the standard error of the broadening, and it has to
    be summed before the mean is known. The estimate of the broadening does not use it.
    """
    trials = min(_PILOT_TRIALS, stream.chunk_trials)
    terms = draw_terms(cell, stream.generator(0), trials, engine.dtype)
    square, block = np.zeros(engine.synthesis.size), engine.synthesis.block_trials
    for first in range(0, trials, block):
        square += np.square(engine.synthesis.deviation(terms[first : first + block])).sum((0, 1))
    width = mean_half_power(engine, terms.mean(axis=0, dtype=float), square / trials).width
    return (
        float(np.nan_to_num(nominal_beam(cell.array).half_power))
        if math.isnan(width)
        else width / 2
    )


def _products(*columns: np.ndarray) -> np.ndarray:
    rows = np.stack([np.ones(len(columns[0])), *columns])
    return rows @ rows.T


def run_trials(
    cell: Cell,
    engine: Engine,
    stream: Stream,
    chunks: Iterable[tuple[int, int]],
    limits: dict[str, float],
) -> Tally:
    """Draw and sum the given chunks of a stream."""
    array, tally = cell.array, Tally.empty(engine, limits)
    half_width = _pilot_half_width(cell, engine, stream)
    directions = np.array([half_width, -half_width, array.parasitic_direction or 0.0])
    nominal = array.field(directions[:2])
    probes = engine.probes(directions)

    for chunk, trials in chunks:
        terms = draw_terms(cell, stream.generator(chunk), trials, engine.dtype)
        found = engine.measure(terms, tally.moments, probes)
        right, left, lobe = found.probed
        flanks = right * (2 * nominal[0] + right).conj() + left * (2 * nominal[1] + left).conj()
        has_beam = found.has_beam
        peak_x = found.peak_x[has_beam]
        level = np.clip(found.peak_sidelobe_db[has_beam], SIDELOBE_FLOOR_DB, _SIDELOBE_CEILING_DB)
        bins = ((level - SIDELOBE_FLOOR_DB) * _BINS_PER_DB).astype(int)

        tally.terms += terms.sum(axis=0, dtype=float)
        tally.beam += _products(
            found.beam_excess, found.mean_excess, flanks.real - found.beam_excess
        )
        tally.lobe += _products(lobe.real, lobe.imag, lobe.real**2 + lobe.imag**2)
        tally.pointing += _products(peak_x, peak_x**2)
        np.add.at(tally.sidelobes[0], bins, 1.0)
        np.add.at(tally.sidelobes[1], bins, level)
        if limits:
            tally.passes += found.passes(limits)
    return tally
