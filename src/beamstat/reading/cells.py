"""Rows of text cells, which every kind of table becomes, and the numbers in them."""

import math
import re
import unicodedata
from typing import NamedTuple

from beamstat.exceptions import StudyError, quoted
from beamstat.reading import limits

UNCALCULATED = "#UNCALCULATED "
"""With a cell's address, this stands for a formula that has no value."""

_LONGEST_NUMBER = 100  # characters; the patterns below are slow on far longer text
_PLAIN = re.compile(r"-?\d+(\.\d*)?", re.ASCII)
_QUANTITY = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([a-zA-Zµμ°]+)")
_DECIMAL_COMMA = re.compile(r"(^|,)[-+]?\d+,\d+(e[-+]?\d+)?(,|$)")
_MALFORMED = re.compile(
    r"""
    [-+(]? [.,]* \d [\d.,]*+ [^\d\s:/]? \d*     # 0.2S, (12.5), 3-
    | [^\d\s]+ \s? -? \d* \. \d+                # about 0.25
    | nan | n/a | null | \# [a-z/]+ [!?0a] !?   # a spreadsheet's errors
    | \#uncalculated \s \w+
    """,
    re.IGNORECASE | re.VERBOSE,
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_SUFFIXES = {
    **{prefix + base: (base, size) for prefix, size in _PREFIXES.items() for base in "wv"},
    **dict.fromkeys(("deg", "°"), ("deg", 1.0)),
    "rad": ("deg", math.degrees(1)),
    **dict.fromkeys(("db", "dbi"), ("db", 1.0)),
    "dbm": ("w", 1e-3),
    "dbw": ("w", 1.0),
    "mm": ("mm", 1.0),
    "cm": ("mm", 10.0),
    "m": ("mm", 1e3),
}


class Row(NamedTuple):
    """The cells of one line that is not blank."""

    line: int
    cells: list[str]
    comment: bool = False
    split_at_commas: bool = False

    @property
    def text(self) -> str:
        """The cells, with a space between each two."""
        return " ".join(self.cells).strip()

    def cell(self, at: int) -> str:
        """Return a cell, which is empty if the row ends before it."""
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """The count of cells that are not empty."""
        return sum(map(bool, self.cells))


def cell_number(cell: str) -> complex | None:
    """Return the number in a cell, with a decimal point or comma; None if there is none."""
    if _PLAIN.fullmatch(cell):  # most cells, of which there may be millions
        return complex(cell)
    text = unicodedata.normalize("NFKC", cell).removeprefix("'").replace(",", ".")
    text = re.sub(r"(?<=\d)i$", "j", text)  # as MATLAB writes it
    if "(" in text and "j" not in text:
        return None  # Python would drop the brackets, but a spreadsheet means a minus by them
    try:
        return complex(text) if re.search(r"\d|inf", text.casefold()) and "_" not in text else None
    except ValueError:
        return None


class Quantity(NamedTuple):
    """A value in one of the units w, v, db, deg and mm."""

    value: float
    unit: str


def cell_quantity(cell: str) -> Quantity | None:
    """Return a number that carries its unit, as ``3 mW`` does; None for any other cell."""
    match = _QUANTITY.fullmatch(cell) if len(cell) <= _LONGEST_NUMBER else None
    if not match or (suffix := match[2].lower()) not in _SUFFIXES:
        return None
    if (number := cell_number(match[1])) is None:
        return None
    unit, size = _SUFFIXES[suffix]
    value = 10 ** min(number.real / 10, 300) if suffix in ("dbm", "dbw") else number.real
    return Quantity(value * size, unit)


def is_numeric(cell: str) -> bool:
    """Tell a number, even a malformed one, which must not pass for a title and be lost."""
    return cell_number(cell) is not None or (
        len(cell) <= _LONGEST_NUMBER and bool(_MALFORMED.fullmatch(cell))
    )


def not_a_number(cell: str, heading: str, remedy: str, line: int) -> StudyError:
    """Return the refusal of a cell that should hold a number."""
    if cell.startswith(UNCALCULATED):
        return StudyError(
            f"the formula in cell {cell.removeprefix(UNCALCULATED)} was never calculated",
            "Open the workbook in a spreadsheet program, recalculate and save it, or write values",
        )
    cause = f"{quoted(cell)} is not a number" if cell else "there is a gap"
    return StudyError(cause + (f" under {quoted(heading)}" if heading else ""), remedy, line=line)


def too_many_values(row: Row, namer: str, remedy: str) -> StudyError:
    """Return the refusal of a row that runs past its names, perhaps through decimal commas."""
    if row.split_at_commas and _DECIMAL_COMMA.search(",".join(row.cells)):
        remedy += "; with decimal commas, separate the columns by semicolons"
    return StudyError(f"the row has more values than {namer} has names", remedy, line=row.line)


def too_large() -> StudyError:
    """Return the refusal of a table that is too long or too wide."""
    return StudyError(
        f"the table is past the limit of {limits.TABLE_ROWS:,} rows "
        f"or {limits.TABLE_CELLS:,} cells",
        "Keep only the rows and columns that are needed",
    )
