"""Yield along an axis, and a map of where designs pass."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from beamstat.figures import style
from beamstat.figures.selection import (
    longest_first,
    named,
    rows_at,
    spread,
    structure_axis,
)
from beamstat.figures.sweeps import place_on, tick_names
from beamstat.study.grid import Point, Study
from beamstat.tables.design import size_column
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import number

_MOST_POINTS = 25
_MOST_CURVES = 4
_MOST_MAPS = 4
_SERIES_APART = 0.02  # of the axis
_MOST_MARKED = 2500
_AS_GRID: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none"}
_VERDICTS = {"fail": ("#d9803f", "x"), "marginal": ("#fbeec1", "_"), "pass": ("#bfe0f5", "o")}


def _slice_to_show(study: Study, designs: pd.DataFrame, *free: str | None) -> dict[str, Any]:
    """Hold the other axes where the yield varies most over the free ones, or else is lowest."""
    others = [name for name in longest_first(study.designs()) if name not in free]
    if not others:
        return {}
    yields = designs.groupby(others)["yield"].agg(["std", "mean"]).reset_index()
    ordered = yields.sort_values(["std", "mean"], ascending=[False, True])
    return ordered.head(1)[others].to_dict("records")[0]


def _points(axes: Axes, x: pd.Series, rows: pd.DataFrame, **options: Any) -> Artist:
    some = np.union1d(spread(len(rows), _MOST_POINTS), rows["yield"].argmin())
    x, rows = x.iloc[some], rows.iloc[some]
    axes.vlines(x, 100 * rows["yield_low"], 100 * rows["yield_high"], color=options["color"])
    return axes.plot(x, 100 * rows["yield"], linestyle="", **options)[0]


def _over_beams(axes: Axes, run: StoredRun, design: pd.Series) -> list[Artist]:
    """Draw the yield in each beam alone, and that of a unit which must pass in all.

    The beams run along their longest axis, with a series for each combination of the others.
    """
    study, (axis, *others) = run.study, longest_first(run.study)
    x, handles = place_on(axes, study, axis, run.cells[axis]), []
    series = [cells for _, cells in run.cells.groupby(others)] if others else [run.cells]
    series = sorted(series, key=lambda cells: cells["yield"].min())[: len(style.SERIES)]
    # Side by side, since at broadside the planes of scan are one beam.
    step = 0 if axes.get_xscale() == "log" else _SERIES_APART * np.ptp(x)
    for place, cells in enumerate(series):
        name = study.describe(cells[others].to_dict("records")[0]) if others else "one beam alone"
        shift = step * (place - (len(series) - 1) / 2)
        handles.append(
            _points(axes, x[cells.index] + shift, cells, label=name, **style.look(None, place))
        )
    axes.axhspan(100 * design["yield_low"], 100 * design["yield_high"], color="0.88", zorder=0.9)
    return [*handles, axes.axhline(100 * design["yield"], color="0.3", label="in every beam")]


def _over_designs(axes: Axes, run: StoredRun, designs: pd.DataFrame) -> tuple[list[Artist], Point]:
    """Draw the yield against the error size, or else the longest axis, in a few series."""
    study, curves = run.study, run.table("curves")
    varied = longest_first(study.designs())
    is_sized = study.error_axis and (curves is not None or study.error_axis in varied or not varied)
    axis = str(study.error_axis) if is_sized else varied[0]
    series = next(
        (name for name in (structure_axis(study), *varied) if name not in (None, axis)), None
    )
    held = _slice_to_show(study, designs, axis, series)
    rows = rows_at(designs, held)
    if is_sized:
        axis = size_column(study)
        x = 360 / 2.0 ** rows["bits"] if "bits" in rows else rows[axis]
        axes.set_xlabel(f"Phase error {study.axes[axis].label}")
    else:
        x = place_on(axes, study, axis, rows[axis])
    values = study.sweep[series] if series else (None,)
    most = len(values) if isinstance(values[0], str) else _MOST_CURVES
    handles = []
    for place, at in enumerate(spread(len(values), most)):
        point = {series: values[at]} if series else {}
        own, look = rows_at(rows, point), style.look(values[at], place)
        curve = rows_at(curves, held | point) if curves is not None else own[:0]
        if len(curve):
            axes.plot(curve[axis], 100 * curve["yield"], color=look["color"])
        elif not isinstance(study.sweep.get(axis, (0,))[0], str):
            axes.plot(x[own.index], 100 * own["yield"], color=look["color"])
        handle = _points(axes, x[own.index], own, label=study.describe(point), **look)
        handles += [handle] if point else []
    return handles, held


def _title(study: Study) -> str:
    return "Yield of units that must pass in every beam" if study.over else "Yield"


def yield_figure(run: StoredRun) -> Figure:
    """Draw the yield along the axis that says most."""
    study, designs = run.study, run.table("answers")
    assert designs is not None
    figure, axes = style.single(2.9)
    if len(designs) > 1 or study.has_tolerance or study.cells == 1:
        title, (handles, held) = _title(study), _over_designs(axes, run, designs)
    else:
        title, handles, held = "Yield over the beams", _over_beams(axes, run, designs.iloc[0]), {}
    drawn = [axes.dataLim.ymin / 100, study.yield_target]
    handles += style.required_yield(axes, study.yield_target)
    axes.set(ylabel="Yield (%)", ylim=style.yield_limits(drawn))
    return style.finish(figure, title, handles, named(study, held))


def _draw_verdicts(axes: Axes, verdicts: np.ndarray, inches: float) -> None:
    """Colour each design, and mark it too, so that the map reads in grey."""
    codes = np.select([verdicts == name for name in _VERDICTS], range(len(_VERDICTS)))
    colours = ListedColormap([colour for colour, _ in _VERDICTS.values()])
    axes.imshow(codes, cmap=colours, vmin=0, vmax=2, **_AS_GRID)
    if verdicts.size <= _MOST_MARKED:
        size = min(5, 28 * inches / max(verdicts.shape))
        for name, (_, marker) in _VERDICTS.items():
            row, column = np.nonzero(verdicts == name)
            axes.plot(column, row, marker, color="0.15", mfc="none", ms=size, mew=size / 7)


def passing_figure(run: StoredRun) -> Figure:
    """Map the verdicts over the two longest axes, for a few values of the next."""
    study, designs = run.study, run.table("answers")
    assert designs is not None
    x, y, third, *_ = (*longest_first(study.designs()), "")
    if isinstance(study.sweep[x][0], str):  # names have more room beside the map than below it
        x, y = y, x
    held = _slice_to_show(study, designs, x, y, third)
    values = study.sweep.get(third, ())
    points = [{third: values[at]} for at in spread(len(values), _MOST_MAPS)] or [{}]
    size = (2.4, 2.3 if len(points) <= 2 else 1.8) if third else (style.WIDTH, 2.7)
    figure, panels = style.panels(len(points), size=size, sharex=True, sharey=True)
    for axes, point in zip(panels, points, strict=True):
        rows = rows_at(designs, held | point).set_index([y, x])
        grid = rows.reindex(pd.MultiIndex.from_product([study.sweep[y], study.sweep[x]]))
        shape = len(study.sweep[y]), len(study.sweep[x])
        if study.yield_target:
            _draw_verdicts(axes, grid["meets"].to_numpy().reshape(shape), min(size))
        else:
            shares = 100 * grid["yield"].to_numpy().reshape(shape)
            image = axes.imshow(shares, vmin=0, vmax=100, **_AS_GRID)
        axes.set_xticks(*tick_names(study.sweep[x], 4 if third else 7))
        axes.set_yticks(*tick_names(study.sweep[y], 7))
        axes.set_title(style.wrapped(study.describe(point), size[0] - 0.4), **style.LITERAL)
        axes.grid(visible=False)
    for axes in panels[-2:]:
        axes.set_xlabel(style.wrapped(study.axes[x].label, size[0] - 0.4), **style.LITERAL)
    for axes in panels[::2]:
        axes.set_ylabel(style.wrapped(study.axes[y].label, size[1]), **style.LITERAL)
    if not study.yield_target:
        figure.colorbar(image, ax=panels, label="Yield (%)")
        return style.finish(figure, _title(study), held=named(study, held))
    handles: list[Any] = [
        (Patch(color=colour), Line2D([], [], marker=marker, ls="", color="0.15", mfc="none"))
        for colour, marker in _VERDICTS.values()
    ]
    figure.legend(handles[::-1], list(_VERDICTS)[::-1], loc="outside lower center", ncols=3)
    title = f"Where the yield reaches {number(100 * study.yield_target, 9)}%"
    title += " in every beam" if study.over else ""
    return style.finish(figure, title, held=named(study, held))
