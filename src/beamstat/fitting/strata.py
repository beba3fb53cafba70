"""The subspaces of a unit's errors that the structures tell apart.

A structure's covariance is its variance, times the size of its groups, times the projector onto
the errors that it can make. On whole tiles these projectors commute. So one orthonormal basis makes
them all diagonal, and the basis vectors that lie in the same structures form a *stratum* with one
variance, as in the analysis of variance. The part common to all elements is left out.
"""

from dataclasses import dataclass

import numpy as np

from beamstat.fitting.bench import Layout

RANDOM_STRUCTURES = ("independent", "sectional", "repeated", "row", "column", "mirrored")
"""Of two that cannot be told apart, the earlier stands for both."""


@dataclass(frozen=True)
class Strata:
    """The strata of one array and one quantity."""

    structures: list[str]
    basis: np.ndarray
    """(elements, elements − 1), orthonormal."""
    stratum: np.ndarray
    """Of each basis vector."""
    loadings: np.ndarray
    """(strata, structures): what a variance of 1 in a structure adds to that of a stratum."""
    confounded: list[str]
    """A sentence on each structure that is left out."""

    @property
    def sizes(self) -> np.ndarray:
        """The dimension of each stratum."""
        return np.bincount(self.stratum)

    def total(self, per_vector: np.ndarray) -> np.ndarray:
        """Sum over the basis vectors of each stratum."""
        return np.bincount(self.stratum, per_vector)

    def precision(self, variances: np.ndarray) -> np.ndarray:
        """Return the inverse of a unit's covariance, blind to the common part."""
        return (self.basis / (self.loadings @ variances)[self.stratum]) @ self.basis.T


def _candidates(layout: Layout) -> list[str]:
    absent = set() if layout.Ny > 1 else {"row", "column"}
    if layout.N % (2 * layout.K) or layout.K * layout.Ky == 1:
        absent.add("mirrored")
    return [name for name in RANDOM_STRUCTURES if name not in absent]


def _why_confounded(name: str, column: np.ndarray, kept: dict[str, np.ndarray]) -> str:
    if not column.any():
        return f"{name} errors are the same in every element here, and so cannot be seen."
    shares = np.linalg.lstsq(np.stack(list(kept.values()), axis=1), column)[0]
    others = " and ".join(other for other, s in zip(kept, shares, strict=True) if abs(s) > 1e-6)
    return f"{name} errors cannot be told apart from {others} ones here, and count among those."


def find_strata(layout: Layout, signed: bool) -> Strata:
    """Return the strata of phases, which have signs, or of gains, which have none."""
    names, n = _candidates(layout), layout.size
    # With the projectors weighted by powers of 2, an eigenvalue's bits say which hold its vector.
    weighted, members = np.zeros((n, n)), []
    for bit, name in enumerate(names):
        sources = layout.sources(name)
        sign = sources.sign if signed else np.ones(n)
        members.append(n / sources.count)
        shared = sources.source[:, None] == sources.source
        weighted += shared * np.outer(2**bit / members[-1] * sign, sign)
    weighted += 2 ** len(names) / n  # the common part, which thus sorts last
    eigenvalues, vectors = np.linalg.eigh(weighted)
    codes, stratum = np.unique(np.rint(eigenvalues[:-1]).astype(int), return_inverse=True)
    kept: dict[str, np.ndarray] = {}
    confounded = []
    for bit, name in enumerate(names):
        column = members[bit] * (codes >> bit & 1)
        if np.linalg.matrix_rank(np.stack([*kept.values(), column])) > len(kept):
            kept[name] = column
        else:
            confounded.append(_why_confounded(name, column, kept))
    loadings = np.stack(list(kept.values()), axis=1)
    return Strata(list(kept), np.ascontiguousarray(vectors[:, :-1]), stratum, loadings, confounded)
