"""Confidence limits for a yield."""

from scipy.special import betaincinv

from beamstat.model.confidence import TAIL


def yield_interval(passes: int, trials: int) -> tuple[float, float]:
    """Return the 95% Clopper–Pearson interval, which stays valid at 0 and 100%."""
    low = betaincinv(passes, trials - passes + 1, TAIL) if passes > 0 else 0.0
    high = betaincinv(passes + 1, trials - passes, 1 - TAIL) if passes < trials else 1.0
    return float(low), float(high)
