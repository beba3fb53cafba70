"""The zero of a function within a bracket.

SciPy's `brentq` does the same, but importing it took 0.3 s of the 1.4 s of a job of 500 cells.
"""

from collections.abc import Callable

_MOST_STEPS = 200


def root(function: Callable[[float], float], start: float, end: float, tolerance: float) -> float:
    """Return a place within ``tolerance`` of a zero, between two at which the signs differ.

    This is the Illinois method: each step goes to the zero of the chord, and an end that stays
    has its value halved, so that both ends close in.
    """
    at_start, at_end = function(start), function(end)
    if min(at_start, at_end) > 0 or max(at_start, at_end) < 0:
        raise ValueError(f"no zero is bracketed by {start} and {end}")
    for _ in range(_MOST_STEPS):
        if at_end == 0 or abs(end - start) <= tolerance:
            break
        place = end - at_end * (end - start) / (at_end - at_start)
        value = function(place)
        if (value < 0) == (at_end < 0):
            at_start /= 2
        else:
            start, at_start = end, at_end
        end, at_end = place, value
    return float(end)
