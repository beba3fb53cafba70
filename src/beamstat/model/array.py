"""An array without errors: an aperture, the beam that it is set to, and its elements.

Directions are u = sin θ cos φ and v = sin θ sin φ, in view where u² + v² ≤ 1. With the positions
rₙ in wavelengths and the steered direction d₀ = (u₀, v₀), the array factor of excitations eₙ is

    f(d) = Σ eₙ exp(i2π(d − d₀)·rₙ)

so the exact steering is left out of every excitation. Where the elements stand on a grid,
directions are often given as the phase *steps* (x, y) = 2π·pitch·(d − d₀) from one site to the
next. The array factor has period 2π in both, and the beam is at (0, 0).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamstat.model.aperture import Aperture, Sites, U, V
from beamstat.model.beam import BROADSIDE, Beam
from beamstat.model.element import ISOTROPIC, Element
from beamstat.model.series import PhaseGrid, sum_at, sum_on_grid, sum_on_map, sum_toward
from beamstat.model.structures import Sharing, Sources

EDGE_SLACK = 1e-12  # a direction that rounding puts just past the horizon is still in view


@dataclass(frozen=True)
class Array:
    """An array. Its own lengths are in wavelengths of the signal.

    Attributes:
        aperture: The elements' places, in wavelengths of the frequency at which the beam is set.
        beam: The direction, the weights and the signal's frequency.
        element: The power pattern g that every element has.
        element_power_dbm: The power into the most strongly driven element, if it is given.
        loss_db: What lies between directivity and gain.
    """

    aperture: Aperture
    beam: Beam = BROADSIDE
    element: Element = ISOTROPIC
    element_power_dbm: float | None = None
    loss_db: float = 0.0

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.aperture, self.beam, self.element, self.element_power_dbm, self.loss_db))

    @cached_property
    def at_signal(self) -> Aperture:
        """The aperture in wavelengths of the signal."""
        return self.aperture.stretched(self.beam.frequency_ratio)

    @property
    def size(self) -> int:
        """The number of elements, absent ones included."""
        return self.aperture.size

    @property
    def is_line(self) -> bool:
        """Whether there is one row."""
        return self.aperture.is_line

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes along which the array extends."""
        return (U,) if self.is_line else (U, V)

    @cached_property
    def positions(self) -> np.ndarray:
        """Each element's x and y, shaped (2, size)."""
        return self.at_signal.positions

    @property
    def span(self) -> np.ndarray:
        """The width and the height."""
        return self.at_signal.span

    @cached_property
    def direction(self) -> np.ndarray:
        """The steered direction (u₀, v₀)."""
        return self.beam.direction

    @cached_property
    def cut_direction(self) -> np.ndarray:
        """The same where patterns are searched, which for a line is in its cut v = 0."""
        return np.array([self.direction[U], 0.0]) if self.is_line else self.direction

    @cached_property
    def weights(self) -> np.ndarray:
        """The design weights w. The sum's add up to 1, so every field is relative to f₀(d₀)."""
        return self.beam.weights(self.aperture)

    @cached_property
    def sum_beam(self) -> "Array":
        """The array's sum channel."""
        return self if self.beam.channel is None else self.channel(None)

    def channel(self, axis: int | None) -> "Array":
        """Return the same array seen through the difference channel along an axis."""
        return replace(self, beam=replace(self.beam, channel=axis))

    @cached_property
    def present(self) -> np.ndarray:
        """Which elements there are."""
        return self.sum_beam.weights != 0

    @cached_property
    def extends_along(self) -> list[bool]:
        """Whether those elements differ in x, and whether in y."""
        return [bool(np.ptp(places)) for places in self.positions[:, self.present]]

    def sources(self, sharing: Sharing) -> Sources:
        """Return the sources of errors that are shared in some way."""
        return sharing.sources(self.aperture)

    @cached_property
    def _power_toward_beam(self) -> float:
        return float(self.element.power(*self.direction))

    def element_power(
        self, u: np.ndarray | float, v: np.ndarray | float, *, back: bool = False
    ) -> np.ndarray:
        """Return the element's power g, over that toward the beam."""
        if self.element.is_flat and not back:
            return np.ones(np.broadcast(u, v).shape)
        return self.element.power(u, v, back=back) / self._power_toward_beam

    def phasors(self, direction: np.ndarray) -> np.ndarray:
        """Return each element's factor exp(i2π(d − d₀)·rₙ) toward (u, v), or toward each row."""
        return np.exp(2j * math.pi * ((direction - self.direction) @ self.positions))

    def field(
        self, u: np.ndarray, v: np.ndarray, excitations: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the array factor of the weights, or of excitations shaped (..., size)."""
        excitations = self.weights if excitations is None else excitations
        if self.has_sites:
            return sum_at(self.sites.lay_out(excitations), *self.steps_to(u, v))
        away = np.broadcast_arrays(u - self.direction[U], v - self.direction[V])
        return sum_toward(excitations, self.positions, np.array(away))

    def field_on_map(
        self, u: np.ndarray, v: np.ndarray, excitations: np.ndarray | None = None
    ) -> np.ndarray:
        """Return `field` for every pair of a u and a v, shaped (..., v.size, u.size)."""
        if not self.has_sites:
            return self.field(u, v[:, None], excitations)
        laid = self.sites.lay_out(self.weights if excitations is None else excitations)
        return sum_on_map(laid, *self.steps_to(u, v))

    def parasitic_direction(self, axis: int, tile: int) -> np.ndarray | None:
        """Return (u, v) of a tile's first lobe along an axis, toward broadside, if in view."""
        if not (lattice := self.at_signal.lattice) or axis not in self.axes:
            return None
        period = tile * (lattice.spacing, lattice.spacing_y)[axis]
        direction = self.direction.copy()
        direction[axis] += (-1 if direction[axis] > 0 else 1) / period
        return direction if np.hypot(*direction) <= 1 + EDGE_SLACK else None

    def grating_lobes(self, reach: float = 1.0) -> np.ndarray:
        """Return (u, v) of the beam's images up to ``reach`` from broadside, shaped (2, lobes)."""
        if not self.has_sites:
            return np.empty((2, 0))
        most = np.ceil(2 * (1 + reach) * self.sites.pitch).astype(int)
        m, n = np.meshgrid(
            np.arange(-most[U], most[U] + 1),
            [0] if self.is_line else np.arange(-most[V], most[V] + 1),
        )
        # Steps of (mπ, nπ) give an image if they leave all elements in phase.
        columns, rows = self.sites.indices
        in_phase = np.array(
            [[np.ptp((i * columns + j * rows) % 2) == 0 for i in (0, 1)] for j in (0, 1)]
        )
        images = np.array(self.direction_of(math.pi * m, math.pi * n))
        if self.is_line:
            images[V] = 0
        is_image = in_phase[n % 2, m % 2] & ((m != 0) | (n != 0))
        return images[:, is_image & (np.hypot(*images) <= reach + EDGE_SLACK)]

    @property
    def has_sites(self) -> bool:
        """Whether the elements stand on a grid, which all that follows needs."""
        return self.at_signal.sites is not None

    @property
    def sites(self) -> Sites:
        """That grid."""
        assert self.at_signal.sites
        return self.at_signal.sites

    @cached_property
    def step_per_sine(self) -> np.ndarray:
        """The change in each step for a unit change in u, or in v."""
        return 2 * math.pi * self.sites.pitch

    def steps_to(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the steps of directions."""
        (u0, v0), (per_u, per_v) = self.direction, self.step_per_sine
        return per_u * (u - u0), per_v * (v - v0)

    def direction_of(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the u and v of steps."""
        (u0, v0), (per_u, per_v) = self.direction, self.step_per_sine
        return u0 + x / per_u, v0 + y / per_v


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
        return np.array([1.0, 0.0]) if self.array.is_line else self.array.beam.scan_plane

    @property
    def directions(self) -> np.ndarray:
        """Each u and v, shaped (2, angles)."""
        return np.outer(self.plane, even_sines(self.angles))

    def grid(self, length: float = 1.0) -> PhaseGrid:
        """Return the phase that ``length`` wavelengths along the cut gain in each direction."""
        start, span = -1 - self.plane @ self.array.direction, 2 * math.pi * length
        return PhaseGrid(span * start, 2 * span / (self.angles - 1), self.angles)

    def field(self, excitations: np.ndarray) -> np.ndarray:
        """Return the array factor of some excitations."""
        return sum_on_grid(excitations[None], self.plane @ self.array.positions, self.grid())[0]


def even_sines(count: int) -> np.ndarray:
    """Return even values over [−1, 1], exactly symmetric."""
    return np.arange(1 - count, count, 2) / (count - 1)


def cosine_of(u: np.ndarray | float, v: np.ndarray | float) -> np.ndarray:
    """Return cos θ of directions in front; 0 past the horizon."""
    return np.sqrt(np.maximum(1 - u * u - v * v, 0))


def angle_between_deg(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the true angle between directions in front, each given as (u, v) on a first axis."""
    (u, v), (u0, v0) = one, other
    chord = np.sqrt((u - u0) ** 2 + (v - v0) ** 2 + (cosine_of(u, v) - cosine_of(u0, v0)) ** 2)
    return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))


def element_power_on_map(array: Array, points: int) -> np.ndarray:
    """Return `Array.element_power` on a map of even u and v, shaped (v, u); NaN out of view."""
    u, v = np.meshgrid(even_sines(points), even_sines(points))
    return np.where(np.hypot(u, v) <= 1 + EDGE_SLACK, array.element_power(u, v), math.nan)
