"""Where the elements stand. Lengths are in wavelengths, from the centre of the aperture."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

LATTICES = ("rectangular", "triangular")
OUTLINES = ("rectangle", "circle")
U, V = 0, 1
"""The two axes: along x and u, and along y and v."""

_ON_SITE = 1e-7  # wavelengths; moving an element so far changes no level above −120 dB
_MOST_SITES_PER_ELEMENT = 16  # on an emptier grid, direct sums are faster than transforms
_MOST_SITES_IN_SMALLEST_GAP = 4
_WIDEST_PITCH = 8.0


@dataclass(frozen=True, eq=False)
class Sites:
    """A rectangular grid on whose points, the *sites*, all elements stand. Some may be empty.

    Attributes:
        indices: The column and the row of each element's site, shaped (2, elements).
        pitch: The distance between sites along x and along y.
    """

    indices: np.ndarray
    pitch: np.ndarray

    @cached_property
    def extent(self) -> tuple[int, int]:
        """The number of columns and of rows."""
        columns, rows = self.indices.max(axis=1) + 1
        return int(columns), int(rows)

    @cached_property
    def offsets(self) -> np.ndarray:
        """`indices` counted from the centre of the grid."""
        return self.indices - (np.array(self.extent)[:, None] - 1) / 2

    @cached_property
    def _is_full(self) -> bool:
        """Whether every site has an element, in the order of the sites."""
        numbers = self.indices[V] * self.extent[U] + self.indices[U]
        return np.array_equal(numbers, np.arange(self.extent[U] * self.extent[V]))

    def lay_out(self, values: np.ndarray) -> np.ndarray:
        """Turn values shaped (..., elements) into (..., rows, columns), with 0 on empty sites."""
        shape = *values.shape[:-1], *self.extent[::-1]
        if self._is_full:
            return values.reshape(shape).copy()
        laid = np.zeros(shape, values.dtype)
        laid[..., self.indices[V], self.indices[U]] = values
        return laid


@dataclass(frozen=True)
class Lattice:
    """N × Ny elements in tiles of K × Ky. Element (i, j) has the number jN + i.

    It stands at x = (i − (N − 1)/2 + t)·spacing and y = (j − (Ny − 1)/2)·spacing_y. On the
    triangular lattice t is −¼ in even rows and +¼ in odd ones, and otherwise it is 0.
    """

    N: int
    K: int = 1
    spacing: float = 0.5
    Ny: int = 1
    Ky: int = 1
    spacing_y: float = 0.5
    kind: str = "rectangular"
    outline: str = "rectangle"

    @property
    def is_staggered(self) -> bool:
        """Whether every other row is shifted by half a spacing."""
        return self.kind == "triangular" and self.Ny > 1

    @property
    def sides(self) -> np.ndarray:
        """The width N·spacing and the height Ny·spacing_y."""
        return np.array([self.N * self.spacing, self.Ny * self.spacing_y])

    @cached_property
    def sites(self) -> Sites:
        """The grid; a triangular lattice takes every other site of one with twice the columns."""
        j, i = np.divmod(np.arange(self.N * self.Ny), self.N)
        if self.is_staggered:
            return Sites(np.stack([2 * i + j % 2, j]), np.array([self.spacing / 2, self.spacing_y]))
        return Sites(np.stack([i, j]), np.array([self.spacing, self.spacing_y]))

    @cached_property
    def kept(self) -> np.ndarray:
        """Which elements the outline keeps: for a circle, each tile whose centre lies in it."""
        if self.outline == "rectangle":
            return np.ones(self.N * self.Ny, bool)
        places = self.sites.offsets * (self.sites.pitch / (self.sides / 2))[:, None]
        by_tile = places.reshape(2, self.Ny // self.Ky, self.Ky, self.N // self.K, self.K)
        inside = np.hypot(*by_tile.mean(axis=(2, 4))) <= 1 + 1e-12
        return inside.repeat(self.Ky, axis=0).repeat(self.K, axis=1).ravel()


class Group(NamedTuple):
    """A division of the elements, as into boards. ``members`` numbers each element's part."""

    name: str
    members: tuple[int, ...]


