"""Statistics against the swept axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamstat import paper
from beamstat.figures import style
from beamstat.figures.catalogue import section_axis
from beamstat.figures.selection import (
    named,
    reference_point,
    rows_at,
    spread,
    structure_axis,
    without,
)
from beamstat.model.quantities import STATISTICS
from beamstat.reading.values import Number
from beamstat.study.axes import in_words
from beamstat.study.geometry import DEFAULTS, elements_of
from beamstat.study.grid import Study
from beamstat.tables.comparison import by_structure
from beamstat.tables.readable import varied_axes
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import DISPLAYS, label, number, shown

_MOST_POINTS = 20
_MOST_TICKS = 7


def tick_names(values: Sequence[Any], most: int) -> tuple[range, list[str]]:
    """Return the places of some of an axis's values, at even steps, and their names."""
    step = 1 if isinstance(values[0], str) else math.ceil(len(values) / most)
    names = [
        in_words(value) if isinstance(value, str) else number(value, 4) for value in values[::step]
    ]
    return range(0, len(values), step), names


def place_on(axes: Axes, study: Study, name: str, values: pd.Series) -> pd.Series:
    """Set up the x axis, and return where on it the values lie."""
    axis, distinct = study.axes[name], values.unique()
    axes.set_xlabel(style.wrapped(axis.label, style.WIDTH / 2), **style.LITERAL)
    if not isinstance(axis.read, Number) or axis.read.infinite:
        axes.set_xticks(*tick_names(list(distinct), _MOST_TICKS))
        axes.tick_params(axis="x", labelrotation=20 if isinstance(distinct[0], str) else 0)
        axes.set_xlim(-0.4, distinct.size - 0.6)
        return values.map({value: at for at, value in enumerate(distinct)}).astype(float)
    doubles = values.max() >= 2 ** (distinct.size - 1) * values.min() > 0
    if axis.read.whole and distinct.size <= _MOST_TICKS and doubles:
        axes.set_xscale("log")
        axes.set_xticks(distinct, [number(value, 6) for value in distinct])
        axes.minorticks_off()
    else:
        axes.locator_params(axis="x", integer=axis.read.whole, nbins=4)
    return values


def _draw(axes: Axes, curve: pd.DataFrame, joined: bool = True, **look: Any) -> Artist:
    """Draw the columns x, analytic, simulated, low and high."""
    is_line = joined and curve["analytic"].count() > 1
    dashes: dict[str, Any] = {} if is_line else {"marker": "_", "markersize": 22, "linestyle": ""}
    axes.plot(curve["x"], curve["analytic"], color=look["color"], **dashes)
    points = curve.iloc[spread(len(curve), _MOST_POINTS)]
    ends = (points[end].fillna(points["simulated"]) for end in ("low", "high"))
    axes.vlines(points["x"], *ends, color=look["color"])
    return axes.plot(points["x"], points["simulated"], linestyle="", markersize=3.5, **look)[0]


def statistic_figure(run: StoredRun, name: str) -> Figure:
    """Draw one statistic against each swept axis, the others held."""
    study, series = run.study, structure_axis(run.study)
    names = [axis for axis in varied_axes(study) if axis != series] or varied_axes(study)
    names = names or list(study.sweep)[:1]
    figure, panels = style.panels(
        len(names), size=(2.4, 1.7 if len(names) > 2 else 2.1), sharey=True
    )
    held, handles, drawn = without(reference_point(study), series), dict[Any, Artist](), []
    for axes, axis in zip(panels, names, strict=True):
        cells = rows_at(run.cells, without(held, axis))
        curves = pd.DataFrame(
            {
                "x": place_on(axes, study, axis, cells[axis]),
                "analytic": shown(cells, name, "analytic"),
                "simulated": shown(cells, name, "simulated"),
                "low": shown(cells, name, "simulated", -2),
                "high": shown(cells, name, "simulated", 2),
            }
        )
        joined = not isinstance(study.sweep[axis][0], str)
        for value, curve in curves.groupby(cells[series], sort=False) if series else [("", curves)]:
            handle = _draw(axes, curve, joined, **style.look(value, 0))
            if series and series != axis:
                handle.set_label(study.describe({series: value}))
                handles[value] = handle
        drawn += curves["analytic"].tolist()
        style.say_if_empty(axes, curves["analytic"])
    if DISPLAYS[name].is_angle and style.wants_log(drawn):
        panels[0].set_yscale("log")
        style.label_plainly(panels[0].yaxis)
    figure.supylabel(label(name))
    where = f"Other axes at {named(study, held)}" if len(names) > 1 else ""
    return style.finish(figure, STATISTICS[name].label, list(handles.values()), where)


def cost_figure(run: StoredRun) -> Figure:
    """Draw what shared errors cost against independent ones, as the sections multiply."""
    study = run.study
    held = without(reference_point(study), "structure", section_axis(study))
    cells = rows_at(run.cells, held)
    points = [DEFAULTS | point for point in cells[list(study.sweep)].to_dict("records")]
    cells = cells.assign(M=[elements_of(point) / (2 * point["K"]) for point in points])
    groups = by_structure(cells.sort_values("M", kind="stable"))
    base = groups.pop("independent")
    titles = {
        "pointing_variance": "Pointing variance",
        "beam_broadening": "Beam broadening",
        "directivity_loss": "Directivity loss",
    }
    figure, panels = style.panels(len(titles), 3, (style.WIDTH / 3, 2.1))
    handles: dict[str, Artist] = {}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        x = place_on(axes, study, "M", base["M"])
        theory, estimate, stderr = (f"{name}_{end}" for end in ("analytic", "simulated", "stderr"))
        divisor = base[[theory, estimate]].where(base[theory] > 0)
        for structure, rows in groups.items():
            ratio = rows[estimate] / divisor[estimate]
            error = 2 * np.hypot(rows[stderr], ratio * base[stderr]) / divisor[estimate]
            curve = pd.DataFrame(
                {
                    "x": x,
                    "analytic": rows[theory] / divisor[theory],
                    "simulated": ratio,
                    "low": ratio - error,
                    "high": ratio + error,
                }
            )
            handles[structure] = _draw(
                axes, curve, label=in_words(structure), **style.look(structure, 0)
            )
        if "mirrored" in groups and name != "directivity_loss":
            rule = [paper.pointing_ratio(M) for M in x]
            (handles["rule"],) = axes.plot(x, rule, "--", color=style.GREY, label="the paper's 2M")
        axes.set(title=title, xlabel="")
        axes.set_ylim(min(0, axes.get_ylim()[0]), max(1.5, axes.get_ylim()[1]))
        style.say_if_empty(axes, divisor[theory])
    panels[0].set_ylabel("Ratio to independent")
    panels[1].set_xlabel("M, half the number of sections")
    title = "Shared against independent errors"
    return style.finish(figure, title, list(handles.values()), named(study, held))
