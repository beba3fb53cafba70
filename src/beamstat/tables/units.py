"""The statistics in engineers' units: dB, degrees and rms."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beamstat.model.quantities import STATISTICS

HUGE_Z = 1000
"""A larger |z| says only that a standard error is next to nothing."""

_LOWEST_POWER = 1e-20  # anything lower is rounding around an exact zero


def decibels(power: np.ndarray) -> np.ndarray:
    """Return 10 log₁₀ of a power; NaN where there is none."""
    return 10 * np.log10(np.where(power > _LOWEST_POWER, power, np.nan))


@dataclass(frozen=True)
class Display:
    """How a statistic is shown. Angles are taken from sin θ by dividing by cos θ₀."""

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


def label(statistic: str) -> str:
    """Return a statistic's name with its unit."""
    return f"{STATISTICS[statistic].label} ({DISPLAYS[statistic].unit})"


def shown(cells: pd.DataFrame, statistic: str, source: str, errors: float = 0) -> pd.Series:
    """Return the analytic, published or simulated value, moved by some standard errors."""
    display, values = DISPLAYS[statistic], cells[f"{statistic}_{source}"]
    if errors:
        values = values + errors * cells[f"{statistic}_stderr"]
    converted = pd.Series(display.convert(values.to_numpy()), cells.index)
    if display.is_angle and "scan_deg" in cells:
        return (converted / np.cos(np.radians(cells["scan_deg"]))).where(
            cells["scan_deg"].abs() < 90
        )
    return converted


def number(value: float, digits: int = 3) -> str:
    """Write a number for a reader, with a dash for one that is missing."""
    if pd.isna(value):
        return "–"
    return f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("-", "−").replace("inf", "∞")


def span(values: pd.Series) -> str:
    """Write the range of some numbers, or their one value."""
    low, high = number(values.min()), number(values.max())
    return low if low == high else f"{low} to {high}"