def _pitch_of(places: np.ndarray) -> float | None:
    """Return the widest step of which all distances are multiples, if a coarse one is."""
    gaps = np.diff(np.sort(places))
    gaps, length = gaps[gaps > _ON_SITE], np.ptp(places)
    if not gaps.size:
        return 0.5
    for sites_in_gap in range(1, _MOST_SITES_IN_SMALLEST_GAP + 1):
        pitch = length / round(length * sites_in_gap / gaps.min())
        steps = (places - places.min()) / pitch
        if pitch <= _WIDEST_PITCH and np.abs(steps - np.rint(steps)).max() * pitch <= _ON_SITE:
            return float(pitch)
    return None


def _sites_under(positions: np.ndarray) -> Sites | None:
    """Return the grid that some positions lie on; None if there is none worth transforming."""
    pitches = [_pitch_of(places) for places in positions]
    if None in pitches:
        return None
    pitch = np.array(pitches, float)
    steps = (positions - positions.min(axis=1, keepdims=True)) / pitch[:, None]
    sites = Sites(np.rint(steps).astype(int), pitch)
    is_full_enough = math.prod(sites.extent) <= _MOST_SITES_PER_ELEMENT * positions.shape[1]
    return sites if is_full_enough else None


@dataclass(frozen=True)
class Aperture:
    """The elements of a flat array: a lattice, or else listed positions.

    Attributes:
        lattice: The lattice, or None where the positions are listed.
        x: Each listed element's place along x, from any origin.
        y: The same along y.
        groups: The divisions by which elements can share errors.
    """

    lattice: Lattice | None = None
    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    groups: tuple[Group, ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Caches look an aperture up many times a cell, and tuples do not remember their hash.
        return hash((self.lattice, self.x, self.y, self.groups))

    @property
    def size(self) -> int:
        """The number of elements, absent ones included."""
        return self.lattice.N * self.lattice.Ny if self.lattice else len(self.x)

    @cached_property
    def is_line(self) -> bool:
        """Whether all elements have one y."""
        return self.lattice.Ny == 1 if self.lattice else bool(np.ptp(self.y) <= _ON_SITE)

    @cached_property
    def centre(self) -> np.ndarray:
        """The middle of the listed positions' bounding box, in their own coordinates."""
        if self.lattice:
            return np.zeros(2)
        return np.array([(min(places) + max(places)) / 2 for places in (self.x, self.y)])

    @cached_property
    def sites(self) -> Sites | None:
        """The grid that the elements stand on, if there is one."""
        return self.lattice.sites if self.lattice else _sites_under(np.array([self.x, self.y]))

    @cached_property
    def positions(self) -> np.ndarray:
        """Each element's x and y, shaped (2, size)."""
        if self.sites:
            return self.sites.offsets * self.sites.pitch[:, None]
        return np.array([self.x, self.y]) - self.centre[:, None]

    @cached_property
    def span(self) -> np.ndarray:
        """The width and the height, with half a typical spacing beyond the outer elements.

        A sidelobe is about 1/span wide in u and in v.
        """
        if self.lattice:
            return self.lattice.sides
        if self.sites:
            return self.sites.pitch * self.sites.extent
        reach = np.ptp(self.positions, axis=1)
        if self.is_line:
            return reach + reach[U] / (self.size - 1)
        return reach + max(math.sqrt(reach.prod() / self.size), reach.max() / self.size)

    def stretched(self, factor: float) -> "Aperture":
        """Return the same aperture in the wavelengths of a frequency ``factor`` times as high."""
        if factor == 1:
            return self
        if lattice := self.lattice:
            wider = replace(
                lattice, spacing=lattice.spacing * factor, spacing_y=lattice.spacing_y * factor
            )
            return replace(self, lattice=wider)
        x, y = (tuple(factor * place for place in places) for places in (self.x, self.y))
        return replace(self, x=x, y=y)
