"""What is measured in each unit, for the statistics and for the requirements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from beamstat.model.array import Array, angle_between_deg
from beamstat.model.cell import steering_levers
from beamstat.model.mainlobe import main_lobe
from beamstat.model.radiation import nominal_radiated
from beamstat.model.regions import Nodes, Region
from beamstat.requirements.requirement import Measurement, Requirement, decibels
from beamstat.simulation.batch import Batch
from beamstat.simulation.field import Field
from beamstat.simulation.monopulse import Boresight, find_boresight
from beamstat.simulation.search.corners import onto_corners
from beamstat.simulation.search.lobes import beam_tops, tops_near
from beamstat.simulation.search.regions import RegionSearch

if TYPE_CHECKING:
    from beamstat.simulation.engine import Engine

_NO_BEAM = 1e-10  # a lower peak is the rounding left when every element has failed
_TINY = np.finfo(float).tiny


def power_excess(field: complex, deviation: np.ndarray) -> np.ndarray:
    """Return |field + δ|² − |field|², from the real and the imaginary part of δ."""
    real, imaginary = deviation
    return real * (2 * field.real + real) + imaginary * (2 * field.imag + imaginary)


@dataclass(frozen=True)
class Realisations:
    """A value for each unit of a batch. Powers are relative to the error-free one in the beam.

    Attributes:
        engine: What measured them.
        batch: The units themselves.
        beam_excess: |f|² toward the beam, less that without random errors.
        radiated_excess: The mean of g|f|² over the sphere, less that without random errors.
        peak: The array factor's peak, from the steered direction in u and v; shaped (2, units).
        peak_power: The top of g|f|² in the main lobe.
        sidelobe_power: The highest sidelobe of g|f|²; 0 where there is none.
        probed: The real and the imaginary part of δ = f − f_e, in each direction asked for.
        channels: The difference channels that have been measured, by their axis.
    """

    engine: "Engine"
    batch: Batch
    beam_excess: np.ndarray
    radiated_excess: np.ndarray
    peak: np.ndarray
    peak_power: np.ndarray
    sidelobe_power: np.ndarray
    probed: list[np.ndarray]
    channels: dict[int, "Realisations"] = field(default_factory=dict)

    @property
    def array(self) -> Array:
        """The array without errors."""
        return self.engine.array

    @property
    def count(self) -> int:
        """The number of units."""
        return self.peak_power.size

    @cached_property
    def has_beam(self) -> np.ndarray:
        """False where no element works."""
        return self.peak_power > _NO_BEAM

    @cached_property
    def peak_sidelobe_db(self) -> np.ndarray:
        """The highest sidelobe over the unit's own peak; −inf where there is none."""
        return decibels(self.sidelobe_power / np.maximum(self.peak_power, _NO_BEAM))

    @cached_property
    def drift(self) -> np.ndarray:
        """How far known errors and displacements move the whole beam, shaped (2, units or 1)."""
        drift = self.engine.known_drift[:, None]
        if self.batch.errors.moves:
            phases = self.batch.errors.phases_toward_beam(self.batch.variates, self.batch.rows)
            drift = drift + steering_levers(self.array) @ phases.T
        return drift

    @cached_property
    def _has_left(self) -> np.ndarray:
        """Whether the beam has drifted out of the error-free main lobe, for each unit."""
        if not self.drift.any():
            return np.zeros(self.count, bool)
        is_inside = main_lobe(self.array).contains(*self.array.direction[:, None] + self.drift)
        return np.broadcast_to(~is_inside, self.count)

    def _angle_to(self, top: np.ndarray, steered: np.ndarray) -> np.ndarray:
        """Return the angle to a top in the main lobe, or to a beam that has drifted out of it."""
        angle = angle_between_deg(top, steered)
        if not self._has_left.any():
            return angle
        to_beam = angle_between_deg(steered[:, None] + self.drift, steered)
        return np.where(self._has_left, np.maximum(angle, to_beam), angle)

    @cached_property
    def _beam_power(self) -> np.ndarray:
        """`peak_power`, or the top of a beam that has drifted out of the main lobe."""
        power = np.maximum(self.peak_power, _NO_BEAM)
        if (units := np.flatnonzero(self._has_left)).size:
            sines = np.broadcast_to(self.array.direction[:, None] + self.drift, (2, self.count))
            tops = tops_near(self.field, units, sines[:, units])
            power[units] = np.maximum(power[units], tops.levels)
        return power

    @cached_property
    def pointing_error_deg(self) -> np.ndarray:
        """The angle between the array factor's peak and the direction that it is steered to."""
        return self._angle_to(self.array.direction[:, None] + self.peak, self.array.direction)

    @property
    def beam_peak_error_deg(self) -> np.ndarray:
        """The same for the top of g|f|²."""
        if self.array.element.is_flat:
            return self.pointing_error_deg
        tops = beam_tops(self.field, with_element=True)
        top = onto_corners(self.field, tops) if self.array.element.corners_deg else tops.directions
        return self._angle_to(top[:2], self.array.cut_direction)

    @cached_property
    def _radiated_db(self) -> np.ndarray:
        return decibels(np.maximum(self.engine.base_radiated + self.radiated_excess, _TINY))

    @property
    def directivity_dbi(self) -> np.ndarray:
        """The unit's own directivity toward the direction that it is steered to."""
        in_beam = abs(self.engine.base_field) ** 2 + self.beam_excess
        return decibels(np.maximum(in_beam, _TINY)) - self._radiated_db

    @property
    def directivity_loss_db(self) -> np.ndarray:
        """How far that is below the error-free directivity."""
        return -10 * math.log10(nominal_radiated(self.array)) - self.directivity_dbi

    @cached_property
    def input_power_dbm(self) -> np.ndarray:
        """The power into all elements: element_power_dbm + 10 lg(Σ|e|²/max|w|²)."""
        assert self.array.element_power_dbm is not None
        shares, parts = np.abs(self.array.weights) ** 2, self.batch.factors.view(self.engine.dtype)
        driven = np.square(parts) @ (shares / shares.max()).repeat(2).astype(parts.dtype)
        return self.array.element_power_dbm + decibels(np.maximum(driven, _TINY, dtype=float))

    def offset_db(self, level_unit: str) -> np.ndarray:
        """Return what turns 10 lg g|f|² into ``dB`` over the peak, ``dBi`` or ``dBm`` of EIRP."""
        if level_unit == "dB":
            return -decibels(self._beam_power)
        gain = -self._radiated_db - self.array.loss_db
        return gain + self.input_power_dbm if level_unit == "dBm" else gain

    @property
    def field(self) -> Field:
        """The units' fields in any direction."""
        return self.batch.field(self.array)

    def search(self, region: Region) -> RegionSearch:
        """Return the search of g|f|² over a region."""
        return RegionSearch(self.field, region)

    def mean_power(self, nodes: Nodes) -> np.ndarray:
        """Return each unit's mean of g|f|² over some nodes."""
        weights = nodes.weights * self.array.element_power(*nodes.directions[:2])
        return self.field.summed_power(nodes.directions, weights)

    @cached_property
    def boresight(self) -> Boresight:
        """The boresight of a monopulse."""
        return find_boresight(self.array, self.batch, self.drift)

    def channel(self, axis: int) -> "Realisations":
        """Return the same units, measured in the difference channel along an axis."""
        if axis not in self.channels:
            self.channels[axis] = self.engine.channel(axis).measure(self.batch)
        return self.channels[axis]

    def release(self) -> None:
        """Let go of the batch's large arrays, once the statistics have what they need of them."""
        _ = self.pointing_error_deg  # these are cached
        if self.array.beam.difference:
            _ = self.boresight
        self.batch.release()

    def held_to(self, requirements: Sequence[Requirement]) -> list[Measurement]:
        """Measure some requirements. A unit that has no beam gets the worst value of each."""
        found = []
        for requirement in requirements:
            values, places = requirement.measure(self)
            worst = -math.inf if requirement.is_least else math.inf
            found.append(
                Measurement(np.where(self.has_beam & ~np.isnan(values), values, worst), places)
            )
        return found
