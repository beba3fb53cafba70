"""Restricted maximum likelihood for a table of units by elements, with gaps.

Each unit has a free common part, and with two or more units each element has a free fixed part.
A full table then has the precision C ⊗ W, where C takes out the mean over units and W is the
precision of one unit, and the strata's sums of squares say all. A gap is one more free parameter:
it is filled with its best prediction, and costs one degree of freedom, which the strata share.
Among coupled vectors it adds the variance of that prediction to the sums instead, as in the EM
algorithm (Dempster, Laird and Rubin, J. R. Stat. Soc. B 39, 1977). Filling and maximising in turn
ends at the exact restricted maximum. Tables are shaped (units, elements), in degrees or dB.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from beamstat.exceptions import StudyError
from beamstat.fitting.likelihood import Coupled, Estimate, Likelihood
from beamstat.fitting.strata import Strata

_TOLERANCE = 1e-4  # of the last change; what is left is smaller by about the share of gaps
_MOST_ROUNDS = 300


@dataclass(frozen=True)
class Solution:
    """The variances of the structures, and the table that they complete."""

    strata: Strata
    """As they are at these variances, without coupled vectors."""
    variances: np.ndarray
    """Of each structure, in deg² or dB²."""
    likelihood: Likelihood
    filled: np.ndarray
    """The table, with the best prediction in each gap."""
    seen: np.ndarray
    """Which values were measured, shaped (units, elements)."""
    freedom: np.ndarray
    """The degrees of freedom that the gaps leave to each stratum."""
    filling_noise: np.ndarray
    """For each stratum, the sum of squares that the gaps add to the mean over the units."""

    def estimates(self) -> dict[str, Estimate]:
        """Return the rms of each structure."""
        full = max(len(self.filled) - 1, 1) * self.strata.sizes
        # The likelihood counts the coupled vectors, which come last, as if they had no gaps.
        counted = np.r_[self.likelihood.freedom, full[self.likelihood.freedom.size :]]
        found = {}
        for at, name in enumerate(self.strata.structures):
            its = self.strata.loadings[:, at] > 0
            share = self.freedom[its].sum() / counted[its].sum()
            # A group with gaps is known less well than its degrees of freedom suggest. Their
            # share is the loss at the boundary, and errs on the safe side away from it.
            known = counted if name == "independent" else full
            share *= self.freedom[its].sum() / known[its].sum()
            found[name] = self.likelihood.estimate(self.variances, at, share)
        return found


def deviations(table: np.ndarray) -> np.ndarray:
    """Take out each element's mean over the units, if there are several."""
    return table - table.mean(axis=0) if len(table) > 1 else table


def variance_left(units: int) -> float:
    """Return the share of a value's variance that is left in its `deviations`."""
    return 1 - 1 / units if units > 1 else 1.0


class _Filling(NamedTuple):
    """A table with its gaps predicted, and the covariance of the errors of those predictions.

    Attributes:
        table: Shaped (units, elements), in degrees or dB.
        within: That covariance among the elements that have gaps, summed over each unit with
            itself. It is square, and in deg² or dB².
        between: The same, summed over all pairs of units.
    """

    table: np.ndarray
    within: np.ndarray
    between: np.ndarray


