"""Delimited text, as rows of cells."""

import csv
import re
from collections.abc import Iterator

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.cells import Row, cell_number, too_large
from beamstat.reading.text import decode

_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_COMMENT = re.compile(r'\s*"?(#(?![,;\t]|[A-Z/]+[!?0A])|sep=.)')
# A quote beside a delimiter is more likely a ditto mark than the end of a cell.
_QUOTED = re.compile(r'(?m)(?<![^,;\t\n])"(?![,;\t\n])(?:[^"]|""){1,999}+(?<![,;\t])"(?![^,;\t\n])')
_RULE = re.compile(r"[#\s]*[-=]{4}[-=\s]*|```\w*\s*")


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


def _delimiter(lines: list[str], several_columns: bool) -> str:
    """Choose the delimiter from the last line of numbers, which holds data and no title."""
    last = next((line for line in reversed(lines) if re.search(r"\d", line)), lines[-1])
    for delimiter in "\t;|":
        if delimiter in last:
            return delimiter
    if not several_columns and _is_decimal_comma_column([line.strip() for line in lines]):
        return ";"
    words = last.split()
    numbers = [word for word in words if cell_number(word) is not None and word[-1] != ","]
    if len(words) > 1 and numbers and "".join(numbers).count(",") == last.count(","):
        return " "
    return ","


def _with_units_attached(line: str) -> str:
    """Close the spaces that do not part columns, as in ``Abs(Phi  ) [dBi  ]``."""
    line = re.sub(r"(?<=[^\W\d]) +(?=[(\[])", "", line)
    return re.sub(r"(?<=[a-zA-Z./]) +(?=[)\]])", "", line)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. A break within a quoted cell becomes a space."""
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\r"), text)
    number = 1
    for line in text.split("\n"):
        yield number, line.replace("\r", " ")
        number += 1 + line.count("\r")


def text_rows(content: bytes, several_columns: bool = False) -> list[Row]:
    """Split delimited text. Lines that start with # are marked as comments.

    With ``several_columns``, a line such as ``1,30`` is two numbers and not one.
    """
    # The Windows code pages agree on the two signs that matter: the dash and the degree.
    text = re.sub("[−–]", "-", decode(content, "cp1252"))
    text = re.sub(r"(?s)\A(\s*)\[([^][]*)\];?\s*\Z", r"\1\2", text)  # a pasted vector
    if "\0" in text:
        raise StudyError("this is not a text file", "Save it as CSV, .xlsx, .npy or .mat")
    if text.count("\n") > limits.TABLE_ROWS or sum(map(text.count, ",;\t|")) > limits.TABLE_CELLS:
        raise too_large()
    lines = [
        (number, line.strip(" "), bool(_COMMENT.match(line)))
        for number, line in _lines(text)
        if line.strip(' \t,;|"').strip() and not _RULE.fullmatch(line)
    ]
    data = [line for _, line, comment in lines if not comment]
    if not data:
        return []
    delimiter = _delimiter(data, several_columns)
    rows, total = [], 0
    for number, line, comment in lines:
        bare = line.lstrip("# ") if comment else line.partition(" #")[0]
        if delimiter == " ":
            bare = _with_units_attached(bare)
        try:
            cells = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise too_large() from None
        if (total := total + len(cells)) > limits.TABLE_CELLS:
            raise too_large()
        rows.append(Row(number, [cell.strip() for cell in cells], comment, delimiter == ","))
    return rows
