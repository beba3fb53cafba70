"""What so many trials show of a yield."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from beamstat.model.quantities import Results

TAIL = 0.025
"""The probability beyond each end of a 95% interval."""


def trials_to_show(target: float) -> float:
    """Return the fewest trials whose interval can lie above ``target``, if all of them pass."""
    return math.ceil(math.log(TAIL) / math.log(target)) if target < 1 else math.inf


def too_few_trials(target: float) -> str:
    """Say that a yield needs more trials."""
    needed = trials_to_show(target)
    remedy = f"at least {needed:,} are needed" if math.isfinite(needed) else "no number is enough"
    return f"Too few trials to show a yield of {100 * target:.9g}%: {remedy}."


def yield_interval(passes: int, trials: int) -> tuple[float, float]:
    """Return the 95% Clopper–Pearson interval, which stays valid at 0 and 100%."""
    from scipy.special import betaincinv  # planning a run needs no SciPy

    low = betaincinv(passes, trials - passes + 1, TAIL) if passes > 0 else 0.0
    high = betaincinv(passes + 1, trials - passes, 1 - TAIL) if passes < trials else 1.0
    return float(low), float(high)


def yields(passes: Sequence[float], trials: int, columns: Iterable[str]) -> Results:
    """Return the yields from the count that meets all requirements, followed by that for each."""
    names = ["yield", *columns]
    low, high = yield_interval(round(passes[0]), trials)
    shares: Results = {name: count / trials for name, count in zip(names, passes, strict=True)}
    return shares | {"yield_low": low, "yield_high": high}


class PassesNeeded(NamedTuple):
    """The fewest passing units with which a yield reaches a target; one more than all if none do.

    Attributes:
        possibly: The upper end of the interval reaches it, so the verdict is no fail.
        estimated: The share of the units reaches it.
        surely: The lower end of the interval reaches it, so the verdict is a pass.
    """

    possibly: int
    estimated: int
    surely: int


@lru_cache(maxsize=64)
def passes_needed(target: float, trials: int) -> PassesNeeded:
    """Count the passing units that a required yield takes."""
    counts = range(trials + 1)
    return PassesNeeded(
        bisect_left(counts, target, key=lambda passes: yield_interval(passes, trials)[1]),
        bisect_left(counts, target, key=lambda passes: passes / trials),
        bisect_left(counts, target, key=lambda passes: yield_interval(passes, trials)[0]),
    )
