"""The power pattern g of one element.

Directions are unit vectors (u, v, w), with u = sin θ cos φ, v = sin θ sin φ and w = cos θ.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamstat.model.series import PhaseGrid, sum_on_grid

ELEMENT_KINDS = ("isotropic", "cosine", "3gpp", "table")

_3GPP_WIDTH_DEG, _3GPP_FLOOR_DB = 65, 30
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FEWEST_INTERVALS = 45  # for the corners of a pattern; the aperture adds one a wavelength
_VALUES_PER_PASS = 1 << 18


def _half_turn_quadrature(extent: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights over ±π/2, enough for an aperture of ``extent`` wavelengths."""
    count = _FEWEST_INTERVALS + math.ceil(extent)
    nodes = np.arange(count)[:, None] + (_NODES + 1) / 2
    return math.pi * (nodes.ravel() / count - 0.5), np.tile(_WEIGHTS, count) * math.pi / (2 * count)


@dataclass(frozen=True)
class Element:
    """An element's pattern; each ``kind`` reads only its own fields.

    ``cosine`` is cos θ to the ``power_exponent`` in front, and nothing behind. A ``table`` has
    ``gain_db`` for each ``theta_deg`` and ``phi_deg``, φ fastest. It is interpolated linearly in
    dB, is periodic in φ, and is zero past its last θ.
    """

    kind: str = "isotropic"
    power_exponent: float = 0.0
    theta_deg: tuple[float, ...] = ()
    phi_deg: tuple[float, ...] = (0.0,)
    gain_db: tuple[float, ...] = ()

    @property
    def is_flat(self) -> bool:
        """Whether g is 1 everywhere in front."""
        return self.kind in ("isotropic", "cosine") and not self.power_exponent

    def power(
        self, u: np.ndarray | float, v: np.ndarray | float, *, back: bool = False
    ) -> np.ndarray:
        """Return g in front of the array, or at the same u and v behind it.

        A direction out of view gets the value at the horizon.
        """
        u, v = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
        w = np.sqrt(np.maximum(1 - u**2 - v**2, 0)) * (-1 if back else 1)
        if self.kind == "isotropic":
            return np.ones(w.shape)
        if self.kind == "cosine":
            return np.zeros(w.shape) if back else w**self.power_exponent
        if self.kind == "table":
            theta = np.degrees(np.arctan2(np.hypot(u, v), w))
            return self._interpolated(theta, np.degrees(np.arctan2(v, u)))
        azimuth, elevation = np.degrees([np.arctan2(u, w), np.arctan2(v, np.hypot(u, w))])
        loss_db = 12 * (azimuth**2 + elevation**2) / _3GPP_WIDTH_DEG**2
        return 10 ** (-np.minimum(loss_db, _3GPP_FLOOR_DB) / 10)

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
        power = 10 ** (((1 - down) * upper + down * lower) / 10)
        # The table's last θ is in it, however the processor rounds the arctangent.
        return np.where(theta <= self.theta_deg[-1] + 1e-9, power, 0.0)

    def sphere_means(self, x: PhaseGrid, y: PhaseGrid) -> np.ndarray:
        """Return the mean over the sphere of g·exp(2πi(ux + vy)), shaped (y.size, x.size)."""
        distance = np.hypot(x.values, y.values[:, None])
        if self.kind == "isotropic":
            return np.sinc(2 * distance)
        if self.kind == "cosine":
            from scipy.special import hyp0f1  # planning a run needs no SciPy

            q = self.power_exponent
            return hyp0f1((q + 3) / 2, -((math.pi * distance) ** 2)) / (2 * (q + 1))
        return self._by_quadrature(x, y)

    def _by_quadrature(self, x: PhaseGrid, y: PhaseGrid) -> np.ndarray:
        """Integrate over u = sin a and v = cos a sin b, so that x enters the outer sum alone."""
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


ISOTROPIC = Element()
