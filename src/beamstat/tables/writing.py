"""Writing a study's tables to their files."""

from collections.abc import Callable, Mapping

import pandas as pd

from beamstat.storage.atomic import write_text
from beamstat.tables import readable
from beamstat.tables.collection import Tables
from beamstat.tables.csvfile import write_csv
from beamstat.tables.latex import as_latex
from beamstat.tables.summary import as_markdown

_MOST_TYPESET = 40  # cells or designs, which is about a page


def _typeset(table: pd.DataFrame, total: int, noun: str) -> str:
    """Write a table under the names of its rows, and say so if it stops short."""
    if total > _MOST_TYPESET:
        remark = f"and {total - _MOST_TYPESET:,} more {noun}s"
        table = table.reindex([*table.index, remark], fill_value="")
    return as_latex(readable.with_names(table, noun.capitalize()))


def _data_sheet(tables: Tables) -> str:
    study = tables.study
    sheet = readable.data_sheet(study, tables.judged.cells[:_MOST_TYPESET])
    if readable.fits_sideways(sheet):
        return as_latex(readable.with_names(sheet.T, "Figure"))
    return _typeset(sheet, study.cells, "case")


def _yields(tables: Tables) -> str:
    designs = tables.answers
    assert designs is not None
    return _typeset(readable.yields(tables.study, designs[:_MOST_TYPESET]), len(designs), "design")


def _rankings(tables: Tables) -> str:
    study, budget = tables.study, tables.budget
    assert budget is not None
    size = len(study.contributors) + 1
    pieces = []
    for first in range(0, len(budget), size)[:_MOST_TYPESET]:
        rows = budget[first : first + size]
        heading = ", ".join(filter(None, ["Contributor", readable.row_names(study, rows)[0]]))
        pieces.append(as_latex(readable.with_names(readable.ranking(study, rows), heading)))
    if (left := len(budget) // size - _MOST_TYPESET) > 0:
        pieces.append(f"And {left:,} more designs.\n")
    return "\n".join(pieces)


_TEXTS: dict[str, Callable[[Tables], str]] = {
    "markdown": lambda tables: as_markdown(tables.summary),
    "latex": lambda tables: as_latex(tables.summary, 2 if "Structure" in tables.summary else 1),
    "data_sheet_latex": _data_sheet,
    "yields_latex": _yields,
    "budget_latex": _rankings,
    "margins_latex": lambda tables: as_latex(
        readable.with_names(tables.margins_sheet, "Requirement")
    ),
    "margins_text": lambda tables: f"{tables.margins_sheet.to_string()}\n",
    "answer": lambda tables: f"{tables.answer}\n",
}


def write_tables(tables: Tables, paths: Mapping[str, str]) -> None:
    """Write the named tables. A CSV file holds the attribute of its name."""
    for name, path in paths.items():
        if name in _TEXTS:
            write_text(path, _TEXTS[name](tables))
        elif name == "comparison":  # which can be too large to hold whole
            write_csv(path, tables.judged.pieces())
        elif name == "recheck":
            write_csv(path, tables.rechecked())
        else:
            write_csv(path, getattr(tables, name))
