"""Drawing figures by name, and saving them."""

import gc
import multiprocessing
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import repeat
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from beamstat.figures import agreement, originals, style, sweeps, yields
from beamstat.figures.aperture import aperture_figure
from beamstat.figures.catalogue import limits_drawn
from beamstat.figures.fonts import fallbacks_for
from beamstat.figures.maps import maps_figure
from beamstat.figures.options import options_figure
from beamstat.figures.patterns import patterns_figure
from beamstat.figures.ranking import budget_figure
from beamstat.figures.sidelobes import sidelobes_figure
from beamstat.model.quantities import STATISTICS
from beamstat.storage.atomic import replacing
from beamstat.tables.stored import StoredRun

_DRAWERS: dict[str, Callable[[StoredRun], Figure]] = {
    "options": options_figure,
    "passing": yields.passing_figure,
    "budget": budget_figure,
    "yield": yields.yield_figure,
    "sidelobes": sidelobes_figure,
    "aperture": aperture_figure,
    "patterns": patterns_figure,
    "maps": maps_figure,
    "cost": sweeps.cost_figure,
    **{name: partial(sweeps.statistic_figure, name=name) for name in STATISTICS},
    "agreement": agreement.agreement_figure,
    "z_scores": agreement.z_figure,
    "paper_1": lambda _: originals.scattered_share(),
    "paper_2": lambda _: originals.linear_taper(),
    "paper_3": lambda _: originals.pointing_against_edge_drop(),
}

# Without dates, so that the same figure is the same file.
_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}

Paths = tuple[tuple[str, str], ...]


@cache
def _run_in(inputs: Paths) -> StoredRun:
    return StoredRun(dict(inputs))


def _figure_of_units(name: str, run: StoredRun) -> Figure:
    # These load the engine, which a study without a spec would wait for in vain.
    from beamstat.figures import difference, failures, limits, margins

    if requirement := limits_drawn(run.study).get(name):
        return limits.limit_figure(run, requirement)
    drawers = {
        "margins": margins.margins_figure,
        "failures": failures.failures_figure,
        "difference": difference.difference_figure,
    }
    return drawers[name](run)


def draw(name: str, run: StoredRun) -> Figure:
    """Draw a figure of the catalogue, and fix its layout so that no save works it out again."""
    figure = _DRAWERS[name](run) if name in _DRAWERS else _figure_of_units(name, run)
    FigureCanvasAgg(figure)  # so that the PNG reuses the text that the layout measures
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    return figure


def _save(name: str, inputs: Paths, paths: Iterable[Path]) -> None:
    with threadpool_limits(1):  # as in a simulation, so that units are rounded the same
        figure = draw(name, _run_in(inputs))
    for path in paths:
        with replacing(path) as temporary:
            figure.savefig(temporary, format=path.suffix[1:], **_OPTIONS[path.suffix[1:]])


def save_all(inputs: Mapping[str, str], paths: Iterable[str], processes: int) -> None:
    """Draw the figures that some paths are named after, several at a time."""
    files: dict[str, list[Path]] = {}
    for path in map(Path, paths):
        files.setdefault(path.stem, []).append(path)
    # Forked workers share the libraries, the statistics and the theme, which are slow to load.
    study = _run_in(sources := tuple(inputs.items())).study
    names = "".join([*study.contributors, *study.limits, *(study.groups or ())])
    families = [style.FONT, *fallbacks_for(names)]
    gc.freeze()  # or each worker would go through all of that, and so copy it
    with (
        mpl.rc_context(style.THEME | {"font.family": families}),
        ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool,
    ):
        # The catalogue ends with its slowest figures, which should not be the last to start.
        order = list(reversed(files))
        # Unlike submit, map cancels the rest when one fails or the run is stopped.
        list(pool.map(_save, order, repeat(sources), [files[name] for name in order]))
