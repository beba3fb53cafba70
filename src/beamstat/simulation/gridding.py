"""Units' fields in any direction, fast, and within a few millionths of Σ|e|.

This is a non-uniform FFT in two halves. The first is kept, so that a search can ask for ever new
directions:

1. The excitations go onto the sites of a grid: their own, or else one of a quarter wavelength,
   over which a kernel K spreads each. They are divided by K's transform, and an FFT takes them to
   two samples to a lobe.
2. Eight taps of K along each axis give the field between the samples. Where K has spread the
   elements, the result is divided by its transform once more.

K is that of Barnett, Magland and af Klinteberg, "A parallel non-uniform fast Fourier transform
library based on an 'exponential of semicircle' kernel", 2019. Their FINUFFT takes one unit at a
time, and took ten times as long for the first half as the kernel's FFT of eight at once.

Heights enter as exp(i2π δz cos θ), a short Chebyshev series in cos θ. Each term is a *layer*.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.simulation.errors import Reach
from beamstat.simulation.field import Field, SineGrid
from beamstat.simulation.kernel import gridded
from beamstat.simulation.kernel.gridded import (
    GRID_SAMPLES_PER_LOBE,
    TAPS,
    GridAxis,
    GridPlan,
    GridSpace,
    Taps,
)
from beamstat.simulation.kernel.lanes import LANES, lanes_array, padded
from beamstat.simulation.kernel.transform import COLUMN_PADDING, Transform
from beamstat.simulation.sampling import transform_of

_SHAPE = 2.3 * TAPS
_BEFORE = TAPS // 2 - 1  # the taps before the one at or below a place
_SPREAD_PITCH = 0.25  # in wavelengths
_FARTHEST_SINE = 1.1  # searches take a few samples past the horizon
_BATCH_BYTES = 40 << 20
_LAYER_ERROR = 3e-6  # at the rarest height; at a usual one it is a hundred times less
_PAIRED = np.dtype(np.complex64)
_ONE = np.ones(1)


def _kernel(t: np.ndarray) -> np.ndarray:
    return np.exp(_SHAPE * (np.sqrt(np.maximum(1 - (2 * t / TAPS) ** 2, 0)) - 1))


@cache
def _tap_polynomials() -> np.ndarray:
    """Return the taps' weights as polynomials in an offset over ±1, as the kernel reads them."""
    offsets = chebyshev.chebpts1(gridded.TAP_COEFFICIENTS)
    weights = _kernel((offsets[:, None] + 1) / 2 + _BEFORE - np.arange(TAPS))
    return np.linalg.solve(np.vander(offsets), weights).astype(np.float32, order="C")


@cache
def _compensation() -> Chebyshev:
    """Return 1 over the kernel's transform, against the square of the turns from tap to tap."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    t, weights = nodes * TAPS / 2, weights * TAPS / 2

    def inverse(squares: np.ndarray) -> np.ndarray:
        return 1 / (np.cos(2 * math.pi * np.outer(np.sqrt(squares), t)) @ (weights * _kernel(t)))

    return Chebyshev.interpolate(inverse, 8, domain=[0, (_SPREAD_PITCH * _FARTHEST_SINE) ** 2])


def _taps(axis: GridAxis, values: np.ndarray, factor: np.ndarray = _ONE) -> Taps:
    taps = Taps(np.empty(values.size, np.intp), np.empty((values.size, TAPS), np.float32))
    gridded.write_taps(axis, np.array(values, float).ravel(), _tap_polynomials(), factor, taps)
    return taps


def _single_taps(sites: np.ndarray) -> Taps:
    return Taps(sites.astype(np.intp), np.ones((sites.size, 1), np.float32))


class _Axis:
    """The way from the elements to the grid along x, or along y.

    Attributes:
        sites: How many there are.
        transform: From them to one period of the samples.
        slots: The slot of the transform that each sample of the grid keeps.
        off_centre: How far the site that phases refer to is from the centre, in wavelengths.
    """

    def __init__(self, array: Array, axis: int, reach: Reach) -> None:
        self._array, self._axis, self._spreading = array, axis, None
        self._factor, self.off_centre = _ONE, 0.0
        if axis not in array.axes and not reach.shift:
            self.sites, pitch = 1, 1.0
        elif array.has_sites and not reach.shift:
            self.sites, pitch = array.sites.extent[axis], float(array.sites.pitch[axis])
            self.off_centre = pitch * (self.sites // 2 - (self.sites - 1) / 2)
        else:
            half = int((np.abs(array.positions[axis]).max() + reach.shift) / _SPREAD_PITCH) + 1
            self.sites, pitch = 2 * half + TAPS, _SPREAD_PITCH
            self._spreading = GridAxis(1 / pitch, float(self.sites // 2 - _BEFORE), 0.0, 2 * half)
            in_turns = np.asarray(_compensation().convert(kind=Polynomial).coef, float)
            self._factor = (in_turns * pitch ** (2 * np.arange(in_turns.size)))[::-1].copy()
        plain = transform_of(self.sites, _PAIRED, GRID_SAMPLES_PER_LOBE)
        period = plain.samples.size
        turns = (plain.sources[0] - self.sites // 2) / period
        compensation = _compensation()(turns**2).astype(np.float32)
        self.transform: Transform = plain._replace(turns=plain.turns * compensation[:, None])
        half_view = math.ceil(_FARTHEST_SINE * period * pitch)
        count = min(period - 1, 2 * half_view) + TAPS if self.sites > 1 else 1
        self._sampling = GridAxis(period * pitch, float(half_view), float(period), count - TAPS)
        self.slots = np.argsort(plain.samples)[(np.arange(count) - half_view - _BEFORE) % period]

    def of_elements(self, shifts: np.ndarray | None) -> Taps:
        """Return the taps on the sites of each element; with shifts, of each unit's."""
        places = self._array.positions[self._axis]
        if self._spreading:
            return _taps(self._spreading, places if shifts is None else places + shifts)
        on_grid = self.sites > 1
        return _single_taps(self._array.sites.indices[self._axis] if on_grid else 0 * places)

    def toward(self, sines: np.ndarray) -> Taps:
        """Return the taps on the samples of some u, or v."""
        if self.sites == 1:
            return _single_taps(np.zeros(sines.size))
        return _taps(self._sampling, sines, self._factor)


