"""Known errors of phase and gain, from a file."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import limits
from beamstat.reading.bare import counts
from beamstat.reading.cells import cell_number
from beamstat.reading.choices import assignments, choice
from beamstat.reading.columns import Column, Columns, read_columns
from beamstat.reading.files import read_rows
from beamstat.reading.headings import (
    LEVEL_ROLES,
    PLACE_ROLES,
    POSITION_ROLES,
    Kind,
    Meaning,
    element_meanings,
    words_of,
)
from beamstat.reading.other_tables import refuse_other_tables
from beamstat.reading.places import find_places
from beamstat.reading.tables import Table, find_table

_VALUES = (
    "phase_deg|phase_rad gain_db",
    "gain_db|amplitude phase_deg|phase_rad",
    "phase_deg amplitude",
    "real imag",
    "phase_deg|phase_rad|gain_db|amplitude",
)


def _meanings(headings: list[str]) -> list[Meaning]:
    """A table with a row for each source may count tiles, chips, rows or columns."""
    meanings = element_meanings(headings)
    if not any(meaning.role in PLACE_ROLES for meaning in meanings):
        for at, heading in enumerate(headings):
            names_a_source = words_of(heading) & {"tile", "chip", "section", "row", "column"}
            if names_a_source and meanings[at].role == "skip":
                meanings[at] = Meaning("element")
    return meanings


ERRORS = Kind("errors", (*PLACE_ROLES, *LEVEL_ROLES, "phase", "real", "imag"), _meanings)


class KnownErrors(NamedTuple):
    """Errors in the order of their sources, and how the file gave them."""

    values: dict[str, np.ndarray]
    shape: tuple[int, int] | None
    """The rows and columns, if the file places its errors and does not just count them."""
    layout: str


def _factors(columns: Columns) -> np.ndarray | None:
    """Return the complex factor on each excitation, if the table gives the errors so."""
    real, imag = columns.first("real"), columns.first("imag")
    if real and imag:
        return real.values.real + 1j * imag.values.real
    if real or imag:
        cause = "only one of the real and the imaginary part is given"
        raise StudyError(cause, "Give both, or the gain and the phase")
    linear = [column.values for column in columns.every("amplitude") if column.unit != "db"]
    return linear[0] if linear and np.nan_to_num(linear[0].imag).any() else None


def _preferring(unit: str, columns: list[Column]) -> Column:
    return next((column for column in columns if column.unit == unit), columns[0])


def phases_and_gains(columns: Columns) -> dict[str, np.ndarray]:
    """Return ``phase_deg`` and ``amplitude_db`` for each row, as far as the table has them."""
    found = {}
    if phases := columns.every("phase"):
        found["phase_deg"] = columns.degrees(_preferring("deg", phases))
    if levels := columns.every(*LEVEL_ROLES):
        found["amplitude_db"] = columns.decibels(_preferring("db", levels))
    if len(found) < 2 and (factors := _factors(columns)) is not None:
        with np.errstate(divide="ignore"):
            gains = 20 * np.log10(np.abs(factors))
        return {"phase_deg": np.angle(factors, deg=True), "amplitude_db": gains} | found
    return found


def unnamed_values(table: Table, leading: Sequence[str] = ("",)) -> Iterator[dict[int, str]]:
    """Yield the ways in which unnamed columns could hold phases and gains, after some others."""
    free = table.places("skip")
    layouts = [f"{first} {values}" for first in leading for values in _VALUES]
    # Those that leave no column out come first.
    return assignments(free, sorted(layouts, key=lambda layout: len(layout.split()) != len(free)))


def _unnamed(table: Table) -> StudyError:
    first = list(map(cell_number, table.cells(table.used[0])))
    is_numbered = not table.meanings and len(table.used) > 1 and counts(first)
    options = unnamed_values(table, ["element" if is_numbered else ""])
    return choice(table, "no heading says which column holds the phases or the gains", options)


def read_errors(path: Path, names: Sequence[str] | None) -> KnownErrors:
    """Read a file of known errors."""
    table = find_table(read_rows(path, several_columns=len(names or ()) > 1), ERRORS, names)
    if not table.meanings:
        raise _unnamed(table)
    if len(table.rows) > limits.ELEMENTS:
        cause = f"{len(table.rows):,} errors are past the limit of {limits.ELEMENTS:,}"
        raise StudyError(cause, "Give one for each element or source")
    refuse_other_tables(table)
    columns = read_columns(table)
    if not (errors := phases_and_gains(columns)):
        raise _unnamed(columns.table)
    for values in errors.values():
        for at in np.flatnonzero(~np.isfinite(values))[:1]:
            remedy = "Give a finite error; an element that is off has the weight 0 in the taper"
            raise StudyError("the error is not finite", remedy, line=columns.line(at))
    if columns.first("real") and np.median(errors["amplitude_db"]) < -6:
        warnings.warn(
            "The real and imaginary parts of the known errors are read as the factor on each "
            "excitation, which is 1 without an error, but most are below 0.5. If they are what "
            "the error adds, add 1 to each real part.",
            StudyWarning,
            stacklevel=2,
        )
    places = find_places(columns)
    arranged = {name: places.arrange(values).ravel() for name, values in errors.items()}
    shape = places.shape if columns.first("row", *POSITION_ROLES) else None
    return KnownErrors(arranged, shape, columns.table.columns_line())
