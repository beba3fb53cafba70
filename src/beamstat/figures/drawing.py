"""Drawing a figure by name, and saving it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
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


def draw(name: str, inputs: Mapping[str, str]) -> Figure:
    """Draw a figure of the catalogue from the files ``statistics``, ``patterns`` and ``curves``."""
    comparison = Comparison.open(inputs["statistics"])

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


def save(name: str, inputs: Mapping[str, str], paths: Iterable[str | Path]) -> None:
    """Draw a figure, and save it in the format of each path."""
    with mpl.rc_context(style.THEME):
        figure = draw(name, inputs)
        for path in map(Path, paths):
            with replacing(path) as temporary:
                undated = {"Date": None} if path.suffix == ".svg" else {}
                figure.savefig(temporary, format=path.suffix[1:], metadata=undated)
            figure.set_layout_engine("none")  # laid out once, which is half the cost of a save
