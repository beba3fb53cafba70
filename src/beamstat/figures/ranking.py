"""What each contributor costs a design."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamstat.figures import style
from beamstat.figures.selection import discussed_cell, named, rows_at, without
from beamstat.model.quantities import EVERY_CONTRIBUTOR
from beamstat.study.grid import Study
from beamstat.tables.readable import ranked
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import number, percent

_BARS = {"yield_halved": ("halved", style.PALETTE[0]), "yield_without": ("removed", "#a6d3ee")}
_BAR_HEIGHT = 0.38
_NAME_INCHES = 1.5


def _bars(
    axes: Axes, places: Any, shares: Any, texts: list[str], start: float = 0, **options: Any
) -> Artist:
    """Draw bars from ``start`` percent, with their values in a column to the right of the Axes."""
    lengths = 100 * np.nan_to_num(shares) - start
    bars = axes.barh(places, lengths, _BAR_HEIGHT, left=start, **options)
    beside, size = axes.get_yaxis_transform(), rcParams["ytick.labelsize"]
    for place, text in zip(places, texts, strict=True):
        axes.text(1.02, place, text, transform=beside, va="center", fontsize=size)
    bars[0].set_label(options.get("label"))
    return bars[0]


def _written(shares: Any, study: Study | None) -> list[str]:
    if study is None:  # the trials are unknown; rounding down never promises too much
        return [f"{np.floor(1000 * share + 1e-9) / 10:.1f}%" for share in shares]
    return [percent(share, study.simulation.trials) for share in shares]


def draw_ranking(
    axes: Axes, budget: pd.DataFrame, study: Study | None, present: float | None
) -> list[Artist]:
    """Draw one design's rows of the budget, and return the legend's entries.

    The ``study`` adds the required yield, and ``present`` is the yield as it stands.
    """
    rows, handles = ranked(budget, study.simulation.trials if study else None), list[Artist]()
    if "yield_without" not in rows or len(rows) == 2:
        rows = rows[:-1]  # the row of all together would be 100%, or repeat the one contributor
    names = ["all together" if name == EVERY_CONTRIBUTOR else name for name in rows["contributor"]]
    places = np.arange(len(rows))
    if "yield_without" in rows:
        target = study.yield_target if study else None
        limits = style.yield_limits([*rows[list(_BARS)].min(), present, target])
        # A bar is what is gained, so the axis need not reach down to zero.
        start = max(0, limits[0]) if present is None else 100 * present
        for side, (column, (label, colour)) in zip((-0.5, 0.5), _BARS.items(), strict=True):
            at, texts = places + side * _BAR_HEIGHT, _written(rows[column], study)
            handles.append(_bars(axes, at, rows[column], texts, start, color=colour, label=label))
        if present is not None:
            _bars(axes, [-1], [present], _written([present], study), start)
            axes.plot(start, -1, "o", color="0.3")
            axes.axvline(start, color="0.3", linewidth=0.8)
            places, names = np.append(-1, places), ["as it stands", *names]
        if target:
            label = f"required, {number(100 * target, 9)}%"
            handles.append(axes.axvline(100 * target, label=label, **style.LIMIT))
        axes.set_xlim(limits)
        axes.set_xlabel("Yield (%)")
    else:
        shares = rows["scatter_share"]
        texts = [f"{share:.0%}" if np.isfinite(share) else "–" for share in shares]
        _bars(axes, places, shares, texts, color=style.PALETTE[0])
        axes.set(xlabel="Share of the error power (%)", xlim=(0, 100))
    axes.set_yticks(places, [style.wrapped(name, _NAME_INCHES) for name in names], **style.LITERAL)
    axes.set_ylim(places[-1] + 0.6, places[0] - 0.5)
    axes.grid(visible=False, axis="y")
    return handles


def budget_figure(run: StoredRun) -> Figure:
    """Draw the ranking of the design that the answer is about."""
    study, budget, answers = run.study, run.table("budget"), run.table("answers")
    point = without(discussed_cell(run), *study.over)
    present = None if answers is None else rows_at(answers, point)["yield"].item()
    lines = max(style.wrapped(name, _NAME_INCHES).count("\n") + 1 for name in study.contributors)
    figure, axes = style.single(max(0.42, 0.16 * lines) * (len(study.contributors) + 2))
    handles = draw_ranking(axes, rows_at(budget, point), study, present)
    title = (
        "Yield with a contributor halved or removed" if study.spec else "What scatters the power"
    )
    return style.finish(figure, title, handles, named(study, point))
