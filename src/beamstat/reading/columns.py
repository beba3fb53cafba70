"""Finding the weights, and what goes with them, in a table's rows."""

import re
import warnings
from dataclasses import dataclass

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading.headings import UNIT_WORDS, role_of, words_of
from beamstat.reading.sheets import Row, cell_number

_SPOILT = re.compile(
    r"""
    [-+(]? [\d.,]* \d [\d.,]* [^\d\s:/]? \d*   # 0.2S, (12.5), 3-
    | [^\d\s]+ \s? -? \d* \. \d+                # about 0.25
    | nan | n/a | null | \# [a-z/]+ [!?0a] !?   # a spreadsheet's errors
    """,
    re.IGNORECASE | re.VERBOSE,
)
_SAYS_DB = re.compile(r"^db$|\b(units?\W+|in )db\b(?!\W*\d)", re.IGNORECASE)
_EXPORT_HEADER = ["element", "x", "y", "real", "imag", "mag", "phase_deg"]
LEVEL_ROLES = ("amplitude", "attenuation", "power")


@dataclass(frozen=True)
class Column:
    """A column's numbers, the words of its heading, and the line of each number."""

    values: np.ndarray
    words: frozenset[str]
    lines: list[int]


def _numbers_in(row: Row) -> int:
    """Count the numbers, and the spoilt ones, which must not pass for a title and be lost."""
    return sum(cell_number(cell) is not None or bool(_SPOILT.fullmatch(cell)) for cell in row.cells)


def _find_header(rows: list[Row]) -> tuple[list[str], list[Row]] | None:
    """Return the headings and the data: the row that names most columns, above numbers."""
    best, score = None, 0.0
    for at, row in enumerate(rows[:200]):
        if not row.comment and _numbers_in(row) == sum(map(bool, row.cells)):
            break  # the data has begun
        below = next((r for r in rows[at + 1 : at + 200] if not r.comment), None)
        if below is None or _numbers_in(row) or not _numbers_in(below):
            continue
        headings = row.cells
        if row.comment and (len(headings) != len(below.cells) or len(words_of(headings[0])) > 2):
            continue  # a comment is a header only if it looks like the one NumPy writes
        if len(headings) == 2 and not headings[0] and below.cells[0] in ("0", "1"):
            headings = ["index", headings[1]]  # as pandas writes it
        if at and all(words_of(cell) <= UNIT_WORDS for cell in headings):
            above = rows[at - 1].cells  # names, with a row of units beneath
            if len(above) == len(headings):
                headings = [f"{name} {unit}" for name, unit in zip(above, headings, strict=True)]
        roles = [role_of(heading) for heading in headings]
        named = sum(role is not None for role in roles) + (not row.comment) / 2
        is_title = sum(map(bool, headings)) == 1 < sum(map(bool, below.cells))
        if any(roles) and not is_title and named > score:
            best, score = (headings, [r for r in rows[at + 1 :] if not r.comment]), named
    return best


def _bare_table(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Give headings to a table that has none that are known."""
    rows = [row for row in rows if not row.comment]
    start = next((at for at, r in enumerate(rows) if _numbers_in(r) == sum(map(bool, r.cells))), -1)
    title, rows = rows[start - 1].cells if start > 0 else [], rows[start:]
    if not rows or not _numbers_in(rows[0]):
        raise StudyError("the file holds no numbers", "Give a column or a row of weights")
    if len(rows) == 1:
        filled = [at for at, cell in enumerate(rows[0].cells) if cell]
        cells = rows[0].cells[filled[0] : filled[-1] + 1]
        if not _numbers_in(Row(0, cells[:1])):
            title, cells = cells[:1], cells[1:]
        return [" ".join(["amplitude", *title])], [Row(rows[0].line, [cell]) for cell in cells]
    used = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell})
    if len(used) == 1:
        return [""] * used[0] + ["amplitude"], rows
    if used == list(range(len(_EXPORT_HEADER))) and not title:
        return _EXPORT_HEADER, rows
    raise StudyError(
        f"there are {len(used)} columns, and no heading says which holds the weights",
        "Add a header row that calls one 'amplitude' or 'amplitude_db'",
        line=rows[0].line,
    )


def _read_column(heading: str, cells: list[str], rows: list[Row]) -> Column:
    values = [cell_number(cell) for cell in cells]
    for row, cell, value in zip(rows, cells, values, strict=True):
        if value is None:
            cause = f"{quoted(cell)} is not a number" if cell else "there is a gap"
            remedy = "Give every element a number, and remove rows that are not elements"
            raise StudyError(f"{cause} under {quoted(heading)}", remedy, line=row.line)
    commas = [cell for cell in cells if "," in cell]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    if commas and grouped and any(re.match(r"\d{3}|\d*\.", cell) for cell in cells):
        raise StudyError(
            f"the comma in {quoted(commas[0])} may mark decimals or thousands",
            "Save the numbers without thousands separators",
            line=rows[cells.index(commas[0])].line,
        )
    return Column(np.array(values), words_of(heading), [row.line for row in rows])


def _without_prefix(labels: list[str]) -> list[str]:
    """Return the numbers of labels such as E1, E2, if that is what they are."""
    prefix, *others = {label.rstrip("0123456789") for label in labels}
    if not others and cell_number(labels[0]) is None:
        return [label.removeprefix(prefix) for label in labels]
    return labels


def _warn_if_it_could_matter(heading: str, at: int, cells: list[str]) -> None:
    """Name an unused column whose numbers differ, unless they only count the rows."""
    values = [value for value in map(cell_number, cells) if value is not None]
    if len(set(values)) > 1 and set(np.diff(values)) != {1}:
        warnings.warn(
            f"Column {at + 1} of the weights file, {quoted(heading)}, is not used. If it holds "
            "phases or the elements' order, head it 'phase_deg', 'phase_rad' or 'element'.",
            StudyWarning,
            stacklevel=2,
        )


def _check_unit(amplitude: Column, rows: list[Row]) -> None:
    """Refuse amplitudes that could be levels, if the file says dB away from their heading."""
    if "linear" in amplitude.words or np.abs(amplitude.values).max() <= 2:
        return
    for row in rows[:200]:
        if any(map(_SAYS_DB.search, [*row.cells, " ".join(row.cells)])):
            raise StudyError(
                "the file speaks of dB, but the amplitudes' heading has no unit",
                "Head them 'amplitude_db' or 'amplitude_linear'",
                line=row.line,
            )


def find_columns(rows: list[Row]) -> dict[str, Column]:
    """Return the table's columns by role; those of no known role are left out."""
    headings, data = _find_header(rows) or _bare_table(rows)
    for row in data:
        if any(row.cells[len(headings) :]):
            raise StudyError(
                "the row has more values than the header has names",
                "Name every column; with decimal commas, separate the columns by semicolons",
                line=row.line,
            )
    columns: dict[str, Column] = {}
    for at, heading in enumerate(headings):
        role = role_of(heading)
        cells = [row.cells[at] if at < len(row.cells) else "" for row in data]
        if role == "index":
            cells = _without_prefix(cells)
        if role is None or (role == "index" and (role in columns or cell_number(cells[0]) is None)):
            _warn_if_it_could_matter(heading, at, cells)
            continue
        column = _read_column(heading, cells, data)
        if role in LEVEL_ROLES and "db" in column.words:
            role += "_db"
        if role in columns:
            raise StudyError(f"two columns give the {role}", f"Remove or rename {quoted(heading)}")
        columns[role] = column
    if "amplitude" in columns and "amplitude_db" not in columns:
        _check_unit(columns["amplitude"], rows)
    return columns
