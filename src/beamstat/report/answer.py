"""The report's first screen: the verdict, and the tables behind it."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from beamstat.figures.catalogue import MOST_LISTED_DESIGNS, limits_drawn
from beamstat.figures.selection import (
    beams_of,
    discussed_cell,
    named,
    points_to_show,
    rows_at,
    without,
)
from beamstat.tables import readable
from beamstat.tables.design import size_column
from beamstat.tables.margin_words import broken, margins_sheet, recheck_sentence
from beamstat.tables.stored import StoredRun
from beamstat.tables.units import counted
from beamstat.tables.wording import Answer, study_answer

_MOST_SHEETS = 8


class Excerpt(NamedTuple):
    """A table of text, and what it covers if that is not the whole study."""

    table: pd.DataFrame
    scope: str = ""


def answer(run: StoredRun) -> Answer | None:
    """Return the answer in words; None without a spec."""
    if (answers := run.table("answers")) is None:
        return None
    margins, budget, tolerance = map(run.table, ("margins", "budget", "tolerance"))
    # The page has a table of the tolerances.
    return study_answer(
        run.study, run.cells, answers, margins, budget, tolerance, list_tolerances=False
    )


def margins(run: StoredRun) -> Excerpt | None:
    """Return the margins of the design that the answer is about."""
    if (table := run.table("margins")) is None:
        return None
    design = without(discussed_cell(run), *run.study.over)
    sheet = readable.with_names(margins_sheet(run.study, rows_at(table, design)), "Requirement")
    return Excerpt(sheet, named(run.study, design))


def lead(run: StoredRun, figures: Collection[str]) -> str | None:
    """Name the figure that stands beside the answer."""
    study, margins = run.study, run.table("margins")
    wanted = ["budget", "yield", "margins", "sidelobes"]
    if study.designs().cells > 1:
        wanted = ["options", "passing", "yield", *wanted]
    elif margins is not None and (breached := broken(study, margins)):
        # No contributor explains a limit that the error-free pattern breaks; its own figure does.
        names = [each.name for each in breached]
        own = [name for name, each in limits_drawn(study).items() if each.name in names]
        wanted = [*own, "margins", *wanted]
    return next((name for name in wanted if name in figures), None)


def recheck(run: StoredRun) -> str:
    """Say what measuring the units nearest each limit again has shown."""
    table = run.table("recheck")
    return "" if table is None else recheck_sentence(run.study, table)


def ranking(run: StoredRun) -> Excerpt | None:
    """Return the ranking of the design that the answer is about."""
    if (budget := run.table("budget")) is None:
        return None
    design = without(discussed_cell(run), *run.study.over)
    table = readable.with_names(readable.ranking(run.study, rows_at(budget, design)), "Contributor")
    name = named(run.study, design)
    others = " tables/budget.csv has every design." if run.study.ranks_all else ""
    return Excerpt(table, f"For {name}.{others}" if name else "")


def options(run: StoredRun) -> Excerpt | None:
    """Return the priced designs that are worth comparing with the one the answer is about."""
    if not run.study.cost or run.study.designs().cells == 1:
        return None
    table = readable.with_names(readable.options(run.study, run.table("answers")), "Design")
    scope = "Designs that no cheaper one matches in yield. tables/options.csv has every design."
    return Excerpt(table, scope)


def tolerances(run: StoredRun) -> Excerpt | None:
    """Return the tolerances of several designs, the tightest first if not all fit."""
    solved = run.table("tolerance")
    if solved is None or len(solved) == 1:  # the answer has that one in words
        return None
    scope = ""
    if len(solved) > MOST_LISTED_DESIGNS:
        scope = (
            f"The tightest {MOST_LISTED_DESIGNS} of {counted(len(solved), 'design')}. "
            "tables/tolerance.csv has them all."
        )
        advised = f"advised_{size_column(run.study)}"
        solved = solved.sort_values(advised, na_position="first")[:MOST_LISTED_DESIGNS]
    return Excerpt(readable.with_names(readable.tolerances(run.study, solved), "Design"), scope)


def data_sheet(run: StoredRun) -> Excerpt:
    """Return the figures of every cell, or else of a few around the one that the figures show."""
    study, cells, scope = run.study, run.cells, ""
    if study.cells > _MOST_SHEETS:
        beams = beams_of(run)
        points = [] if 1 < len(beams) <= _MOST_SHEETS else points_to_show(run, _MOST_SHEETS)
        cells = pd.concat([rows_at(cells, point) for point in points] or [beams]).sort_index()
        scope = f"{len(cells)} of {counted(study.cells, 'case')}. statistics.nc has them all."
    columns = readable.data_columns(study, cells)
    return Excerpt(columns.reset_index(names="", allow_duplicates=True), scope)
