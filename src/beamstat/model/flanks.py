"""Half-power points from samples of a pattern, for arrays whose patterns have no lags."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from beamstat.model.array import Array, cosine_of
from beamstat.model.profile import HalfPower
from beamstat.model.roots import root

_SAMPLES_PER_LOBE = 16
_MOST_BROADENING = 2.5  # times the error-free distance of a half-power point from the beam
_FEWEST_NODES = 24


class Flanks:
    """The array factor's cut through the beam along u or v, as far as the beam may broaden.

    Attributes:
        directions: Chebyshev nodes as unit vectors, shaped (3, nodes). A pattern's values there
            give it to rounding all along the cut.
    """

    def __init__(self, array: Array, axis: int) -> None:
        chord = math.sqrt(max(0, 1 - array.direction[1 - axis] ** 2))
        in_view = np.array([-chord, chord]) - array.direction[axis]

        def toward(offsets: np.ndarray) -> np.ndarray:
            return array.direction[:, None] + np.outer(np.eye(2)[axis], offsets)

        reach = []
        for end in in_view:
            lobes = abs(end) * array.span[axis]
            offsets = np.linspace(0, end, 2 + math.ceil(_SAMPLES_PER_LOBE * lobes))
            is_below = np.abs(array.field(*toward(offsets))) ** 2 < 0.5
            reach.append(_MOST_BROADENING * offsets[is_below.argmax()] if is_below.any() else 0.0)
        self._ends = np.clip(reach, *in_view)
        count = _FEWEST_NODES + math.ceil(2 * math.pi * np.ptp(self._ends) * array.span[axis])
        self._nodes = self._ends.mean() + np.ptp(self._ends) / 2 * chebyshev.chebpts1(count)
        u, v = toward(self._nodes)
        self.directions = np.array([u, v, cosine_of(u, v)])
        self.nominal = self._crossings(np.abs(array.field(u, v)) ** 2)

    def _crossings(self, power: np.ndarray) -> HalfPower:
        if not self._ends.all():
            return HalfPower()
        pattern = Chebyshev.fit(self._nodes, power, power.size - 1, domain=self._ends)
        above_half, points = pattern - pattern(0) / 2, []
        for end in self._ends[::-1]:
            offsets = np.linspace(0, end, 4 * power.size)
            if not (first := int(np.argmax(above_half(offsets) < 0))):
                return HalfPower()
            points.append(root(above_half, offsets[first - 1], offsets[first], 1e-15 * abs(end)))
        upper, lower = points
        return HalfPower(0.0, (upper, lower), (-pattern.deriv()(upper), pattern.deriv()(lower)))

    def half_power(self, power: np.ndarray) -> HalfPower:
        """Locate the half-power points of a pattern with these values toward `directions`."""
        found = self._crossings(power)
        broadening = float(np.ptp(found.points) - np.ptp(self.nominal.points))
        return HalfPower(broadening, found.points, found.steepness)


flanks = lru_cache(maxsize=8)(Flanks)
