"""Statistics against the swept axes."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from beamstat import paper
from beamstat.figures import style
from beamstat.figures.catalogue import section_axis
from beamstat.figures.selection import reference_point, rows_at, spread, swept_axes
from beamstat.model.quantities import STATISTICS
from beamstat.study.axes import AXES
from beamstat.study.grid import elements_of
from beamstat.tables.comparison import Comparison, by_structure
from beamstat.tables.units import DISPLAYS, label, number, shown

_MOST_POINTS = 20
_MOST_TICKS = 8
_COUNT_AXES = ("M", "N", "K")


def _place_on(axes: Axes, axis: str, values: pd.Series) -> pd.Series:
    """Set up the x axis, and return where on it the values lie."""
    distinct = values.unique()
    ticks = spread(distinct.size, _MOST_TICKS)
    axes.set_xlabel(AXES[axis].label)
    if axis in ("structure", "P"):  # names, or a list that may end at infinity
        names = [value if isinstance(value, str) else number(value, 6) for value in distinct[ticks]]
        axes.set_xticks(ticks, names)
        axes.set_xlim(-0.4, distinct.size - 0.6)
        return values.map({value: at for at, value in enumerate(distinct)})
    if (
        axis in _COUNT_AXES
        and distinct.size <= _MOST_TICKS
        and values.max() >= 2 ** (distinct.size - 1) * values.min()
    ):
        axes.set_xscale("log")
        axes.set_xticks(distinct, [number(value, 6) for value in distinct])
        axes.minorticks_off()
    elif axis in (*_COUNT_AXES, "bits"):
        axes.locator_params(axis="x", integer=True, nbins=6)
    else:
        axes.locator_params(axis="x", nbins=5)
    return values


def _draw(axes: Axes, curve: pd.DataFrame, structure: Any) -> None:
    """Draw columns x, analytic, simulated, low and high."""
    colour = style.COLOURS[structure]
    lone: dict[str, Any] = {"marker": "_", "markersize": 28, "markeredgecolor": colour}
    options = lone if curve["analytic"].count() == 1 else {}
    if curve["analytic"].count():
        sns.lineplot(
            x=curve["x"].to_numpy(),
            y=curve["analytic"].to_numpy(),
            color=colour,
            estimator=None,
            ax=axes,
            **options,
        )
    points = curve.iloc[spread(len(curve), _MOST_POINTS)].dropna(subset="simulated")
    bars = [(points["simulated"] - points[end]).abs().fillna(0) for end in ("low", "high")]
    marker = style.MARKERS[structure]
    axes.errorbar(points["x"], points["simulated"], bars, fmt=marker, color=colour, ms=4, capsize=2)


def statistic_figure(comparison: Comparison, name: str) -> Figure:
    """Draw one statistic against each swept axis, the others held."""
    study = comparison.study
    names = swept_axes(study) or ["structure"]
    figure, panels = style.panels(len(names), columns=2 if len(names) == 4 else 3)
    for axes, axis in zip(panels, names, strict=True):
        cells = rows_at(comparison.cells, reference_point(study, axis))
        curves = pd.DataFrame(
            {
                "x": _place_on(axes, axis, cells[axis]),
                "analytic": shown(cells, name, "analytic"),
                "simulated": shown(cells, name, "simulated"),
                "low": shown(cells, name, "simulated", -2),
                "high": shown(cells, name, "simulated", 2),
            }
        )
        for structure, curve in curves.groupby(cells["structure"], sort=False):
            _draw(axes, curve, structure)
        if DISPLAYS[name].is_angle and style.wants_log(curves["analytic"]):
            axes.set_yscale("log")
        axes.set_ylabel(label(name))
        style.say_if_empty(axes, curves["analytic"])
    held = reference_point(study, *(names if len(names) == 1 else ()))
    title = STATISTICS[name].label + (
        "; axes not varied in a panel are held at" if len(names) > 1 else ""
    )
    return style.finish(figure, title, style.structure_keys(study.sweep["structure"]), held)


def cost_figure(comparison: Comparison) -> Figure:
    """Draw what periodic errors cost against independent ones, as the sections multiply."""
    study = comparison.study
    held = reference_point(study, section_axis(study) or "")
    cells = rows_at(comparison.cells, held)
    cells = cells.assign(
        M=[elements_of(c) / (2 * c["K"]) for c in cells.to_dict("records")]
    ).sort_values("M")
    groups = by_structure(cells)
    base = groups.pop("independent")
    titles = {
        "pointing_variance": "Pointing variance",
        "beam_broadening": "Beam broadening",
        "directivity_loss": "Directivity loss",
    }
    figure, panels = style.panels(len(titles))
    keys = style.structure_keys([name for name in study.sweep["structure"] if name in groups])
    rule: dict[str, Any] = {"color": style.GREY, "linestyle": "--"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        x = _place_on(axes, "M", base["M"])
        theory, estimate, stderr = (f"{name}_{end}" for end in ("analytic", "simulated", "stderr"))
        divisor = base[[theory, estimate]].where(base[theory] > 0)
        for structure, rows in groups.items():
            ratio = rows[estimate] / divisor[estimate]
            error = 2 * np.hypot(rows[stderr], ratio * base[stderr]) / divisor[estimate]
            curve = {
                "analytic": rows[theory] / divisor[theory],
                "low": ratio - error,
                "high": ratio + error,
            }
            _draw(axes, pd.DataFrame({"x": x, "simulated": ratio, **curve}), structure)
        if "mirrored" in groups and name != "directivity_loss":
            axes.plot(x, [paper.pointing_ratio(M) for M in x], **rule)
        axes.set(
            title=title, ylabel="Ratio to independent", xlabel="M, half the number of sections"
        )
        axes.set_ylim(min(0, axes.get_ylim()[0]), max(1.5, axes.get_ylim()[1]))
        style.say_if_empty(axes, divisor[theory])
    if "mirrored" in groups:
        keys.append(Line2D([], [], label="the paper's 2M", **rule))
    return style.finish(figure, "Periodic against independent errors", keys, held)
