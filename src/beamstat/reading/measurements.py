"""Phases and gains measured on several units, from a file or a DataFrame."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, quoted
from beamstat.reading import limits
from beamstat.reading.arrays import frame_rows
from beamstat.reading.cells import Row
from beamstat.reading.columns import Columns, read_columns
from beamstat.reading.errors import phases_and_gains
from beamstat.reading.files import naming, read_rows
from beamstat.reading.headings import (
    LEVEL_ROLES,
    PLACE_ROLES,
    POSITION_ROLES,
    Kind,
    Meaning,
    element_meanings,
    words_of,
)
from beamstat.reading.places import Places, find_places, first_repeat, whole_numbers
from beamstat.reading.tables import Table, find_table
from beamstat.reading.wide import wide_table

_UNIT_WORDS = {"unit", "units", "serial", "sn", "dut"}
_LIKELY_UNIT_WORDS = {"board", "sample", "device", "module", "array", "panel", "antenna"}


def _meanings(headings: list[str]) -> list[Meaning]:
    meanings = element_meanings(headings)
    said = [words_of(heading.casefold().replace("s/n", "sn")) for heading in headings]
    free = [
        at
        for at, (role, _) in enumerate(meanings)
        if role in ("skip", "element") and not said[at] & {"element", "channel", "port", "ch"}
    ]
    units = [at for at in free if said[at] & _UNIT_WORDS]
    for at in units or [at for at in free if said[at] & _LIKELY_UNIT_WORDS]:
        meanings[at] = Meaning("unit")
    # Beside "channel", a column such as "No." only counts the rows.
    if any(role == "element" and at not in free for at, (role, _) in enumerate(meanings)):
        for at in free:
            if meanings[at].role == "element":
                meanings[at] = Meaning("skip")
    return meanings


MEASUREMENTS = Kind(
    "measurements",
    ("unit", *PLACE_ROLES, *LEVEL_ROLES, "phase"),
    _meanings,
    gaps=True,
    spare_columns=True,
)


@dataclass(frozen=True)
class Measurements:
    """A value for each entry, which is one element of one unit."""

    serials: list[str]
    unit: np.ndarray
    """Each entry's place in ``serials``."""
    element: np.ndarray | Places
    """Each entry's number as the table gives it, or its row and column."""
    values: dict[str, np.ndarray]
    """``phase_deg``, ``amplitude_db`` or both; NaN where not measured."""
    layout: str


def _unnamed(table: Table, what: str) -> StudyError:
    names = ["unit", "element", "phase_deg", "gain_db"]
    roles = {meaning.name for meaning in table.meanings}
    roles |= {"gain_db"} if "amplitude_db" in roles else set()
    free = [at for at in table.used if table.meanings[at : at + 1] in ([], [Meaning("skip")])]
    changes = dict(zip(free, (name for name in names if name not in roles), strict=False))
    return StudyError(
        f"no heading says which column holds the {what}",
        "Give a row for each unit and element, or a row of phases for each unit, and name the "
        f"columns, as in {table.columns_line(changes)}",
    )


def _units(columns: Columns) -> tuple[list[str], np.ndarray]:
    if not (column := columns.first("unit")):
        return ["1"], np.zeros(len(columns.table.rows), dtype=int)
    for at in np.flatnonzero(column.values == "")[:1]:
        remedy = "Give the serial number in every row, without merged cells"
        raise StudyError("the row names no unit", remedy, line=columns.line(at))
    serials = sorted(set(column.values), key=lambda serial: (len(serial), serial))
    places = {serial: at for at, serial in enumerate(serials)}
    return serials, np.array([places[serial] for serial in column.values])


def _from_rows(rows: list[Row], names: Sequence[str] | None) -> Measurements:
    wide = wide_table(rows, MEASUREMENTS, names)
    table = wide or find_table(rows, MEASUREMENTS, names)
    if not table.meanings:
        raise _unnamed(table, "phases")
    columns = read_columns(table)
    if not (values := phases_and_gains(columns)):
        raise _unnamed(table, "phases or the gains")
    for name, column in values.items():
        is_dead = (column < 0) & (name == "amplitude_db")
        for at in np.flatnonzero((np.abs(column) > 1e6) & ~is_dead)[:1]:
            remedy = "Leave the cell empty if it was not measured"
            raise StudyError(f"{column[at]:g} is no measurement", remedy, line=columns.line(at))
    serials, unit = _units(columns)
    element: np.ndarray | Places
    if columns.first("row", "column", *POSITION_ROLES):
        element = find_places(columns, repeated=True)
        keys = [element.j, element.i]
    elif index := columns.first("element"):
        keys = [element := whole_numbers(columns, index)]
    else:
        raise _unnamed(table, "elements")
    if repeat := first_repeat(unit, *keys):
        earlier, again = repeat
        which = f"element {keys[0][again]}" if len(keys) == 1 else "this element"
        remedy = "Remove the duplicate, and keep one frequency, state and temperature"
        if not columns.first("unit"):
            remedy = "Head the column of serial numbers 'unit', or remove the duplicate"
        raise StudyError(
            f"{which} of unit {quoted(serials[unit[again]])} is listed twice, "
            f"first in line {columns.line(earlier)}",
            remedy,
            line=columns.line(again),
        )
    layout = columns.table.columns_line()
    if wide:
        layout = f"a row of {' and '.join(values)} for each {wide.meanings[0].role}"
    return Measurements(serials, unit, element, values, layout)


def read_measurements(source: Any, names: Sequence[str] | None = None) -> Measurements:
    """Read a long or a wide table from a path or a DataFrame."""
    if isinstance(source, str | os.PathLike):
        with naming(path := Path(source).expanduser()):
            rows = read_rows(path, several_columns=True, limit=limits.MEASUREMENTS_FILE_BYTES)
            return _from_rows(rows, names)
    if not hasattr(source, "notna") or source.ndim != 2:
        cause = f"the measurements are of type {type(source).__name__}"
        raise StudyError(cause, "Give the path of a table, or a pandas DataFrame")
    return _from_rows(frame_rows(source), names)
