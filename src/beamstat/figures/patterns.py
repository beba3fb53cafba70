"""Mean patterns, with the error-free one and the parasitic lobes."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from beamstat.figures import style
from beamstat.figures.selection import highest_of_runs, reference_point, spread
from beamstat.model.cell import Cell
from beamstat.model.structures import STRUCTURES
from beamstat.study.axes import describe
from beamstat.study.grid import Study

_MOST_CURVE_POINTS = 4097
_MOST_DOTS = 160
_MOST_MARKS = 64
_LOBE_MARK: dict[str, Any] = {
    "marker": "v",
    "color": style.PALETTE[1],
    "mec": "black",
    "mew": 0.5,
    "ms": 6,
    "ls": "",
}
_NOMINAL: dict[str, Any] = {"color": "0.72", "linewidth": 0.6}
_VARIANCE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.7}
_DOTS: dict[str, Any] = {"color": "black", "marker": ".", "markersize": 2.2, "linestyle": ""}


def parasitic_sines(cell: Cell) -> np.ndarray:
    """Return sin θ of the visible parasitic lobes; none if the errors do not repeat."""
    array = cell.array
    if not STRUCTURES[cell.structure].periodic or array.N == array.K:
        return np.empty(0)
    reach = math.ceil(2 * array.K * array.spacing)
    orders = np.arange(-reach, reach + 1)
    sines = array.sin_scan + orders[orders % array.K != 0] / (array.K * array.spacing)
    return sines[np.abs(sines) <= 1 + 1e-12].clip(-1, 1)


def _angle(sine: np.ndarray) -> np.ndarray:
    return np.degrees(np.arcsin(sine))


def _level(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-30))


def _draw(axes: Axes, cell: Cell, patterns: xr.Dataset) -> None:
    sines, mean = patterns["sin_theta"].to_numpy(), patterns["power_analytic"].to_numpy()
    for name, options in {
        "power_nominal": _NOMINAL,
        "power_analytic": {"color": style.COLOURS[cell.structure], "linewidth": 1.0},
        "field_variance_analytic": _VARIANCE,
    }.items():
        sine, power = highest_of_runs(patterns[name].to_numpy(), _MOST_CURVE_POINTS)
        axes.plot(_angle(sine), _level(power), **options)
    dots = slice(None, None, (sines.size // _MOST_DOTS) | 1)  # odd, so as not to sit on the nulls
    axes.plot(_angle(sines[dots]), _level(patterns["power_simulated"].to_numpy()[dots]), **_DOTS)
    lobes = parasitic_sines(cell)
    lobes = lobes[np.argsort(np.abs(lobes - cell.array.sin_scan))[:_MOST_MARKS]]
    axes.plot(
        _angle(lobes),
        _level(np.interp(lobes, sines, mean)) + 2.5,
        clip_on=False,
        in_layout=False,
        **_LOBE_MARK,
    )


def patterns_figure(study: Study, patterns: xr.Dataset) -> Figure:
    """Draw each structure's patterns for up to three section sizes, or else error sizes."""
    structures = study.sweep["structure"]
    varied = "K" if len(study.sweep["K"]) > 1 else study.error_axis
    values = study.sweep[varied]
    held = reference_point(study, varied)
    points = [
        {"structure": structure, varied: values[at]}
        for at in spread(len(values), 3 if len(structures) <= 2 else 2)
        for structure in structures
    ]
    columns = 2 if len(structures) % 2 == 0 else len(structures)
    figure, panels = style.panels(len(points), columns, (5.2, 2.5), sharex=True, sharey=True)
    floors = []
    for axes, point in zip(panels, points, strict=True):
        chosen = patterns.sel(held | point).load()
        _draw(axes, study.cell(held | point), chosen)
        floors.append(_level(np.quantile(chosen["power_analytic"], 0.1)))
        axes.set(title=describe(point), xlabel="θ (deg)", ylabel="Power (dB)", xlim=(-90, 90))
        axes.set_xticks(range(-90, 91, 30))
        axes.label_outer()
    panels[0].set_ylim(max(-140, min(-20, min(floors) - 8)), 3)
    keys = [
        Line2D([], [], label="error-free", **_NOMINAL),
        *(Line2D([], [], color=style.COLOURS[name], label=f"mean, {name}") for name in structures),
        Line2D([], [], label="simulated mean", **_DOTS),
        Line2D([], [], label="field variance", **_VARIANCE),
    ]
    if any(STRUCTURES[name].periodic for name in structures):
        keys.append(Line2D([], [], label="parasitic lobe", **_LOBE_MARK))
    return style.finish(figure, "Mean power pattern", keys, held)
