"""Writing a study's tables to their files."""

from collections.abc import Callable, Mapping

from beamstat.storage.atomic import write_text
from beamstat.tables.collection import Tables
from beamstat.tables.csvfile import write_csv
from beamstat.tables.summary import as_latex, as_markdown

_TEXTS: dict[str, Callable[[Tables], str]] = {
    "markdown": lambda tables: as_markdown(tables.summary),
    "latex": lambda tables: as_latex(tables.summary),
    "answer": lambda tables: f"{tables.answer}\n",
}


def write_tables(tables: Tables, paths: Mapping[str, str]) -> None:
    """Write the named tables. A CSV file holds the attribute of its name."""
    for name, path in paths.items():
        if name in _TEXTS:
            write_text(path, _TEXTS[name](tables))
        elif name == "comparison":  # which can be too large to hold whole
            write_csv(path, tables.judged.pieces())
        else:
            write_csv(path, getattr(tables, name))
