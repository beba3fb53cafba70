"""The fields of a batch of units, in any direction.

A unit's field is f(d) = Σ eₙ exp(i2π d·(rₙ + δₙ)), with the steering in eₙ. `ExactField` sums just
that. `GriddedField` is far faster, and within a few millionths of Σ|e|. It is a
non-uniform FFT in two halves, of which the first is kept, so that a search can ask for ever
new directions:

1. Each eₙ is divided by the transform of a kernel at rₙ, and summed onto a grid of two samples
   to a lobe: by an FFT on a lattice, and by FINUFFT elsewhere.
2. Eight taps of that kernel along each axis give the field between the samples.

The kernel is that of Barnett, Magland and af Klinteberg, "A parallel non-uniform fast Fourier
transform library based on an 'exponential of semicircle' kernel", 2019. Heights enter as
exp(i2π δz cos θ), which is a short Chebyshev series in cos θ. Each of its terms is a *layer*.
"""

import math
from abc import ABC, abstractmethod
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.model.series import sum_toward
from beamstat.simulation.errors import Reach
from beamstat.simulation.kernel import gridded
from beamstat.simulation.kernel.gridded import TAPS, GridAxis, Taps

_SHAPE = 2.3 * TAPS
_BEFORE = TAPS // 2 - 1  # the taps before the one at or below a place
_BATCH_BYTES = 16 << 20
_MOST_MODES_IN_SINGLE = 128
_LAYER_ERROR = 3e-7
_PAST_THE_HORIZON = 0.1  # in u and v; searches take a few samples there


def _kernel(t: np.ndarray) -> np.ndarray:
    return np.exp(_SHAPE * (np.sqrt(np.maximum(1 - (2 * t / TAPS) ** 2, 0)) - 1))


@cache
def _tap_polynomials() -> np.ndarray:
    """Return the taps' weights as polynomials in an offset over ±1, as the kernel reads them."""
    offsets = chebyshev.chebpts1(10)
    weights = _kernel((offsets[:, None] + 1) / 2 + _BEFORE - np.arange(TAPS))
    polynomials = np.linalg.solve(np.vander(offsets), weights)
    return np.hstack([polynomials.repeat(2, axis=1), polynomials]).astype(np.float32)


