"""The mean pattern of any elements, which may move, as a sum over their pairs.

A Gaussian displacement δ gives an element the phase 2π(u·δx + v·δy + (cos θ − κ)·δz), where κ is
1 if its height is calibrated and else 0. Let C_mn(θ) be the covariance of those phases at
elements m and n, and R_mn the second moment of all other errors. Then

    E|f|² = Σ_mn e_m conj(e_n) · R_mn · exp(C_mn − ½C_mm − ½C_nn) · exp(i2π(d − d₀)·(r_m − r_n))

Shifts along x and y have one variance, so C depends on θ alone, and smoothly. The sum is taken
at a few Chebyshev nodes in cos θ, and interpolated between them.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from beamstat.model.aperture import U, V
from beamstat.model.array import Cut, cosine_of
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.model.flanks import flanks
from beamstat.model.law import NORMAL_REACH, Effect, Layer
from beamstat.model.profile import HalfPower
from beamstat.model.radiation import SphereNodes, sphere_nodes
from beamstat.model.series import sum_toward
from beamstat.theory.mean import MeanPattern

_PAIRS_PER_PASS = 1 << 21  # times the nodes
_INTERPOLATION_ERROR = 1e-12
_MOST_NODES = 512


class _PairTerms(NamedTuple):
    """Separations (2, pairs), and the coefficient of each at each node, shaped (nodes, pairs)."""

    apart: np.ndarray
    coefficients: np.ndarray


class _Powers(NamedTuple):
    """E|f|² and Var f in some directions."""

    mean: np.ndarray
    variance: np.ndarray


class _Move(NamedTuple):
    """A layer that displaces elements, with its contributor and its rms at each element."""

    part: RandomErrors
    layer: Layer
    rms: np.ndarray

    def phase_squared(self, cosines: np.ndarray) -> np.ndarray:
        """Return the squared phase of one wavelength; those along x and y add up to sin²θ."""
        if self.layer.effect is Effect.Z:
            return (2 * math.pi * (cosines - 1 if self.part.calibrated else cosines)) ** 2
        return (2 * math.pi) ** 2 * (1 - cosines**2) / 2


class PairPattern(MeanPattern):
    """The mean pattern as c·|F|² and the *scatter*, where F is the field of the mean phasors."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        array = self.array
        self._moves = [
            _Move(part, layer, layer.size * layer.arms * np.ones(array.size))
            for part in cell.random
            for layer in part.moves(array)
        ]
        self._lowest = -1.0 if array.element.radiates_backward else 0.0

    def _own_variances(self, cosines: np.ndarray) -> np.ndarray:
        """Return C_nn, shaped (cosines, elements)."""
        terms = (np.outer(move.phase_squared(cosines), move.rms**2) for move in self._moves)
        return sum(terms, np.zeros((cosines.size, self.array.size)))

    @cached_property
    def _cosines(self) -> np.ndarray:
        """As many nodes as interpolate the factor of the pair that can differ most."""
        count = 6 if self._moves else 1
        while True:
            nodes = chebyshev.chebpts1(count)
            cosines = self._lowest + (1 - self._lowest) * (nodes + 1) / 2
            if not self._moves or count >= _MOST_NODES:
                return cosines
            own = self._own_variances(cosines)
            largest = own[:, own.max(axis=0).argmax()]
            series = chebyshev.chebfit(nodes, np.exp(-2 * largest), count - 1)
            if np.abs(series[-2:]).max() < _INTERPOLATION_ERROR:
                return cosines
            count += max(2, count // 4)

    def _between_nodes(self, cosines: np.ndarray) -> np.ndarray:
        """Return the weight of each node in each of some directions, shaped (nodes, directions)."""
        degree = self._cosines.size - 1
        at_nodes = chebyshev.chebvander(chebyshev.chebpts1(degree + 1), degree)
        wanted = chebyshev.chebvander(2 * (cosines - self._lowest) / (1 - self._lowest) - 1, degree)
        return np.linalg.solve(at_nodes.T, wanted.T)

    @cached_property
    def _mean_excitations(self) -> np.ndarray:
        """e_n·exp(−½C_nn), shaped (nodes, elements)."""
        return self.excitations * np.exp(-self._own_variances(self._cosines) / 2)

    def _pairs_from(self, rows: slice) -> _PairTerms:
        """Return the pairs m ≤ n, for some m, whose errors have anything in common."""
        array, number = self.array, np.arange(self.array.size)
        x, y = array.positions[:, rows, None] - array.positions[:, None]
        grouped = sum((w * key.pairs(rows) for key, w in self.terms.items()), np.zeros(x.shape))
        exponent = self.correlated_exponent(x, y) + np.zeros(x.shape)
        shared, kept = {}, (grouped != 0) | (exponent > 1e-18)
        for sharing in {move.part.sharing for move in self._moves}:
            source = array.sources(sharing).source
            shared[sharing] = (
                sharing.correlation(x, y) if sharing.is_correlated else source[rows, None] == source
            )
            kept |= shared[sharing] > 1e-18
        kept &= (number[rows, None] <= number) & array.present[rows, None] & array.present
        m, n = np.nonzero(kept)
        m += rows.start
        covariance = exponent[kept]
        for move in self._moves:
            of_displacements = move.rms[m] * move.rms[n] * shared[move.part.sharing][kept]
            covariance = covariance + np.outer(move.phase_squared(self._cosines), of_displacements)
        excess = (self.coherent + grouped[kept]) * np.expm1(covariance) + grouped[kept]
        means = self._mean_excitations
        both_orders = np.where(m == n, 1, 2)  # the pair n, m adds the conjugate
        coefficients = both_orders * excess * means[:, m] * means[:, n].conj()
        return _PairTerms(np.array([x[kept], y[kept]]), coefficients)

    def _all_pairs(self) -> Iterator[_PairTerms]:
        """Yield the pairs in a few large lots, since each transform has a fixed cost."""
        most = _PAIRS_PER_PASS // self._cosines.size
        step, held = max(1, most // self.array.size), []
        for first in range(0, self.array.size, step):
            held.append(self._pairs_from(slice(first, first + step)))
            if sum(lot.apart.shape[1] for lot in held) >= most or first + step >= self.array.size:
                yield _PairTerms(*map(np.hstack, zip(*held, strict=True)))
                held = []

    @cached_property
    def _pairs_by_lag(self) -> _PairTerms:
        """On a grid, all pairs that are equally far apart make one term."""
        pitch, extent = self.array.sites.pitch[:, None], np.array(self.array.sites.extent)[:, None]
        shape = tuple(2 * extent.ravel() - 1)
        totals = np.zeros((self._cosines.size, math.prod(shape)), complex)
        for apart, coefficients in self._all_pairs():
            steps = np.rint(apart / pitch).astype(int)
            lag = np.ravel_multi_index(tuple(steps + extent - 1), shape)
            for total, row in zip(totals, coefficients, strict=True):
                np.add.at(total, lag, row)
        used = totals.any(axis=0)
        separations = (np.indices(shape).reshape(2, -1) - extent + 1) * pitch
        return _PairTerms(separations[:, used], totals[:, used])

    def _toward(self, directions: np.ndarray) -> _Powers:
        """Return the powers toward unit vectors, shaped (3, directions)."""
        away = directions[:2] - self.array.direction[:, None]
        shares = self._between_nodes(directions[2])
        mean_fields = sum_toward(self._mean_excitations, self.array.positions, away)
        known = np.abs((shares * mean_fields).sum(axis=0)) ** 2
        scatter = np.zeros(known.size)
        lots = [self._pairs_by_lag] if self.array.has_sites else self._all_pairs()
        for apart, coefficients in lots:
            if apart.size:
                scatter += (shares * sum_toward(coefficients, apart, away).real).sum(axis=0)
        variance = np.maximum(scatter - (self.mean_squared - self.coherent) * known, 0)
        return _Powers(self.mean_squared * known + variance, variance)

    def _in_front(self, u: np.ndarray, v: np.ndarray) -> _Powers:
        return self._toward(np.array([u, v, cosine_of(u, v)]))

    def _reach(self, effect: Effect) -> float:
        """Return how far few elements move along one axis, in wavelengths."""
        moves = (move for move in self._moves if move.layer.effect is effect)
        return NORMAL_REACH * math.sqrt(sum(np.max(move.rms**2) for move in moves))

    @cached_property
    def _sphere(self) -> SphereNodes:
        return sphere_nodes(self.array, self._reach(Effect.X), self._reach(Effect.Z))

    @cached_property
    def _on_sphere(self) -> _Powers:
        return self._toward(self._sphere.directions)

    def excess_at_beam(self) -> float:
        """Return E|f|² − c toward the beam."""
        return self._in_front(*self.array.direction[:, None]).mean.item() - self.coherent

    def radiated_excess(self) -> float:
        """Return the mean over the sphere of g·(E|f|² − c·|f₀|²)."""
        directions, weights = self._sphere
        nominal = np.abs(self.array.field(directions[U], directions[V])) ** 2
        return float(weights @ (self._on_sphere.mean - self.coherent * nominal))

    def scattered(self) -> float:
        """Return the mean over the sphere of g·Var f."""
        return float(self._sphere.weights @ self._on_sphere.variance)

    def variance_at(self, direction: np.ndarray) -> float:
        """Return Var f toward one (u, v)."""
        return self._in_front(*direction[:, None]).variance.item()

    def half_power(self, axis: int) -> HalfPower:
        """Locate the half-power points of E|f|² along u or v."""
        cut = flanks(self.array, axis)
        return cut.half_power(self._toward(cut.directions).mean)

    def on_cut(self, cut: Cut) -> tuple[np.ndarray, np.ndarray]:
        """Return E|f|² and Var f."""
        return self._in_front(*cut.directions)

    def on_map(self, sines: np.ndarray) -> np.ndarray:
        """Return E|f|² for every pair of sines, shaped (v, u)."""
        u, v = np.meshgrid(sines, sines)
        return self._in_front(u.ravel(), v.ravel()).mean.reshape(u.shape)
