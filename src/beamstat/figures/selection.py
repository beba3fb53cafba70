"""Choosing the cells that a figure shows, so that it stays readable for any study."""

from typing import Any

import numpy as np
import pandas as pd

from beamstat.study.grid import Point, Study
from beamstat.tables.answers import discussed_row
from beamstat.tables.answers import rows_at as rows_at
from beamstat.tables.readable import varied_axes
from beamstat.tables.stored import StoredRun


def structure_axis(study: Study) -> str | None:
    """Name the first axis of structures that has several, whose values figures overlay."""
    return next(
        (name for name in varied_axes(study) if isinstance(study.sweep[name][0], str)), None
    )


def longest_first(study: Study) -> list[str]:
    """Name the axes that have several values, those with the most first."""
    return sorted(varied_axes(study), key=lambda name: -len(study.sweep[name]))


def reference_point(study: Study) -> dict[str, Any]:
    """Return each axis's default if the study has it, and otherwise its middle value."""
    defaults = {name: study.axes[name].default for name in study.sweep}
    return {
        name: defaults[name] if defaults[name] in values else values[len(values) // 2]
        for name, values in study.sweep.items()
    }


def focus(run: StoredRun) -> dict[str, Any]:
    """Return the cell that the answer is about: the worst beam of the design it discusses.

    Without a spec, that is the `reference_point`.
    """
    if (answers := run.table("answers")) is None:
        return reference_point(run.study)
    worst = discussed_row(answers)
    return {
        name: worst[f"worst_{name}" if name in run.study.over else name] for name in run.study.sweep
    }


def without(point: Point, *free: str | None) -> dict[str, Any]:
    """Return a point with some axes left open."""
    return {name: value for name, value in point.items() if name not in free}


def named(study: Study, point: Point) -> str:
    """Name a point by the axes that vary."""
    return study.describe({name: point[name] for name in varied_axes(study) if name in point})


def spread(count: int, most: int) -> np.ndarray:
    """Return up to ``most`` evenly spread indices below ``count``, the ends included."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def along(study: Study, point: Point, axis: str | None, most: int) -> list[dict[str, Any]]:
    """Return up to ``most`` points spread along an axis, the given one among them."""
    if axis is None:
        return [dict(point)]
    values = study.sweep[axis]
    places, own = spread(len(values), most), values.index(point[axis])
    places[np.abs(places - own).argmin()] = own
    return [{**point, axis: values[at]} for at in places]


def sample(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return a repeatable random sample, which unlike a stride cannot fall in step with an axis."""
    return table if len(table) <= most else table.sample(most, random_state=0).sort_index()


def highest_of_runs(pattern: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Shorten a pattern to about ``most`` points, each the highest of a run: sin θ and power."""
    run = -(-(pattern.size - 1) // (most - 1))
    starts = np.arange(0, pattern.size, run)
    middles = np.minimum(starts + (run - 1) / 2, pattern.size - 1)
    return 2 * middles / (pattern.size - 1) - 1, np.maximum.reduceat(pattern, starts)
