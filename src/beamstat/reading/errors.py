"""Known errors of phase and gain, from a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.columns import Columns, read_columns
from beamstat.reading.files import read_rows
from beamstat.reading.headings import (
    LEVEL_ROLES,
    PLACE_ROLES,
    Kind,
    Meaning,
    element_meanings,
    words_of,
)
from beamstat.reading.lookalikes import refuse_other_tables
from beamstat.reading.places import find_places
from beamstat.reading.tables import Table, find_table


def _meanings(headings: list[str]) -> list[Meaning]:
    """A table with a row for each source may count tiles, chips, rows or columns."""
    meanings = element_meanings(headings)
    if not any(meaning.role in PLACE_ROLES for meaning in meanings):
        for at, heading in enumerate(headings):
            names_a_source = words_of(heading) & {"tile", "chip", "section", "row", "column"}
            if names_a_source and meanings[at].role == "skip":
                meanings[at] = Meaning("element")
    return meanings


ERRORS = Kind("errors", (*PLACE_ROLES, *LEVEL_ROLES, "phase"), _meanings)


def phases_and_gains(columns: Columns) -> dict[str, np.ndarray]:
    """Return ``phase_deg`` and ``amplitude_db`` for each row, as far as the table has them."""
    found = {}
    if phases := columns.every("phase"):
        found["phase_deg"] = columns.degrees(min(phases, key=lambda column: column.unit != "deg"))
    if levels := columns.every(*LEVEL_ROLES):
        found["amplitude_db"] = columns.decibels(
            min(levels, key=lambda column: column.unit != "db")
        )
    return found


def _unnamed(table: Table) -> StudyError:
    names = ["element"] * (len(table.used) > 2) + ["phase_deg", "amplitude_db"]
    free = [at for at in table.used if table.meanings[at : at + 1] != [Meaning("element")]]
    names = names if free == table.used else names[-2:]
    return StudyError(
        "no heading says which column holds the phases or the gains",
        f"Name them, as in {table.columns_line(dict(zip(free, names, strict=False)))}",
    )


def read_errors(path: Path, names: Sequence[str] | None) -> tuple[dict[str, np.ndarray], str]:
    """Return the errors in the order of the elements, and in a phrase how they were read."""
    table = find_table(read_rows(path, several_columns=len(names or ()) > 1), ERRORS, names)
    if not table.meanings:
        raise _unnamed(table)
    if len(table.rows) > limits.ELEMENTS:
        cause = f"{len(table.rows):,} errors are past the limit of {limits.ELEMENTS:,}"
        raise StudyError(cause, "Give one for each element or source")
    refuse_other_tables(table)
    columns = read_columns(table)
    if not (errors := phases_and_gains(columns)):
        raise _unnamed(table)
    for values in errors.values():
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            remedy = "Give a finite error; an element that is off has the weight 0 in the taper"
            raise StudyError("the error is not finite", remedy, line=columns.line(at))
    places = find_places(columns)
    arranged = {name: places.arrange(values).ravel() for name, values in errors.items()}
    return arranged, columns.table.columns_line()
