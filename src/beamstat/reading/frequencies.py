"""Choosing among the frequencies of a file."""

import bisect
from collections.abc import Sequence

from beamstat.exceptions import StudyError

REACH = 0.1
"""How far outside a pattern's frequencies, as a share of the nearest, that one still stands in."""
_MATCH = 0.01


def listing(frequencies: Sequence[float]) -> str:
    """Write some rising frequencies in GHz, briefly however many they are."""
    if len(frequencies) > 6:
        return (
            f"{len(frequencies):,} frequencies from {frequencies[0]:g} to {frequencies[-1]:g} GHz"
        )
    *others, last = (f"{frequency:.9g}" for frequency in frequencies)
    return f"{', '.join(others)} and {last} GHz" if others else f"{last} GHz"


def picked(frequencies: Sequence[float], wanted: float) -> float:
    """Return the frequency that is nearest to the one asked for, and within 1% of it."""
    nearest = min(frequencies, key=lambda frequency: abs(frequency - wanted))
    if not abs(nearest - wanted) <= _MATCH * nearest:
        cause = f"there is nothing at {wanted:g} GHz, only at {listing(frequencies)}"
        raise StudyError(cause, f"Pick one of those; the nearest is {nearest:.9g}")
    return nearest


def far_outside(frequencies: Sequence[float], wanted: Sequence[float]) -> list[float]:
    """Return those wanted that are out of the `REACH` of some rising frequencies."""
    low, high = frequencies[0] * (1 - REACH), frequencies[-1] * (1 + REACH)
    return [frequency for frequency in wanted if not low <= frequency <= high]


def check_reach(frequencies: Sequence[float], wanted: Sequence[float]) -> None:
    """Refuse a study that has no frequency, or one far outside those of its element."""
    if not wanted:
        raise StudyError(
            f"the element's pattern is at {listing(frequencies)}, and the study has no frequency",
            "Pick one from the file with element.frequency_ghz, or give the study "
            "sweep.frequency_ghz and spacing_mm",
        )
    for frequency in far_outside(frequencies, wanted)[:1]:
        raise StudyError(
            f"the study's {frequency:g} GHz is more than {REACH:.0%} outside the element's "
            f"pattern, which is given at {listing(frequencies)}",
            "Give a pattern nearer to it, or pick one from the file with element.frequency_ghz",
        )


def neighbours(frequencies: Sequence[float], wanted: Sequence[float]) -> list[float]:
    """Return those of some rising frequencies that are needed to interpolate at the wanted."""
    needed = set()
    for frequency in wanted:
        below = bisect.bisect_right(frequencies, frequency * (1 + 1e-9)) - 1
        above = bisect.bisect_left(frequencies, frequency * (1 - 1e-9))
        needed |= {max(below, 0), min(above, len(frequencies) - 1)}
    return [frequencies[at] for at in sorted(needed)]
