"""The statistics in engineers' units: dB, degrees and rms."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beamstat.model.confidence import yield_interval
from beamstat.model.quantities import STATISTICS
from beamstat.study.axes import in_words

HUGE_Z = 1000
"""A larger |z| says only that a standard error is next to nothing."""

# Anything smaller is rounding around an exact zero.
_LOWEST_POWER = 1e-20
LEAST_SHOWN = 1e-9
"""In dB or degrees."""


def decibels(power: np.ndarray) -> np.ndarray:
    """Return 10 log₁₀ of a power; NaN where there is none."""
    return 10 * np.log10(np.where(power > _LOWEST_POWER, power, np.nan))


@dataclass(frozen=True)
class Display:
    """How a statistic is shown. An angle is the arc that a small change in u, or v, spans."""

    unit: str
    convert: Callable[[np.ndarray], np.ndarray]
    lower_is_worse: bool = False

    @property
    def is_angle(self) -> bool:
        """Whether the value is in degrees."""
        return self.unit.startswith("deg")


DISPLAYS = {
    "peak_power": Display("dB", decibels, lower_is_worse=True),
    "directivity_loss": Display("dB", lambda loss: 0.0 - decibels(1 - loss)),
    "parasitic_lobe": Display("dB", decibels),
    "beam_broadening": Display("deg", np.degrees),
    "pointing_variance": Display(
        "deg, 1σ", lambda value: np.degrees(np.sqrt(np.maximum(value, 0)))
    ),
}
DISPLAYS["boresight_variance"] = DISPLAYS["pointing_variance"]
DISPLAYS |= {name: DISPLAYS[name.removesuffix("_v")] for name in STATISTICS}


def label(statistic: str) -> str:
    """Return a statistic's name with its unit."""
    return f"{STATISTICS[statistic].label} ({DISPLAYS[statistic].unit})"


def shown(cells: pd.DataFrame, statistic: str, source: str, errors: float = 0) -> pd.Series:
    """Return the analytic, published or simulated value, moved by some standard errors."""
    display, values = DISPLAYS[statistic], cells[f"{statistic}_{source}"]
    if errors:
        values = values + errors * cells[f"{statistic}_stderr"]
    converted = pd.Series(display.convert(values.to_numpy()), cells.index)
    converted = converted.mask(converted.abs() < LEAST_SHOWN, 0.0)
    if display.is_angle and "scan_deg" in cells:
        theta, phi = np.radians(cells["scan_deg"]), np.radians(cells.get("scan_phi_deg", 0))
        other = np.sin(theta) * (np.cos(phi) if STATISTICS[statistic].panels_only else np.sin(phi))
        arc = converted * np.sqrt(1 - other**2) / np.cos(theta)
        return arc.where(cells["scan_deg"].abs() < 90)
    return converted


def number(value: float, digits: int = 3) -> str:
    """Write a number for a reader, with a dash for one that is missing."""
    if pd.isna(value):
        return "–"
    return f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("-", "−").replace("inf", "∞")


def fixed(value: float, decimals: int) -> str:
    """Write a number with so many decimals, or a dash for one that is missing."""
    if pd.isna(value):
        return "–"
    return f"{round(value, decimals) + 0.0:.{decimals}f}".replace("-", "−")  # + 0.0 unsigns a zero


def value_text(value: str | float) -> str:
    """Write a value of an axis."""
    return in_words(value) if isinstance(value, str) else number(value, 6)


def _decimals(low: float, high: float) -> int:
    """Return the decimals of a percentage that reach the first digit of half an interval."""
    return max(0, -math.floor(math.log10(50 * (high - low))))


def percent(share: float, trials: int) -> str:
    """Write a yield with the digits that its trials support.

    Trials cannot prove 100%, so a yield of 1 is written as ``all 10,000``.
    """
    if share in (0, 1):
        return f"all {trials:,}" if share else "0%"
    decimals = _decimals(*yield_interval(round(share * trials), trials))
    least = 10.0**-decimals
    return f"{min(max(100 * share, least), 100 - least):.{decimals}f}%"


def yield_clause(share: float, trials: int) -> str:
    """Write ``the yield is 93.4%``, or ``all 10,000 simulated units pass``."""
    if share == 1:
        return f"all {trials:,} simulated units pass"
    return f"the yield is {percent(share, trials)}"


def percent_range(low: float, high: float) -> str:
    """Write a range of yields, rounded outward to the digit that it is wide."""
    decimals = _decimals(low, high)
    steps = 100 * 10**decimals
    ends = math.floor(low * steps + 1e-9), math.ceil(high * steps - 1e-9)
    return " to ".join(
        f"{100 * end / steps:.{decimals if 0 < end < steps else 0}f}%" for end in ends
    )


def money(amount: float) -> str:
    """Write a cost with at least four digits, and no currency."""
    return f"{amount:,.0f}" if 1000 <= amount < math.inf else number(amount, 4)


def in_a_row(words: Iterable[str]) -> str:
    """Write ``a, b and c``."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """Write ``1 case`` or ``1,200 cases``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(values: pd.Series) -> str:
    """Write the range of some numbers, or their one value."""
    low, high = number(values.min()), number(values.max())
    return low if low == high else f"{low} to {high}"
