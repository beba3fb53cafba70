"""Weights without a header: a column, a row or a matrix. Any other table is refused."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading.cells import Row, cell_number, cell_quantity, is_numeric, not_a_number
from beamstat.reading.choices import assignments, choice
from beamstat.reading.headings import LEVEL_ROLES, NAMES, SKIP, Meaning, meaning_of
from beamstat.reading.tables import Table

_EXPORT = ("element", "x", "y", "real", "imag", "amplitude", "phase_deg")
"""The columns that the package phased-array-modeling writes."""
_POLAR = "amplitude|amplitude_db phase_deg|phase_rad"
_LAYOUTS = {
    1: ["amplitude|amplitude_db|power"],
    2: [_POLAR, "real imag", "power phase_deg", "x amplitude|amplitude_db"],
    3: ["x y amplitude|amplitude_db", f"x {_POLAR}", "row column amplitude", "x real imag"],
    4: [f"x y {_POLAR}", "x y real imag", "x y z amplitude", "row column amplitude phase_deg"],
    5: [f"x y z {_POLAR}", "x y z real imag"],
}
"""What so many columns of numbers are known to hold, the likeliest first."""


def counts(values: Sequence[complex | None] | np.ndarray) -> bool:
    """Tell numbers that count, in any order, from values."""
    numbers = np.array(values, dtype=complex).real
    return bool(np.all(np.diff(np.sort(numbers)) == 1))


def _warn_of_commas(cells: list[str]) -> None:
    """Warn of ``1,0  1,30  1,120``: decimals have an even length, or else no trailing zeros."""
    if not all(re.fullmatch(r"\d+,\d+", cell) for cell in cells):
        return
    wholes, fractions = zip(*(cell.split(",") for cell in cells), strict=True)
    ragged = len(set(map(len, fractions))) > 1 and any(re.search(r"\d0$", f) for f in fractions)
    if ragged or "0" not in wholes:
        warnings.warn(
            "The commas in the weights file are read as decimal commas, but may separate two "
            "columns. If they do, give columns: [amplitude, phase_deg]; "
            "if not, columns: [amplitude].",
            StudyWarning,
            stacklevel=2,
        )


def _row_as_column(table: Table) -> Table:
    (row,), used = table.rows, table.used
    cells, title = row.cells[used[0] : used[-1] + 1], ""
    titles = [remark for remark in table.remarks if not remark.comment]
    if not is_numeric(cells[0]) and not all(map(cell_quantity, cells[:2])):
        title, *cells = cells
    elif titles:
        title = " ".join(titles[-1].cells)
    return replace(
        table,
        rows=[Row(row.line, [cell]) for cell in cells],
        meanings=table.meanings or [meaning_of(f"amplitude {title}")],
    )


def _rows_as_columns(table: Table) -> Table | None:
    """Turn rows such as ``element, 1, 2, 3`` and ``amplitude, 0.5, 1, 0.5`` into columns."""
    first, *used = table.used
    headings = table.cells(first)
    meanings = table.kind.guess(headings)
    if meanings == [NAMES["element"], SKIP]:  # under its own name, such as "Taylor"
        meanings[1] = Meaning("amplitude")
    roles = [meaning.role for meaning in meanings if meaning != SKIP]
    if table.told or len(set(roles)) < len(roles) or not {*LEVEL_ROLES, "real"} & set(roles):
        return None
    rows = [Row(table.rows[-1].line, table.cells(at)) for at in used]
    return replace(table, rows=rows, remarks=table.rows[:1], headings=headings, meanings=meanings)


def _looks_like_a_matrix(numbers: np.ndarray) -> bool:
    """Tell a panel's weights from columns of indices, positions, amplitudes and phases."""
    if not np.isfinite(numbers).all() or (not numbers.imag.any() and numbers.real.min() < 0):
        return False
    sizes = np.abs(numbers)
    if sizes.shape[1] > 2 and np.allclose(sizes, sizes[::-1, ::-1], rtol=1e-3, atol=0):
        return True
    peaks = sizes.max(axis=0)
    is_numbered = counts(sizes[0]) or counts(sizes[:, 0])
    return sizes.shape[1] > 3 and not is_numbered and bool(peaks.max() < 20 * peaks.min())


def _matrix_as_list(table: Table, level: Meaning) -> Table:
    used = table.used
    rows = [
        Row(row.line, [str(j), str(i), row.cell(at)])
        for j, row in enumerate(table.rows)
        for i, at in enumerate(range(used[0], used[-1] + 1))
    ]
    return replace(table, rows=rows, meanings=[NAMES["row"], NAMES["column"], level])


def _unnamed(table: Table, numbers: np.ndarray) -> StudyError:
    used = table.used
    is_numbered = counts(numbers[:, 0]) or np.isnan(numbers[:, 0]).all()
    layouts = [f"element {layout}" for layout in _LAYOUTS.get(len(used) - 1, ()) if is_numbered]
    return choice(
        table,
        f"there are {len(used)} columns, and no heading says which holds the weights",
        assignments(used, [*layouts, *_LAYOUTS.get(len(used), ())]),
        f"If this is the matrix of a panel, set sweep.Ny to {len(numbers)}",
    )


def as_named_columns(table: Table, sweep: Mapping[str, Sequence[Any]]) -> Table:
    """Return a headerless table as a list of elements. One told name is that of every cell."""
    used, level = table.used, (table.meanings or [Meaning("amplitude")])[0]
    if len(table.rows) == 1:
        return _row_as_column(table)
    if len(used) == 1:
        if not table.told:
            _warn_of_commas(table.cells(used[0]))
        return replace(table, meanings=[SKIP] * used[0] + [level])
    if turned := _rows_as_columns(table):
        return turned
    numbers = np.array([[cell_number(r.cell(at)) for at in used] for r in table.rows], complex)
    has_its_shape = len(numbers) in sweep.get("Ny", ()) and len(used) in sweep.get("N", [len(used)])
    if table.told or has_its_shape:
        return _matrix_as_list(table, level)
    is_titled = any(not remark.comment for remark in table.remarks)
    if used == list(range(len(_EXPORT))) and counts(numbers[:, 0]) and not is_titled:
        return replace(table, meanings=[NAMES[name] for name in _EXPORT])
    if _looks_like_a_matrix(numbers):
        return _matrix_as_list(table, level)
    unread = np.isnan(numbers)
    for j, i in np.argwhere(unread & (unread.mean(axis=0) < 0.5))[:1]:
        row = table.rows[j]
        raise not_a_number(row.cell(used[i]), "", "Give every element a number", row.line)
    raise _unnamed(table, numbers)


def check_for_blanks(table: Table, rows: Sequence[Row]) -> None:
    """Refuse an empty line amid a list of one column: that is how a blanked cell is saved."""
    lines = np.array([row.line for row in table.rows])
    comments = np.searchsorted([row.line for row in rows if row.comment], lines)
    steps = np.diff(lines - comments)
    if len(table.used) == 1 and steps.size and steps.max() > steps.min():
        at = int(np.argmax(steps > steps.min()))
        raise StudyError(
            f"there is a gap after weight {at + 1}, where a weight may be missing",
            "Fill it in, with 0 for an absent element; or remove the empty line, or set sweep.N",
            line=int(lines[at] + steps.min()),
        )
