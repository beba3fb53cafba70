"""The engine for elements that stay on a grid. It hands the work to the compiled kernel."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Cut
from beamstat.model.cell import Cell, Scales
from beamstat.model.profile import HalfPower, profile
from beamstat.model.radiation import known_excess, lags_of_change, nominal_radiated, radiated
from beamstat.model.series import coefficients_of, sum_at, sum_harmonics, sum_on_map
from beamstat.simulation.batch import Batch
from beamstat.simulation.engine import Engine, Moments, SampleMean, Sums
from beamstat.simulation.kernel import trials as kernel
from beamstat.simulation.kernel.lanes import LANES, lanes_array
from beamstat.simulation.precision import SINGLE, precision_for
from beamstat.simulation.realisations import Realisations, power_excess
from beamstat.simulation.sampling import sampling_of
from beamstat.simulation.workspaces import WORKSPACES

_CENTRED = 1e-12  # a smaller offset, in samples, is an exactly centred peak
_NO_SUMS = lanes_array(0, float), lanes_array(0, float)


class LatticeEngine(Engine):
    """Finds δ on one period of the steps by transforms. Its sums are of δe, and of δ's moments."""

    def __init__(self, cell: Cell, scales: Scales) -> None:
        super().__init__(cell, scales, precision_for(cell, scales))
        array, self.sampling = self.array, sampling_of(cell.array)
        self.rounding = 2e-7 if self.dtype == SINGLE else max(1e-13, 1e-15 * array.size)
        self.peak_step = self.sampling.steps / array.step_per_sine
        self.known_lags = known_excess(array, self.excitations) if cell.known else 0.0
        self.known_radiated = radiated(array, np.asarray(self.known_lags)) if cell.known else 0.0
        self.base_radiated = nominal_radiated(array) + self.known_radiated
        self._terms = self.errors.terms_on_sites(self.excitations)
        base = self.sampling.field(array.sites.lay_out(self.excitations))
        real = self.errors.leaves_field_real(self.excitations)
        self._grid = self.sampling.grid(self._terms, base, self.dtype, real=real)
        self._overlap = self.sampling.overlap(base)[array.sites.indices[V], array.sites.indices[U]]

    def _like(self, cell: Cell) -> Engine:
        return LatticeEngine(cell, self.scales)

    def probes(self, directions: Sequence[np.ndarray]) -> np.ndarray:
        """Prepare `measure` to report δ toward some directions (u, v) as well."""
        weights = [self._overlap, *map(self.array.phasors, (self.array.direction, *directions))]
        by_class = np.zeros((len(weights), self.errors.count), complex)
        for total, row in zip(by_class, weights, strict=True):
            np.add.at(total, self.errors.classes, row * self.excitations)
        return by_class.astype(self._terms.excitations.dtype)

    @cached_property
    def _own_probes(self) -> np.ndarray:
        return self.probes([])

    def empty_sums(self) -> Sums:
        """Return the sums of no trials."""
        slots = self._grid.along_x.turns[0].size * self.sampling.shape[0]
        return lanes_array(self.errors.count, float), lanes_array(slots, float)

    def measure(
        self, batch: Batch, sums: Sums | None = None, probes: np.ndarray | None = None
    ) -> Realisations:
        """Measure a batch, and add it to any ``sums``."""
        variates, rows, probes = (
            batch.variates,
            batch.rows,
            self._own_probes if probes is None else probes,
        )
        search, buffers = WORKSPACES.of(self.sampling, self.dtype)
        out = lanes_array(kernel.FIRST_PROBE + 2 * len(probes), float)
        drawn = lanes_array(variates.shape[1] + 1, self.dtype)
        excesses = lanes_array(self.errors.count, probes.dtype)
        results = np.empty((len(out), math.ceil(rows.size / LANES), LANES))
        tables, space = (self._terms, self._grid, search, probes), (buffers, drawn, excesses)
        kernel.measure(*tables, *space, variates, rows, out, results, *(sums or _NO_SUMS))

        found = results.reshape(len(out), -1)[:, : rows.size]
        overlap, at_beam, *probed = found[kernel.FIRST_PROBE :].reshape(len(probes), 2, -1)
        peak = found[kernel.PEAK_X : kernel.PEAK_Y + 1]
        return Realisations(
            self,
            batch,
            beam_excess=power_excess(self.base_field, at_beam),
            radiated_excess=2 * overlap[0] + found[kernel.SCATTERED],
            peak=np.where(np.abs(peak) > _CENTRED, peak, 0) * self.peak_step[:, None],
            peak_power=found[kernel.TOP],
            sidelobe_power=found[kernel.SIDELOBE],
            probed=probed,
        )

    def sample_mean(self, sums: Sums, trials: int) -> SampleMean:
        """Return the mean pattern of the trials behind some sums."""
        by_class, on_grid = sums
        excesses = (by_class[:, 0] + 1j * by_class[:, 1])[self.errors.classes]
        moments = self.sampling.moments(self._grid, on_grid)
        return _GridMean(self, self.excitations * excesses / trials, moments / trials)


class _GridMean(SampleMean):
    """The moments on the engine's grid. They reach any direction as sums of harmonics."""

    def __init__(self, engine: LatticeEngine, deviations: np.ndarray, moments: np.ndarray) -> None:
        self._engine, self._deviations, self._moments = engine, deviations, moments
        self.typical, self.highest = float(moments[0].mean()), float(moments[0].max())

    @cached_property
    def _excess_lags(self) -> np.ndarray:
        engine = self._engine
        columns, rows = engine.array.sites.extent
        excess = engine.known_lags + lags_of_change(
            engine.array, engine.excitations, self._deviations
        )
        return excess + coefficients_of(self._moments[0], (columns - 1, rows - 1))

    def half_power(self, axis: int) -> HalfPower:
        return profile(self._engine.array, axis).half_power(1.0, self._excess_lags)

    @cached_property
    def _harmonics(self) -> np.ndarray:
        square, quartic, cubic_re, cubic_im, re_re, re_im = self._moments
        pseudo, cubic = 2 * re_re - square + 2j * re_im, cubic_re + 1j * cubic_im
        sites = self._engine.array.sites
        mean, (columns, rows) = (
            self._engine.sampling.field(sites.lay_out(self._deviations)),
            sites.extent,
        )
        return coefficients_of(
            np.array([mean, pseudo, cubic, square, quartic]), (2 * columns - 2, 2 * rows - 2)
        )

    def _with_base(
        self, sums: np.ndarray, base: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> Moments:
        mean, pseudo, cubic, square, quartic = sums
        base = base / self._engine.sampling.to_centre(x, y)
        return Moments(base, mean, pseudo, cubic, square.real, quartic.real)

    def on_cut(self, cut: Cut) -> Moments:
        array, reach = cut.array, self._harmonics.shape[-1] // 2
        steps = array.steps_to(*cut.directions)
        if array.is_line:
            grid = cut.grid(array.sites.pitch[U])
            sums = sum_harmonics(self._harmonics[:, 0], np.arange(-reach, reach + 1), grid)
        else:
            sums = sum_at(self._harmonics, *steps)
        return self._with_base(sums, cut.field(self._engine.excitations), *steps)

    def on_map(self, sines: np.ndarray) -> Moments:
        array = self._engine.array
        (x, y), base = (
            array.steps_to(sines, sines),
            array.field_on_map(sines, sines, self._engine.excitations),
        )
        return self._with_base(sum_on_map(self._harmonics, x, y), base, x, y[:, None])
