"""The engine for elements that stay on a grid. It hands the work to the compiled kernel."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Cut
from beamstat.model.cell import Cell, Scales
from beamstat.model.profile import HalfPower, profile
from beamstat.model.radiation import known_excess, nominal_radiated, radiated
from beamstat.model.series import coefficients_of, sum_at, sum_harmonics, sum_on_map
from beamstat.simulation.batch import Batch
from beamstat.simulation.engine import Engine, Moments, SampleMean, Sums
from beamstat.simulation.errors import Classes
from beamstat.simulation.kernel import trials as kernel
from beamstat.simulation.kernel.deviation import MOMENTS
from beamstat.simulation.kernel.lanes import LANES, lanes_array
from beamstat.simulation.precision import SINGLE, precision_for
from beamstat.simulation.realisations import Realisations, power_excess
from beamstat.simulation.sampling import sampling_of
from beamstat.simulation.workspaces import WORKSPACES

_CENTRED = 1e-12  # a smaller offset, in samples, is an exactly centred peak
_NO_SUMS = lanes_array(0, float), lanes_array(0, float)


class _Tables:
    """What the kernel needs that does not depend on the sizes of the random errors.

    Attributes:
        classes: Each site's class.
        excitations: Each site's excitation without random errors.
        known_lags: What the known errors add to the pattern's lags, if there are any.
        own_probes: They give the mean over the sphere of conj(f_e)·δ, and δ toward the beam.
    """

    def __init__(
        self, common: Cell, scales: tuple[tuple[str, float], ...], classes: Classes, dtype: np.dtype
    ) -> None:
        array, sampling = common.array, sampling_of(common.array)
        sites, excitations = array.sites, common.excitations(dict(scales))
        self.classes = sites.lay_out(classes.numbers).ravel()
        self.excitations = (
            sites.lay_out(excitations).ravel().astype(np.result_type(dtype, np.complex64))
        )
        # The field is real if each element has an image through the centre, with its conjugate.
        is_real = (
            classes.are_mirrored
            and np.array_equal(sites.offsets, -sites.offsets[:, ::-1])
            and np.allclose(excitations, excitations[::-1].conj(), rtol=1e-13, atol=0)
        )
        base = sampling.field(sites.lay_out(excitations))
        self.grid = sampling.grid(self.classes, self.excitations, base, dtype, real=is_real)
        self.known_lags = known_excess(array, excitations) if common.known else None
        self._of_elements, self._random = excitations, classes
        overlap = sampling.overlap(base)[sites.indices[V], sites.indices[U]]
        self.own_probes = self.probes(np.array([overlap, np.ones(array.size)]))

    def probes(self, weights: np.ndarray) -> np.ndarray:
        """Turn rows of weights on the elements' δe into weights on the classes' excesses."""
        by_class = np.zeros((self._random.count, len(weights)), complex)
        np.add.at(by_class, self._random.numbers, (weights * self._of_elements).T)
        return by_class.T.astype(self.excitations.dtype, order="C")


_tables_of = lru_cache(maxsize=2)(_Tables)


class LatticeEngine(Engine):
    """Finds δ on one period of the steps by transforms. Its sums are of δe, and of δ's moments."""

    def __init__(self, cell: Cell, scales: Scales) -> None:
        super().__init__(cell, scales, precision_for(cell, scales))
        array, self.sampling = self.array, sampling_of(cell.array)
        self.rounding = 2e-7 if self.dtype == SINGLE else max(1e-13, 1e-15 * array.size)
        self.peak_step = self.sampling.steps / array.step_per_sine
        of_known = tuple((part.name, scales.get(part.name, 1.0)) for part in cell.known)
        self.tables = tables = _tables_of(
            cell.without_random, of_known, self.errors.classes, self.dtype
        )
        self.known_radiated = (
            0.0 if tables.known_lags is None else radiated(array, tables.known_lags)
        )
        self.base_radiated = nominal_radiated(array) + self.known_radiated
        self._terms = self.errors.terms._replace(
            classes=tables.classes, excitations=tables.excitations
        )

    def _like(self, cell: Cell) -> Engine:
        return LatticeEngine(cell, self.scales)

    def probes(self, directions: Sequence[np.ndarray]) -> np.ndarray:
        """Prepare `measure` to report δ toward some directions (u, v) as well."""
        phasors = self.array.phasors(np.array(directions).reshape(-1, 2))
        return np.concatenate([self.tables.own_probes, self.tables.probes(phasors)])

    def empty_sums(self) -> Sums:
        """Return the sums of no trials."""
        slots = self.tables.grid.along_x.turns[0].size * self.sampling.shape[0]
        of_classes = 2 * self.errors.classes.count
        sums = lanes_array(of_classes + MOMENTS * slots // LANES, float)
        return sums[:of_classes], sums[of_classes:]

    def measure(
        self, batch: Batch, sums: Sums | None = None, probes: np.ndarray | None = None
    ) -> Realisations:
        """Measure a batch, and add it to any ``sums``."""
        variates, rows = batch.variates, batch.rows
        probes = self.tables.own_probes if probes is None else probes
        search, buffers = WORKSPACES.of(self.sampling, self.dtype)
        out = np.zeros((kernel.FIRST_PROBE + 2 * len(probes), LANES))
        drawn, excesses = WORKSPACES.for_one_block(
            (variates.shape[1] + 1, self.dtype), (self.errors.classes.count, probes.dtype)
        )
        results = np.empty((len(out), math.ceil(rows.size / LANES), LANES))
        tables, space = (self._terms, self.tables.grid, search, probes), (buffers, drawn, excesses)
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
        excesses = by_class.sum(axis=1).view(complex)[self.errors.classes.numbers]
        return _GridMean(self, self.excitations * excesses / trials, on_grid / trials)


class _GridMean(SampleMean):
    """The moments on the engine's grid. They reach any direction as sums of harmonics."""

    def __init__(self, engine: LatticeEngine, deviations: np.ndarray, means: np.ndarray) -> None:
        """``deviations`` is each element's mean δe, and ``means`` the kernel's sums per trial."""
        self._engine, self._deviations, self._means = engine, deviations, means
        self._square = engine.sampling.mean_square(engine.tables.grid, means)
        self.typical = float(self._square.sum() / self._square.size)
        self.highest = float(self._square.max())

    def half_power(self, axis: int) -> HalfPower:
        engine, square = self._engine, self._square[0] if axis == U else self._square[:, 0]
        cut, known = profile(engine.array, axis), engine.tables.known_lags
        lines = cut.collapsed(np.array([engine.excitations, self._deviations]))
        base, mean = np.fft.ifft(lines, square.size, norm="forward")
        excess = np.fft.rfft(2 * (base.conj() * mean).real + square, norm="forward")
        excess = excess[: lines.shape[1]]
        return cut.half_power(1.0, excess if known is None else excess + cut.along(known))

    @cached_property
    def _harmonics(self) -> np.ndarray:
        moments = self._engine.sampling.moments(self._engine.tables.grid, self._means)
        square, quartic, cubic_re, cubic_im, re_re, re_im = moments
        pseudo, cubic = 2 * re_re - square + 2j * re_im, cubic_re + 1j * cubic_im
        sites = self._engine.array.sites
        mean = self._engine.sampling.field(sites.lay_out(self._deviations))
        columns, rows = sites.extent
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
        x, y = array.steps_to(sines, sines)
        base = array.field_on_map(sines, sines, self._engine.excitations)
        return self._with_base(sum_on_map(self._harmonics, x, y), base, x, y[:, None])
