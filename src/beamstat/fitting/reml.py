"""Restricted maximum likelihood for a table of units by elements, with gaps.

Each unit has a free common part, and with two or more units each element has a free fixed part.
A full table then has the precision C ⊗ W, where C takes out the mean over units and W is the
precision of one unit, and the strata's sums of squares say all. A gap is one more free parameter:
it is filled with its best prediction, and costs one degree of freedom, which the strata share.
Filling and maximising in turn ends at the exact restricted maximum.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from beamstat.exceptions import StudyError
from beamstat.fitting.likelihood import Estimate, Likelihood
from beamstat.fitting.strata import Strata

_TOLERANCE = 1e-4  # of the last change; what is left is smaller by about the share of gaps
_MOST_ROUNDS = 300


@dataclass(frozen=True)
class Solution:
    """The variances of the structures, and the table that they complete."""

    strata: Strata
    variances: np.ndarray
    likelihood: Likelihood
    filled: np.ndarray
    seen: np.ndarray
    mean_doubt: np.ndarray
    """For each stratum, the sum of squares that the gaps add to the mean over the units."""

    def estimates(self) -> dict[str, Estimate]:
        """Return the rms of each structure."""
        full = max(len(self.filled) - 1, 1) * self.strata.sizes
        found = {}
        for at, name in enumerate(self.strata.structures):
            # A group with gaps is known less well than its degrees of freedom suggest. Their
            # share is the loss at the boundary, and errs on the safe side away from it.
            its = self.strata.loadings[:, at] > 0
            share = self.likelihood.freedom[its].sum() / full[its].sum() if at else 1.0
            found[name] = self.likelihood.estimate(self.variances, at, share)
        return found


def deviations(table: np.ndarray) -> np.ndarray:
    """Take out each element's mean over the units, if there are several."""
    return table - table.mean(axis=0) if len(table) > 1 else table


def _fill(
    table: np.ndarray, gaps: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fill the gaps. Also return the covariance of the errors in that, as two sums over units.

    The gaps' precision is block-diagonal by unit, less a term through the mean over units, and
    Woodbury's identity inverts it with matrices no larger than the count of elements that have
    gaps. The first sum is over each unit with itself, and the second over all pairs of units.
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
    pull = deviations(table) @ precision[:, touched]
    alone = np.zeros_like(pull)
    for unit, at, inverse in blocks:
        alone[unit, at] = inverse @ pull[unit, at]
    through_mean = coupling @ alone.sum(axis=0)
    within = summed.copy()
    for unit, at, inverse in blocks:
        alone[unit, at] += inverse @ through_mean[at]
        within[np.ix_(at, at)] += inverse @ coupling[np.ix_(at, at)] @ inverse
    filled = table.copy()
    filled[:, touched] -= alone
    return filled, within, summed + summed @ coupling @ summed


def _likelihood(table: np.ndarray, strata: Strata, lost: np.ndarray | float) -> Likelihood:
    squares = strata.total(np.sum((deviations(table) @ strata.basis) ** 2, axis=0))
    freedom = max(len(table) - 1, 1) * strata.sizes - lost
    return Likelihood(strata.loadings, squares, np.maximum(freedom, 1e-9))


def solve(values: np.ndarray, strata: Strata, start: np.ndarray | None = None) -> Solution:
    """Fit values by unit and element, with NaN in the gaps. Every unit must have some."""
    seen, units = ~np.isnan(values), len(values)
    gaps, table = ~seen, np.nan_to_num(values)
    if units > 1:
        # An element that no unit has would leave its fixed part undefined. One made-up value
        # defines it, and says nothing about the variances.
        gaps[0] &= seen.any(axis=0)
        table = np.where(gaps, table.sum(axis=0) / np.maximum(seen.sum(axis=0), 1), table)
    likelihood, doubt = _likelihood(table, strata, 0.0), np.zeros(strata.sizes.size)
    variances = likelihood.maximum(np.ones(len(strata.structures))) if start is None else start
    if not gaps.any():
        return Solution(strata, likelihood.maximum(variances), likelihood, table, seen, doubt)
    touched = gaps.any(axis=0)
    basis, known = strata.basis[touched], seen.any(axis=0)[touched]

    def traces(matrix: np.ndarray) -> np.ndarray:
        return strata.total(np.einsum("ij,ij->j", basis, matrix @ basis))

    for _ in range(_MOST_ROUNDS):
        expected = strata.loadings @ variances
        table, within, between = _fill(table, gaps, strata.precision(variances))
        spread = within - between / units if units > 1 else within
        likelihood = _likelihood(table, strata, traces(spread) / expected)
        variances = likelihood.maximum(variances)
        if np.allclose(strata.loadings @ variances, expected, rtol=_TOLERANCE, atol=0):
            doubt = traces(between * np.outer(known, known)) / units**2
            return Solution(strata, variances, likelihood, table, seen, doubt)
    raise StudyError(
        "the fit does not settle, since the gaps leave too little to tell the structures apart",
        "Measure more elements of each tile, or more units",
    )
