"""The statistics in engineers' units: dB, degrees and rms."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beamstat.model.confidence import yield_interval
from beamstat.model.quantities import STATISTICS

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
        "deg rms", lambda value: np.degrees(np.sqrt(np.maximum(value, 0)))
    ),
}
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
        return (converted * np.sqrt(1 - other**2) / np.cos(theta)).where(
            cells["scan_deg"].abs() < 90
        )
    return converted


def number(value: float, digits: int = 3) -> str:
    """Write a number for a reader, with a dash for one that is missing."""
    if pd.isna(value):
        return "–"
    return f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("-", "−").replace("inf", "∞")


def percents(share: float, trials: int) -> tuple[str, str, str]:
    """Write a yield and the ends of its 95% interval, to the digit that the interval is wide.

    The ends are rounded outward, and only a yield of all or none is written as 100 or 0.
    """
    low, high = (100 * end for end in yield_interval(round(share * trials), trials))
    decimals = max(0, -math.floor(math.log10((high - low) / 2)))
    unit = 10.0**-decimals
    middle = 100 * share if share in (0, 1) else min(max(100 * share, unit), 100 - unit)
    ends = unit * math.floor(low / unit + 1e-9), unit * math.ceil(high / unit - 1e-9)
    share_text, low_text, high_text = (
        f"{value:.{decimals * (0 < round(value, 9) < 100)}f}%" for value in (middle, *ends)
    )
    return share_text, low_text, high_text


def percent(share: float, trials: int) -> str:
    """Write a yield, with the digits that its trials support."""
    return percents(share, trials)[0]


def counted(count: int, noun: str) -> str:
    """Write ``1 cell`` or ``1,200 cells``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(values: pd.Series) -> str:
    """Write the range of some numbers, or their one value."""
    low, high = number(values.min()), number(values.max())
    return low if low == high else f"{low} to {high}"
