"""Excel workbooks, as rows of cells."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import limits
from beamstat.reading.cells import UNCALCULATED, Row, cell_number, too_large

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError, ValueError)


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    total = 0
    for number, row in enumerate(sheet.iter_rows(), start=1):
        total += len(row)
        is_past = number > limits.TABLE_ROWS and any(cell.value is not None for cell in row)
        if total > limits.TABLE_CELLS or is_past:
            raise too_large()
        yield row


def _uncalculated(sheet: Any, formulas: Any, is_stale: bool) -> dict[tuple[int, int], str]:
    """Return the addresses of the formulas that have no value, by row and column."""
    results = [
        (cell, result)
        for row, values in zip(_cells(formulas), _cells(sheet), strict=True)
        for cell, result in zip(row, values, strict=True)
        if cell.data_type == "f" and result.data_type != "str"
    ]
    # A library that stores 0 as the result of every formula also asks for them to be calculated.
    placeholders = is_stale and len(results) > 1 and not any(result.value for _, result in results)
    return {
        (cell.row, cell.column): cell.coordinate
        for cell, result in results
        if result.value is None or placeholders
    }


def _sheet_rows(sheet: Any, uncalculated: dict[tuple[int, int], str]) -> list[Row]:
    rows = []
    for number, row in enumerate(_cells(sheet), start=1):
        cells = ["" if c.value is None else str(c.value).strip().replace("−", "-") for c in row]
        if uncalculated:
            for at in range(len(cells)):
                if address := uncalculated.get((number, at + 1)):
                    cells[at] = UNCALCULATED + address
        if any(cells):
            rows.append(Row(number, cells, comment=cells[0].startswith("# ")))
    return rows


def _holds_numbers(rows: list[Row]) -> bool:
    cells = (cell for row in rows for cell in row.cells)
    numbers = (c for c in cells if cell_number(c) is not None or c.startswith(UNCALCULATED))
    return bool(next(numbers, None) and next(numbers, None))


class _Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: list[Row]


def _sheets(content: bytes) -> Iterator[_Sheet]:
    import openpyxl  # slow to import, and seldom needed

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
            raise StudyError(
                f"the workbook unpacks past the limit of {limits.WORKBOOK_UNPACKED_BYTES:,} bytes",
                "Save the table as CSV",
            )
        parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        has_formulas = any(re.search(rb"[<:]f[ >]", part) for part in parts)
        is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    # openpyxl gives either the formulas or their results, so a second pass is needed for both.
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
    for sheet in values.worksheets:
        uncalculated = _uncalculated(sheet, formulas[sheet.title], is_stale) if formulas else {}
        yield _Sheet(sheet.title, sheet.sheet_state == "visible", _sheet_rows(sheet, uncalculated))


def workbook_rows(content: bytes) -> list[Row]:
    """Return the rows of the one visible sheet of an .xlsx workbook that holds numbers."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            sheets = [sheet for sheet in _sheets(content) if _holds_numbers(sheet.rows)]
    except StudyError:
        raise
    except _DAMAGE as error:
        cause = f"the workbook cannot be read ({error})"
        raise StudyError(cause, "Save it again as .xlsx") from None
    sheets = [sheet for sheet in sheets if sheet.is_visible] or sheets
    if len(sheets) > 1:
        cause = f"several sheets hold numbers ({', '.join(sheet.title for sheet in sheets)})"
        raise StudyError(cause, "Hide or remove all but one")
    if not sheets:
        return []
    title, visible, rows = sheets[0]
    if not visible:
        message = f"Only the hidden sheet {title!r} holds numbers, so it is read."
        warnings.warn(message, StudyWarning, stacklevel=2)
    return rows
