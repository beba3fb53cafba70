"""A file of positions.

`read_positions` returns a `PositionsFile`: the coordinates in the order of the rows, in mm or in
wavelengths; the complex weights, if the file has amplitudes or phases; and the labels in the
columns that are asked for. `keys.positions_keys` turns that into a study's keys.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.reading import limits
from beamstat.reading.bare import counts
from beamstat.reading.cells import cell_number, cell_quantity, is_numeric
from beamstat.reading.choices import assignments, choice, with_tried_advice
from beamstat.reading.columns import read_columns
from beamstat.reading.files import naming, read_rows
from beamstat.reading.free_positions import Positions, free_positions
from beamstat.reading.headings import (
    LEVEL_ROLES,
    NAMES,
    POSITION_ROLES,
    SKIP,
    Kind,
    Meaning,
    element_meanings,
    unit_in,
    words_of,
)
from beamstat.reading.tables import Table, find_table, labels_in
from beamstat.reading.weights import complex_weights, stated_frequency_ghz

_COMPASS = {
    "x": {"east", "easting"},
    "y": {"north", "northing"},
    "z": {"up", "height", "heights", "elevation", "altitude", "alt"},
}
_INITIALS = {"x": {"e"}, "y": {"n"}, "z": {"u", "h"}}
_LAYOUTS = {
    1: ["x"],
    2: ["x y", "x amplitude|amplitude_db"],
    3: ["x y z|amplitude|amplitude_db", "x amplitude phase_deg"],
    4: ["x y z amplitude", "x y amplitude phase_deg|phase_rad"],
    5: ["x y z amplitude phase_deg|phase_rad"],
}
"""What so many columns of numbers may hold."""


def _meanings(headings: list[str]) -> list[Meaning]:
    """A survey calls the axes east, north and up."""
    meanings, said = element_meanings(headings), list(map(words_of, headings))
    roles = {meaning.role for meaning in meanings}
    has_initials = "x" not in roles and all(any(c in words for words in said) for c in "en")
    for at, words in enumerate(said):
        for role, names in _COMPASS.items():
            is_named = words & names or (has_initials and words & _INITIALS[role])
            if is_named and role not in roles and not unit_in(words, "phase"):
                meanings[at] = Meaning(role, unit_in(words, role))
        if words & {"lat", "latitude", "lon", "longitude"}:
            meanings[at] = SKIP  # their degrees are no phases
    return meanings


POSITIONS = Kind(
    "positions", ("element", *POSITION_ROLES, *LEVEL_ROLES, "phase", "real", "imag"), _meanings
)


class PositionsFile(NamedTuple):
    """What a file of positions says. Every list has an entry for each row."""

    positions: Positions
    weights: np.ndarray | None
    """Complex, with any steering still in their phases; None if the file gives none."""
    labels: dict[str, list[str]]
    """Under the name of each column that was asked for."""
    frequency_ghz: float | None
    """If the remarks state one."""
    layout: str
    """How the file was read, in a phrase."""


def _is_plain(numbers: np.ndarray) -> bool:
    """Tell bare columns that can only be x, y and z from a count or from amplitudes."""
    width, last = numbers.shape[1], numbers[:, -1]
    if width == 1:
        return True
    if width > 3 or counts(numbers[:, 0]):
        return False
    return not last.any() or (width == 2 and not (0 < last.min() <= last.max() <= 1))


def _named(table: Table) -> Table:
    """Name the columns of a table whose headings give no position, if that leaves no doubt."""
    free = table.places("skip")
    cells = {at: table.rows[0].cell(at) for at in free if at not in table.labels.values()}
    free = [at for at, cell in cells.items() if is_numeric(cell) or cell_quantity(cell)]
    numbers = np.array([[cell_number(r.cell(at)) for at in free] for r in table.rows], complex).real
    is_titled = any(row.filled == table.rows[0].filled > 1 for row in table.remarks[-1:])
    if free and not table.meanings and not is_titled and _is_plain(numbers):
        names = dict(zip(free, "xyz", strict=False))
        width = range(table.used[-1] + 1)
        return replace(table, meanings=[NAMES[names.get(at, "skip")] for at in width])
    layouts = list(_LAYOUTS.get(len(free), ()))
    if free and counts(numbers[:, 0]):
        layouts = [f"element {layout}" for layout in _LAYOUTS.get(len(free) - 1, ())] + layouts
    cause = "no heading says which columns hold the positions"
    raise choice(table, cause, assignments(free, layouts))


def _read(
    path: Path, names: Sequence[str] | None, unit: str, groups: Sequence[str]
) -> PositionsFile:
    rows = read_rows(path, several_columns=len(names or ()) > 1)
    table = find_table(rows, POSITIONS, names, groups)
    header = table.headings or [cell for row in table.remarks[-1:] for cell in row.cells]
    has_x = any(meaning.role == "x" for meaning in table.meanings)
    if not has_x and words_of(" ".join(header)) & {"lat", "latitude"}:
        cause = "the positions are latitudes and longitudes"
        raise StudyError(cause, "Give them as east and north from a point of the array, in metres")
    if not 2 <= len(table.rows) <= limits.ELEMENTS:
        cause = f"the count of positions, {len(table.rows):,}, is outside the limits"
        raise StudyError(cause, f"Give a row for each of 2 to {limits.ELEMENTS:,} elements")
    if not table.places(*POSITION_ROLES):
        table = _named(table)
    columns = read_columns(table)
    if not columns.first(*POSITION_ROLES):
        raise StudyError("no column gives a position", "Head them x and y, with their unit")
    positions, weights = free_positions(columns, unit), None
    if columns.first(*LEVEL_ROLES, "real", "imag"):
        weights = complex_weights(columns)
    elif phase := columns.first("phase"):
        weights = np.exp(1j * np.radians(columns.degrees(phase)))
    labels = {name: labels_in(table, name) for name in groups}
    frequency = stated_frequency_ghz(table)
    return PositionsFile(positions, weights, labels, frequency, columns.table.columns_line())


def read_positions(
    path: Path,
    columns: Sequence[str] | None = None,
    *,
    unit: str | None = None,
    groups: Sequence[str] = (),
) -> PositionsFile:
    """Read a file with a row for each element.

    Args:
        path: The file.
        columns: What each column holds, in place of its heading.
        unit: ``mm``, ``cm``, ``m``, ``inches`` or ``wavelengths``, where the file states none.
        groups: The headings, or names in ``columns``, of the columns of labels to return.
    """
    known = unit_in(words_of(unit or ""), "x")
    if unit and not known:
        remedy = suggestion(unit, ("mm", "cm", "m", "inches", "wavelengths"))
        raise StudyError(f"{quoted(unit)} is not a unit of length", remedy, key="positions.unit")
    with naming(path):
        return with_tried_advice(lambda names: _read(path, names, known, groups), columns)
