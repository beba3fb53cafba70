"""Products of contributors' correlations, multiplied out into terms that are never negative.

A contributor gives two elements m and n the factor  c + [one source]·(α + β·s_m·s_n).
A product of such factors is a weighted sum of *groupings*. Each is 0 for elements of different
groups and s_m·s_n within one, so its pattern is  Σ_groups |Σ s·e·exp(iψ·r)|².
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, Cut
from beamstat.model.series import lags_of, sum_on_grid
from beamstat.model.structures import Sources

_VALUES_PER_PASS = 1 << 18
_PAIRS_PER_SITE = 8  # an FFT over the sites costs about as much as so many pairs


class Grouping:
    """Groups of elements, with a sign for each element. Equal groupings compare equal."""

    def __init__(self, labels: np.ndarray, signs: np.ndarray) -> None:
        _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
        self.leaders = firsts[inverse].astype(np.int32)
        self.signs = (signs * signs[self.leaders]).astype(np.int8)
        self._key = self.leaders.tobytes() + self.signs.tobytes()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grouping) and self._key == other._key

    def power(self, terms: np.ndarray) -> float:
        """Return Σ_groups |Σ s·term|²."""
        parts = (terms.real, terms.imag) if terms.dtype.kind == "c" else (terms,)
        sums = (np.bincount(self.leaders, self.signs * part) for part in parts)
        return float(sum(part @ part for part in sums))

    def pairs(self, rows: slice) -> np.ndarray:
        """Return s_m·s_n within a group and 0 between groups, for some m and every n."""
        products = np.outer(self.signs[rows], self.signs)
        return np.where(self.leaders[rows, None] == self.leaders, products, 0)

    def _batches(self, cost_of_group: int) -> Iterator[np.ndarray]:
        """Yield the elements (groups, members) of a few groups of one size at a time."""
        order = np.argsort(self.leaders, kind="stable")
        sizes = np.bincount(self.leaders)[self.leaders[order]]
        for size in np.unique(sizes):
            groups = order[sizes == size].reshape(-1, size)
            cost = max(cost_of_group, size * math.isqrt(cost_of_group))
            yield from np.array_split(
                groups, min(len(groups), 1 + len(groups) * cost // _VALUES_PER_PASS)
            )

    def cut(self, cut: Cut, excitations: np.ndarray) -> np.ndarray:
        """Return the pattern on a cut. It is summed group by group, which keeps nulls exact."""
        signed, along = self.signs * excitations, cut.plane @ cut.array.positions
        total = np.zeros(cut.angles)
        for groups in self._batches(cut.angles):
            if groups.shape[1] == 1:
                total += np.sum(np.abs(signed[groups]) ** 2)
            else:
                sums = sum_on_grid(signed[groups][:, None], along[groups], cut.grid())
                total += (sums.real**2 + sums.imag**2).sum(axis=(0, 1))
        return total

    def lags(self, array: Array, excitations: np.ndarray) -> np.ndarray:
        """Return the pattern's lags: pair by pair for small groups, and by FFT for large ones."""
        signed, (columns, rows) = self.signs * excitations, array.sites.extent
        total = np.zeros((2 * rows - 1, 2 * columns - 1), complex)
        place = array.sites.indices[V] * total.shape[1] + array.sites.indices[U]
        largest = int(np.bincount(self.leaders).max())
        by_pairs = largest**2 <= _PAIRS_PER_SITE * total.size
        for groups in self._batches(largest**2 if by_pairs else total.size):
            if by_pairs:
                lag = place[groups][:, :, None] - place[groups][:, None] + total.size // 2
                products = signed[groups][:, :, None] * signed[groups][:, None].conj()
                np.add.at(total.reshape(-1), lag.ravel(), products.ravel())
            else:
                apart = np.zeros((len(groups), array.size), complex)
                np.put_along_axis(apart, groups, signed[groups], axis=1)
                total += lags_of(array.sites.lay_out(apart))
        return total


@lru_cache(maxsize=64)
def grouping_of(sources: Sources, *, signed: bool) -> Grouping:
    """Return some sources as a grouping, with their signs or without."""
    return Grouping(sources.source, sources.sign if signed else np.abs(sources.sign))


@lru_cache(maxsize=256)
def _product(one: Grouping, other: Grouping) -> Grouping:
    labels = one.leaders.astype(np.int64) * one.leaders.size + other.leaders
    return Grouping(labels, one.signs * other.signs)


Terms = dict[Grouping, float]


def multiplied(
    constant: float, terms: Terms, factor: float, parts: Iterable[tuple[Grouping, float]]
) -> Terms:
    """Return (constant + terms)·(factor + parts), less its constant. Equal groupings merge."""
    result: Terms = defaultdict(float, {key: factor * weight for key, weight in terms.items()})
    for grouping, part in parts:
        result[grouping] += constant * part
        for other, weight in terms.items():
            result[_product(grouping, other)] += weight * part
    return {grouping: weight for grouping, weight in result.items() if weight}
