"""Yield against error size, and the distribution of the peak sidelobe."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import ndtri

from beamstat.figures import style
from beamstat.figures.selection import reference_point, rows_at, spread
from beamstat.model.quantities import SIDELOBE_PERCENTILES
from beamstat.study.axes import AXES
from beamstat.tables.comparison import Comparison
from beamstat.tables.design import size_column
from beamstat.tables.units import number


def _limit_key(text: str) -> Line2D:
    return Line2D([], [], color=style.GREY, linestyle="--", label=text)


def _telling_design(comparison: Comparison) -> dict[str, Any]:
    """Choose the design whose yield varies most with structure and error size, or else is best."""
    axes = list(reference_point(comparison.study, comparison.study.error_axis))
    yields = comparison.cells.groupby(axes)["yield"].agg(["std", "mean"]).reset_index()
    return yields.sort_values(["std", "mean"]).tail(1)[axes].to_dict("records")[0]


def yield_figure(comparison: Comparison, curves: pd.DataFrame | None) -> Figure:
    """Draw the yield of the cells, and the curves around the solved tolerances if given."""
    study = comparison.study
    size, held = size_column(study), _telling_design(comparison)
    figure, (axes,) = style.panels(1, size=(6.8, 3.6))
    for structure in study.sweep["structure"]:
        point, colour = held | {"structure": structure}, style.COLOURS[structure]
        cells = rows_at(comparison.cells, point)
        if "bits" in cells:
            cells = cells.assign(delta_deg=360 / 2.0 ** cells["bits"])
        line = cells if curves is None else rows_at(curves, point)
        line = line if len(line) else cells
        axes.plot(line[size], 100 * line["yield"], color=colour)
        cells = cells.iloc[spread(len(cells), 25)]
        bars = [100 * (cells["yield"] - cells[end]).abs() for end in ("yield_low", "yield_high")]
        marker = style.MARKERS[structure]
        axes.errorbar(cells[size], 100 * cells["yield"], bars, fmt=marker, color=colour, capsize=2)
    keys = style.structure_keys(study.sweep["structure"])
    if study.yield_target:
        axes.axhline(100 * study.yield_target, color=style.GREY, linestyle="--", linewidth=1)
        keys.append(_limit_key(f"required, {number(100 * study.yield_target, 6)}%"))
    axes.set(xlabel=f"Phase error {AXES[size].label}", ylabel="Yield (%)", ylim=(-3, 103))
    return style.finish(figure, "Yield against error size", keys, held)


def sidelobes_figure(comparison: Comparison) -> Figure:
    """Draw the percentiles of the peak sidelobe, on which a normal distribution is straight."""
    study = comparison.study
    held = reference_point(study) | _telling_design(comparison)
    percents = list(SIDELOBE_PERCENTILES.values())
    heights = ndtri(np.array(percents) / 100)
    figure, (axes,) = style.panels(1, size=(6.8, 3.6))
    levels = rows_at(comparison.cells, held).set_index("structure")[list(SIDELOBE_PERCENTILES)]
    for structure, row in levels.iterrows():
        axes.plot(row, heights, color=style.COLOURS[structure], marker=style.MARKERS[structure])
    keys = style.structure_keys(study.sweep["structure"])
    if "peak_sidelobe_db" in study.limits:
        limit = study.limits["peak_sidelobe_db"]
        axes.axvline(limit, color=style.GREY, linestyle="--", linewidth=1)
        keys.append(_limit_key(f"spec, {number(limit, 6)} dB"))
    axes.set_yticks(heights, [str(percent) for percent in percents])
    axes.set(xlabel="Peak sidelobe (dB)", ylabel="Units below that level (%)")
    style.say_if_empty(axes, levels.to_numpy())
    return style.finish(figure, "Distribution of the peak sidelobe", keys, held)
