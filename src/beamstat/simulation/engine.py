"""The engine: it turns a cell into the kernel's tables, and variates into realisations."""

import math
from collections.abc import Sequence

import numpy as np

from beamstat.model.array import Array, U, V
from beamstat.model.cell import UNSCALED, Cell, Scales
from beamstat.model.radiation import known_excess, nominal_radiated, radiated
from beamstat.simulation.kernel import trials as kernel
from beamstat.simulation.kernel.lanes import LANES, lanes_array
from beamstat.simulation.precision import precision_for
from beamstat.simulation.realisations import Realisations, power_excess
from beamstat.simulation.sampling import sampling_of
from beamstat.simulation.terms_plan import ErrorPlan
from beamstat.simulation.workshops import WORKSHOPS

Sums = tuple[np.ndarray, np.ndarray]
"""Arrays of lanes to which the kernel's excesses and moments, are added."""

_ROUNDING = 1e-12  # a smaller offset, in samples, is an exactly centred peak
_NO_SUMS = lanes_array(0, float), lanes_array(0, float)


class Engine:
    """Measures a cell's units, with its contributors scaled. Threads may share one."""

    def __init__(self, cell: Cell, scales: Scales = UNSCALED) -> None:
        self.array: Array = cell.array
        self.lobes = [
            (axis, at) for axis in self.array.axes for at in cell.parasitic_directions(axis)
        ]
        self.dtype, self.sampling = precision_for(cell, scales), sampling_of(cell.array)
        self.excitations = cell.excitations(scales)
        self.known_lags = known_excess(self.array, self.excitations)
        self.base_radiated = nominal_radiated(self.array) + radiated(self.array, self.known_lags)
        self.base_field = 1 + (self.excitations - self.array.amplitudes).sum()
        self._errors = ErrorPlan(cell, scales)
        self._terms = self._errors.terms(self.excitations, self.dtype)
        base = self.sampling.field(self.array.on_sites(self.excitations))
        real = self._errors.leaves_field_real(self.excitations)
        self._grid = self.sampling.grid(self._terms, base, self.dtype, real=real)
        self._overlap = self.sampling.overlap(base)[self.array.sites[V], self.array.sites[U]]
        self._own_probes = self.probes([])

    def probes(self, directions: Sequence[np.ndarray]) -> np.ndarray:
        """Prepare `measure` to report δ toward some directions (u, v) as well."""
        weights = [self._overlap, *map(self.array.phasors, (self.array.beam, *directions))]
        by_class = np.zeros((len(weights), self._errors.count), complex)
        for total, row in zip(by_class, weights, strict=True):
            np.add.at(total, self._errors.classes, row * self.excitations)
        return by_class.astype(self._terms.excitations.dtype)

    def empty_sums(self) -> Sums:
        """Return the sums of no trials."""
        slots = self._grid.along_x.turns[0].size * self.sampling.shape[0]
        return lanes_array(self._errors.count, float), lanes_array(slots, float)

    def unpacked(self, sums: Sums) -> tuple[np.ndarray, np.ndarray]:
        """Return the summed deviation of each element, and the summed moments on the grid."""
        excesses = (sums[0][:, 0] + 1j * sums[0][:, 1])[self._errors.classes]
        return self.excitations * excesses, self.sampling.moments(self._grid, sums[1])

    def measure(
        self,
        variates: np.ndarray,
        rows: np.ndarray | None = None,
        sums: Sums = _NO_SUMS,
        probes: np.ndarray | None = None,
    ) -> Realisations:
        """Measure some rows of the variates, or all of them, and add to any ``sums``."""
        rows = np.arange(len(variates)) if rows is None else rows
        probes = self._own_probes if probes is None else probes
        search, room = WORKSHOPS.of(self.sampling, self.dtype)
        out = lanes_array(kernel.FIRST_PROBE + 2 * len(probes), float)
        drawn = lanes_array(variates.shape[1] + 1, self.dtype)
        excesses = lanes_array(self._errors.count, probes.dtype)
        results = np.empty((len(out), math.ceil(rows.size / LANES), LANES))
        tables = self._terms, self._grid, search, probes
        kernel.measure(*tables, room, drawn, excesses, variates, rows, out, results, *sums)

        found = results.reshape(len(out), -1)[:, : rows.size]
        overlap, at_beam, *probed = found[kernel.FIRST_PROBE :].reshape(len(probes), 2, -1)
        return Realisations(
            self.array,
            base_beam=abs(self.base_field) ** 2,
            base_radiated=self.base_radiated,
            beam_excess=power_excess(self.base_field, at_beam),
            radiated_excess=2 * overlap[0] + found[kernel.SCATTERED],
            peak=found[:2] * (np.abs(found[:2]) > _ROUNDING) * self.sampling.steps[:, None],
            peak_power=found[2],
            sidelobe_power=found[3],
            probed=probed,
        )
