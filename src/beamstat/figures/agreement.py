"""How well simulation and theory agree, over all cells."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from beamstat.figures import style
from beamstat.figures.selection import sample, structure_axis
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import DISPLAYS, HUGE_Z, label, number, shown

_MOST_CELLS = 5000
_FEW_CELLS = 50
_Z_RANGE = 6


def agreement_figure(run: StoredRun) -> Figure:
    """Plot each statistic's simulated value against its analytic one."""
    study, cells, series = run.study, sample(run.cells, _MOST_CELLS), structure_axis(run.study)
    figure, panels = style.panels(len(study.statistics), size=(2.4, 1.6))
    is_dense, handles = len(cells) > _FEW_CELLS, dict[str, Artist]()
    for axes, name in zip(panels, study.statistics, strict=True):
        analytic, simulated = shown(cells, name, "analytic"), shown(cells, name, "simulated")
        for value in study.sweep[series] if series else [""]:
            chosen = cells[series] == value if series else cells.index
            (handles[value],) = axes.plot(
                analytic[chosen],
                simulated[chosen],
                linestyle="",
                markersize=3 if is_dense else 5,
                markeredgewidth=0,
                alpha=0.7,
                rasterized=is_dense,
                label=study.describe({series: value} if series else {}),
                **style.look(value, 0),
            )
        if DISPLAYS[name].is_angle and style.wants_log(analytic) and simulated.min() > 0:
            axes.set(xscale="log", yscale="log")
            for axis in (axes.xaxis, axes.yaxis):
                style.label_plainly(axis)
            axes.locator_params(axis="x", numticks=3)
            axes.locator_params(axis="y", numticks=4)
        else:
            axes.locator_params(nbins=3)
        both = (*axes.get_xlim(), *axes.get_ylim())
        ends = (min(both), max(both))
        axes.plot(ends, ends, color=style.GREY, linewidth=0.7, zorder=0.8)
        axes.set(title=style.wrapped(label(name), 2), xlim=ends, ylim=ends)
        style.say_if_empty(axes, analytic)
    figure.supylabel("simulation")
    for axes in panels[-2:]:
        axes.set_xlabel("theory")
    total = len(run.cells)
    scope = f"a random {len(cells):,} of {total:,} cases" if len(cells) < total else "every case"
    title = f"Simulation against theory, {scope}"
    return style.finish(figure, title, list(handles.values()) if series else [])


def z_figure(run: StoredRun) -> Figure:
    """Draw a histogram of z for each statistic, with the standard normal curve."""
    cells, edges = run.cells, np.arange(-_Z_RANGE - 0.25, _Z_RANGE + 0.5, 0.5)
    grid = np.linspace(-_Z_RANGE, _Z_RANGE, 201)
    figure, panels = style.panels(len(run.study.statistics), size=(2.4, 1.6))
    for axes, (name, statistic) in zip(panels, run.study.statistics.items(), strict=True):
        z = cells[f"{name}_z"][cells[f"{name}_stderr"] > 0].dropna()
        if len(z):
            colour = style.PALETTE[0 if statistic.exact else 1]
            clipped = z.clip(-_Z_RANGE, _Z_RANGE)
            axes.hist(clipped, list(edges), histtype="stepfilled", fc=(colour, 0.75), ec=colour)
            normal = len(z) * 0.5 * np.exp(-(grid**2) / 2) / math.sqrt(2 * math.pi)
            axes.plot(grid, normal, "k", linewidth=1)
        moments = f"mean {number(z.mean(), 2)}, sd {number(z.std(), 3)}"
        if z.abs().max() > HUGE_Z:
            moments = f"{(z.abs() > HUGE_Z).sum():,} of {len(z):,} beyond ±{HUGE_Z}"
        title = statistic.label + ("" if statistic.exact else " (first order)")
        axes.set(title=style.wrapped(f"{title}\n{moments}", 2.2), xlabel="", ylabel="")
        axes.locator_params(integer=True, nbins=4)
        style.say_if_empty(axes, z)
    figure.supylabel("cases")
    for axes in panels[-2:]:
        axes.set_xlabel("z (standard errors)")
    handles = [Line2D([], [], color="black", label="standard normal")]
    return style.finish(
        figure, f"Distribution of z; the end bins hold all beyond ±{_Z_RANGE}", handles
    )
