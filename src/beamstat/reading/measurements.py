"""Phases and gains measured on several units, from a file or a DataFrame."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, quoted
from beamstat.reading import limits
from beamstat.reading.arrays import frame_rows
from beamstat.reading.cells import Row
from beamstat.reading.choices import assignments, choice, with_tried_advice
from beamstat.reading.columns import Columns, check_rows, read_column, read_columns
from beamstat.reading.errors import phases_and_gains, unnamed_values
from beamstat.reading.files import naming, read_rows
from beamstat.reading.frequencies import listing, picked
from beamstat.reading.headings import (
    LEVEL_ROLES,
    PLACE_ROLES,
    POSITION_ROLES,
    SKIP,
    Kind,
    Meaning,
    element_meanings,
    frequency_meaning,
    words_of,
)
from beamstat.reading.places import Places, find_places, first_repeat, whole_numbers
from beamstat.reading.tables import Table, find_table, labels_in
from beamstat.reading.wide import wide_table

_UNIT_WORDS = {"unit", "units", "serial", "sn", "dut"}
_LIKELY_UNIT_WORDS = {"board", "sample", "device", "module", "array", "panel", "antenna"}


def _meanings(headings: list[str]) -> list[Meaning]:
    meanings = element_meanings(headings)
    for at, heading in enumerate(headings):
        if frequency := frequency_meaning(heading):
            meanings[at] = frequency
            break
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
    ("unit", *PLACE_ROLES, *LEVEL_ROLES, "phase", "real", "imag", "frequency"),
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
    groups: dict[str, np.ndarray] = field(default_factory=dict)
    """For each group that was asked for, each entry's label."""
    spare_labels: tuple[str, ...] = ()
    """The headings of unused columns that part the elements into sets."""


def _unnamed(table: Table, what: str) -> StudyError:
    roles = {meaning.role for meaning in table.meanings}
    places = [] if roles & set(PLACE_ROLES) else ["element"]
    leading = [" ".join(names) for names in (["unit", *places], [*places, "unit"], places)]
    leading = list(dict.fromkeys(leading[-1:] if "unit" in roles else leading))
    if roles & {"phase", "real", *LEVEL_ROLES}:
        options = assignments(table.places("skip"), leading)
    else:
        options = unnamed_values(table, leading)
    otherwise = "Give a row for each unit and element, or a row of phases for each unit"
    return choice(table, f"no heading says which column holds the {what}", options, otherwise)


def _at_one_frequency(table: Table, wanted: float) -> tuple[Table, str]:
    """Return the rows at the frequency nearest to the one wanted, and a phrase that names it."""
    at = next(iter(table.places("frequency")), None)
    if at is None:
        remedy = "Head one 'frequency_ghz', or pick no frequency"
        raise StudyError("no column gives the frequency", remedy)
    stated = Columns(table, []).gigahertz(read_column(table, at, table.meanings[at]))
    taken = picked(np.unique(stated).tolist(), wanted)
    rows = [row for row, its in zip(table.rows, stated, strict=True) if its == taken]
    return replace(table, rows=rows), f", at {taken:.9g} GHz"


def _repeat_refusal(columns: Columns, earlier: int, again: int, which: str) -> StudyError:
    if (column := columns.first("frequency")) and column.values[earlier] != column.values[again]:
        stated = listing(np.unique(columns.gigahertz(column)).tolist())
        return StudyError(f"the measurements are at {stated}", "Pick one with frequency_ghz")
    remedy = "Remove the duplicate, and keep one frequency, state and temperature"
    if not columns.first("unit"):
        remedy = "Head the column of serial numbers 'unit', or remove the duplicate"
    cause = f"{which} is listed twice, first in line {columns.line(earlier)}"
    return StudyError(cause, remedy, line=columns.line(again))


def _spare_labels(table: Table, keys: list[np.ndarray]) -> tuple[str, ...]:
    """Return the headings of unused columns that give each element a label, shared by some."""
    element = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    found = []
    for at in table.used[:20]:
        if table.meanings[at] == SKIP and table.heading(at) and at not in table.labels.values():
            cells = table.cells(at)
            is_constant = len(set(zip(element.tolist(), cells, strict=True))) == element.max() + 1
            if is_constant and all(cells) and 1 < len(set(cells)) <= element.max():
                found.append(table.heading(at))
    return tuple(found)


def numbered_units(serials: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """Return the distinct serial numbers, with SN9 before SN10, and each one's place among them."""
    distinct = sorted(set(serials), key=lambda serial: (len(serial), serial))
    places = {serial: at for at, serial in enumerate(distinct)}
    return distinct, np.array([places[serial] for serial in serials])


def _units(columns: Columns) -> tuple[list[str], np.ndarray]:
    if not (column := columns.first("unit")):
        return ["1"], np.zeros(len(columns.table.rows), dtype=int)
    for at in np.flatnonzero(column.values == "")[:1]:
        remedy = "Give the serial number in every row, without merged cells"
        raise StudyError("the row names no unit", remedy, line=columns.line(at))
    return numbered_units(column.values.tolist())


def _from_rows(
    rows: list[Row], names: Sequence[str] | None, groups: Sequence[str], frequency_ghz: float | None
) -> Measurements:
    wide = wide_table(rows, MEASUREMENTS, names, groups)
    table, at_frequency = wide or find_table(rows, MEASUREMENTS, names, groups), ""
    if not table.meanings:
        raise _unnamed(table, "phases")
    if frequency_ghz is not None:
        check_rows(table)
        table, at_frequency = _at_one_frequency(table, frequency_ghz)
    columns = read_columns(table)
    if not (values := phases_and_gains(columns)):
        raise _unnamed(table, "phases or the gains")
    for name, column in values.items():
        size = column if name == "amplitude_db" else np.abs(column)  # −∞ dB is a dead channel
        for at in np.flatnonzero(size > 1e6)[:1]:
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
        which += f" of unit {quoted(serials[unit[again]])}"
        raise _repeat_refusal(columns, earlier, again, which)
    layout = columns.table.columns_line()
    if wide:
        layout = f"a row of {' and '.join(values)} for each {wide.meanings[0].role}"
    labels = {name: np.array(labels_in(table, name), dtype=object) for name in groups}
    spare = _spare_labels(columns.table, keys)
    return Measurements(serials, unit, element, values, layout + at_frequency, labels, spare)


def read_measurements(
    source: Any,
    names: Sequence[str] | None = None,
    *,
    groups: Sequence[str] = (),
    frequency_ghz: float | None = None,
) -> Measurements:
    """Read a long or a wide table from a path or a DataFrame, with the labels of some groups."""

    def from_rows(rows: list[Row]) -> Measurements:
        return with_tried_advice(lambda told: _from_rows(rows, told, groups, frequency_ghz), names)

    if isinstance(source, list | tuple) and len(source) == 1:
        (source,) = source
    if isinstance(source, str | os.PathLike):
        with naming(path := Path(source).expanduser()):
            rows = read_rows(path, several_columns=True, limit=limits.MEASUREMENTS_FILE_BYTES)
            return from_rows(rows)
    if not hasattr(source, "notna") or source.ndim != 2:
        cause = f"the measurements are of type {type(source).__name__}"
        raise StudyError(cause, "Give the path of a table, or a pandas DataFrame")
    return from_rows(frame_rows(source))
