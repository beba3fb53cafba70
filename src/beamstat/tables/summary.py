"""A study in one small table, and tables as Markdown."""

import re

import numpy as np
import pandas as pd

from beamstat.study.axes import in_words
from beamstat.tables.comparison import Comparison, by_structure
from beamstat.tables.units import HUGE_Z, counted, in_a_row, label, number, shown, span


def escape_markdown(text: str) -> str:
    """Make text stand for itself, on one line."""
    return re.sub(r"([\\`*_\[\]<>|#&~$])", r"\\\1", " ".join(text.split()))


def without_rounding(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """Put the error-free value where errors change nothing, and rounding alone is left."""
    ideal = 1.0 if name == "peak_power" else 0.0
    analytic, simulated = (cells[f"{name}_{source}"] for source in ("analytic", "simulated"))
    stderr = cells[f"{name}_stderr"]
    unchanged = (analytic - ideal).abs() <= np.minimum(stderr / 100, 1e-14)
    columns = {
        analytic.name: analytic.mask(unchanged, ideal),
        simulated.name: simulated.mask(unchanged & ((simulated - ideal).abs() <= stderr), ideal),
    }
    return cells.assign(**columns)


def _row(name: str, structure: str, cells: pd.DataFrame) -> dict[str, str]:
    cells = without_rounding(cells, name)
    z, existing = cells[f"{name}_z"].abs().max(), cells[f"{name}_analytic"].count()
    agreeing = (cells[f"{name}_verdict"] == "agrees").sum()
    return {
        "Statistic": label(name),
        "Structure": in_words(structure),
        "Theory": span(shown(cells, name, "analytic")),
        "Simulation": span(shown(cells, name, "simulated")),
        "Largest |z|": f"over {HUGE_Z}" if z > HUGE_Z else number(z, 2),
        "Agree": f"{agreeing} of {existing}" if existing else "–",
    }


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """Return the range of each statistic for each structure, and how well it is confirmed."""
    groups, study = by_structure(comparison.cells).items(), comparison.study
    table = pd.DataFrame(_row(name, *group) for name in study.statistics for group in groups)
    return table if "structure" in study.sweep else table.drop(columns="Structure")


def self_check(counts: pd.DataFrame) -> str:
    """Say in one sentence how theory and simulation compare, from `Comparison.existing`."""
    totals = counts.drop(columns="quantity").sum()
    agreeing, compared = totals["agrees"], counted(totals.sum(), "comparison")
    if agreeing == totals.sum():
        return f"Theory and simulation agree in all {compared}."
    outcomes = {
        "agrees": "they agree in",
        "disagrees": "they disagree in",
        "beyond_approximation": "the first-order pointing formula falls short in",
        "undetermined": "the trials are too few to judge",
    }
    parts = (f"{words} {totals[name]:,}" for name, words in outcomes.items() if totals[name])
    return f"Of {compared} of theory and simulation, {in_a_row(parts)}."


def as_markdown(table: pd.DataFrame) -> str:
    """Write a table of text as a pipe table."""
    # `DataFrame.to_markdown` would need the package tabulate for these two lines.
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "".join(f"| {' | '.join(map(escape_markdown, row))} |\n" for row in rows)