class Points(NamedTuple):
    """Directions as the kernel takes them: their taps, and the layers' Chebyshev variable."""

    along_u: Taps
    along_v: Taps
    variables: np.ndarray


def _layers_for(turn: float) -> int:
    """Count the Chebyshev terms of exp(i·turn·t) on [−1, 1], whose sizes are Bessel functions."""
    from scipy.special import jv  # slow to import, and a lattice's own kernel does without it

    layers = 1
    while layers < turn or abs(jv(layers, turn)) > _LAYER_ERROR:
        layers += 1
    return layers


class Gridding:
    """How the units of an array are brought onto grids.

    Attributes:
        layers: The terms of the series in cos θ.
        batch: How many units' grids fit the memory that a batch may take.
    """

    def __init__(self, array: Array, reach: Reach) -> None:
        self.array, self.reach = array, reach
        self._lowest = -1.0 if array.element.radiates_backward else 0.0
        self.layers = _layers_for(math.pi * reach.height * (1 - self._lowest))
        self.axes = x, y = _Axis(array, U, reach), _Axis(array, V, reach)
        self._column = y.transform.samples.size + COLUMN_PADDING if y.sites > 1 else 1
        along_x = x.transform._replace(sources=x.transform.sources * self._column)
        self._plan = GridPlan(along_x, y.transform, x.slots, y.slots, y.sites)
        each = _PAIRED.itemsize * self.layers * (x.slots.size * y.slots.size + 4 * array.size)
        self.batch = padded(1 + _BATCH_BYTES // each)

    def variable(self, cosines: np.ndarray) -> np.ndarray:
        """Return the layers' Chebyshev variable for some cos θ."""
        return 2 * (cosines - self._lowest) / (1 - self._lowest) - 1

    def points(self, directions: np.ndarray) -> Points:
        """Return directions (3, ...) as the kernel takes them."""
        (u, v, w), (x, y) = directions.reshape(3, -1), self.axes
        return Points(x.toward(u), y.toward(v), self.variable(w))

    def _in_layers(self, excitations: np.ndarray, heights: np.ndarray | None) -> np.ndarray:
        """Return the coefficients of e·exp(i2π δz cos θ), shaped (units, layers, elements)."""
        if heights is None or self.layers == 1:
            return excitations[:, None]
        nodes = chebyshev.chebpts1(self.layers)
        cosines = self._lowest + (1 - self._lowest) * (nodes + 1) / 2
        phases = (2 * math.pi * cosines[:, None] * heights[:, None]).astype(np.float32)
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, self.layers - 1)).astype(np.float32)
        series = to_series @ np.cos(phases) + 1j * (to_series @ np.sin(phases))
        return series * excitations[:, None]

    def field(self, factors: np.ndarray, displacements: np.ndarray | None) -> "GriddedField":
        """Return the field of the units whose errors put ``factors`` on the weights."""
        steered = (self.array.weights * self.array.phasors(np.zeros(2))).astype(_PAIRED)
        heights = None if displacements is None else displacements[:, 2]
        strengths = self._in_layers(np.multiply(factors, steered, dtype=_PAIRED), heights)
        moves = displacements if self.reach.shift else None
        (x, y), units = self.axes, len(factors)
        taps = (self.axes[k].of_elements(None if moves is None else moves[:, k]) for k in (U, V))
        of_block = lanes_array(strengths.shape[1:], _PAIRED)
        space = GridSpace(
            strengths=of_block,
            strength_parts=of_block.view(np.float32).reshape(-1, LANES),
            sites=lanes_array(x.sites * y.sites, _PAIRED),
            by_column=lanes_array(x.sites * self._column, _PAIRED),
            work=lanes_array(x.transform.samples.size, _PAIRED),
        )
        shape = padded(units) // LANES, self.layers, y.slots.size, x.slots.size
        grids = lanes_array(shape, _PAIRED, zeroed=False)
        parts = np.ascontiguousarray(strengths).view(np.float32).reshape(units, -1)
        gridded.write_grids(self._plan, parts, np.arange(units), *taps, space, grids)
        return GriddedField(self, grids, units)


