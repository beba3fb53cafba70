"""A panel without errors. A line is a panel of one row.

The elements stand on the *sites* of a rectangular grid: all of them, or on a triangular lattice
every other site of a grid with twice the columns. Directions are often given as the phase
*steps* (x, y) = 2π·pitch·(u − u₀, v − v₀) from one site to the next. The array factor has
period 2π in both, and the beam is at (0, 0).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamstat.model.element import ISOTROPIC, Element
from beamstat.model.series import PhaseGrid, sum_at, sum_on_grid
from beamstat.model.structures import Sources, sources_of
from beamstat.model.tapers import UNIFORM, Taper

LATTICES = ("rectangular", "triangular")
U, V = 0, 1
"""The two axes: along x and u, and along y and v."""

EDGE_SLACK = 1e-12  # a direction that rounding puts just past the horizon is still in view


@dataclass(frozen=True)
class Array:
    """N × Ny elements in tiles of K × Ky, numbered jN + i. Lengths are in wavelengths."""

    N: int
    K: int = 1
    spacing: float = 0.5
    scan_deg: float = 0.0
    taper: Taper = UNIFORM
    Ny: int = 1
    Ky: int = 1
    spacing_y: float = 0.5
    scan_phi_deg: float = 0.0
    taper_y: Taper = UNIFORM
    """Not used with a taper of given weights, which covers every row."""
    lattice: str = "rectangular"
    element: Element = ISOTROPIC

    @property
    def size(self) -> int:
        """The number of elements."""
        return self.N * self.Ny

    @property
    def is_line(self) -> bool:
        """Whether there is one row."""
        return self.Ny == 1

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes along which the array extends."""
        return (U,) if self.is_line else (U, V)

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """Amplitudes that sum to 1, so that every field is relative to f₀(0)."""
        amplitudes = self.taper.amplitudes(self.N, self.K)
        if amplitudes.size < self.size:
            amplitudes = np.outer(self.taper_y.amplitudes(self.Ny, self.Ky), amplitudes).ravel()
        return amplitudes / amplitudes.sum()

    def sources(self, structure: str, K: int, Ky: int) -> Sources:
        """Return the sources of a structure on tiles of K × Ky."""
        return sources_of(structure, self.N, self.Ny, K, Ky)

    @property
    def is_staggered(self) -> bool:
        """Whether every other row is shifted by half a spacing."""
        return self.lattice == "triangular" and not self.is_line

    @property
    def extent(self) -> tuple[int, int]:
        """The number of sites along each axis."""
        return self.N * (1 + self.is_staggered), self.Ny

    @cached_property
    def pitch(self) -> np.ndarray:
        """The distance between sites along each axis."""
        return np.array([self.spacing / (1 + self.is_staggered), self.spacing_y])

    @cached_property
    def sites(self) -> np.ndarray:
        """The column and the row of each element's site, shaped (2, size)."""
        j, i = np.divmod(np.arange(self.size), self.N)
        return np.stack([2 * i + j % 2 if self.is_staggered else i, j])

    @cached_property
    def offsets(self) -> np.ndarray:
        """`sites` from the centre."""
        return self.sites - (np.array(self.extent)[:, None] - 1) / 2

    @cached_property
    def positions(self) -> np.ndarray:
        """Each element's place along x and y, shaped (2, size)."""
        return self.offsets * self.pitch[:, None]

    def on_sites(self, values: np.ndarray) -> np.ndarray:
        """Lay out a value for each element as (..., rows, columns)."""
        laid = np.zeros((*values.shape[:-1], *self.extent[::-1]), values.dtype)
        laid[..., self.sites[V], self.sites[U]] = values
        return laid

    @cached_property
    def scan_plane(self) -> np.ndarray:
        """The unit vector (cos φ₀, sin φ₀)."""
        # Half turns are taken out first, so that every spelling of a plane rounds alike.
        half_turns, phi_deg = divmod(self.scan_phi_deg, 180)
        phi, sign = math.radians(round(phi_deg, 11)), (-1) ** int(half_turns)
        return sign * np.array([math.cos(phi), math.sin(phi)]).round(15) + 0.0  # cos 90° is 0

    @cached_property
    def beam(self) -> np.ndarray:
        """The direction (u₀, v₀)."""
        return math.sin(math.radians(self.scan_deg)) * self.scan_plane

    @cached_property
    def step_per_sine(self) -> np.ndarray:
        """The change in each step for a unit change in u, or in v."""
        return 2 * math.pi * self.pitch

    def steps_to(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the steps of directions."""
        return self.step_per_sine[U] * (u - self.beam[U]), self.step_per_sine[V] * (
            v - self.beam[V]
        )

    def direction_of(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the u and v of steps."""
        return self.beam[U] + x / self.step_per_sine[U], self.beam[V] + y / self.step_per_sine[V]

    @cached_property
    def beam_gain(self) -> float:
        """The element's power toward the beam."""
        return float(self.element.power(*self.beam))

    def gain(self, u: np.ndarray | float, v: np.ndarray | float) -> np.ndarray:
        """Return the element's power over that toward the beam."""
        return self.element.power(u, v) / self.beam_gain

    def field(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the error-free array factor at some steps."""
        return sum_at(self.on_sites(self.amplitudes), x, y)

    def parasitic_direction(self, axis: int, tile: int) -> np.ndarray | None:
        """Return (u, v) of a tile's first lobe along an axis, toward broadside, if in view."""
        period = tile * (self.spacing, self.spacing_y)[axis]
        direction = self.beam.copy()
        direction[axis] += (-1 if self.beam[axis] > 0 else 1) / period
        return direction if axis in self.axes and np.hypot(*direction) <= 1 + EDGE_SLACK else None

    def phasors(self, direction: np.ndarray) -> np.ndarray:
        """Return each element's phase factor toward one direction (u, v)."""
        return np.exp(2j * math.pi * (direction - self.beam) @ self.positions)

    def grating_lobes(self, reach: float = 1.0) -> np.ndarray:
        """Return (u, v) of the beam's images up to ``reach`` from broadside, shaped (2, lobes)."""
        halves = [
            np.arange(-(most := math.ceil(2 * (1 + reach) * pitch)), most + 1) * (axis in self.axes)
            for axis, pitch in enumerate(self.pitch)
        ]
        m, n = np.meshgrid(*map(np.unique, halves))
        repeats = (m + n) % 2 == 0 if self.is_staggered else (m % 2 == 0) & (n % 2 == 0)
        images = np.array(self.direction_of(math.pi * m, math.pi * n))
        images[V] *= not self.is_line
        return images[
            :, repeats & ((m != 0) | (n != 0)) & (np.hypot(*images) <= reach + EDGE_SLACK)
        ]


@dataclass(frozen=True)
class Cut:
    """The directions of a pattern: even in sin θ over [−1, 1], in the plane of scan.

    A line's cut is v = 0.
    """

    array: Array
    angles: int

    @property
    def plane(self) -> np.ndarray:
        """The cut's unit vector in (u, v)."""
        return np.array([1.0, 0.0]) if self.array.is_line else self.array.scan_plane

    @property
    def directions(self) -> np.ndarray:
        """Each u and v, shaped (2, angles)."""
        return np.outer(self.plane, even_sines(self.angles))

    def grid(self, length: float = 1.0) -> PhaseGrid:
        """Return the phase that ``length`` wavelengths along the cut gain in each direction."""
        start, span = -1 - self.plane @ self.array.beam, 2 * math.pi * length
        return PhaseGrid(span * start, 2 * span / (self.angles - 1), self.angles)

    def field(self, excitations: np.ndarray) -> np.ndarray:
        """Return the array factor of some excitations."""
        return sum_on_grid(excitations[None], self.plane @ self.array.positions, self.grid())[0]


def even_sines(count: int) -> np.ndarray:
    """Return even values over [−1, 1], exactly symmetric."""
    return np.arange(1 - count, count, 2) / (count - 1)


def map_gain(array: Array, points: int) -> np.ndarray:
    """Return `Array.gain` on a map of even u and v, shaped (v, u); NaN out of view."""
    u, v = np.meshgrid(even_sines(points), even_sines(points))
    return np.where(np.hypot(u, v) <= 1 + EDGE_SLACK, array.gain(u, v), math.nan)
