"""Where in the sky units break their limits, and which contributor takes each one there."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from beamstat.figures import style
from beamstat.figures.catalogue import located_requirements
from beamstat.figures.limits import heading
from beamstat.figures.units import ShownUnits, level_kind, tightest_first, worst_beam
from beamstat.model.array import Array
from beamstat.requirements.requirement import Requirement
from beamstat.study.grid import Study
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import counted

_MOST_PANELS = 4
_MOST_PLACED = 200
_SHARE_IF_NONE_FAILS = 0.05
_BIN_DEG = 2
_LEAST_AREA, _AREA_OF_ALL = 12, 330  # of dots, in square points
# No contributor's name is empty, and so the error-free pattern can have that one.
ERROR_FREE = ""


def _levels(units: ShownUnits, requirement: Requirement, directions: np.ndarray) -> np.ndarray:
    return units.own_levels_db(directions) + units.offsets_db(requirement)


def causes(study: Study, units: ShownUnits, requirement: Requirement) -> pd.DataFrame:
    """Return ``u``, ``v``, ``fails`` and ``cause`` of the failing units, or else of the worst.

    The cause is the contributor whose removal improves the unit's level most, in the direction
    where it binds. If the error-free pattern breaks the limit there too, that is the cause.
    """
    found = units.held_to(requirement)
    badness = requirement.badness(found.values)
    placed = np.flatnonzero(np.isfinite(found.directions[0]) & np.isfinite(badness))
    fails = ~requirement.meets(found.values)
    numbers = placed[fails[placed]][:_MOST_PLACED]
    if not numbers.size:
        worst_first = placed[np.argsort(-badness[placed])]
        numbers = worst_first[: math.ceil(_SHARE_IF_NONE_FAILS * units.count)]
    directions = found.directions[:, numbers]
    table = pd.DataFrame({"u": directions[0], "v": directions[1], "fails": fails[numbers]}, numbers)
    if not numbers.size:
        return table.assign(cause=ERROR_FREE)
    sign = -1 if level_kind(requirement) == "min" else 1
    own = sign * _levels(units.only(numbers), requirement, directions)
    without = [
        sign * _levels(units.only(numbers, {name: 0.0}), requirement, directions)
        for name in study.contributors
    ]
    table["cause"] = np.array(study.contributors, object)[np.argmin(without, axis=0)]
    perfect = ShownUnits.error_free(units.array)
    if not requirement.meets(perfect.values(requirement)):
        allowed = own - (badness[numbers] - requirement.worst_passing)
        nominal = _levels(perfect.only(np.zeros(numbers.size, int)), requirement, directions)
        table.loc[sign * nominal > allowed, "cause"] = ERROR_FREE
    return table


def _looks(tables: list[pd.DataFrame]) -> dict[str, dict[str, Any]]:
    """Give each cause a colour and a marker, the commonest first."""
    names = pd.concat(tables)["cause"].value_counts().index
    looks = {
        name: style.look(None, place)
        for place, name in enumerate(names.difference([ERROR_FREE], sort=False))
    }
    return looks | ({ERROR_FREE: {"color": "0.55", "marker": "h"}} if ERROR_FREE in names else {})


def _draw_disc(
    axes: Axes, array: Array, table: pd.DataFrame, looks: dict[str, dict[str, Any]]
) -> list[Artist]:
    axes.add_patch(Circle((0, 0), 1, fill=False, color="black", linewidth=1))
    for theta in (30, 60):
        axes.add_patch(Circle((0, 0), np.sin(np.radians(theta)), fill=False, color="0.85"))
    # Failures gather on a few lobes, where single dots would hide each other.
    lobes = [(table[name] * span).round() for name, span in zip("uv", array.span, strict=True)]
    dots = table.groupby(["cause", *lobes]).agg(
        u=("u", "mean"), v=("v", "mean"), count=("u", "size")
    )
    dots["area"] = _LEAST_AREA + _AREA_OF_ALL * dots["count"] / max(1, len(table))
    largest_first = dots.sort_values("area", ascending=False, kind="stable")
    for (cause, *_), dot in zip(largest_first.index, largest_first.to_dict("records"), strict=True):
        size = math.sqrt(dot["area"])
        axes.plot(dot["u"], dot["v"], ms=size, mec="white", mew=0.4, label=cause, **looks[cause])
    ticks, ends = (-1, 0, 1), (-1.05, 1.05)
    axes.set(xlabel="u", ylabel="v", xticks=ticks, yticks=ticks, xlim=ends, ylim=ends, aspect=1)
    return [*axes.plot(*array.direction, "k+", markersize=8, label="beam")]


def _draw_line(
    axes: Axes, array: Array, table: pd.DataFrame, looks: dict[str, dict[str, Any]]
) -> list[Artist]:
    import seaborn as sns  # see `style.PALETTE`

    if len(table):
        sns.histplot(
            table.assign(theta=np.degrees(np.arcsin(table["u"].clip(-1, 1)))),
            x="theta",
            hue="cause",
            palette={name: look["color"] for name, look in looks.items()},
            binwidth=_BIN_DEG,
            binrange=(-90, 90),
            multiple="stack",
            alpha=1,
            linewidth=0,
            legend=False,
            ax=axes,
        )
    axes.set(xlabel="θ (deg)", ylabel="Units", xlim=(-90, 90), xticks=range(-90, 91, 30))
    axes.locator_params(axis="y", integer=True)
    beam = np.degrees(np.arcsin(array.direction[0]))
    return [axes.axvline(beam, label="beam", **style.LIMIT)]


def _cause_name(name: str) -> str:
    return f"“{name}”" if name else "the error-free pattern"


def _finding(table: pd.DataFrame, count: int) -> str:
    if table.empty:
        return "No unit has such a direction"
    tally = table["cause"].value_counts()
    cause = f"due to {_cause_name(tally.index[0])}"
    if table["fails"].any():
        return f"{tally.iloc[0]:,} of {counted(len(table), 'failure')} {cause}"
    return f"None of {count:,} fails; {tally.iloc[0]:,} of the worst {len(table):,} {cause}"


def failures_figure(run: StoredRun) -> Figure:
    """Draw the failures of the tightest requirements, each in its own worst beam."""
    study = run.study
    requirements = tightest_first(run, located_requirements(study))[:_MOST_PANELS]
    beams = [worst_beam(run, each) for each in requirements]
    shown = [ShownUnits.first(study, beam.point) for beam in beams]
    tables = [causes(study, *pair) for pair in zip(shown, requirements, strict=True)]
    is_line, looks = shown[0].array.is_line, _looks(tables)
    columns = 1 if is_line or len(beams) == 1 else 2
    size = (style.WIDTH / columns, 2.3 if is_line else 3.3)
    figure, panels = style.panels(len(beams), columns, size)
    for axes, each, beam, units, table in zip(
        panels, requirements, beams, shown, tables, strict=True
    ):
        handles = (_draw_line if is_line else _draw_disc)(axes, units.array, table, looks)
        title = f"{heading(each)}\n{beam.name}\n{_finding(table, units.count)}"
        axes.set_title(style.wrapped(title, size[0] - 0.4), **style.LITERAL)
    for name, look in looks.items():
        label = _cause_name(name)
        handles.append(
            Patch(color=look["color"], label=label)
            if is_line
            else Line2D([], [], ls="", label=label, color=look["color"], marker=look["marker"])
        )
    return style.finish(figure, "Where units fail, and what takes them there", handles)
