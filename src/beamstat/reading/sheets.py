"""Delimited text and workbooks, as rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable
from typing import NamedTuple

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.text import decode

_MOST_ROWS = 4 * limits.ELEMENTS
_MOST_CELLS = 40 * limits.ELEMENTS
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


class Row(NamedTuple):
    """The cells of one line that is not blank."""

    line: int
    cells: list[str]
    comment: bool = False


def cell_number(cell: str) -> complex | None:
    """Return the number in a cell, with a decimal point or comma; None if there is none."""
    text = unicodedata.normalize("NFKC", cell).removeprefix("'").replace(",", ".")
    text = re.sub(r"(?<=\d)i$", "j", text)  # as MATLAB writes it
    if "(" in text and "j" not in text:
        return None  # Python would drop the brackets, but a spreadsheet means a minus by them
    try:
        return complex(text) if re.search(r"\d|inf", text.casefold()) and "_" not in text else None
    except ValueError:
        return None


def _too_large() -> StudyError:
    return StudyError(
        "the table is past the limit", f"Give at most {limits.ELEMENTS:,} weights and little else"
    )


def _is_decimal_comma_column(lines: list[str]) -> bool:
    """Tell ``0,5`` as one number from ``0,5`` as an element's index and weight."""
    numbers = [line for line in lines if _COMMA_NUMBER.fullmatch(line)]
    if len(numbers) < 2 or lines[-1] != numbers[-1]:
        return False
    above = lines[: lines.index(numbers[0])]
    if above and re.fullmatch(r"[^,]+,[^, ][^,]*", above[-1]):
        return False  # a header of two names
    firsts = [int(re.split("[,eE]", line)[0][:18]) for line in numbers]
    counts_up = firsts == list(range(firsts[0], firsts[0] + len(firsts)))
    return not (counts_up and all("," in line for line in numbers))


def _delimiter(lines: list[str]) -> str:
    """Choose the delimiter from the last lines, which hold data and no title."""
    data = [line for line in lines if re.search(r"\d", line)][-3:] or lines
    last = data[-1]
    for delimiter in "\t;|":
        if delimiter in last:
            return delimiter
    if _is_decimal_comma_column([line.strip() for line in lines]):
        return ";"
    words = last.split()
    if len(words) > 1 and all(cell_number(w) is not None and not w.endswith(",") for w in words):
        return " "
    return ","


def text_rows(content: bytes) -> list[Row]:
    """Split delimited text. Lines that start with # are marked as comments."""
    # The Windows code pages agree on the two signs that matter: the dash and the degree.
    text = re.sub("[−–]", "-", decode(content, "cp1252"))
    text = re.sub(r"(?s)\A(\s*)\[([^][]*)\];?\s*\Z", r"\1\2", text)  # a pasted vector
    if "\0" in text:
        raise StudyError("this is not a text file", "Save it as CSV, .xlsx or .npy")
    if text.count("\n") > _MOST_ROWS or len(re.findall("[,;\t|]", text[: 10**7])) > _MOST_CELLS:
        raise _too_large()
    lines = [
        (number, line.strip(" "), bool(re.match(r'\s*"?(#(?![,;\t]|[A-Z/]+[!?0A])|sep=.)', line)))
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(' \t,;|"')
    ]
    data = [line for _, line, comment in lines if not comment]
    if not data:
        return []
    delimiter = _delimiter(data)
    rows = []
    for number, line, comment in lines:
        bare = line.lstrip("# ") if comment else line.partition(" #")[0]
        if delimiter == " ":  # a unit in brackets belongs to the name before it
            bare = re.sub(r"(?<=[^\W\d]) +(?=[(\[])", "", bare)
        try:
            cells = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise _too_large() from None
        rows.append(Row(number, [cell.strip() for cell in cells], comment))
    return rows


def _sheet_rows(values: Iterable[tuple[object, ...]]) -> list[Row]:
    rows, total = [], 0
    for number, row in enumerate(values, start=1):
        total += len(row)
        cells = ["" if value is None else str(value).strip().replace("−", "-") for value in row]
        if total > _MOST_CELLS or (any(cells) and number > _MOST_ROWS):
            raise _too_large()
        if any(cells):
            rows.append(Row(number, cells, comment=cells[0].startswith("# ")))
    return rows


def workbook_rows(content: bytes) -> list[Row]:
    """Return the rows of the one sheet of an .xlsx workbook that holds numbers."""
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if sum(item.file_size for item in archive.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
                raise _too_large()
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {}
            for sheet in workbook.worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                sheets[sheet.title] = _sheet_rows(sheet.iter_rows(values_only=True))
    except StudyError:
        raise
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, TypeError, ValueError) as error:
        raise StudyError(
            f"the workbook cannot be read ({error})", "Save it again as .xlsx"
        ) from None
    numeric = {
        title: rows
        for title, rows in sheets.items()
        if sum(cell_number(cell) is not None for row in rows for cell in row.cells) > 1
    }
    if len(numeric) > 1:
        cause = f"several sheets hold numbers ({', '.join(numeric)})"
        raise StudyError(cause, "Keep only the sheet with the weights")
    return next(iter(numeric.values()), [])
