"""Weights without a header: a column, a row, a matrix, or a doubt."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading.cells import Row, cell_number, is_numeric, not_a_number
from beamstat.reading.headings import LEVEL_ROLES, NAMES, SKIP, Meaning, meaning_of
from beamstat.reading.tables import Table

_EXPORT = ("element", "x", "y", "real", "imag", "amplitude", "phase_deg")
"""The columns that the package phased-array-modeling writes."""


def _counts(values: Sequence[complex | None] | np.ndarray) -> bool:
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
    if not is_numeric(cells[0]):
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
    is_numbered = _counts(sizes[0]) or _counts(sizes[:, 0])
    return sizes.shape[1] > 3 and not is_numbered and bool(peaks.max() < 20 * peaks.min())


def _matrix_as_list(table: Table, level: Meaning) -> Table:
    used = table.used
    rows = [
        Row(row.line, [str(j), str(i), row.cell(at)])
        for j, row in enumerate(table.rows)
        for i, at in enumerate(range(used[0], used[-1] + 1))
    ]
    return replace(table, rows=rows, meanings=[NAMES["row"], NAMES["column"], level])


def _doubt(table: Table, numbers: np.ndarray) -> StudyError:
    used = table.used
    names = ["element"] if _counts(numbers[:, 0]) or np.isnan(numbers[:, 0]).all() else []
    names += [*"xyz"[: max(len(used) - len(names) - 2, 0)], "amplitude", "phase_deg"]
    return StudyError(
        f"there are {len(used)} columns, and no heading says which holds the weights",
        f"Name them, as in {table.columns_line(dict(zip(used, names, strict=False)))}; "
        f"or, if this is the matrix of a panel, set sweep.Ny to {len(numbers)}",
        line=table.rows[0].line,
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
    if used == list(range(len(_EXPORT))) and _counts(numbers[:, 0]) and not is_titled:
        return replace(table, meanings=[NAMES[name] for name in _EXPORT])
    if _looks_like_a_matrix(numbers):
        return _matrix_as_list(table, level)
    unread = np.isnan(numbers)
    for j, i in np.argwhere(unread & (unread.mean(axis=0) < 0.5))[:1]:
        row = table.rows[j]
        raise not_a_number(row.cell(used[i]), "", "Give every element a number", row.line)
    raise _doubt(table, numbers)