def _fill(table: np.ndarray, gaps: np.ndarray, precision: np.ndarray) -> _Filling:
    """Fill the gaps with the values that minimise Σᵤ rᵤᵀWrᵤ, where rᵤ is a unit's `deviations`.

    The gaps' precision is block-diagonal by unit, less a term through the mean over units, and
    Woodbury's identity inverts it with matrices no larger than the count of elements that have
    gaps. ``precision`` is W, shaped (elements, elements).
    """
    units, touched = len(table), gaps.any(axis=0)
    W = precision[np.ix_(touched, touched)]
    blocks = []
    summed = np.zeros_like(W)
    for unit in np.flatnonzero(gaps.any(axis=1)):
        at = np.flatnonzero(gaps[unit, touched])
        inverse = np.linalg.inv(W[np.ix_(at, at)])
        summed[np.ix_(at, at)] += inverse
        blocks.append((unit, at, inverse))
    coupling = np.zeros_like(W)
    if units > 1:
        coupling = linalg.lu_solve(linalg.lu_factor(units * np.eye(len(W)) - W @ summed), W)
    weighted = deviations(table) @ precision[:, touched]
    alone = np.zeros_like(weighted)
    for unit, at, inverse in blocks:
        alone[unit, at] = inverse @ weighted[unit, at]
    through_mean = coupling @ alone.sum(axis=0)
    within = summed.copy()
    for unit, at, inverse in blocks:
        alone[unit, at] += inverse @ through_mean[at]
        within[np.ix_(at, at)] += inverse @ coupling[np.ix_(at, at)] @ inverse
    filled = table.copy()
    filled[:, touched] -= alone
    return _Filling(filled, within, summed + summed @ coupling @ summed)


def _freedom(table: np.ndarray, strata: Strata, lost: np.ndarray | float) -> np.ndarray:
    """Return each stratum's degrees of freedom: (units − 1) × its dimension, less any lost."""
    return np.maximum(max(len(table) - 1, 1) * strata.sizes - lost, 1e-9)


def _likelihood(
    table: np.ndarray, strata: Strata, freedom: np.ndarray, gap_products: np.ndarray | float = 0.0
) -> Likelihood:
    """Return that of a full table. ``gap_products`` is what its filling hides among the coupled."""
    along, coupled = deviations(table) @ strata.basis, None
    if strata.coupled.size:
        rest = along[:, strata.stratum.size :]
        coupled = Coupled(strata.coupled, rest.T @ rest + gap_products, max(len(table) - 1, 1))
    squares = strata.total(np.sum(along**2, axis=0))
    return Likelihood(strata.loadings, squares, freedom[: squares.size], coupled)


def _traces(strata: Strata, touched: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return each stratum's share of a covariance among the elements that have gaps."""
    basis = strata.basis[touched]
    return strata.total(np.einsum("ij,ij->j", basis, matrix @ basis))


def solve(values: np.ndarray, strata: Strata, start: np.ndarray | None = None) -> Solution:
    """Fit values, shaped (units, elements), with NaN in the gaps. Every unit must have some."""
    seen, units = ~np.isnan(values), len(values)
    gaps, table = ~seen, np.nan_to_num(values)
    if units > 1:
        # An element that no unit has would leave its fixed part undefined. One made-up value
        # defines it, and says nothing about the variances.
        gaps[0] &= seen.any(axis=0)
        table = np.where(gaps, table.sum(axis=0) / np.maximum(seen.sum(axis=0), 1), table)
    likelihood = _likelihood(table, strata, _freedom(table, strata, 0.0))
    variances = likelihood.maximum(np.ones(len(strata.structures))) if start is None else start
    if not gaps.any():
        local = strata.uncoupled(variances := likelihood.maximum(variances))
        freedom = _freedom(table, local, 0.0)
        return Solution(local, variances, likelihood, table, seen, freedom, np.zeros_like(freedom))
    touched = gaps.any(axis=0)
    coupled_basis, known = strata.coupled_basis[touched], seen.any(axis=0)[touched]
    for _ in range(_MOST_ROUNDS):
        local = strata.uncoupled(variances)
        expected = local.loadings @ variances
        table, within, between = _fill(table, gaps, local.precision(variances))
        spread = within - between / units if units > 1 else within
        freedom = _freedom(table, local, _traces(local, touched, spread) / expected)
        likelihood = _likelihood(table, strata, freedom, coupled_basis.T @ spread @ coupled_basis)
        variances = likelihood.maximum(variances)
        if np.allclose(local.loadings @ variances, expected, rtol=_TOLERANCE, atol=0):
            noise = _traces(local, touched, np.where(np.outer(known, known), between, 0)) / units**2
            return Solution(local, variances, likelihood, table, seen, freedom, noise)
    raise StudyError(
        "the fit does not settle, since the gaps leave too little to tell the structures apart",
        "Measure more elements of each tile, or more units",
    )
