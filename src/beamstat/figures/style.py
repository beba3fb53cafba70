"""The look that all figures share."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from beamstat.model.structures import STRUCTURES
from beamstat.study.axes import describe

PALETTE = sns.color_palette("colorblind")
GREY = "0.45"
COLOURS = dict(zip(STRUCTURES, [PALETTE[i] for i in (0, 3, 2, 4, 1, 9)], strict=False))
MARKERS = dict(zip(STRUCTURES, "osD^vP", strict=False))

THEME = {
    **sns.axes_style("whitegrid"),
    **sns.plotting_context("paper", font_scale=1.1),
    "font.family": "DejaVu Sans",  # ships with Matplotlib, and has the Greek letters
    "grid.color": "0.9",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "savefig.dpi": 140,
    "svg.hashsalt": "beamstat",
}


def panels(
    count: int, columns: int = 3, size: tuple[float, float] = (3.4, 2.8), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with ``count`` panels, each of ``size`` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((max(6.8, size[0] * columns), size[1] * rows + 0.8), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def structure_keys(structures: Sequence[str], linestyle: Literal["-", ""] = "-") -> list[Artist]:
    """Return legend entries for some structures."""
    return [
        Line2D([], [], color=COLOURS[name], marker=MARKERS[name], linestyle=linestyle, label=name)
        for name in structures
    ]


def finish(figure: Figure, title: str, keys: Sequence[Artist], held: Mapping[str, Any]) -> Figure:
    """Add the title, with the axis values that are held, and the legend."""
    where = textwrap.wrap(
        describe(held).replace(" = ", "\u00a0=\u00a0"), int(12 * figure.get_figwidth())
    )
    figure.suptitle("\n".join([title, *where]), fontsize="medium")
    if keys:
        letters = max(len(str(key.get_label())) for key in keys)
        most = int(figure.get_figwidth() / (0.55 + 0.068 * letters))  # inches for one entry
        columns = math.ceil(len(keys) / math.ceil(len(keys) / most))
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, columnspacing=1.2)
    return figure


def say_if_empty(axes: Axes, values: Any) -> None:
    """Say so in a panel that has no value to show."""
    if not np.isfinite(values).any():
        axes.text(0.5, 0.5, "no value in these cells", ha="center", transform=axes.transAxes)


def wants_log(values: Any) -> bool:
    """Tell whether values are all positive and span enough to need a log scale."""
    finite = np.asarray(values)[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and 30 < finite.max() / finite.min() < 1e12)
