"""The fields of a batch of units, in any direction.

A unit's field is f(d) = Σ eₙ exp(i2π d·(rₙ + δₙ)), with the steering in eₙ. `ExactField` sums just
that, and `gridding.py` has the fast way. Directions are unit vectors (u, v, cos θ) on a first axis.
"""

from abc import ABC, abstractmethod

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.model.series import sum_toward
from beamstat.simulation.errors import Reach
from beamstat.simulation.kernel.lanes import LANES, padded

_VALUES_IN_CACHE = 1 << 17


class SineGrid:
    """Every pair of some u and some v. It hashes by identity.

    Attributes:
        spans: For each v, the start and the stop of the u that are wanted. A field may give 0
            for the others.
    """

    def __init__(self, u: np.ndarray, v: np.ndarray, wanted: np.ndarray) -> None:
        self.u, self.v = u, v
        ends = np.array([wanted.argmax(axis=1), u.size - wanted[:, ::-1].argmax(axis=1)])
        self.spans = np.where(wanted.any(axis=1), ends, [[u.size], [0]]).T.copy()


class Field(ABC):
    """The fields of some units.

    Where all units look in the same directions, results are in single precision, with the units
    on the last axis, `padded` with zeros. A *lot* is a slice of them that starts at a block.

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
    def parts(self, directions: np.ndarray, lot: slice) -> np.ndarray:
        """Return Re f and Im f toward directions (3, m), shaped (2, m, units)."""

    def power(self, directions: np.ndarray, lot: slice = slice(None)) -> np.ndarray:
        """Return |f|² toward directions (3, m), shaped (m, units)."""
        return np.square(self.parts(directions, lot)).sum(axis=0)

    @abstractmethod
    def own_power(self, units: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return |f|² of the listed units toward their own directions (3, m, units)."""

    @abstractmethod
    def power_on_grid(self, block: int, grid: SineGrid) -> np.ndarray:
        """Return |f|² in front, of one block of eight units; shaped (v, u, 8)."""

    def in_lots(self, directions: int) -> list[slice]:
        """Cut the units into lots whose samples stay in the processor's cache."""
        step = padded(1 + _VALUES_IN_CACHE // directions)
        return [slice(at, min(at + step, self.units)) for at in range(0, self.units, step)]

    def summed_power(self, directions: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return Σ weights·|f|² over directions (3, m), for each unit."""
        lots = self.in_lots(weights.size)
        return np.concatenate([weights @ self.power(directions, lot) for lot in lots])[: self.units]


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

    def _toward(self, directions: np.ndarray, lot: slice) -> np.ndarray:
        if self._displacements is None:
            return self.array.field(directions[U], directions[V], self._excitations[lot])
        return np.array([self._of_one(unit, directions) for unit in range(self.units)[lot]])

    def parts(self, directions: np.ndarray, lot: slice) -> np.ndarray:
        """Return Re f and Im f toward directions (3, m), shaped (2, m, units)."""
        fields = self._toward(directions, lot)
        return _units_last(np.stack([fields.real, fields.imag], axis=1))

    def own_power(self, units: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return |f|² of the listed units toward their own directions (3, m, units)."""
        power = np.empty(directions.shape[1:])
        for unit in np.unique(units):
            own = units == unit
            power[:, own] = np.abs(self._of_one(unit, directions[:, :, own])) ** 2
        return power

    def power_on_grid(self, block: int, grid: SineGrid) -> np.ndarray:
        """Return |f|² in front, of one block of eight units; shaped (v, u, 8)."""
        lot = slice(block * LANES, (block + 1) * LANES)
        if self._displacements is None:
            fields = self.array.field_on_map(grid.u, grid.v, self._excitations[lot])
        else:
            u, v = np.meshgrid(grid.u, grid.v)
            fields = self._toward(np.array([u, v, cosine_of(u, v)]), lot)
        return _units_last(np.abs(fields) ** 2)


def _units_last(values: np.ndarray) -> np.ndarray:
    laid = np.zeros((*values.shape[1:], padded(len(values))), np.float32)
    laid[..., : len(values)] = np.moveaxis(values, 0, -1)
    return laid
