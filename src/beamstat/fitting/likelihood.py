"""The restricted likelihood of the structures' variances, from the strata's sums of squares."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

CONFIDENCE = 0.95
FALSE_ALARM = 0.01
"""The chance that a structure which is absent is called significant."""


@dataclass(frozen=True)
class Estimate:
    """An rms, its interval, and whether it stands out from zero."""

    rms: float
    low: float
    high: float
    significant: bool


@dataclass(frozen=True)
class Likelihood:
    """Independent sums of squares, each its stratum's variance times a χ² variable."""

    loadings: np.ndarray
    squares: np.ndarray
    freedom: np.ndarray

    @property
    def least(self) -> np.ndarray:
        """The bounds on the variances. That of ``independent`` keeps every stratum's above 0."""
        return np.eye(self.loadings.shape[1])[0] * 1e-9 * self.squares.sum() / self.freedom.sum()

    def deviance(self, variances: np.ndarray) -> float:
        """Return −2 ln L, but for a constant."""
        expected = self.loadings @ variances
        return float(self.freedom @ np.log(expected) + np.sum(self.squares / expected))

    def maximum(self, start: np.ndarray, held: int | None = None) -> np.ndarray:
        """Return the likeliest variances, by Fisher scoring. One may be held at its start."""
        free = np.arange(start.size) != held
        precision = 1e-10 if held is None else 1e-4  # a profile is needed only for its deviance
        variances = np.maximum(start, self.least)
        bound = np.where(free, self.least, variances)
        mean_squares = self.squares / self.freedom - self.loadings @ bound
        deviance = self.deviance(variances)
        for _ in range(200 if free.any() else 0):
            weights = np.sqrt(self.freedom) / (self.loadings @ variances)
            design = self.loadings[:, free] * weights[:, None]
            norms = np.linalg.norm(design, axis=0)  # variances may differ by many decades
            step = bound - variances
            step[free] += optimize.nnls(design / norms, mean_squares * weights)[0] / norms
            while (gain := deviance - self.deviance(variances + step)) < 0 and step.any():
                step = step / 2 if gain < -1e-10 else 0 * step
            variances, deviance = variances + step, deviance - gain
            if gain < precision:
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
        beyond = 2 * best[at] + best[0] / self.freedom.sum()
        while distance(beyond) < edge:
            beyond *= 4
        low = crossing(best[at], least) if from_zero > edge else 0.0
        significant = bool(from_zero > special.ndtri(1 - FALSE_ALARM))
        return Estimate(float(np.sqrt(best[at])), low, crossing(best[at], beyond), significant)
