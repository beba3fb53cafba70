"""The engine for any elements, which may move. It takes everything from the units' fields."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Cut, cosine_of, even_sines
from beamstat.model.cell import Cell, Scales
from beamstat.model.flanks import flanks
from beamstat.model.profile import HalfPower
from beamstat.model.radiation import nominal_radiated, radiated_by, sphere_nodes
from beamstat.simulation.batch import Batch
from beamstat.simulation.engine import Engine, Moments, Resolution, SampleMean, Sums
from beamstat.simulation.field import Field
from beamstat.simulation.precision import DOUBLE
from beamstat.simulation.realisations import Realisations, power_excess
from beamstat.simulation.search.lobes import beam_tops, peak_sidelobes

_FIELD_ERROR = 3e-6  # of Σ|e|
_REAL_SUMS = 8


def _in_front(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.array([u, v, cosine_of(u, v)])


class DirectEngine(Engine):
    """Its sums are of δ's moments in every direction of which a mean pattern is wanted."""

    def __init__(self, cell: Cell, scales: Scales, resolution: Resolution) -> None:
        super().__init__(cell, scales, DOUBLE)
        array, self._resolution = self.array, resolution
        self.base_radiated = (
            radiated_by(array, self.excitations) if cell.known else nominal_radiated(array)
        )
        self.known_radiated = self.base_radiated - nominal_radiated(array)
        self.rounding, self.peak_step = 2e-5, 1 / array.span
        self.noise = _FIELD_ERROR * float(np.abs(self.excitations).sum())
        self._sphere = sphere_nodes(array, *self.errors.reach)
        base = self._base_toward(self._sphere.directions)
        self._base_on_sphere = self._sphere.weights @ np.abs(base) ** 2

    def _base_toward(self, directions: np.ndarray) -> np.ndarray:
        return self.array.field(directions[U], directions[V], self.excitations)

    def _like(self, cell: Cell) -> Engine:
        return DirectEngine(cell, self.scales, self._resolution._replace(map_points=None))

    def batches(
        self, variates: np.ndarray, rows: np.ndarray | None = None, *, with_field: bool = True
    ) -> Iterator[Batch]:
        """Yield some rows of the variates, or all, in batches whose fields fit."""
        return super().batches(variates, rows, with_field=True)

    @cached_property
    def _map_in_view(self) -> np.ndarray:
        sines = even_sines(self._resolution.map_points or 2)
        return np.hypot(sines, sines[:, None]) <= 1 + 1e-9

    @cached_property
    def _watched(self) -> dict[object, np.ndarray]:
        """The directions of the sums: the flanks by their axis, the cut and the map."""
        array, (angles, points) = self.array, self._resolution
        is_sum = array.beam.channel is None
        watched: dict[object, np.ndarray] = {
            axis: flanks(array, axis).directions for axis in array.axes if is_sum
        }
        if angles:
            watched["cut"] = _in_front(*Cut(array, angles).directions)
        if points:
            sines = np.meshgrid(even_sines(points), even_sines(points))
            watched["map"] = _in_front(*(each[self._map_in_view] for each in sines))
        return watched

    @cached_property
    def _base(self) -> list[np.ndarray]:
        return [self._base_toward(each) for each in self._watched.values()]

    def probes(self, directions: Sequence[np.ndarray]) -> np.ndarray:
        """Prepare `measure` to report δ toward some directions (u, v) as well."""
        return np.array([self.array.direction, *directions])

    def empty_sums(self) -> Sums:
        """Return the sums of no trials."""
        return tuple(np.zeros((_REAL_SUMS, each.shape[1])) for each in self._watched.values())

    def _add(self, field: Field, sums: Sums) -> None:
        for directions, base, total in zip(self._watched.values(), self._base, sums, strict=True):
            base_parts = np.array([base.real, base.imag], np.float32)[:, :, None]
            for lot in field.in_lots(base.size):
                re, im = field.parts(directions, lot)[:, :, : lot.stop - lot.start] - base_parts
                square, ones = re * re + im * im, np.ones(re.shape[1], np.float32)
                pairs = (re, re), (re, im), (re, square), (im, square), (square, square)
                total += [each @ ones for each in (re, im, square, *(a * b for a, b in pairs))]

    def measure(
        self, batch: Batch, sums: Sums | None = None, probes: np.ndarray | None = None
    ) -> Realisations:
        """Measure a batch, and add it to any ``sums``."""
        array, field, probed = self.array, batch.field(self.array), []
        for toward in self.probes([]) if probes is None else probes:
            fields = batch.terms_toward(array, toward[:, None]) @ array.weights
            delta = fields - self.excitations @ array.phasors(toward)
            probed.append(np.array([delta.real, delta.imag]))
        peaks = beam_tops(field, with_element=False)
        tops = peaks if array.element.is_flat else beam_tops(field, with_element=True)
        peak = peaks.directions[:2] - array.direction[:, None]
        if array.is_line:
            peak[V] = 0
        if sums:
            self._add(field, sums)
        return Realisations(
            self,
            batch,
            beam_excess=power_excess(self.base_field, probed[0]),
            radiated_excess=field.summed_power(*self._sphere) - self._base_on_sphere,
            peak=peak,
            peak_power=tops.levels,
            sidelobe_power=peak_sidelobes(field, tops).levels,
            probed=probed[1:],
        )

    def sample_mean(self, sums: Sums, trials: int) -> SampleMean:
        """Return the mean pattern of the trials behind some sums."""
        moments = {}
        for name, base, total in zip(self._watched, self._base, sums, strict=True):
            re, im, square, re_re, re_im, cubic_re, cubic_im, quartic = total / trials
            pseudo = 2 * re_re - square + 2j * re_im
            moments[name] = Moments(
                base, re + 1j * im, pseudo, cubic_re + 1j * cubic_im, square, quartic
            )
        return _WatchedMean(self, moments, self._map_in_view)


class _WatchedMean(SampleMean):
    """The moments in the directions that were watched."""

    def __init__(
        self, engine: Engine, moments: dict[object, Moments], map_in_view: np.ndarray
    ) -> None:
        self._array, self._moments, self._map_in_view = engine.array, moments, map_in_view
        self.typical = float(next(iter(moments.values())).square.mean())
        self.highest = float(max(each.square.max() for each in moments.values()))

    def half_power(self, axis: int) -> HalfPower:
        of = self._moments[axis]
        power = np.abs(of.base) ** 2 + 2 * (of.base.conj() * of.mean).real + of.square
        return flanks(self._array, axis).half_power(power)

    def on_cut(self, cut: Cut) -> Moments:
        return self._moments["cut"]

    def on_map(self, sines: np.ndarray) -> Moments:
        laid = [np.zeros(self._map_in_view.shape, each.dtype) for each in self._moments["map"]]
        for whole, values in zip(laid, self._moments["map"], strict=True):
            whole[self._map_in_view] = values
        return Moments(*laid)
