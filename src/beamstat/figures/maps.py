"""Power over the visible disc of u and v."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from beamstat.figures import style
from beamstat.figures.patterns import floor_for, level, titled
from beamstat.figures.selection import (
    differing,
    named,
    panel_name,
    points_to_show,
    rows_at,
    without,
)
from beamstat.study.grid import Point, Study
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import number

_MOST_ROWS = 2
_DEEPEST_DB = 35  # below the spec, or below a sidelobe of −30 dB
_SPEC_COLOUR = "#ff3b30"


def _floor(study: Study, power: xr.DataArray) -> float:
    deepest = study.limits.get("peak_sidelobe_db", -30) - _DEEPEST_DB
    return max(floor_for(study, power.to_numpy()), deepest)


def draw_map(
    axes: Axes, study: Study, point: Point, power: xr.DataArray, floor: float | None = None
) -> AxesImage:
    """Draw a power in dB, with the horizon, the plane of scan and the spec's contour."""
    u, v, levels = power["u"].to_numpy(), power["v"].to_numpy(), level(power.to_numpy())
    half = (u[1] - u[0]) / 2
    image = axes.imshow(
        levels,
        cmap="viridis",
        vmin=_floor(study, power) if floor is None else floor,
        vmax=0,
        origin="lower",
        extent=(u[0] - half, u[-1] + half, v[0] - half, v[-1] + half),
        interpolation="none",
    )
    horizon = axes.add_patch(Circle((0, 0), 1, fill=False, color="black", linewidth=1))
    image.set_clip_path(horizon)
    axes.plot(
        *np.outer(study.array(point).beam.scan_plane, (-1, 1)), ":", color="white", linewidth=0.8
    )
    limit = study.limits.get("peak_sidelobe_db")
    if limit is not None and np.nanmin(levels) < limit < np.nanmax(levels):
        axes.contour(u, v, levels, [limit], colors=_SPEC_COLOUR, linewidths=1, linestyles="solid")
    ticks = (-1, 0, 1)
    axes.set(xlabel="u", ylabel="v", xticks=ticks, yticks=ticks)
    axes.set(xlim=(-1.03, 1.03), ylim=(-1.03, 1.03))
    axes.grid(visible=False)
    return image


def add_scale(image: AxesImage, panels: list[Axes], study: Study) -> list[Artist]:
    """Add the colour bar with the spec marked on it, and return the legend's entries."""
    bar = panels[0].figure.colorbar(image, ax=panels, label="Power (dB)", shrink=0.8, aspect=30)
    if (limit := study.limits.get("peak_sidelobe_db")) is None:
        return []
    bar.ax.axhline(limit, color=_SPEC_COLOUR, linewidth=1.5)
    return [Line2D([], [], color=_SPEC_COLOUR, label=f"spec for each unit, {number(limit, 6)} dB")]


def maps_figure(run: StoredRun) -> Figure:
    """Draw the error-free and the mean power side by side, for a few cells."""
    study, points = run.study, points_to_show(run, _MOST_ROWS)
    figure = Figure((style.WIDTH, 2.55 * len(points) + 0.75), layout="constrained")
    free = differing(points)
    discs = {"power_nominal": "error-free", "power_analytic": "mean of all units"}
    with run.dataset("maps") as maps:
        cells = [maps[list(discs)].sel(point).load() for point in points]
    floor = min(_floor(study, cell["power_analytic"]) for cell in cells)
    rows = figure.subfigures(len(points), squeeze=False).flat
    for row, point, cell in zip(rows, points, cells, strict=True):
        title = titled(study, panel_name(run, point, free), rows_at(run.cells, point).iloc[0])
        row.suptitle(style.wrapped(title), **style.LITERAL)
        panels = list(row.subplots(1, 2, sharey=True))
        for axes, (variable, name) in zip(panels, discs.items(), strict=True):
            image = draw_map(axes, study, point, cell[variable], floor)
            axes.set_title(name)
            axes.label_outer()
        handles = add_scale(image, panels, study)
    held = named(study, without(points[0], *free))
    return style.finish(figure, "Power over the visible disc", handles, held)
