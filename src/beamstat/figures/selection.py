"""Choosing the cells that a figure shows, so that it stays readable for any study."""

from typing import Any

import numpy as np
import pandas as pd

from beamstat.study.axes import AXES
from beamstat.study.grid import Point, Study


def swept_axes(study: Study) -> list[str]:
    """Name the numeric axes that have several values."""
    return [name for name, values in study.sweep.items() if len(values) > 1 and name != "structure"]


def reference_point(study: Study, *free: str) -> dict[str, Any]:
    """Return where the axes other than ``free`` and the structure are held.

    That is an axis's default if the study has it, and otherwise its middle value.
    """
    return {
        name: AXES[name].default if AXES[name].default in values else values[len(values) // 2]
        for name, values in study.sweep.items()
        if name not in (*free, "structure")
    }


def rows_at(table: pd.DataFrame, point: Point) -> pd.DataFrame:
    """Return the rows that have the given axis values."""
    matches = np.ones(len(table), dtype=bool)
    for name, value in point.items():
        matches &= table[name] == value
    return table[matches]


def spread(count: int, most: int) -> np.ndarray:
    """Return up to ``most`` evenly spread indices below ``count``, the ends included."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def sample(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return a repeatable random sample, which unlike a stride cannot fall in step with an axis."""
    return table if len(table) <= most else table.sample(most, random_state=0).sort_index()


def highest_of_runs(pattern: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Shorten a pattern to about ``most`` points, each the highest of a run: sin θ and power."""
    run = -(-(pattern.size - 1) // (most - 1))
    starts = np.arange(0, pattern.size, run)
    middles = np.minimum(starts + (run - 1) / 2, pattern.size - 1)
    return 2 * middles / (pattern.size - 1) - 1, np.maximum.reduceat(pattern, starts)