gridding_of = lru_cache(maxsize=16)(Gridding)


@lru_cache(maxsize=8)
def _grid_tables(gridding: Gridding, grid: SineGrid) -> tuple[Taps, Taps, np.ndarray]:
    """Return the taps along u and along v, and each layer's factor shaped (v, layers, u)."""
    variable = gridding.variable(cosine_of(grid.u, grid.v[:, None]))
    terms = chebyshev.chebvander(variable, gridding.layers - 1).mT.astype(np.float32, order="C")
    return gridding.axes[U].toward(grid.u), gridding.axes[V].toward(grid.v), terms


class GriddedField(Field):
    """Fields that are interpolated from grids."""

    def __init__(self, gridding: Gridding, grids: np.ndarray, units: int) -> None:
        super().__init__(gridding.array, gridding.reach, units)
        self._gridding, self._grids = gridding, grids
        self._last: tuple[np.ndarray, Points] | None = None

    def _toward_all(self, directions: np.ndarray, lot: slice, planes: int) -> np.ndarray:
        if self._last is None or self._last[0] is not directions:  # lots follow one another
            self._last = directions, self._gridding.points(directions)
        start, stop, _ = lot.indices(self.units)
        grids = self._grids[start // LANES : padded(stop) // LANES]
        by_block = lanes_array((planes, directions.shape[1], len(grids)), np.float32, zeroed=False)
        out = by_block.reshape(planes, directions.shape[1], LANES * len(grids))
        gridded.toward_all(grids, *self._last[1], out)
        return out

    def parts(self, directions: np.ndarray, lot: slice) -> np.ndarray:
        """Return Re f and Im f toward directions (3, m), shaped (2, m, units)."""
        re, im = parts = self._toward_all(directions, lot, 2)
        if any(off_centre := [axis.off_centre for axis in self._gridding.axes]):
            phases = 2 * math.pi * (off_centre @ directions[:2])[:, None]
            cos, sin = np.cos(phases).astype(np.float32), np.sin(phases).astype(np.float32)
            return np.array([re * cos - im * sin, re * sin + im * cos])
        return parts

    def power(self, directions: np.ndarray, lot: slice = slice(None)) -> np.ndarray:
        """Return |f|² toward directions (3, m), shaped (m, units)."""
        return self._toward_all(directions, lot, 1)[0]

    def own_power(self, units: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return |f|² of the listed units toward their own directions (3, m, units)."""
        out, points = np.empty(directions.shape[1:]), self._gridding.points(directions)
        gridded.toward_own(self._grids, *points, np.ascontiguousarray(units, np.intp), out)
        return out

    def power_on_grid(self, block: int, grid: SineGrid) -> np.ndarray:
        """Return |f|² in front, of one block of eight units; shaped (v, u, 8)."""
        own = self._grids[block]
        out = lanes_array((grid.v.size, grid.u.size), np.float32, zeroed=False)
        strip = gridded.STRIP * max(own.shape[2], grid.u.size)
        halfway, line = lanes_array((2, strip), _PAIRED, zeroed=False)
        tables = _grid_tables(self._gridding, grid)
        gridded.power_on_grid(own, *tables, grid.spans, halfway, line, out)
        return out
