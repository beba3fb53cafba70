"""Confidence limits for a yield."""

import math

from scipy.special import betaincinv

_TAIL = 0.025


def yield_interval(passes: int, trials: int) -> tuple[float, float]:
    """Return the 95% Clopper–Pearson interval, which stays valid at 0 and 100%."""
    low = betaincinv(passes, trials - passes + 1, _TAIL) if passes > 0 else 0.0
    high = betaincinv(passes + 1, trials - passes, 1 - _TAIL) if passes < trials else 1.0
    return float(low), float(high)


def trials_to_show(target: float) -> float:
    """Return the fewest trials whose interval can lie above ``target``, if all of them pass."""
    return math.ceil(math.log(_TAIL) / math.log(target)) if target < 1 else math.inf
