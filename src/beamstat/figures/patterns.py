"""Mean patterns in the plane of scan, with the error-free one, the spec and the units' peaks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamstat.figures import style
from beamstat.figures.selection import (
    differing,
    highest_of_runs,
    named,
    panel_name,
    points_to_show,
    rows_at,
    without,
)
from beamstat.model.array import EDGE_SLACK
from beamstat.model.cell import Cell
from beamstat.study.grid import Point, Study
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import number, percent

_MOST_CURVE_POINTS = 2049
_MOST_DOTS = 100
_MOST_MARKS = 64
_MOST_PANELS, _MOST_BEAMS = 4, 3
_HIGHEST_FLOOR_DB, _LOWEST_FLOOR_DB = -60, -140
_MEAN: dict[str, Any] = {"color": style.PALETTE[0], "linewidth": 1.0, "label": "mean of all units"}
_CURVES: dict[str, dict[str, Any]] = {
    "power_nominal": {"color": "0.68", "linewidth": 0.6, "label": "error-free"},
    "power_analytic": _MEAN,
    "field_variance_analytic": {"color": "black", "ls": ":", "lw": 0.7, "label": "error power"},
}
_DOTS: dict[str, Any] = {"color": "black", "marker": ".", "ms": 2, "ls": ""}
_LOBE_MARK: dict[str, Any] = {"color": style.PALETTE[1], "marker": "v", "mec": "k", "mew": 0.5}


def parasitic_sines(cell: Cell) -> np.ndarray:
    """Return sin θ of a line's visible parasitic lobes, the nearest to the beam first.

    A panel gets none, since most of its lobes lie off the cut.
    """
    array = cell.array
    line = array.at_signal.lattice
    if not (line and array.is_line):
        return np.empty(0)
    offsets = [np.empty(0)]
    for K in {part.sharing.K for part in cell.random if part.sharing.is_periodic} - {line.N}:
        reach = math.ceil(2 * K * line.spacing)
        orders = np.arange(-reach, reach + 1)
        offsets.append(orders[orders % K != 0] / (K * line.spacing))
    sines = array.direction[0] + np.array(sorted(np.unique(np.concatenate(offsets)), key=abs))
    return sines[np.abs(sines) <= 1 + EDGE_SLACK].clip(-1, 1)


def level(power: Any) -> np.ndarray:
    """Return a power in dB, with a floor for the nulls."""
    return 10 * np.log10(np.maximum(power, 1e-30))


def _angle(sine: np.ndarray) -> np.ndarray:
    return np.degrees(np.arcsin(sine))


def floor_for(study: Study, power: np.ndarray) -> float:
    """Return the lowest level in dB worth showing: below most of a pattern, and below the spec."""
    spec = study.limits.get("peak_sidelobe_db", 0)
    wanted = min(_HIGHEST_FLOOR_DB, spec - 25, level(np.nanquantile(power, 0.2)) - 15)
    return float(max(_LOWEST_FLOOR_DB, wanted))


def titled(study: Study, name: str, figures: Mapping[Any, Any]) -> str:
    """Add a cell's yield to its name, since no mean pattern shows it."""
    if "yield" not in figures:
        return name
    share = percent(float(figures["yield"]), study.simulation.trials)
    passing = f"{share} pass in this beam" if study.over else f"{share} pass"
    return f"{name}: {passing}" if name else passing


def _draw_spec(axes: Axes, study: Study, figures: Mapping[Any, Any]) -> list[Artist]:
    handles: list[Artist] = []
    ends = [float(figures.get(f"peak_sidelobe_db_{end}", math.nan)) for end in ("p01", "p99")]
    if np.isfinite(ends).all():
        label = "peak sidelobes of 98% of units"
        handles.append(axes.axhspan(*ends, color=style.PALETTE[1], alpha=0.3, lw=0, label=label))
    if (limit := study.limits.get("peak_sidelobe_db")) is not None:
        label = f"spec for each unit, {number(limit, 6)} dB"
        handles.append(axes.axhline(limit, label=label, **style.LIMIT))
    return handles


def draw_pattern(axes: Axes, study: Study, point: Point, cell: xr.Dataset) -> list[Artist]:
    """Draw those patterns of one cell that ``cell`` holds, and return the legend's entries."""
    sines, handles = cell["sin_theta"].to_numpy(), list[Artist]()
    has_theory = "power_analytic" in cell
    mean = cell["power_analytic" if has_theory else "power_simulated"].to_numpy()
    for name, options in (_CURVES if has_theory else {"power_simulated": _MEAN}).items():
        if name in cell:
            places, power = highest_of_runs(cell[name].to_numpy(), _MOST_CURVE_POINTS)
            sine = np.interp(places, (-1, 1), sines[[0, -1]])  # a user may have cut the range
            handles += axes.plot(_angle(sine), level(power), **options)
    if has_theory and "power_simulated" in cell:
        dots = slice(None, None, (sines.size // _MOST_DOTS) | 1)  # odd, to miss the nulls
        simulated = level(cell["power_simulated"].to_numpy()[dots])
        handles += axes.plot(_angle(sines[dots]), simulated, label="simulated mean", **_DOTS)
    if (lobes := parasitic_sines(study.cell(point))[:_MOST_MARKS]).size:
        heights = level(np.interp(lobes, sines, mean)) + 2.5
        handles += axes.plot(_angle(lobes), heights, ls="", label="parasitic lobe", **_LOBE_MARK)
    axes.set(xlabel="θ (deg)", ylabel="Power (dB)", xlim=(-90, 90), xticks=range(-90, 91, 30))
    axes.set_ylim(floor_for(study, mean), max(0.0, float(level(mean.max()))) + 3)
    return handles + _draw_spec(axes, study, cell)


def patterns_figure(run: StoredRun) -> Figure:
    """Draw the patterns of a few cells, one above the other."""
    study = run.study
    points = points_to_show(run, _MOST_BEAMS if study.over else _MOST_PANELS)
    size = (style.WIDTH, {1: 3.1, 2: 2.5}.get(len(points), 2.1))
    figure, panels = style.panels(len(points), 1, size, sharex=True)
    free, handles = differing(points), dict[Any, Artist]()
    with run.dataset("patterns") as patterns:
        for axes, point in zip(panels, points, strict=True):
            row = rows_at(run.cells, point).iloc[0]
            figures = row.filter(regex="^peak_sidelobe_db_p|^yield$").to_dict()
            cell = patterns.sel(point).assign(figures)
            handles |= {
                handle.get_label(): handle for handle in draw_pattern(axes, study, point, cell)
            }
            name = panel_name(run, point, free)
            axes.set_title(style.wrapped(titled(study, name, figures), 4.2), **style.LITERAL)
            axes.label_outer()
    bottoms, tops = zip(*(axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        axes.set_ylim(min(bottoms), max(tops))
    held = named(study, without(points[0], *free))
    return style.finish(figure, "Mean power pattern", list(handles.values()), held)
