"""The distribution of a requirement's values, in a space that does not grow with the units.

Values are rounded to 15 significant bits, toward the worse side but never across the limit, and
counted. So shares of the trials add exactly in any order, and margins agree with the verdict.
"""

import math

import numpy as np

from beamstat.model.confidence import passes_needed
from beamstat.model.quantities import Results
from beamstat.requirements.requirement import Measurement, Requirement

_BITS, _LOWEST_EXPONENT = 15, -20
_MOST_PENDING = 1 << 16
_WORST_KEPT, _NEAREST_KEPT = 64, 8
_NEARBY_DEG = 2.0


def _first_rows(table: np.ndarray, count: int) -> np.ndarray:
    """Return the rows that sort first, whatever order they came in."""
    if len(table) > count:
        table = table[table[:, 0] <= np.partition(table[:, 0], count)[count]]
    return table[np.lexsort(table.T[::-1])[:count]]


class Distribution:
    """A requirement's values over some units.

    Attributes:
        worst: Of the worst units: minus the badness, the angle and the plane where it is found.
        nearest: Of the units nearest the limit: the distance to it, the unit's number, its value.
    """

    def __init__(self, requirement: Requirement) -> None:
        self.requirement = requirement
        self._levels, self._counts, self._pending = np.empty(0), np.empty(0), list[np.ndarray]()
        self.worst, self.nearest = np.empty((0, 3)), np.empty((0, 3))

    def add(self, found: Measurement, first_unit: int) -> None:
        """Add the values of consecutive units."""
        badness = self.requirement.badness(found.values)
        self._pending.append(badness)
        if sum(map(len, self._pending)) > _MOST_PENDING:
            self._settle()
        distance = np.abs(badness - self.requirement.worst_passing)
        bar = self.nearest[-1, 0] if len(self.nearest) == _NEAREST_KEPT else math.inf
        if (near := np.flatnonzero(distance < bar)).size:
            rows = np.column_stack([distance[near], first_unit + near, found.values[near]])
            self.nearest = _first_rows(np.vstack([self.nearest, rows]), _NEAREST_KEPT)
        if found.places is not None:
            rows = np.vstack([-badness, found.places]).T[np.isfinite(found.places[0])]
            self.worst = _first_rows(np.vstack([self.worst, rows]), _WORST_KEPT)

    def _count(self, levels: np.ndarray, counts: np.ndarray) -> None:
        self._levels, bins = np.unique(np.append(self._levels, levels), return_inverse=True)
        self._counts = np.bincount(bins, np.append(self._counts, counts)).astype(float)

    def _settle(self) -> None:
        if not self._pending:
            return
        badness, self._pending = np.concatenate(self._pending), []
        step = np.ldexp(1.0, np.maximum(np.frexp(badness)[1], _LOWEST_EXPONENT) - _BITS)
        rounded, most = np.ceil(badness / step) * step, self.requirement.worst_passing
        rounded = np.where(badness <= most, np.minimum(rounded, most), rounded)
        self._count(*np.unique(rounded, return_counts=True))

    def packed(self) -> np.ndarray:
        """Return everything as one vector."""
        self._settle()
        sizes = self._levels.size, len(self.worst), len(self.nearest)
        return np.concatenate(
            [sizes, self._levels, self._counts, self.worst.ravel(), self.nearest.ravel()]
        )

    def add_packed(self, packed: np.ndarray) -> np.ndarray:
        """Add other units, from the start of a vector, and return the rest of it."""
        bins, worst, nearest = packed[:3].astype(int)
        ends = np.cumsum([bins, bins, 3 * worst, 3 * nearest])
        levels, counts, worst, nearest, rest = np.split(packed[3:], ends)
        self._count(levels, counts)
        self.worst = _first_rows(np.vstack([self.worst, worst.reshape(-1, 3)]), _WORST_KEPT)
        self.nearest = _first_rows(np.vstack([self.nearest, nearest.reshape(-1, 3)]), _NEAREST_KEPT)
        return rest

    def _commonest_place(self, units: int) -> tuple[float, float]:
        """Return the angle and plane of that worst unit which has the most others close by."""
        if not (rows := self.worst[:units]).size:
            return math.nan, math.nan
        points = rows[:, 1] * np.exp(1j * np.radians(rows[:, 2]))
        neighbours = np.exp(-np.abs(points - points[:, None]) / _NEARBY_DEG).sum(axis=1)
        _, angle, plane = rows[neighbours.argmax()]
        return angle, plane

    def margins(self, share: float, error_free: Measurement) -> Results:
        """Return the columns of `MARGIN_COLUMNS` and `PLACE_COLUMNS`.

        The value that a share of the units reach is an order statistic. So are the ends of its
        95% interval, at the ranks where the verdict on that share changes; an end is infinite
        if there are too few units to give it.
        """
        self._settle()
        running = np.cumsum(self._counts)
        trials, levels = round(running[-1]), np.concatenate([[-math.inf], self._levels, [math.inf]])
        fewest, needed, to_assure = passes_needed(share, trials)
        ranks = [math.ceil(trials / 2), fewest, needed, to_assure]
        at_ranks = levels[np.searchsorted(np.append(0, running), ranks)]
        median, possibly, estimated, surely = self.requirement.badness(at_ranks).tolist()
        angle, plane = self._commonest_place(max(8, trials - needed))
        own = (math.nan, math.nan) if error_free.places is None else error_free.places[:, 0]
        return {
            "error_free": float(error_free.values[0]),
            "median": median,
            "at_yield": estimated,
            "at_yield_low": min(possibly, surely),
            "at_yield_high": max(possibly, surely),
            "binds_at_deg": angle,
            "binds_in_plane_deg": plane,
            "error_free_at_deg": own[0],
            "error_free_in_plane_deg": own[1],
        }
