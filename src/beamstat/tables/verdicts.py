"""Judging a simulated value against its analytic one.

Two thresholds apply to z = (simulated − analytic)/stderr. Up to the *critical* value, the
Bonferroni bound for the number of comparisons, the two agree. But a sample from a skewed
distribution that misses the long tail is both low and narrow, so its z is far from normal.
Only past the wider *decisive* value, which allows for that, do they differ. Between the two
there are too few trials to judge.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.special import stdtrit

from beamstat.model.errors import NEPERS_PER_DB

VERDICTS = ("agrees", "beyond_approximation", "disagrees", "undetermined")
AGREES, BEYOND_APPROXIMATION, DISAGREES, UNDETERMINED = range(len(VERDICTS))

FALSE_ALARM_RATE = 2.5e-4
"""The budget of one run for its scalars; its patterns have as much again."""

FEWEST_TRIALS = 30
_NOTHING = 1e-50  # the squares behind a smaller value underflow
_BOUNDED_SKEW = 3.0  # a squared normal variable has 2.83
_GAUSSIAN_SKEW = 14.0  # (φ² − σ²)², the worst term that Gaussian errors give, has 13.6
_STDERR_GROWTH = 0.75  # per unit of skew and of error: 1/2 on average, and 1/√2 for rare events


def z_scores(analytic: np.ndarray, simulated: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """Return z; zero where an error-free cell gives equal values and no standard error."""
    difference = simulated - analytic
    with np.errstate(divide="ignore", invalid="ignore"):
        z = difference / stderr
    rounding = np.where(stderr == 0, 1e-12 * np.abs(analytic), 0) + _NOTHING
    return np.where(np.abs(difference) <= rounding, 0.0, z)


def skew_bound(contributors: Iterable[Mapping[str, Any]]) -> np.ndarray:
    """Bound the skewness of what is averaged, from each contributor's keys in each cell."""
    phases, gains = _BOUNDED_SKEW, np.zeros(())
    for keys in contributors:
        phases = _GAUSSIAN_SKEW if "sigma_deg" in keys else phases
        failing = np.asarray(keys.get("failure_rate", 0.0))
        with np.errstate(divide="ignore"):
            failures = np.where(failing > 0, 1 / np.sqrt(failing * (1 - failing)), 0)
        square_db = (
            keys.get("amplitude_rms_db", 0.0) ** 2 + keys.get("amplitude_range_db", 0.0) ** 2 / 12
        )
        spread = np.expm1(4 * NEPERS_PER_DB**2 * np.asarray(square_db))
        gains = gains + failures + (spread + 3) * np.sqrt(spread)  # that of a log-normal power
    return phases + gains


def critical_z(comparisons: int, trials: int) -> float:
    """Return the |z| that chance passes at the false-alarm rate, among so many comparisons."""
    return -float(stdtrit(trials - 1, FALSE_ALARM_RATE / (2 * comparisons)))


def judge(
    z: np.ndarray, *, comparisons: int, trials: int, skew: np.ndarray | float, exact: bool = True
) -> np.ndarray:
    """Return the index in `VERDICTS` for each z."""
    if trials < FEWEST_TRIALS:
        return np.full(z.shape, UNDETERMINED)
    critical = critical_z(comparisons, trials)
    slack = 1 - critical * _STDERR_GROWTH * np.asarray(skew) / np.sqrt(trials)
    with np.errstate(divide="ignore"):
        decisive = critical / np.maximum(slack, 0)
    differ = DISAGREES if exact else BEYOND_APPROXIMATION
    return np.select([np.abs(z) <= critical, np.abs(z) > decisive], [AGREES, differ], UNDETERMINED)
