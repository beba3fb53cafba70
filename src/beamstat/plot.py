"""Four of the report's figures, on your own Axes and in your own style.

Each function takes what `beamstat.evaluate`, `predict`, `simulate` or `open_results` returns, and
a value for any of the study's axes, as in ``pattern(data, scan_deg=45)``. An axis that is left
out is held where the yield is lowest, or else at its default or middle value; the title says where.
A wrong selection raises `beamstat.StudyError`.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from beamstat.evaluation import Evaluation
from beamstat.exceptions import StudyError
from beamstat.figures import choosing, maps, patterns, ranking, style
from beamstat.figures.selection import named, rows_at
from beamstat.figures.sidelobes import draw_sidelobes
from beamstat.model.quantities import SIDELOBE_PERCENTILES
from beamstat.pipeline import work
from beamstat.storage.variables import MAP, MAP_PREFIX
from beamstat.study.grid import Study
from beamstat.tables.design import budget_table

__all__ = ["budget", "map", "pattern", "sidelobes"]

Data = Evaluation | xr.Dataset


def _opened(data: Data) -> tuple[Study, xr.Dataset]:
    return choosing.opened(data.data if isinstance(data, Evaluation) else data)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only here, since it chooses a backend

    return pyplot.figure(layout="constrained").add_subplot()


def _finished(ax: Axes, title: str, handles: Sequence[Artist], columns: int = 2) -> Axes:
    """Add the title, and the legend below the axis, where it hides nothing."""
    ax.set_title(style.wrapped(title), **style.LITERAL)
    if handles:
        below = style.offset_below(ax)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        style.legend(ax, handles, ncols=columns, fontsize="small", frameon=False, **place)
    return ax


def _first_of(dataset: xr.Dataset, names: Sequence[str], over: str) -> str | None:
    return next((name for name in names if name in dataset and over in dataset[name].dims), None)


def pattern(data: Data, ax: Axes | None = None, **selection: Any) -> Axes:
    """Draw one cell's error-free and mean patterns in the plane of scan, with any spec."""
    study, dataset = _opened(data)
    if not _first_of(dataset, ("power_analytic", "power_simulated"), "sin_theta"):
        raise StudyError("the data hold no patterns", "Compute them with patterns switched on")
    point = choosing.one_cell(study, dataset, selection)
    cell, ax = dataset.sel(point), _axes(ax)
    handles = patterns.draw_pattern(ax, study, point, cell)
    return _finished(ax, patterns.titled(study, named(study, point), cell), handles)


def map(data: Data, ax: Axes | None = None, *, nominal: bool = False, **selection: Any) -> Axes:
    """Draw one cell's mean power over u and v in dB, or with ``nominal`` its error-free power."""
    study, dataset = _opened(data)
    names = ["power_nominal"] if nominal else ["power_analytic", "power_simulated"]
    name = _first_of(dataset, [prefix + name for prefix in (MAP_PREFIX, "") for name in names], "u")
    if name is None:
        raise StudyError(
            f"the data hold no {'error-free map' if nominal else 'map'}",
            "Give the results of a panel with maps switched on, from predict, evaluate or a run",
        )
    point, ax = choosing.one_cell(study, dataset, selection), _axes(ax)
    cell = dataset.sel(point)
    handles = maps.add_scale(
        maps.draw_map(ax, study, point, cell[name].transpose(*MAP)), [ax], study
    )
    where = named(study, point) if nominal else patterns.titled(study, named(study, point), cell)
    return _finished(
        ax, f"{'Error-free power' if nominal else 'Mean of all units'}\n{where}", handles
    )


def sidelobes(data: Data, ax: Axes | None = None, **selection: Any) -> Axes:
    """Draw the distribution of the peak sidelobe: a curve for each selected cell, up to eight."""
    study, dataset = _opened(data)
    percentiles = [name for name in SIDELOBE_PERCENTILES if name in dataset]
    if not percentiles:
        raise StudyError(
            "the data hold no peak sidelobes of units",
            "Give the results of simulate, evaluate or a run",
        )
    held = choosing.few_cells(study, dataset, selection, len(style.SERIES))
    chosen = dataset[percentiles].sel({name: [held[name]] for name in held})
    ax = _axes(ax)
    handles = draw_sidelobes(ax, study, chosen.to_dataframe().reset_index())
    return _finished(ax, named(study, held), handles)


def _ranked_again(study: Study, cells: xr.Dataset) -> tuple[pd.DataFrame, float | None]:
    """Compute one design's ranking, which no dataset holds, and give its yield too."""
    arrays = work.budget(study).arrays()  # on the study's own draws, so the numbers are a run's
    yields = arrays if study.over else cells
    return budget_table(study, arrays), yields["yield"].item() if "yield" in yields else None


def budget(data: Data | pd.DataFrame, ax: Axes | None = None, **selection: Any) -> Axes:
    """Draw one design's yield with each contributor halved or removed; without a spec, its scatter.

    ``data`` may also be the table of ``budget.csv``, which lacks the present and the required
    yield. A dataset holds no ranking, so that of the chosen design is computed.
    """
    study, present = None, None
    if isinstance(data, pd.DataFrame):
        rows, title = choosing.one_ranking(data, selection)
    else:
        study, dataset = _opened(data)
        if not study.has_ranking:
            raise StudyError("the study has no budget", "List its contributors under 'budget'")
        answers = data.answers if isinstance(data, Evaluation) else None
        point = choosing.one_design(study, dataset, answers, selection)
        title = named(study, point)
        if isinstance(data, Evaluation):
            rows = rows_at(data.budget, point)
            present = None if answers is None else rows_at(answers, point)["yield"].item()
        else:
            rows, present = _ranked_again(study.narrowed(point), dataset.sel(point))
    ax = _axes(ax)
    return _finished(ax, title, ranking.draw_ranking(ax, rows, study, present), columns=3)
