"""Cost against yield, for choosing among priced designs."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from beamstat.figures import style
from beamstat.figures.selection import sample
from beamstat.study.grid import Study
from beamstat.tables.answers import discussed_row
from beamstat.tables.choice import design_name
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import counted, money

_MOST_POINTS = 2000
_LOOKS: dict[str, dict[str, Any]] = {
    "pass": {"marker": "o", "color": style.PALETTE[0]},
    "marginal": {"marker": "D", "color": style.PALETTE[1], "markersize": 4},
    "fail": {"marker": "x", "color": style.GREY},
}


def draw_options(axes: Axes, study: Study, answers: pd.DataFrame) -> list[Artist]:
    """Draw each design's yield over its cost, with the front, and return the legend's entries."""
    front, own = answers[answers["on_front"]].sort_values("cost"), discussed_row(answers)
    shown = answers.loc[sample(answers, _MOST_POINTS).index.union(front.index)]
    handles = list[Artist]()
    for verdict, look in _LOOKS.items():
        if len(rows := shown[shown["meets"] == verdict]):
            handles += axes.plot(rows["cost"], 100 * rows["yield"], ls="", label=verdict, **look)
    costs = [*front["cost"], answers["cost"].max()]
    yields = [*(100 * front["yield"]), 100 * front["yield"].iloc[-1]]
    handles += axes.step(
        costs, yields, where="post", color="0.2", lw=0.9, zorder=1.9, label="front"
    )
    label = "chosen" if own["chosen"] else "nearest"
    handles += axes.plot(own["cost"], 100 * own["yield"], label=label, **style.RING)
    handles += style.required_yield(axes, study.yield_target)
    axes.set(xlabel="Cost of one unit", ylabel="Yield (%)")
    axes.xaxis.set_major_formatter(lambda cost, _: money(cost))
    # Designs far off the front would squeeze those that matter into a strip.
    axes.set_ylim(style.yield_limits([*front["yield"], own["yield"], study.yield_target]))
    if below := int((100 * answers["yield"] < axes.get_ylim()[0]).sum()):
        label = f"{counted(below, 'design')} below the axis"
        handles += axes.plot([], [], ls="", label=label)
    return handles


def options_figure(run: StoredRun) -> Figure:
    """Draw all designs, and name the one that the answer is about."""
    answers = run.table("answers")
    figure, axes = style.single(2.9)
    handles, own = draw_options(axes, run.study, answers), discussed_row(answers)
    name = design_name(run.study, own)
    held = f"{'Chosen' if own['chosen'] else 'Nearest'}: {name}" if name else ""
    return style.finish(figure, "Cost against yield", handles, held)