@cache
def _compensation() -> Chebyshev:
    """Return 1 over the kernel's transform, against the square of the turns from tap to tap."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    t, weights = nodes * TAPS / 2, weights * TAPS / 2

    def inverse(squares: np.ndarray) -> np.ndarray:
        return 1 / (np.cos(2 * math.pi * np.outer(np.sqrt(squares), t)) @ (weights * _kernel(t)))

    return Chebyshev.interpolate(inverse, 7, domain=[0, 0.26**2])


class SineGrid:
    """Every pair of some u and some v, the latter a multiple of eight. It hashes by identity."""

    def __init__(self, u: np.ndarray, v: np.ndarray) -> None:
        self.u, self.v = u, v


class Field(ABC):
    """The fields of some units, up to a phase in each direction that all of them share.

    Directions are unit vectors on a first axis.

    Attributes:
        array: The array without errors.
        units: How many units there are.
        span: A sidelobe of theirs is no narrower than about 1/span, in u and in v.
    """

    def __init__(self, array: Array, reach: Reach, units: int) -> None:
        self.array, self.units = array, units
        width, height = array.span + 2 * (reach.shift + reach.height)
        self.span = float(width), float(height)

    @abstractmethod
    def each_toward(self, units: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return f of the listed units; directions are shaped (3, units or 1, m)."""

    @abstractmethod
    def power_on_grid(self, units: slice, grid: SineGrid) -> np.ndarray:
        """Return |f|² in front, in single precision and shaped (units, u, v)."""

    def power(self, directions: np.ndarray, units: slice = slice(None)) -> np.ndarray:
        """Return |f|² toward directions (3, m), shaped (units, m)."""
        field = self.each_toward(np.arange(self.units)[units], directions[:, None])
        return np.abs(field) ** 2

    def in_lots(self, values_each: int) -> list[slice]:
        """Cut the units into lots whose samples stay in the processor's cache."""
        step = max(1, (1 << 17) // values_each)
        return [slice(first, first + step) for first in range(0, self.units, step)]

    def summed_power(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return Σ weights·|f|² over directions (3, m), for each unit."""
        lots = self.in_lots(math.ceil(weights.size / 8))
        return np.concatenate([self.power(directions, lot) @ weights for lot in lots])


class ExactField(Field):
    """Plain sums in double precision, to check the rest."""

    def __init__(
        self, array: Array, reach: Reach, excitations: np.ndarray, displacements: np.ndarray | None
    ) -> None:
        """``excitations`` (units, elements) leave out the exact steering."""
        super().__init__(array, reach, len(excitations))
        self._excitations, self._displacements = excitations.astype(complex), displacements

    def _of_one(self, unit: int, directions: np.ndarray) -> np.ndarray:
        array, excitations = self.array, self._excitations[unit]
        if self._displacements is None:
            return array.field(directions[U], directions[V], excitations)
        places = self._displacements[unit] + np.vstack([array.positions, np.zeros(array.size)])
        return sum_toward(excitations * array.phasors(np.zeros(2)), places, directions)

    def each_toward(self, units: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return f of the listed units; directions are shaped (3, units or 1, m)."""
        if directions.shape[1] == 1 and self._displacements is None:
            return self.array.field(directions[U, 0], directions[V, 0], self._excitations[units])
        directions = np.broadcast_to(directions, (3, units.size, directions.shape[2]))
        fields = np.empty(directions.shape[1:], complex)
        for unit in np.unique(units):
            fields[units == unit] = self._of_one(unit, directions[:, units == unit])
        return fields

    def power_on_grid(self, units: slice, grid: SineGrid) -> np.ndarray:
        """Return |f|² in front, in single precision and shaped (units, u, v)."""
        if self._displacements is None:
            fields = self.array.field_on_map(grid.u, grid.v, self._excitations[units]).mT
        else:
            u, v = np.meshgrid(grid.u, grid.v, indexing="ij")
            directions = np.array([u, v, cosine_of(u, v)])
            fields = np.array([self._of_one(at, directions) for at in range(self.units)[units]])
        return (np.abs(fields) ** 2).astype(np.float32, order="C")


class _GridTables(NamedTuple):
    along_u: Taps
    along_v: Taps
    terms: np.ndarray


class Gridding:
    """How the units of an array are brought onto grids.

    Attributes:
        shape: The rows and columns of a grid. One row stands for every v.
        layers: The terms of the series in cos θ.
        batch: How many units' grids fit the memory that a batch may take.
    """

    def __init__(self, array: Array, reach: Reach) -> None:
        from scipy.fft import next_fast_len
        from scipy.special import jv

        self.array, self.reach = array, reach
        self._is_periodic = array.has_sites and not reach.shift
        self._spread = (U,) if array.is_line and not reach.shift else (U, V)
        self._lowest = -1.0 if array.element.radiates_backward else 0.0
        turn, self.layers = math.pi * reach.height * (1 - self._lowest), 1
        while self.layers < turn or abs(jv(self.layers, turn)) > _LAYER_ERROR:
            self.layers += 1

        self.axes, counts = [GridAxis(0.0, 0.0, 0.0, 0)] * 2, [1, 1]
        for axis in self._spread:
            if self._is_periodic:
                period = next_fast_len(max(TAPS, 2 * array.sites.extent[axis]))
                per_sine, origin, count = period * array.sites.pitch[axis], 0, period + TAPS
            else:
                per_sine = 4 * max(0.5, np.abs(array.positions[axis]).max() + reach.shift)
                period, count = 0, 4 * math.ceil((per_sine * (1 + _PAST_THE_HORIZON) + TAPS) / 2)
                origin = count // 2 - _BEFORE
            counts[axis] = 4 * math.ceil(count / 4)
            self.axes[axis] = GridAxis(
                float(per_sine), float(origin), float(period), counts[axis] - TAPS
            )
        self.shape = counts[V], counts[U]
        each = 8 * self.layers * (math.prod(self.shape) + 8 * array.size)
        self.batch = max(1, _BATCH_BYTES // each)

    def variable(self, cosines: np.ndarray) -> np.ndarray:
        """Return the layers' Chebyshev variable for some cos θ."""
        return 2 * (cosines - self._lowest) / (1 - self._lowest) - 1

    def _in_layers(self, excitations: np.ndarray, heights: np.ndarray | None) -> np.ndarray:
        """Return the coefficients of e·exp(i2π δz cos θ), shaped (units, layers, elements)."""
        if heights is None or self.layers == 1:
            return excitations[:, None]
        nodes = chebyshev.chebpts1(self.layers)
        cosines = self._lowest + (1 - self._lowest) * (nodes + 1) / 2
        phases = (2 * math.pi * cosines[:, None] * heights[:, None]).astype(np.float32)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, self.layers - 1)).astype(np.float32)
        return (to_series @ np.cos(phases) + 1j * (to_series @ np.sin(phases))) * excitations[
            :, None
        ]

    def _by_fft(self, layered: np.ndarray, steering: np.ndarray) -> np.ndarray:
        from scipy.fft import ifft

        sites = self.array.sites
        offsets = sites.indices - np.array(sites.extent)[:, None] // 2
        periods = [int(axis.period) or 1 for axis in self.axes]
        for axis in self._spread:
            turns = offsets[axis] / periods[axis]
            steering = (
                steering * _compensation()(turns**2) * np.exp(-2j * math.pi * _BEFORE * turns)
            )
        (columns, rows), lead = periods, layered.shape[:2]
        laid = np.zeros((*lead, sites.extent[V] * columns), np.complex64)
        laid[..., sites.indices[V] * columns + offsets[U] % columns] = layered * steering.astype(
            np.complex64
        )
        by_row = ifft(laid.reshape(*lead, -1, columns), norm="forward", overwrite_x=True)

        grids, middle = np.zeros((*lead, *self.shape), np.complex64), sites.extent[V] // 2
        period = grids[..., :rows, :columns]
        period[..., : sites.extent[V] - middle, :] = by_row[..., middle:, :]
        period[..., rows - middle :, :] = by_row[..., :middle, :]
        if rows > 1:
            transformed = ifft(period, axis=-2, norm="forward", overwrite_x=True)
            if not np.may_share_memory(transformed, period):
                period[:] = transformed
            grids[..., rows : rows + TAPS, :columns] = period[..., :TAPS, :]
        grids[..., columns : columns + TAPS] = grids[..., :TAPS]
        return grids

    def _by_finufft(
        self, layered: np.ndarray, steering: np.ndarray, shifts: np.ndarray | None
    ) -> np.ndarray:
        import finufft

        places = self.array.positions[None] if shifts is None else self.array.positions + shifts
        turns = [places[:, axis] / self.axes[axis].per_sine for axis in self._spread[::-1]]
        modes = self.shape[-len(turns) :]
        # FINUFFT refuses a tolerance that the rounding of the places would exceed.
        is_single = max(modes) <= _MOST_MODES_IN_SINGLE
        dtype = np.dtype(np.complex64 if is_single else np.complex128)
        tolerance = max(2e-6, 1e-7 * max(modes)) if is_single else 1e-6
        factors = steering * math.prod(_compensation()(each**2) for each in turns)
        strengths = layered * factors.astype(dtype)[:, None]
        points = (2 * math.pi * np.array(turns)).astype(np.float32 if is_single else float)
        plan = finufft.Plan(1, modes, self.layers, tolerance, 1, dtype, nthreads=1, upsampfac=2.0)
        grids = np.empty((*layered.shape[:2], *self.shape), np.complex64)
        for unit, grid in enumerate(grids):
            if unit < len(places):
                plan.setpts(*points[:, unit])
            grid.reshape(self.layers, *modes)[:] = plan.execute(
                strengths[unit].astype(dtype, copy=False)
            )
        return grids

    def field(self, excitations: np.ndarray, displacements: np.ndarray | None) -> "GriddedField":
        """Return the field of excitations (units, elements) that leave out the exact steering."""
        layered = self._in_layers(
            excitations, None if displacements is None else displacements[:, 2]
        )
        steering = self.array.phasors(np.zeros(2))
        if self._is_periodic:
            grids = self._by_fft(layered, steering)
        else:
            shifts = (
                displacements[:, :2] if displacements is not None and self.reach.shift else None
            )
            grids = self._by_finufft(layered, steering, shifts)
        return GriddedField(self, grids.view(np.float32))


gridding_of = lru_cache(maxsize=16)(Gridding)


@lru_cache(maxsize=8)
def _grid_tables(gridding: Gridding, grid: SineGrid) -> _GridTables:
    def taps(axis: GridAxis, sines: np.ndarray) -> Taps:
        places = sines * axis.per_sine + axis.origin
        places = places % axis.period if axis.period else places
        first = np.clip(places.astype(int), 0, axis.last)
        weights = _kernel((places - first)[:, None] + _BEFORE - np.arange(TAPS))
        return Taps(first, weights.astype(np.float32))

    variable = gridding.variable(cosine_of(grid.u[:, None], grid.v))
    terms = np.moveaxis(chebyshev.chebvander(variable, gridding.layers - 1), -1, 0)
    along_u, along_v = map(taps, gridding.axes, (grid.u, grid.v))
    return _GridTables(along_u, along_v, terms.astype(np.float32, order="C"))


class GriddedField(Field):
    """Fields that are interpolated from grids."""

    def __init__(self, gridding: Gridding, grids: np.ndarray) -> None:
        super().__init__(gridding.array, gridding.reach, len(grids))
        self._gridding, self._grids = gridding, grids

    def each_toward(self, units: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return f of the listed units; directions are shaped (3, units or 1, m)."""
        places = np.array(directions, float, order="C")
        places[2] = self._gridding.variable(places[2])
        out = np.empty((units.size, places.shape[2]), np.complex64)
        tables = *self._gridding.axes, _tap_polynomials()
        gridded.interpolate(self._grids, *tables, np.ascontiguousarray(units, np.intp), places, out)
        return out

    def power_on_grid(self, units: slice, grid: SineGrid) -> np.ndarray:
        """Return |f|² in front, in single precision and shaped (units, u, v)."""
        grids, shape = self._grids[units], (grid.u.size, grid.v.size)
        turned = np.empty((grids.shape[-1], grid.v.size), np.float32)
        field, out = np.empty((2, *shape), np.float32), np.empty((len(grids), *shape), np.float32)
        gridded.power_on_grid(grids, *_grid_tables(self._gridding, grid), turned, field, out)
        return out
