"""Running sums over trials. Their size does not grow with the trials, and they add."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beamstat.model.profile import HalfPower
from beamstat.requirements.requirement import Measurement, Requirement
from beamstat.simulation.distribution import Distribution
from beamstat.simulation.draws import Draws
from beamstat.simulation.engine import Engine, Sums
from beamstat.simulation.realisations import Realisations, power_excess

SIDELOBE_FLOOR_DB = -200.0  # the first bin holds the trials that have no sidelobe
_SIDELOBE_CEILING_DB = 40.0
_BINS_PER_DB = 100
_BINS = round((_SIDELOBE_CEILING_DB - SIDELOBE_FLOOR_DB) * _BINS_PER_DB) + 1
_PILOT_TRIALS = 128
_ALONG = np.eye(2)


def watched_channels(engine: Engine, *, with_patterns: bool) -> list[Engine]:
    """Return the engines whose mean patterns are summed: the sum's, and any differences'."""
    has_more = with_patterns and engine.array.beam.difference
    return [engine, *map(engine.channel, engine.array.axes if has_more else ())]


class Tally:
    """Sums over trials, in double precision. A first axis of 2 is along u and along v.

    Attributes:
        patterns: The engines' own sums, for each watched channel.
        beam: Products of pairs of 1, the excess power in the beam and radiated, and the signals
            that the beam's width follows.
        lobes: Products of pairs of 1, Re δ, Im δ and |δ|², at each parasitic lobe.
        pointing: Products of pairs of 1, the peak's shift and its square, over trials with a beam.
        boresight: The same for a monopulse's boresight.
        squared_angle: The sum of the squared pointing errors, in deg².
        sidelobes: A histogram of the peak sidelobe: the count and the summed level of each bin.
        passes: The trials that meet all requirements, then those that meet each one.
        distributions: Of the requirements' values, where margins are wanted.
    """

    def __init__(
        self, channels: Sequence[Engine], requirements: Sequence[Requirement], *, with_margins: bool
    ) -> None:
        engine = channels[0]
        self.patterns = [channel.empty_sums() for channel in channels]
        self.beam = np.zeros((3 + len(engine.array.axes),) * 2)
        self.lobes = np.zeros((len(engine.lobes), 4, 4))
        self.pointing, self.boresight = np.zeros((2, 2, 3, 3))
        self.squared_angle = np.zeros(1)
        self.sidelobes = np.zeros((2, _BINS))
        self.passes = np.zeros(1 + len(requirements))
        self.distributions = [Distribution(each) for each in requirements if with_margins]

    @property
    def trials(self) -> int:
        """How many trials are summed."""
        return round(self.beam[0, 0])

    def _sums(self) -> Iterator[np.ndarray]:
        yield from (each for channel in self.patterns for each in channel)
        yield from (self.beam, self.lobes, self.pointing, self.boresight)
        yield from (self.squared_angle, self.sidelobes, self.passes)

    def packed(self) -> np.ndarray:
        """Return everything as one vector."""
        return np.concatenate(
            [*(s.ravel() for s in self._sums()), *(d.packed() for d in self.distributions)]
        )

    def add_packed(self, packed: np.ndarray) -> None:
        """Add the tally of other trials of the same cell."""
        for sums in self._sums():
            sums += packed[: sums.size].reshape(sums.shape)
            packed = packed[sums.size :]
        for distribution in self.distributions:
            packed = distribution.add_packed(packed)


def _products(*columns: np.ndarray) -> np.ndarray:
    rows = np.empty((1 + len(columns), len(columns[0])))
    rows[0], rows[1:] = 1, columns
    return rows @ rows.T


def _add_shifts(sums: np.ndarray, shifts: np.ndarray) -> None:
    for total, shift in zip(sums, shifts, strict=False):
        total += _products(shift, shift**2)


class _Measured(NamedTuple):
    """A batch, from the unit of some number on, with the value of each requirement."""

    first_unit: int
    found: Realisations
    values: list[Measurement]


class MeasuredChunk(NamedTuple):
    """What a thread hands back: its batches, and their sums in each watched channel."""

    batches: list[_Measured]
    sums: list[Sums]


class Counter:
    """Measures a cell's chunks, and adds them to a tally."""

    def __init__(
        self, channels: Sequence[Engine], draws: Draws, requirements: Sequence[Requirement]
    ) -> None:
        self._channels, self._draws, self._requirements = channels, draws, requirements
        self._engine = engine = channels[0]
        array, sums = engine.array, engine.empty_sums()
        trials = min(_PILOT_TRIALS, draws.chunk_trials)
        peaks = [
            engine.measure(batch, sums).peak for batch in engine.batches(draws.variates(0, trials))
        ]
        # Shifts are summed from a typical peak, lest a bias from known errors drown their spread.
        self._typical_peak = np.sort(np.hstack(peaks))[: len(array.axes), [trials // 2]]
        pilot, flanks, self._flank_shares = engine.sample_mean(sums, trials), [], []
        for axis in array.axes:
            points, shares = self._flanks(pilot.half_power(axis))
            flanks += [array.direction + point * _ALONG[axis] for point in points]
            self._flank_shares.append(shares)
        self._probes = engine.probes([*flanks, *(at for _, at in engine.lobes)])
        self._base_at_flanks = (array.phasors(np.array(flanks)) @ engine.excitations).tolist()

    def _flanks(self, pilot: HalfPower) -> tuple[tuple[float, float], list[float]]:
        """Return where a few trials' mean pattern falls to half power, and each place's share.

        The spread of the power there sets the standard error of the broadening, and it has to
        be summed before the mean is known. The estimate of the broadening does not use it.
        """
        if math.isnan(pilot.broadening):  # then the flanks are taken half a lobe from the beam
            half_width = 0.5 / self._engine.array.span.max()
        elif np.isrealobj(self._engine.array.weights):
            half_width = (pilot.points[0] - pilot.points[1]) / 2
        else:
            return pilot.points, [sum(pilot.steepness) / (2 * each) for each in pilot.steepness]
        return (half_width, -half_width), [1.0, 1.0]

    def measure(self, chunk: tuple[int, int]) -> MeasuredChunk:
        """Draw and measure one chunk. Several threads may do so at once."""
        engine, first = self._engine, chunk[0] * self._draws.chunk_trials
        sums, batches = [channel.empty_sums() for channel in self._channels], []
        with_field = any(requirement.needs_field for requirement in self._requirements)
        for batch in engine.batches(self._draws.variates(*chunk), with_field=with_field):
            found = engine.measure(batch, sums[0], self._probes)
            for axis, (channel, own) in enumerate(zip(self._channels[1:], sums[1:], strict=True)):
                found.channels[axis] = channel.measure(batch, own)
            batches.append(
                _Measured(first + int(batch.rows[0]), found, found.held_to(self._requirements))
            )
            found.release()
        return MeasuredChunk(batches, sums)

    def add(self, tally: Tally, chunk: MeasuredChunk) -> None:
        """Add a measured chunk."""
        for totals, sums in zip(tally.patterns, chunk.sums, strict=True):
            for total, each in zip(totals, sums, strict=True):
                total += each
        for first_unit, found, values in chunk.batches:
            self._add_statistics(tally, found)
            if values:
                each = np.array(
                    [r.meets(v.values) for r, v in zip(self._requirements, values, strict=True)]
                )
                tally.passes += np.count_nonzero([each.all(axis=0), *each], axis=1)
            for distribution, own in zip(tally.distributions, values, strict=False):
                distribution.add(own, first_unit)

    def _add_statistics(self, tally: Tally, found: Realisations) -> None:
        flanks = [
            power_excess(base, probed) - found.beam_excess / 2
            for base, probed in zip(self._base_at_flanks, found.probed, strict=False)
        ]
        widths = [
            upper * flanks[2 * axis] + lower * flanks[2 * axis + 1]
            for axis, (upper, lower) in enumerate(self._flank_shares)
        ]
        tally.beam += _products(found.beam_excess, found.radiated_excess, *widths)
        for total, (real, imaginary) in zip(tally.lobes, found.probed[len(flanks) :], strict=True):
            total += _products(real, imaginary, real**2 + imaginary**2)

        has_beam, axes = slice(None) if found.has_beam.all() else found.has_beam, len(widths)
        _add_shifts(tally.pointing, found.peak[:axes, has_beam] - self._typical_peak)
        if found.array.beam.difference:
            is_found = found.has_beam & np.isfinite(found.boresight.error_deg)
            _add_shifts(
                tally.boresight, found.boresight.offset[:axes, is_found] - self._typical_peak
            )
        tally.squared_angle += np.square(found.pointing_error_deg[has_beam]).sum()
        level = found.peak_sidelobe_db[has_beam].clip(SIDELOBE_FLOOR_DB, _SIDELOBE_CEILING_DB)
        bins = ((level - SIDELOBE_FLOOR_DB) * _BINS_PER_DB).astype(int)
        np.add.at(tally.sidelobes[0], bins, 1.0)
        np.add.at(tally.sidelobes[1], bins, level)
