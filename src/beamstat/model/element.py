"""The power pattern g of one element.

Directions are unit vectors (u, v, w), with u = sin θ cos φ, v = sin θ sin φ and w = cos θ.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from beamstat.model.series import PhaseGrid, sum_on_grid

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FEWEST_INTERVALS = 45  # for the corners of a pattern; the aperture adds one a wavelength
_VALUES_PER_PASS = 1 << 18


def _half_turn_quadrature(extent: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights over ±π/2, enough for an aperture of ``extent`` wavelengths."""
    count = _FEWEST_INTERVALS + math.ceil(extent)
    nodes = np.arange(count)[:, None] + (_NODES + 1) / 2
    return math.pi * (nodes.ravel() / count - 0.5), np.tile(_WEIGHTS, count) * math.pi / (2 * count)


class Element(ABC):
    """An element's pattern, in any scale."""

    kind: ClassVar[str]

    @property
    def cosine_exponent(self) -> float | None:
        """The q for which g is cos^q θ in front; None for any other shape."""
        return None

    @property
    def is_flat(self) -> bool:
        """Whether g is 1 everywhere in front."""
        return self.cosine_exponent == 0

    @property
    def radiates_backward(self) -> bool:
        """Whether g is anywhere above 0 behind the array."""
        return True

    @property
    def corners_deg(self) -> tuple[float, ...]:
        """The θ at which the pattern's slope may jump."""
        return ()

    @abstractmethod
    def _toward(self, u: np.ndarray, v: np.ndarray, w: np.ndarray, *, back: bool) -> np.ndarray:
        """Return g toward unit vectors."""

    def power(
        self, u: np.ndarray | float, v: np.ndarray | float, *, back: bool = False
    ) -> np.ndarray:
        """Return g in front of the array, or at the same u and v behind it.

        A direction out of view gets the value at the horizon.
        """
        u, v = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
        w = np.sqrt(np.maximum(1 - u**2 - v**2, 0))
        return self._toward(u, v, -w if back else w, back=back)

    def sphere_means(self, x: PhaseGrid, y: PhaseGrid) -> np.ndarray:
        """Return the mean over the sphere of g·exp(2πi(ux + vy)), shaped (y.size, x.size).

        x and y are in wavelengths. The integral is over u = sin a and v = cos a sin b, so that x
        enters the outer sum alone.
        """
        x_extent, y_extent = (np.abs(grid.values).max() for grid in (x, y))
        a, a_weights = _half_turn_quadrature(math.hypot(x_extent, y_extent))
        b, b_weights = _half_turn_quadrature(y_extent)
        rings = []
        for part in np.array_split(a, math.ceil(a.size * b.size / _VALUES_PER_PASS)):
            u, v = np.sin(part)[:, None], np.outer(np.cos(part), np.sin(b))
            weighted = (self.power(u, v) + self.power(u, v, back=True)) * b_weights
            rings.append(sum_on_grid(weighted[:, None], 2 * math.pi * v, y)[:, 0])
        outer = np.concatenate(rings).T * (a_weights * np.cos(a) / (4 * math.pi))
        return sum_on_grid(outer, 2 * math.pi * np.sin(a), x)


@dataclass(frozen=True)
class Isotropic(Element):
    """g = 1, on both sides of the array."""

    kind: ClassVar = "isotropic"

    @property
    def cosine_exponent(self) -> float:
        """0."""
        return 0.0

    def _toward(self, u: np.ndarray, v: np.ndarray, w: np.ndarray, *, back: bool) -> np.ndarray:
        return np.ones(w.shape)

    def sphere_means(self, x: PhaseGrid, y: PhaseGrid) -> np.ndarray:
        """Return sin(2πr)/2πr at each distance r."""
        return np.sinc(2 * np.hypot(x.values, y.values[:, None]))


