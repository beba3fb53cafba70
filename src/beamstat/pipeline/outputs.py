"""Every result that any study can have."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from beamstat.figures.catalogue import CATALOGUE, FORMATS, figures_of
from beamstat.study.grid import Study


class Output(NamedTuple):
    """A file's stage, its path under the results folder, and whether a study has it."""

    stage: str
    path: str
    wanted: Callable[[Study], object] = lambda _: True


def _has_figure(name: str, study: Study) -> bool:
    return name in figures_of(study)


OUTPUTS = {
    "statistics": Output("datasets", "statistics.nc"),
    "patterns": Output("datasets", "patterns.nc", lambda study: study.angles),
    "maps": Output("datasets", "maps.nc", lambda study: study.map_points),
    "comparison": Output("tables", "tables/comparison.csv"),
    "directions": Output("tables", "tables/pattern_comparison.csv", lambda study: study.angles),
    "verdicts": Output("tables", "tables/verdicts.csv"),
    "markdown": Output("tables", "tables/summary.md"),
    "latex": Output("tables", "tables/summary.tex"),
    "data_sheet_latex": Output("tables", "tables/data_sheet.tex"),
    "yields_latex": Output("tables", "tables/yield.tex", lambda study: study.spec),
    "budget_latex": Output("tables", "tables/budget.tex", lambda study: study.has_ranking),
    "formulas": Output("tables", "tables/formulas.csv"),
    "yields": Output("tables", "tables/yield.csv", lambda study: study.spec),
    "unit_yields": Output("tables", "tables/unit_yield.csv", lambda study: study.over),
    "budget": Output("tables", "tables/budget.csv", lambda study: study.has_ranking),
    "answers": Output("tables", "tables/answers.csv", lambda study: study.spec),
    "margins": Output("tables", "tables/margins.csv", lambda study: study.spec),
    "margins_text": Output("tables", "tables/margins.txt", lambda study: study.spec),
    "margins_latex": Output("tables", "tables/margins.tex", lambda study: study.spec),
    "recheck": Output("tables", "tables/recheck.csv", lambda study: study.spec),
    "options": Output("tables", "tables/options.csv", lambda study: study.cost),
    "answer": Output("tables", "tables/answer.txt", lambda study: study.spec),
    "tolerance": Output("tables", "tables/tolerance.csv", lambda study: study.has_tolerance),
    "curves": Output("tables", "tables/yield_curves.csv", lambda study: study.has_tolerance),
    "weights": Output("tables", "tables/weights.csv", lambda study: study.taper.weights),
    "element": Output("tables", "tables/element.csv", lambda study: study.element.gain_db),
    "known_errors": Output("tables", "tables/known_errors.csv", lambda study: study.lists_errors),
    **{
        f"{name}_{form}": Output("drawing", f"figures/{name}.{form}", partial(_has_figure, name))
        for name in CATALOGUE
        for form in FORMATS
    },
    "page": Output("page", "report.html"),
    "checksums": Output("bundle", "publication/SHA256SUMS"),
    "archive": Output("bundle", "publication.zip"),
}
"""By the names under which rules and scripts know them."""
