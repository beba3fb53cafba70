"""The subspaces of a unit's errors that the structures tell apart.

One unit's errors, shaped (elements,), have the covariance V = Σₖ σₖ²·Gₖ, where Gₖ = ZₖZₖᵀ and Zₖ,
shaped (elements, sources), holds the sign with which each source of structure k reaches each
element. The part that is common to all elements is left out.

On whole tiles the Gₖ commute, so one orthonormal basis makes them all diagonal. The basis vectors
with the same eigenvalues form a *stratum*, which has one variance, as in the analysis of variance
(Nelder, Proc. R. Soc. A 283, 1965). Irregular groups leave a few directions in which no basis makes
every Gₖ diagonal. Those are *coupled*, and keep their full matrices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from beamstat.exceptions import StudyError
from beamstat.fitting.bench import Layout

RANDOM_STRUCTURES = ("independent", "sectional", "repeated", "row", "column", "mirrored")
"""Of two that cannot be told apart, the earlier stands for both. Groups come after these."""
MOST_COUPLED = 300
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Strata:
    """The strata of one array and one quantity."""

    structures: list[str]
    basis: np.ndarray
    """(elements, elements − 1), orthonormal: the strata's vectors, then the coupled ones."""
    stratum: np.ndarray
    """Of each basis vector that is not coupled."""
    loadings: np.ndarray
    """(strata, structures): what a variance of 1 in a structure adds to that of a stratum."""
    coupled: np.ndarray
    """(structures, coupled, coupled): each Gₖ among the coupled vectors, if there are any."""
    confounded: list[str]
    """A sentence on each structure that is left out."""

    @property
    def sizes(self) -> np.ndarray:
        """The dimension of each stratum."""
        return np.bincount(self.stratum)

    @property
    def coupled_basis(self) -> np.ndarray:
        """The coupled vectors, shaped (elements, coupled)."""
        return self.basis[:, self.stratum.size :]

    def total(self, per_vector: np.ndarray) -> np.ndarray:
        """Sum over the basis vectors of each stratum."""
        return np.bincount(self.stratum, per_vector[: self.stratum.size])

    def uncoupled(self, variances: np.ndarray) -> "Strata":
        """Return strata that hold at these variances alone, and have no coupled vectors.

        Each eigenvector of V among the coupled ones becomes a further stratum.
        """
        if not self.coupled.size:
            return self
        turn = np.linalg.eigh(np.tensordot(variances, self.coupled, 1))[1]
        loadings = np.sum(turn * (self.coupled @ turn), axis=1).T
        return Strata(
            self.structures,
            np.hstack([self.basis[:, : self.stratum.size], self.coupled_basis @ turn]),
            np.r_[self.stratum, len(self.loadings) + np.arange(len(turn))],
            np.vstack([self.loadings, np.where(loadings > _ROUNDING**2, loadings, 0)]),
            self.coupled[:, :0, :0],
            self.confounded,
        )

    def precision(self, variances: np.ndarray) -> np.ndarray:
        """Return V⁻¹, shaped (elements, elements), which is blind to the common part."""
        local = self.uncoupled(variances)
        return (local.basis / (local.loadings @ variances)[local.stratum]) @ local.basis.T


def _candidates(layout: Layout) -> list[str]:
    absent = set() if layout.Ny > 1 else {"row", "column"}
    if layout.N % (2 * layout.K) or layout.K * layout.Ky == 1:
        absent.add("mirrored")
    return [*(name for name in RANDOM_STRUCTURES if name not in absent), *layout.groups]


def _design(layout: Layout, name: str, signed: bool) -> sparse.csr_array:
    """Return a structure's Z."""
    sources = layout.sources(name)
    signs = sources.sign if signed else np.ones(layout.size)
    return sparse.csr_array((signs, (np.arange(layout.size), sources.source)))


def _shared_basis(designs: list[sparse.csr_array]) -> np.ndarray:
    """Return a basis without the common part, holding every eigenvector that the Gₖ share.

    The eigenvectors of a sum of them do, if its weights have no relation to one another.
    """
    weights = np.random.default_rng(0).uniform(1, 2, len(designs))
    largest = [abs(Z).sum(axis=0).max() for Z in designs]  # each Gₖ's largest eigenvalue
    total = sum(w * (Z @ Z.T) for w, Z in zip(weights / largest, designs, strict=True))
    matrix = sparse.csr_array(total).toarray()
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    matrix += 2 * weights.sum() / len(matrix)  # the common part, which thus sorts last
    return np.linalg.eigh(matrix)[1][:, :-1]


def _why_confounded(name: str, column: np.ndarray, kept: dict[str, np.ndarray]) -> str:
    if np.abs(column).max() < _ROUNDING:
        return f"{name} errors are the same in every element here, and so cannot be seen."
    shares = np.linalg.lstsq(np.stack(list(kept.values()), axis=1), column)[0]
    others = " and ".join(other for other, s in zip(kept, shares, strict=True) if abs(s) > 1e-6)
    return f"{name} errors cannot be told apart from {others} ones here, and count among those."


def find_strata(layout: Layout, signed: bool) -> Strata:
    """Return the strata of phases, which have signs, or of gains, which have none."""
    names = _candidates(layout)
    designs = [_design(layout, name, signed) for name in names]
    basis = _shared_basis(designs)
    eigenvalues, is_coupled = [], np.zeros(layout.size - 1, dtype=bool)
    for Z in designs:
        image = Z @ (Z.T @ basis)
        image -= image.mean(axis=0)
        eigenvalues.append(np.einsum("ij,ij->j", basis, image))
        image -= basis * eigenvalues[-1]
        is_coupled |= np.einsum("ij,ij->j", image, image) > _ROUNDING**2
    if is_coupled.sum() > MOST_COUPLED:
        raise StudyError(
            f"the groups cut across the tiles, rows or one another in {is_coupled.sum():,} "
            f"ways, which is past the limit of {MOST_COUPLED}",
            "Fit fewer groups at once, or a part of the array",
        )
    rounded = np.transpose(eigenvalues)[~is_coupled].round(6)
    loadings, stratum = np.unique(rounded, axis=0, return_inverse=True)
    reaches = [Z.T @ basis[:, is_coupled] for Z in designs]
    coupled = np.array([reach.T @ reach for reach in reaches])
    kept: dict[str, np.ndarray] = {}
    confounded = []
    for at, name in enumerate(names):
        column = np.r_[loadings[:, at], coupled[at].ravel()]
        if np.linalg.matrix_rank(np.stack([*kept.values(), column]), 10 * _ROUNDING) > len(kept):
            kept[name] = column
        else:
            confounded.append(_why_confounded(name, column, kept))
    used = [names.index(name) for name in kept]
    basis = np.ascontiguousarray(basis[:, np.argsort(is_coupled, kind="stable")])
    return Strata(list(kept), basis, stratum.ravel(), loadings[:, used], coupled[used], confounded)
