"""The restricted likelihood of the structures' variances, from the strata's sums of squares.

With the variances σₖ², in deg² or dB², stratum s has the variance eₛ = Σₖ loadings[s, k]·σₖ². Its
sum of squares Qₛ is eₛ times a χ² variable of fₛ degrees of freedom. The coupled vectors have the
covariance V, and a matrix S of sums of products with f degrees of freedom. But for a constant,

    −2 ln L = Σₛ (fₛ ln eₛ + Qₛ/eₛ) + f ln det V + tr(V⁻¹S)

See Patterson and Thompson, Biometrika 58, 1971. An interval holds each σₖ at which the maximum over
the others lies within the χ² quantile of the top. A variance cannot be negative, so its test
against 0 is one-sided (Self and Liang, J. Am. Stat. Assoc. 82, 1987).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

CONFIDENCE = 0.95
FALSE_ALARM = 0.01
"""The chance that a structure which is absent is called significant."""
_MOST_STEPS = 200


@dataclass(frozen=True)
class Estimate:
    """An rms in degrees or dB, its interval, and whether it stands out from zero."""

    rms: float
    low: float
    high: float
    significant: bool


@dataclass(frozen=True)
class Coupled:
    """The part of the likelihood that no basis makes diagonal."""

    covariances: np.ndarray
    """(structures, coupled, coupled): V for a variance of 1 in each structure."""
    products: np.ndarray
    """S, shaped (coupled, coupled)."""
    freedom: float

    def _whitener(self, variances: np.ndarray) -> np.ndarray:
        """Return a W for which W·V·Wᵀ is the identity."""
        values, vectors = np.linalg.eigh(np.tensordot(variances, self.covariances, 1))
        return (vectors / np.sqrt(np.maximum(values, variances[0]))).T

    def deviance(self, variances: np.ndarray) -> float:
        """Return f ln det V + tr(V⁻¹S)."""
        W = self._whitener(variances)
        log_determinant = -np.log(np.sum(W**2, axis=1)).sum()
        return float(self.freedom * log_determinant + np.sum(W @ self.products * W))

    def scoring_rows(self, variances: np.ndarray) -> np.ndarray:
        """Return its equations of a scoring step: a column for each structure, then for S/f."""
        W = self._whitener(variances)
        matrices = np.concatenate([self.covariances, self.products[None] / self.freedom])
        rows = (W @ matrices @ W.T).reshape(len(matrices), -1).T
        return np.sqrt(self.freedom) * np.linalg.qr(rows, mode="r")


@dataclass(frozen=True)
class Likelihood:
    """Independent sums of squares, each its stratum's variance times a χ² variable."""

    loadings: np.ndarray
    """(strata, structures)."""
    squares: np.ndarray
    """Qₛ."""
    freedom: np.ndarray
    """fₛ."""
    coupled: Coupled | None = None

    @property
    def _total_freedom(self) -> float:
        more = self.coupled.freedom * len(self.coupled.products) if self.coupled else 0
        return float(self.freedom.sum() + more)

    @property
    def least(self) -> np.ndarray:
        """The bounds on the variances. That of ``independent`` keeps every stratum's above 0."""
        squares = self.squares.sum() + (np.trace(self.coupled.products) if self.coupled else 0)
        least = np.zeros(self.loadings.shape[1])
        least[0] = 1e-9 * squares / self._total_freedom
        return least

    def deviance(self, variances: np.ndarray) -> float:
        """Return −2 ln L, but for a constant."""
        expected = self.loadings @ variances
        more = self.coupled.deviance(variances) if self.coupled else 0
        return float(self.freedom @ np.log(expected) + np.sum(self.squares / expected) + more)

    def _scoring_rows(self, variances: np.ndarray) -> np.ndarray:
        """Return the equations eₛ = Qₛ/fₛ, each over its standard error, with Qₛ/fₛ last."""
        weights = np.sqrt(self.freedom) / (self.loadings @ variances)
        rows = np.c_[self.loadings, self.squares / self.freedom] * weights[:, None]
        return np.vstack([rows, self.coupled.scoring_rows(variances)]) if self.coupled else rows

    def maximum(self, start: np.ndarray, held: int | None = None) -> np.ndarray:
        """Return the likeliest variances, by Fisher scoring. One may be held at its start.

        Variances are shaped (structures,), in deg² or dB². Each step solves eₛ = Qₛ/fₛ by least
        squares with the weights fₛ/eₛ², under the bounds, and is halved until the deviance falls.
        """
        free = np.arange(start.size) != held
        tolerance = 1e-10 if held is None else 1e-4  # a profile is needed only for its deviance
        variances = np.maximum(start, self.least)
        bound = np.where(free, self.least, variances)
        deviance = self.deviance(variances)
        if not free.any():
            return variances
        for _ in range(_MOST_STEPS):
            rows = self._scoring_rows(variances)
            design, excess = rows[:, :-1][:, free], rows[:, -1] - rows[:, :-1] @ bound
            norms = np.linalg.norm(design, axis=0)  # variances may differ by many decades
            step = bound - variances
            step[free] += optimize.nnls(design / norms, excess)[0] / norms
            while (fall := deviance - self.deviance(variances + step)) < 0 and step.any():
                step = step / 2 if fall < -1e-10 else np.zeros_like(step)
            variances, deviance = variances + step, deviance - fall
            if fall < tolerance:
                break
        return variances

    def estimate(self, best: np.ndarray, at: int, information: float = 1.0) -> Estimate:
        """Return a structure's rms with its profile-likelihood interval, and test it against 0.

        ``information`` is the share of this likelihood's curvature that the data really hold.
        """
        top, least = self.deviance(best), self.least[at]

        def distance(variance: float) -> float:
            """How many standard errors the profile puts this variance from the best."""
            start = np.where(np.arange(best.size) == at, variance, best)
            return np.sqrt(information * max(self.deviance(self.maximum(start, at)) - top, 0))

        def crossing(inside: float, outside: float) -> float:
            return optimize.brentq(
                lambda rms: distance(rms**2) - edge, inside**0.5, outside**0.5, rtol=1e-4
            )

        edge, from_zero = special.ndtri((1 + CONFIDENCE) / 2), distance(least)
        beyond = 2 * best[at] + best[0] / self._total_freedom
        while distance(beyond) < edge:
            beyond *= 4
        low = crossing(best[at], least) if from_zero > edge else 0.0
        significant = bool(from_zero > special.ndtri(1 - FALSE_ALARM))
        return Estimate(float(np.sqrt(best[at])), low, crossing(best[at], beyond), significant)
