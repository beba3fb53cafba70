"""Drawing figures by name, and saving them."""

import multiprocessing
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import repeat
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from beamstat.figures import agreement, design, originals, style, sweeps
from beamstat.figures.patterns import patterns_figure
from beamstat.model.quantities import STATISTICS
from beamstat.storage.atomic import replacing
from beamstat.storage.results import open_dataset
from beamstat.tables.comparison import Comparison

_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}

_comparison_in = cache(Comparison.open)


def draw(name: str, inputs: Mapping[str, str]) -> Figure:
    """Draw a figure of the catalogue from the files ``statistics``, ``patterns`` and ``curves``."""
    comparison = _comparison_in(inputs["statistics"])

    def mean_patterns() -> Figure:
        with open_dataset(inputs["patterns"]) as patterns:
            return patterns_figure(comparison.study, patterns)

    def yields() -> Figure:
        curves = pd.read_csv(inputs["curves"]) if inputs.get("curves") else None
        return design.yield_figure(comparison, curves)

    drawers: dict[str, Callable[[], Figure]] = {
        "yield": yields,
        "sidelobes": partial(design.sidelobes_figure, comparison),
        "patterns": mean_patterns,
        "cost": partial(sweeps.cost_figure, comparison),
        **{key: partial(sweeps.statistic_figure, comparison, key) for key in STATISTICS},
        "agreement": partial(agreement.agreement_figure, comparison),
        "z_scores": partial(agreement.z_figure, comparison),
        "paper_1": originals.scattered_share,
        "paper_2": originals.linear_taper,
        "paper_3": originals.pointing_against_edge_drop,
    }
    return drawers[name]()


def save(name: str, inputs: Mapping[str, str], paths: Iterable[Path]) -> None:
    """Draw a figure, and save it in the format of each path."""
    with mpl.rc_context(style.THEME):
        figure = draw(name, inputs)
        for path in paths:
            with replacing(path) as temporary:
                metadata = _UNDATED.get(path.suffix, {})
                figure.savefig(temporary, format=path.suffix[1:], metadata=metadata)
            figure.set_layout_engine(None)  # laid out once, which is half the cost of a save


def save_all(inputs: Mapping[str, str], paths: Iterable[str], processes: int) -> None:
    """Draw the figures that some paths are named after, several at a time."""
    files: dict[str, list[Path]] = {}
    for path in map(Path, paths):
        files.setdefault(path.stem, []).append(path)
    # Forked workers share the libraries and the comparison, which each would take seconds to load.
    _comparison_in(inputs["statistics"])
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        # The catalogue ends with its slowest figures, which should not be the last to start.
        names = list(reversed(files))
        # Unlike submit, map cancels the rest when one fails or the run is stopped.
        list(pool.map(save, names, repeat(inputs), [files[name] for name in names]))
