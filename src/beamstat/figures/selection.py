"""Choosing the cells that a figure shows, so that it stays readable for any study."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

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


def discussed_cell(run: StoredRun) -> dict[str, Any]:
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


def beam_axes(study: Study) -> list[str]:
    """Name the axes along which one array is used in several ways: scans and frequencies."""
    uses = {*study.over, "scan_deg", "scan_phi_deg", "frequency_ghz", "offset_mhz", "skew_deg"}
    return [name for name in varied_axes(study) if name in uses]


def beams_of(run: StoredRun) -> pd.DataFrame:
    """Return the cells that differ from the `discussed_cell` in their beam alone."""
    return rows_at(run.cells, without(discussed_cell(run), *beam_axes(run.study)))


def _unlike_beams(run: StoredRun, most: int) -> list[dict[str, Any]]:
    """Return the `discussed_cell`, and then each time the beam that shows the most new values.

    Among those the lowest yield goes first. At broadside, no plane of scan is shown.
    """
    axes, beams, points = beam_axes(run.study), beams_of(run), [discussed_cell(run)]
    beams = beams.sort_values("yield", kind="stable") if run.study.spec else beams[::-1]
    values = beams[axes].astype(float)
    if "scan_deg" in beams and "scan_phi_deg" in axes:
        values["scan_phi_deg"] = values["scan_phi_deg"].mask(beams["scan_deg"] == 0)
    last = rows_at(beams, points[0]).index[0]
    while len(points) < most:
        values = values.mask(values == values.loc[last])
        unseen = values.count(axis=1)
        if not unseen.any():
            break
        last = unseen.idxmax()
        points += beams.loc[[last], list(run.study.sweep)].to_dict("records")
    return points


def points_to_show(run: StoredRun, most: int) -> list[dict[str, Any]]:
    """Choose cells around the `discussed_cell`: across structures, and beams or another axis."""
    study, first = run.study, structure_axis(run.study)
    count, centre = len(study.sweep[first]) if first else 1, discussed_cell(run)
    if beam_axes(study) and (study.spec or study.has_panels):
        rows = _unlike_beams(run, max(1, most // count))
    else:
        others = [name for name in varied_axes(study) if name != first]
        second = next((name for name in ("K", study.error_axis, *others) if name in others), None)
        if second and not study.spec:  # no cell stands out, so the ends of the axis say most
            centre[second] = study.sweep[second][0]
        rows = along(study, centre, second, max(1, most // count))
    return [point for row in rows for point in along(study, row, first, count)]


def differing(points: list[dict[str, Any]]) -> list[str]:
    """Name the axes on which some points differ."""
    return [name for name in points[0] if len({point[name] for point in points}) > 1]


def panel_name(run: StoredRun, point: Point, free: Iterable[str]) -> str:
    """Name one of a figure's cells by some axes, and say so if it is the worst beam."""
    name, beams = run.study.describe({axis: point[axis] for axis in free}), beams_of(run)
    if not run.study.spec or point != discussed_cell(run) or len(beams) == 1:
        return name
    is_worst = rows_at(beams, point)["yield"].item() == beams["yield"].min() < beams["yield"].max()
    return ", ".join(filter(None, ["Worst beam", name])) if is_worst else name


def sample(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return a repeatable random sample, which unlike a stride cannot fall in step with an axis."""
    return table if len(table) <= most else table.sample(most, random_state=0).sort_index()


class Shortened(NamedTuple):
    """A pattern with fewer points, whose sines take the whole one to span −1 to 1."""

    sines: np.ndarray
    power: np.ndarray


def highest_of_runs(pattern: np.ndarray, most: int) -> Shortened:
    """Shorten a pattern to about ``most`` points, each the highest of a run of neighbours."""
    run = math.ceil((pattern.size - 1) / (most - 1))
    starts = np.arange(0, pattern.size, run)
    middles = np.minimum(starts + (run - 1) / 2, pattern.size - 1)
    return Shortened(2 * middles / (pattern.size - 1) - 1, np.maximum.reduceat(pattern, starts))
