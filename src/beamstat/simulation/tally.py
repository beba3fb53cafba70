"""Running sums over trials. Their size does not grow with the trials, and they add."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from beamstat.model.beam import HalfPower, profile
from beamstat.model.radiation import lags_of_change
from beamstat.model.series import coefficients_of
from beamstat.simulation.draws import Draws
from beamstat.simulation.engine import Engine, Sums
from beamstat.simulation.realisations import Realisations, power_excess

SIDELOBE_FLOOR_DB = -200.0  # the first bin holds the trials that have no sidelobe
_SIDELOBE_CEILING_DB = 40.0
_BINS_PER_DB = 100
_BINS = round((_SIDELOBE_CEILING_DB - SIDELOBE_FLOOR_DB) * _BINS_PER_DB) + 1
_PILOT_TRIALS = 128


@dataclass
class Tally:
    """Sums over trials, in double precision. A first axis of 2 is along u and along v."""

    classes: np.ndarray
    grid: np.ndarray
    beam: np.ndarray
    """Products of pairs of 1, the excess power in the beam and radiated, and the width signals."""
    lobes: np.ndarray
    """Products of pairs of 1, Re δ, Im δ and |δ|² at each parasitic lobe."""
    pointing: np.ndarray
    """Products of pairs of 1, the peak's shift and its square, over the trials with a beam."""
    squared_angle: np.ndarray
    sidelobes: np.ndarray
    """A histogram of the peak sidelobe: the count and the summed level of each bin."""
    passes: np.ndarray
    """The trials that meet all limits, then those that meet each one."""

    @classmethod
    def empty(cls, engine: Engine, limits: Mapping[str, float]) -> "Tally":
        """Return the tally of no trials."""
        return cls(
            *engine.empty_sums(),
            beam=np.zeros((3 + len(engine.array.axes),) * 2),
            lobes=np.zeros((len(engine.lobes), 4, 4)),
            pointing=np.zeros((2, 3, 3)),
            squared_angle=np.zeros(1),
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


class Means(NamedTuple):
    """The mean deviation of each element, and the moments on the engine's grid."""

    deviations: np.ndarray
    moments: np.ndarray

    @classmethod
    def of(cls, engine: Engine, sums: Sums, trials: int) -> "Means":
        """Divide the engine's sums."""
        return cls(*(total / trials for total in engine.unpacked(sums)))

    def half_power(self, engine: Engine) -> list[HalfPower]:
        """Locate the half-power points of the mean pattern along each axis."""
        array, (columns, rows) = engine.array, engine.array.extent
        excess = engine.known_lags + lags_of_change(array, engine.excitations, self.deviations)
        excess += coefficients_of(self.moments[0], (columns - 1, rows - 1))
        return [profile(array, axis).half_power(1.0, excess) for axis in array.axes]


def _products(*columns: np.ndarray) -> np.ndarray:
    rows = np.array([np.ones(len(columns[0])), *columns])
    return rows @ rows.T


class Counter:
    """Measures a cell's chunks, and adds them to a tally."""

    def __init__(self, engine: Engine, draws: Draws, limits: Mapping[str, float]) -> None:
        self._engine, self._draws, self._limits = engine, draws, limits
        array, sums = engine.array, engine.empty_sums()
        trials = min(_PILOT_TRIALS, draws.chunk_trials)
        pilot = engine.measure(draws.variates(0, trials), sums=sums)
        # Shifts are summed from a typical peak, lest a bias from known errors drown their spread.
        self._typical_peak = np.median(pilot.peak, axis=1)
        flanks = self._flanks(Means.of(engine, sums, trials))
        self._probes = engine.probes([*flanks, *(at for _, at in engine.lobes)])
        self._base_at_flanks = [engine.excitations @ array.phasors(at) for at in flanks]

    def _flanks(self, pilot: Means) -> list[np.ndarray]:
        """Estimate from a few trials where the mean pattern will fall to half power.

        The spread of the power there sets the standard error of the broadening, and it has to
        be summed before the mean is known. The estimate of the broadening does not use it.
        """
        array, flanks = self._engine.array, []
        for axis, half in enumerate(pilot.half_power(self._engine)):
            x = profile(array, axis).half_power_point if math.isnan(half.width) else half.width / 2
            away = np.nan_to_num(x) * np.eye(2)[axis] / array.step_per_sine
            flanks += [array.beam + away, array.beam - away]
        return flanks

    def measure(self, chunk: tuple[int, int]) -> tuple[Realisations, Sums]:
        """Draw and measure one chunk. Several threads may do so at once."""
        sums, variates = self._engine.empty_sums(), self._draws.variates(*chunk)
        return self._engine.measure(variates, sums=sums, probes=self._probes), sums

    def add(self, tally: Tally, found: Realisations, sums: Sums) -> None:
        """Add a measured chunk."""
        tally.classes += sums[0]
        tally.grid += sums[1]
        flanks = list(map(power_excess, self._base_at_flanks, found.probed))
        widths = [a + b - found.beam_excess for a, b in zip(flanks[::2], flanks[1::2], strict=True)]
        tally.beam += _products(found.beam_excess, found.radiated_excess, *widths)

        has_beam = slice(None) if found.has_beam.all() else found.has_beam
        for lobe, (real, imaginary) in enumerate(found.probed[len(flanks) :]):
            tally.lobes[lobe] += _products(real, imaginary, real**2 + imaginary**2)
        for axis in self._engine.array.axes:
            shift = found.peak[axis, has_beam] - self._typical_peak[axis]
            tally.pointing[axis] += _products(shift, shift**2)
        tally.squared_angle += np.sum(found.pointing_error_deg[has_beam] ** 2)
        level = np.clip(found.peak_sidelobe_db[has_beam], SIDELOBE_FLOOR_DB, _SIDELOBE_CEILING_DB)
        bins = ((level - SIDELOBE_FLOOR_DB) * _BINS_PER_DB).astype(int)
        np.add.at(tally.sidelobes[0], bins, 1.0)
        np.add.at(tally.sidelobes[1], bins, level)
        if self._limits:
            each = found.meeting(self._limits)
            tally.passes += np.count_nonzero([each.all(axis=0), *each], axis=1)
