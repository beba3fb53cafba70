"""How many trials it takes to show a yield."""

import math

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
