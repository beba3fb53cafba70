"""The look that all figures share."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from matplotlib.transforms import ScaledTranslation, Transform

from beamstat.model.structures import CORRELATED, STRUCTURES
from beamstat.tables.units import number

# seaborn's "colorblind". Importing seaborn takes 1.2 s, longer than most figures, so only the
# stacked histograms load it.
PALETTE = ["#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"]
PALETTE += ["#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"]
GREY = "0.45"
SERIES = [
    (PALETTE[at], marker) for at, marker in zip((0, 3, 2, 4, 1, 9, 5, 7), "osD^vPX<", strict=True)
]
"""Colours, each with a marker that tells it apart in grey too."""

_OF_STRUCTURES = dict(zip((*STRUCTURES, CORRELATED), SERIES, strict=False))
COLOURS = {name: colour for name, (colour, _) in _OF_STRUCTURES.items()}
MARKERS = {name: marker for name, (_, marker) in _OF_STRUCTURES.items()}

LIMIT: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.0}
ERROR_FREE: dict[str, Any] = {"color": "0.5", "linewidth": 0.7, "label": "error-free"}
SHARE: dict[str, Any] = {"color": PALETTE[0], "linewidth": 0.9}
TYPICAL: dict[str, Any] = {"color": PALETTE[2], "linewidth": 0.7}
FAILING: dict[str, Any] = {"color": PALETTE[3], "linewidth": 0.9}
RING: dict[str, Any] = {"marker": "o", "ms": 11, "mfc": "none", "mec": "k", "mew": 1.2, "ls": ""}
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For any text that may hold a user's names."""

WIDTH = 4.8
"""In inches. Shrunk to a journal's column of 3.5, the smallest type is still above 6 points."""

FONT = "DejaVu Sans"  # ships with Matplotlib, and has the Greek letters
_LETTERS_PER_INCH = 13
_LEAST_YIELD_SPAN = 0.1  # percentage points

THEME: dict[Any, Any] = {
    "font.family": FONT,
    "font.size": 9,
    **dict.fromkeys(("axes.titlesize", "figure.titlesize", "figure.labelsize"), 9),
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 8.5),
    **dict.fromkeys(("xtick.bottom", "ytick.left"), False),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "0.75",
    "axes.titley": 1.0,  # spares a search for the title's place at each draw
    "axes.formatter.useoffset": False,
    "grid.color": "0.9",
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "figure.dpi": 180,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "ps.fonttype": 42,  # Matplotlib 3.11 reads this for a PDF too, or embeds the font twice
    "svg.fonttype": "none",
    "svg.hashsalt": "beamstat",
}


def panels(
    count: int, columns: int = 2, size: tuple[float, float] = (3.4, 2.8), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure with ``count`` panels, each of ``size`` inches."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((max(WIDTH, size[0] * columns), size[1] * rows + 0.9), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def single(height: float = 2.5) -> tuple[Figure, Axes]:
    """Return a figure of one panel."""
    figure, (axes,) = panels(1, size=(WIDTH, height))
    return figure, axes


def look(value: Any, place: int) -> dict[str, Any]:
    """Return the colour and marker of a series; a structure has the same in every figure."""
    colour, marker = _OF_STRUCTURES.get(value, SERIES[place % len(SERIES)])
    return {"color": colour, "marker": marker}


def required_yield(axes: Axes, target: float | None) -> list[Artist]:
    """Draw any required yield across Axes of percentages, and return its entry for the legend."""
    if not target:
        return []
    return [axes.axhline(100 * target, label=f"required, {number(100 * target, 9)}%", **LIMIT)]


def yield_limits(shares: Iterable[float | None]) -> tuple[float, float]:
    """Return limits in percent that reach from just below some yields to just above 100."""
    lowest = 100 * min(share for share in shares if share is not None and math.isfinite(share))
    margin = 0.06 * max(100 - lowest, _LEAST_YIELD_SPAN)
    return min(lowest, 100 - _LEAST_YIELD_SPAN) - margin, 100 + margin


def wrapped(text: str, inches: float = WIDTH) -> str:
    """Break each line of a text to a width; in a list of values, between them if they fit."""
    width = int(_LETTERS_PER_INCH * inches)

    def unbroken(part: str) -> str:
        joined = " " if " = " in part and len(part) < width else " = "
        return part.replace(joined, joined.replace(" ", "\u00a0"))

    lines = ("".join(map(unbroken, re.split("([,:] )", line))) for line in text.splitlines())
    pieces = (piece for line in lines for piece in textwrap.wrap(line, width))
    return "\n".join(pieces).replace("\u00a0", " ")


def legend(owner: Axes | Figure, handles: Sequence[Artist], **options: Any) -> None:
    """Add a legend whose labels stand for themselves."""
    labels = [wrapped(str(handle.get_label()), WIDTH - 0.6) for handle in handles]
    for text in owner.legend(handles, labels, **options).get_texts():
        text.set(**LITERAL)


def offset_below(axes: Axes) -> Transform:
    """Return the Axes' own coordinates, moved down past its ticks and its label."""
    inches = 3 * axes.xaxis.label.get_fontproperties().get_size_in_points() / 72
    return axes.transAxes + ScaledTranslation(0, -inches, axes.figure.dpi_scale_trans)


def finish(figure: Figure, title: str, handles: Sequence[Artist] = (), held: str = "") -> Figure:
    """Add the title, with the axis values that are held, and the legend."""
    figure.suptitle(wrapped(f"{title}\n{held}"), **LITERAL)
    if handles:
        letters = max(len(str(handle.get_label())) for handle in handles)
        most = max(1, int(figure.get_figwidth() / (0.42 + 0.064 * letters)))  # inches for one
        columns = math.ceil(len(handles) / math.ceil(len(handles) / most))
        options = {"columnspacing": 1.0, "handlelength": 1.6, "handletextpad": 0.5}
        legend(figure, handles, loc="outside lower center", ncols=columns, **options)
    return figure


def say_if_empty(axes: Axes, values: Any) -> None:
    """Say so in a panel that has no value to show."""
    if not np.isfinite(values).any():
        axes.text(0.5, 0.5, "no value in these cases", ha="center", transform=axes.transAxes)


def wants_log(values: Any) -> bool:
    """Tell whether values are all positive and span enough to need a log scale."""
    finite = np.asarray(values)[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and 30 < finite.max() / finite.min() < 1e12)


def label_plainly(axis: Axis) -> None:
    """Label a log axis with plain numbers, which spares loading the parser of mathematics."""
    axis.set_major_formatter(lambda value, _: number(value))
    axis.set_minor_locator(NullLocator())
