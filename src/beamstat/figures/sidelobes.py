"""The distribution of the units' peak sidelobes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from beamstat.figures import style
from beamstat.figures.selection import (
    differing,
    named,
    panel_name,
    points_to_show,
    rows_at,
    without,
)
from beamstat.study.grid import Study
from beamstat.tables.readable import shown_percentiles
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import number

_MOST_CURVES = 6
_USUAL_PERCENTILES = (1, 10, 25, 50, 75, 90, 99)
_LEAST_SPAN_DB = 1  # a closer look would show only the rounding of the search


def draw_sidelobes(
    axes: Axes, study: Study, cells: pd.DataFrame, names: Sequence[str] = ()
) -> list[Artist]:
    """Draw each cell's percentiles, on a scale on which a normal distribution is straight.

    ``names`` replace those of the cells in the legend, whose entries are returned.
    """
    shown = shown_percentiles(study, cells, _USUAL_PERCENTILES)
    percents = list(shown.values())
    heights, handles = ndtri(np.array(percents) / 100), list[Artist]()
    points = cells[list(study.sweep)].to_dict("records")
    free, levels = differing(points), cells[list(shown)].to_numpy()
    for place, (point, row) in enumerate(zip(points, levels, strict=True)):
        name = names[place] if names else study.describe({axis: point[axis] for axis in free})
        look = style.look(point[free[0]] if len(free) == 1 else None, place)
        (line,) = axes.plot(row, heights, label=name, **look)
        handles += [line] if name else []
    if (limit := study.limits.get("peak_sidelobe_db")) is not None:
        handles.append(axes.axvline(limit, label=f"spec, {number(limit, 6)} dB", **style.LIMIT))
        if (target := study.yield_target) and target < 1:
            label = f"required, {number(100 * target, 9)}%"
            dotted: dict[str, Any] = style.LIMIT | {"linestyle": ":"}
            handles.append(axes.axhline(ndtri(target), label=label, **dotted))
    low, high = axes.get_xlim()
    margin = max(0, _LEAST_SPAN_DB - (high - low)) / 2
    axes.set_xlim(low - margin, high + margin)
    axes.set_yticks(heights, [f"{percent:g}" for percent in percents])
    axes.set(xlabel="Peak sidelobe (dB)", ylabel="Units below that level (%)")
    style.say_if_empty(axes, levels)
    return handles


def sidelobes_figure(run: StoredRun) -> Figure:
    """Draw the distribution for a few cells."""
    study, points = run.study, points_to_show(run, _MOST_CURVES)
    figure, axes = style.single(3.0)
    cells, free = pd.concat(rows_at(run.cells, point) for point in points), differing(points)
    is_limited = "peak_sidelobe_db" in study.limits
    # Without that limit, the worst beam is the worst in something else.
    names = [panel_name(run, point, free) for point in points] if is_limited else []
    handles = draw_sidelobes(axes, study, cells, names)
    title = "Distribution of the peak sidelobe" if is_limited else "Peak sidelobe (not in the spec)"
    return style.finish(figure, title, handles, named(study, without(points[0], *free)))
