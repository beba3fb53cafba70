"""A study in one small table, as Markdown and LaTeX."""

import re

import pandas as pd

from beamstat.model.quantities import STATISTICS
from beamstat.tables.comparison import Comparison
from beamstat.tables.units import label, number, shown, span

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "−": "$-$",
    "–": "--",
    "∞": r"$\infty$",
    "|": "$|$",
} | {character: "\\" + character for character in "&%$#_{}"}


def escape_markdown(text: str) -> str:
    """Make text stand for itself, on one line."""
    return re.sub(r"([\\`*_\[\]<>|#&~$])", r"\\\1", " ".join(text.split()))


def escape_latex(text: str) -> str:
    """Make text stand for itself."""
    return text.translate(str.maketrans(_LATEX))


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """Return the range of each statistic for each structure, and how well it is confirmed."""
    groups = list(comparison.cells.groupby("structure", sort=False))
    return pd.DataFrame(
        {
            "Statistic": label(name),
            "Structure": structure,
            "Theory": span(shown(cells, name, "analytic")),
            "Simulation": span(shown(cells, name, "simulated")),
            "Largest |z|": number(cells[f"{name}_z"].abs().max(), 2),
            "Agree": f"{(cells[f'{name}_verdict'] == 'agrees').sum()} of {len(cells)}",
        }
        for name in STATISTICS
        for structure, cells in groups
    )


def as_markdown(table: pd.DataFrame) -> str:
    """Write a table of text as a pipe table."""
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "".join(f"| {' | '.join(map(escape_markdown, row))} |\n" for row in rows)


def as_latex(table: pd.DataFrame) -> str:
    """Write a table of text as a ``tabular`` that needs no package."""
    header, *rows = (
        " & ".join(map(escape_latex, row)) + r" \\" for row in [table.columns, *table.to_numpy()]
    )
    begin = rf"\begin{{tabular}}{{ll{'r' * (table.shape[1] - 2)}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])
