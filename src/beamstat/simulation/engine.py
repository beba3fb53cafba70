"""What an engine is: it measures a cell's units. There are two, and `engines.py` picks one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beamstat.model.array import Cut
from beamstat.model.cell import Cell, Scales
from beamstat.model.profile import HalfPower
from beamstat.simulation.batch import Batch
from beamstat.simulation.errors import ErrorPlan
from beamstat.simulation.gridding import gridding_of
from beamstat.simulation.realisations import Realisations

Sums = tuple[np.ndarray, ...]
"""Sums over trials from which mean patterns follow. Each engine has its own, and they add."""


class Resolution(NamedTuple):
    """The directions of a cut, and those along each side of a map; None for no such pattern."""

    angles: int | None = None
    map_points: int | None = None


class Moments(NamedTuple):
    """Means over trials of δ = f − f_e in some directions, with f_e in the same phase."""

    base: np.ndarray
    mean: np.ndarray
    pseudo: np.ndarray
    """Of δ²."""
    cubic: np.ndarray
    """Of δ|δ|²."""
    square: np.ndarray
    """Of |δ|²."""
    quartic: np.ndarray
    """Of |δ|⁴."""


class SampleMean(ABC):
    """The mean pattern of some trials.

    Attributes:
        typical: A typical mean of |δ|², on which the rounding of the statistics scales.
        highest: Its highest mean in any direction, on which that of the patterns scales.
    """

    typical: float
    highest: float

    @abstractmethod
    def half_power(self, axis: int) -> HalfPower:
        """Locate the half-power points of the mean |f|² along u or v."""

    @abstractmethod
    def on_cut(self, cut: Cut) -> Moments:
        """Return the moments on the cut."""

    @abstractmethod
    def on_map(self, sines: np.ndarray) -> Moments:
        """Return the moments for every pair of sines, shaped (v, u)."""


class Engine(ABC):
    """Measures a cell's units, with its contributors scaled. Threads may share one.

    Attributes:
        excitations: The weights with the known errors, whose field is f_e.
        base_field: f_e toward the beam.
        known_radiated: What the known errors add to the mean power over the sphere.
        base_radiated: That mean without random errors.
        known_drift: How far the squint and any slope of listed phases move the beam in u and v.
        lobes: The axis and the direction of each parasitic lobe that is measured.
        rounding: The relative error that the arithmetic can leave in a mean.
        noise: The absolute error of a unit's field, where δ is not found on its own.
        peak_step: A length in u and v to which a peak's rounding is relative.
    """

    known_radiated: float
    base_radiated: float
    rounding: float
    noise: float = 0.0
    peak_step: np.ndarray

    def __init__(self, cell: Cell, scales: Scales, dtype: np.dtype) -> None:
        self.cell, self.scales, self.dtype, self.array = cell, scales, dtype, cell.array
        self.errors = ErrorPlan(cell, scales, dtype)
        self.excitations = self.array.weights * self.errors.known_factors
        error_free = 1 if self.array.beam.channel is None else self.array.weights.sum()
        self.base_field = complex(error_free + (self.excitations - self.array.weights).sum())
        self.known_drift = cell.known_drift(scales)
        self.lobes = [
            (axis, at) for axis in self.array.axes for at in cell.parasitic_directions(axis)
        ]
        self._channels: dict[int, Engine] = {}

    def channel(self, axis: int) -> "Engine":
        """Return the engine of the difference channel along an axis."""
        if axis not in self._channels:
            self._channels[axis] = self._like(self.cell.channel(axis))
        return self._channels[axis]

    def batches(
        self, variates: np.ndarray, rows: np.ndarray | None = None, *, with_field: bool = False
    ) -> Iterator[Batch]:
        """Yield some rows of the variates, or all; if fields are needed, in batches that fit."""
        rows = np.arange(len(variates)) if rows is None else rows
        step = gridding_of(self.array, self.errors.reach).batch if with_field else rows.size
        for first in range(0, rows.size, step):
            yield Batch(self.errors, variates, rows[first : first + step])

    @abstractmethod
    def _like(self, cell: Cell) -> "Engine":
        """Return an engine of this kind for another channel of the same units."""

    @abstractmethod
    def probes(self, directions: Sequence[np.ndarray]) -> np.ndarray:
        """Prepare `measure` to report δ toward some directions (u, v) as well."""

    @abstractmethod
    def empty_sums(self) -> Sums:
        """Return the sums of no trials."""

    @abstractmethod
    def measure(
        self, batch: Batch, sums: Sums | None = None, probes: np.ndarray | None = None
    ) -> Realisations:
        """Measure a batch, and add it to any ``sums``."""

    @abstractmethod
    def sample_mean(self, sums: Sums, trials: int) -> SampleMean:
        """Return the mean pattern of the trials behind some sums."""