@dataclass(frozen=True)
class Cosine(Element):
    """g = cos^q θ in front, with q = ``power_exponent``, and nothing behind."""

    kind: ClassVar = "cosine"
    power_exponent: float = 1.0

    @property
    def cosine_exponent(self) -> float:
        """Q."""
        return self.power_exponent

    @property
    def radiates_backward(self) -> bool:
        """False."""
        return False

    def _toward(self, u: np.ndarray, v: np.ndarray, w: np.ndarray, *, back: bool) -> np.ndarray:
        return np.zeros(w.shape) if back else w**self.power_exponent

    def sphere_means(self, x: PhaseGrid, y: PhaseGrid) -> np.ndarray:
        """Return ₀F₁(; (q + 3)/2; −π²r²) / 2(q + 1) at each distance r."""
        from scipy.special import hyp0f1  # planning a run needs no SciPy

        q, distance = self.power_exponent, np.hypot(x.values, y.values[:, None])
        return hyp0f1((q + 3) / 2, -((math.pi * distance) ** 2)) / (2 * (q + 1))


@dataclass(frozen=True)
class ThreeGpp(Element):
    """The element of 3GPP TR 38.901, table 7.3-1, which is also that of ITU-R M.2101.

    g = −min(12(azimuth/65°)² + 12(elevation/65°)², 30) dB, with x horizontal and y up.
    """

    kind: ClassVar = "3gpp"
    _WIDTH_DEG: ClassVar = 65
    _FLOOR_DB: ClassVar = 30

    def _toward(self, u: np.ndarray, v: np.ndarray, w: np.ndarray, *, back: bool) -> np.ndarray:
        azimuth, elevation = np.degrees([np.arctan2(u, w), np.arctan2(v, np.hypot(u, w))])
        loss_db = 12 * (azimuth**2 + elevation**2) / self._WIDTH_DEG**2
        return 10 ** (-np.minimum(loss_db, self._FLOOR_DB) / 10)


@dataclass(frozen=True)
class Tabulated(Element):
    """``gain_db`` for each ``theta_deg`` and ``phi_deg``, with φ running fastest.

    It is interpolated linearly in dB, is periodic in φ, and is zero past its last θ.
    """

    kind: ClassVar = "table"
    theta_deg: tuple[float, ...]
    phi_deg: tuple[float, ...]
    gain_db: tuple[float, ...]

    @property
    def radiates_backward(self) -> bool:
        """Whether the table goes past the horizon."""
        return self.theta_deg[-1] > 90

    @property
    def corners_deg(self) -> tuple[float, ...]:
        """The table's θ."""
        return self.theta_deg

    def _toward(self, u: np.ndarray, v: np.ndarray, w: np.ndarray, *, back: bool) -> np.ndarray:
        theta = np.degrees(np.arctan2(np.hypot(u, v), w))
        return self._interpolated(theta, np.degrees(np.arctan2(v, u)))

    @cached_property
    def _table(self) -> np.ndarray:
        levels = np.reshape(self.gain_db, (len(self.theta_deg), -1)) - max(self.gain_db)
        return np.hstack([levels, levels[:, :1]])

    def _interpolated(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        def place(values: np.ndarray, knots: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
            position = np.interp(values, knots, np.arange(len(knots)))
            below = np.minimum(position.astype(int), len(knots) - 2)
            return below, position - below

        start = self.phi_deg[0]
        row, down = place(theta, self.theta_deg)
        column, across = place(start + (phi - start) % 360, (*self.phi_deg, start + 360))
        upper, lower = (
            (1 - across) * self._table[at, column] + across * self._table[at, column + 1]
            for at in (row, row + 1)
        )
        level = (1 - down) * upper + down * lower
        # The table's last θ is in it, however the processor rounds the arctangent.
        return np.where(theta <= self.theta_deg[-1] + 1e-9, 10 ** (level / 10), 0.0)


ISOTROPIC = Isotropic()
ELEMENT_KINDS = tuple(element.kind for element in (Isotropic, Cosine, ThreeGpp, Tabulated))
