"""The values that the units reach of each requirement, against its limit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from beamstat.figures import style
from beamstat.figures.limits import heading
from beamstat.figures.units import ShownUnits, scope, tightest_first, worst_beam
from beamstat.requirements.masks import Mask
from beamstat.requirements.requirement import Requirement
from beamstat.tables.stored import StoredRun

_MOST_PANELS = 4
_BINS = 40
_LEAST_SPAN = {"deg": 1e-3, "dB": 0.1}
_WIDEST_DB = 60  # a null of nothing but rounding lies far below all that matters
_COLOURS = {"meets it": style.PALETTE[0], "fails it": style.FAILING["color"]}


def _draw(axes: Axes, requirement: Requirement, values: np.ndarray) -> None:
    """Draw a histogram with an edge on the limit. Its end bins hold whatever lies beyond them."""
    import seaborn as sns  # see `style.PALETTE`

    is_angle, limit = requirement.unit == "deg", requirement.limit
    reach = 180 if is_angle else _WIDEST_DB
    away = np.clip(values - limit, -reach, reach)
    spanned = np.append(away[np.isfinite(values)], 0)
    width = max(np.ptp(spanned), _LEAST_SPAN["deg" if is_angle else "dB"]) / _BINS
    steps = np.arange(np.floor(spanned.min() / width) - 1, np.ceil(spanned.max() / width) + 2)
    sns.histplot(
        x=limit + away.clip(width * (steps[0] + 0.5), width * (steps[-1] - 0.5)),
        hue=np.where(requirement.meets(values), *_COLOURS),
        bins=list(limit + width * steps),
        palette=_COLOURS,
        multiple="stack",
        alpha=1,
        linewidth=0,
        legend=False,
        ax=axes,
    )
    axes.axvline(limit, **style.LIMIT)
    name = "Margin" if isinstance(requirement, Mask) else "Value"
    axes.set(xlabel=f"{name} ({requirement.unit})", ylabel="Units")
    axes.locator_params(axis="y", integer=True, nbins=4)


def margins_figure(run: StoredRun) -> Figure:
    """Draw a histogram for each of the tightest requirements, in its own worst beam."""
    study = run.study
    requirements = tightest_first(run, list(study.requirements))[:_MOST_PANELS]
    size = (style.WIDTH, 1.35 + 1.2 / len(requirements))
    figure, panels = style.panels(len(requirements), 1, size)
    for axes, each in zip(panels, requirements, strict=True):
        beam = worst_beam(run, each)
        units = ShownUnits.first(study, beam.point)
        _draw(axes, each, units.values(each))
        title = f"{heading(each)}: {beam.own_yield} meet it\n{beam.name}"
        axes.set_title(style.wrapped(title, style.WIDTH - 0.6), **style.LITERAL)
    handles = [Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    title = "Each requirement"
    if len(requirements) < len(study.requirements):
        title = f"The tightest {len(requirements)} of {len(study.requirements)} requirements"
    title += f", over {scope(study, units.count)}"
    return style.finish(figure, title, [*handles, Line2D([], [], label="limit", **style.LIMIT)])
