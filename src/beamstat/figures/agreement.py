"""How well simulation and theory agree, over all cells."""

import math

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from beamstat.figures import style
from beamstat.figures.selection import sample
from beamstat.model.quantities import STATISTICS
from beamstat.tables.comparison import Comparison
from beamstat.tables.units import DISPLAYS, HUGE_Z, label, number, shown

_MOST_CELLS = 5000
_Z_RANGE = 6


def agreement_figure(comparison: Comparison) -> Figure:
    """Plot each statistic's simulated value against its analytic one."""
    cells, structures = sample(comparison.cells, _MOST_CELLS), comparison.study.sweep["structure"]
    figure, panels = style.panels(len(STATISTICS), size=(3.3, 3.0))
    for axes, name in zip(panels, STATISTICS, strict=True):
        analytic, simulated = shown(cells, name, "analytic"), shown(cells, name, "simulated")
        for structure in structures:
            chosen = cells["structure"] == structure
            sns.scatterplot(
                x=analytic[chosen],
                y=simulated[chosen],
                color=style.COLOURS[structure],
                marker=style.MARKERS[structure],
                s=14 if len(cells) > 50 else 36,
                alpha=0.6,
                linewidth=0,
                rasterized=True,
                ax=axes,
            )
        if DISPLAYS[name].is_angle and style.wants_log(analytic) and simulated.min() > 0:
            axes.set(xscale="log", yscale="log")
        else:
            axes.locator_params(nbins=4)
        both = (*axes.get_xlim(), *axes.get_ylim())
        ends = (min(both), max(both))
        axes.plot(ends, ends, color=style.GREY, linewidth=0.7, zorder=0.8)
        axes.set(title=label(name), xlabel="theory", ylabel="simulation", xlim=ends, ylim=ends)
        style.say_if_empty(axes, analytic)
    total = len(comparison.cells)
    scope = f"a random {len(cells):,} of {total:,} cells" if len(cells) < total else "every cell"
    keys = style.structure_keys(structures, linestyle="")
    return style.finish(figure, f"Simulation against theory, {scope}", keys, {})


def z_figure(comparison: Comparison) -> Figure:
    """Draw a histogram of z for each statistic, with the standard normal curve."""
    cells, edges = comparison.cells, np.arange(-_Z_RANGE - 0.25, _Z_RANGE + 0.5, 0.5)
    grid = np.linspace(-_Z_RANGE, _Z_RANGE, 201)
    figure, panels = style.panels(len(STATISTICS), size=(3.3, 2.5))
    for axes, (name, statistic) in zip(panels, STATISTICS.items(), strict=True):
        z = cells[f"{name}_z"][cells[f"{name}_stderr"] > 0].dropna()
        if len(z):
            colour = style.PALETTE[0 if statistic.exact else 1]
            sns.histplot(x=z.clip(-_Z_RANGE, _Z_RANGE), bins=list(edges), color=colour, ax=axes)
            axes.plot(
                grid, len(z) * 0.5 * np.exp(-(grid**2) / 2) / math.sqrt(2 * math.pi), "k", lw=1
            )
        moments = f"mean {number(z.mean(), 2)}, sd {number(z.std(), 3)}"
        if z.abs().max() > HUGE_Z:
            moments = f"{(z.abs() > HUGE_Z).sum():,} of {len(z):,} beyond ±{HUGE_Z}"
        title = statistic.label + ("" if statistic.exact else " (first order)")
        axes.set(title=f"{title}\n{moments}", xlabel="z (standard errors)", ylabel="cells")
        axes.locator_params(axis="y", integer=True)
        style.say_if_empty(axes, z)
    keys = [Line2D([], [], color="black", label="standard normal")]
    return style.finish(
        figure, f"Distribution of z; the end bins hold all beyond ±{_Z_RANGE}", keys, {}
    )
