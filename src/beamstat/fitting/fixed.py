"""The error that all units share, less the noise that any mean over units holds."""

import numpy as np
from scipy import optimize, special

from beamstat.fitting.likelihood import CONFIDENCE, FALSE_ALARM, Estimate
from beamstat.fitting.reml import Solution


def fixed_error(solution: Solution) -> tuple[Estimate, np.ndarray]:
    """Return the rms of the fixed error and its value at each element, in degrees or dB.

    With m the mean over U units, shaped (elements,), E Σmₙ² = Σfixedₙ² + tr(V)/U, where V is a
    unit's covariance. The ratio of Σmₙ² to that is taken as an F variable with the same variance
    (Satterthwaite, Biometrics Bulletin 2, 1946). The values are the means, scaled down to the rms,
    and 0 where nothing was measured.
    """
    strata, units, seen = solution.strata, len(solution.filled), solution.seen.any(axis=0)
    mean = solution.filled.mean(axis=0)
    mean = np.where(seen, mean - mean[seen].mean(), 0)
    total, sizes = float(mean @ mean), strata.sizes * seen.mean()
    per_vector = strata.loadings @ solution.variances / units + solution.filling_noise / sizes
    noise = sizes @ per_vector
    # A fixed error is harder to measure in the strata that are noisy.
    excess = np.maximum(strata.total((mean @ strata.basis) ** 2) - sizes * per_vector, 0)
    noise_along = np.average(per_vector, weights=excess + 1e-9 * sizes * per_vector)
    scatter = sizes @ per_vector**2
    scatter_of_noise = np.sum((sizes * per_vector) ** 2 / np.maximum(solution.freedom, 1))

    def chance_of_less(power: float) -> float:
        """The chance of a smaller total, if the fixed error's sum of squares is ``power``."""
        expected = noise + power
        freedom = expected**2 / np.array([scatter + 2 * noise_along * power, scatter_of_noise])
        return special.fdtr(*freedom, total / expected)

    def rms_at(chance: float) -> float:
        if chance_of_less(0) <= chance:
            return 0.0
        beyond = total + noise
        while chance_of_less(beyond) > chance:
            beyond *= 4
        power = optimize.brentq(lambda p: chance_of_less(p) - chance, 0, beyond, xtol=1e-9 * total)
        return float(np.sqrt(power / seen.sum()))

    power, tail = max(total - noise, 0), (1 - CONFIDENCE) / 2
    significant = bool(chance_of_less(0) > 1 - FALSE_ALARM)
    rms = float(np.sqrt(power / seen.sum()))
    estimate = Estimate(rms, min(rms_at(1 - tail), rms), rms_at(tail), significant)
    return estimate, mean * np.sqrt(power / total if power else 0)
