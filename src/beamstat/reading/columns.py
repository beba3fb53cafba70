"""The numbers in a table's columns, with their units."""

import itertools
import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading.cells import cell_number, cell_quantity, not_a_number, too_many_values
from beamstat.reading.choices import choice, each_alone, unit_choice
from beamstat.reading.headings import (
    ANGLE_ROLES,
    GIGAHERTZ,
    LEVEL_ROLES,
    POSITION_ROLES,
    SKIP,
    Meaning,
    words_of,
)
from beamstat.reading.tables import Table

_ROLES_OF_UNITS = {
    **dict.fromkeys(("w", "v", "db"), LEVEL_ROLES),
    "deg": ANGLE_ROLES,
    "mm": POSITION_ROLES,
}
_SUMMARIES = {"total", "sum", "mean", "average", "avg", "median", "std", "stdev", "rms"}
_CELL_LABEL = re.compile(r"\[ *(\d{1,9}) *[,;] *(\d{1,9}) *\]")
_PAST_A_TURN = 7  # a little over 2π, so that a larger angle is not in radians
_HERTZ = re.compile(r"[kmg]?hz$", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column's place in its table, its meaning, and its numbers, which may be complex."""

    at: int
    role: str
    unit: str
    values: np.ndarray
    heading: str

    @property
    def words(self) -> frozenset[str]:
        """The words of the heading."""
        return words_of(self.heading)


@dataclass(frozen=True)
class Columns:
    """The columns of a table that are used."""

    table: Table
    found: list[Column]

    def every(self, *roles: str) -> list[Column]:
        """Return the columns that have one of some roles, in the order of those."""
        return [column for role in roles for column in self.found if column.role == role]

    def first(self, *roles: str) -> Column | None:
        """Return the first of `every`, if there is one."""
        return next(iter(self.every(*roles)), None)

    def line(self, row: int | np.integer) -> int:
        """Return the line of the file that holds a row of the data."""
        return self.table.rows[row].line

    def degrees(self, column: Column) -> np.ndarray:
        """Return a column of angles in degrees."""
        values = column.values.real
        if not column.unit and np.nan_to_num(values).any():
            raise unit_choice(self.table, column.at, f"the {column.role} column has no unit")
        if column.unit == "rad" and column.role == "phase":
            _warn_of_degrees(self.table, values[np.isfinite(values)])
        return np.degrees(values) if column.unit == "rad" else values

    def directions(self, column: Column) -> np.ndarray:
        """Return a column of directions in degrees. Without a unit, only degrees can be told."""
        if not column.unit and np.abs(column.values).max() > _PAST_A_TURN:
            column = replace(column, unit="deg")
        degrees = self.degrees(column)
        return degrees.round(2) if column.unit == "rad" else degrees  # so that 1.5708 is 90°

    def decibels(self, column: Column) -> np.ndarray:
        """Return a column of gains in dB; −∞ for a linear zero."""
        values = column.values.real
        if column.unit == "db":
            return -values if column.role == "attenuation" else values
        is_magnitude = column.role == "amplitude" and not column.words & {"gain", "level"}
        is_negative = (values < 0).any() and not np.nan_to_num(column.values.imag).any()
        if is_negative or not (column.unit or is_magnitude):
            cause = f"the {column.role} column may be in dB or linear"
            raise unit_choice(self.table, column.at, cause, ["gain_db"] if is_negative else [])
        with np.errstate(divide="ignore"):
            return (10 if column.role == "power" else 20) * np.log10(np.abs(column.values))

    def gigahertz(self, column: Column) -> np.ndarray:
        """Return a column of frequencies in GHz. Without a unit, only hertz can be told."""
        found = {}
        for at, cell in enumerate(column.values):
            if cell in found:
                continue
            suffix = _HERTZ.search(cell)
            digits, unit = (cell[: suffix.start()].strip(), suffix[0]) if suffix else (cell, "")
            number = cell_number(digits)
            if number is None or not 0 < number.real < np.inf:
                raise not_a_number(cell, column.heading, "Give a frequency above 0", self.line(at))
            unit = unit.lower() or column.unit or ("hz" if number.real >= 1e6 else "")
            if not unit:
                names = ["frequency_ghz", "frequency_mhz"]
                raise unit_choice(self.table, column.at, "the frequencies have no unit", names)
            found[cell] = float(f"{number.real * GIGAHERTZ[unit]:.12g}")
        return np.array([found[cell] for cell in column.values])


def _warn_of_degrees(table: Table, radians: np.ndarray) -> None:
    """Radians past a turn are neither whole numbers, nor more than a turn from one to the next."""
    if radians.size < 2 or np.abs(radians).max() <= _PAST_A_TURN:
        return
    if (radians == radians.round()).all() or np.median(np.abs(np.diff(radians))) > 2 * np.pi:
        warnings.warn(
            f"The phases in the {table.kind.name} file are read as radians, but reach "
            f"{np.abs(radians).max():g} and look like degrees. If they are, call them phase_deg.",
            StudyWarning,
            stacklevel=2,
        )


def _check_commas(table: Table, cells: list[str]) -> None:
    commas = [cell for cell in cells if "," in cell]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    if commas and grouped and any(re.match(r"\d{3}|\d*\.", cell) for cell in cells):
        raise StudyError(
            f"the comma in {quoted(commas[0])} may mark decimals or thousands",
            "Save the numbers without thousands separators",
            line=table.rows[cells.index(commas[0])].line,
        )


def _numbers(table: Table, cells: list[str], heading: str, role: str) -> tuple[np.ndarray, str]:
    """Return the numbers in some cells, and the unit that they carry, if they do."""
    gaps = table.kind.gaps and role in ("phase", "real", "imag", *LEVEL_ROLES)
    remedy = "Give every row a number, and remove rows that are not data"
    if gaps:
        remedy = "Write a number, or leave the cell empty if it was not measured"
    values, units = np.full(len(cells), np.nan, dtype=complex), {}
    for at, cell in enumerate(cells):
        if (number := cell_number(cell)) is not None:
            values[at] = number
        elif (quantity := cell_quantity(cell)) and role in _ROLES_OF_UNITS[quantity.unit]:
            values[at], units[at] = quantity
        elif not (gaps and cell.casefold() in ("", "nan")):
            raise not_a_number(cell, heading, remedy, table.rows[at].line)
    _check_commas(table, cells)
    if not units:
        return values, ""
    unit = Counter(units.values()).most_common(1)[0][0]
    for at in np.flatnonzero(np.nan_to_num(values)).tolist():
        if units.get(at) != unit:
            unlike = cells[next(other for other in units if units[other] == unit)]
            cause = f"the units of {quoted(cells[at])} and {quoted(unlike)} do not go together"
            raise StudyError(cause, "Give the whole column in one unit", line=table.rows[at].line)
    return values, unit


def _label_numbers(table: Table, labels: list[str]) -> np.ndarray | None:
    """Return the numbers that labels such as E1 or P1:1 count with; None if they do not."""
    forms = [re.sub(r"\d+", "0", label.casefold()) for label in labels]
    form, count = Counter(forms).most_common(1)[0]
    if "0" not in form or count <= 0.75 * len(labels):
        return None
    for row, label, its_form in zip(table.rows, labels, forms, strict=True):
        if its_form != form:
            cause = f"the label {quoted(label)} is unlike the others" if label else "there is a gap"
            remedy = "Number every element, and remove rows that are not elements"
            raise StudyError(cause, remedy, line=row.line)
    numbers = np.array([re.findall(r"\d+", label) for label in labels], dtype=float)
    varying = numbers[:, np.ptp(numbers, axis=0) > 0]
    if np.ptp(varying - varying[:, :1], axis=0).any():
        raise StudyError(
            f"labels such as {quoted(labels[-1])} count in two ways, as on a panel",
            "Add columns 'row' and 'column', or 'x' and 'y'",
        )
    return varying[:, 0] if varying.size else None


def _cell_labels(table: Table, at: int) -> list[Column]:
    """Return the columns and rows of a panel whose labels are like HFSS's ``A[i,j]P1:1``.

    The first index counts along the array's vector A, which is taken for x.
    """
    matches = list(itertools.takewhile(bool, map(_CELL_LABEL.search, table.cells(at))))
    indices = np.array([match.groups() for match in matches if match], dtype=float).T
    if len(matches) < len(table.rows) or not np.ptp(indices, axis=1).all():
        return []
    pairs = zip(("column", "row"), indices, strict=True)
    return [Column(at, role, "", values, table.heading(at)) for role, values in pairs]


def _element_column(table: Table, at: int) -> Column | None:
    """Return the elements' numbers; None if their labels do not count."""
    if cell_number(table.rows[0].cell(at)) is not None:
        return read_column(table, at, Meaning("element"))
    numbers = _label_numbers(table, table.cells(at))
    return None if numbers is None else Column(at, "element", "", numbers, table.heading(at))


def read_column(table: Table, at: int, meaning: Meaning) -> Column:
    """Read one column. Serial numbers stay text, as do frequencies until they are needed."""
    (role, unit), cells, heading = meaning, table.cells(at), table.heading(at)
    if role in ("unit", "frequency"):
        return Column(at, role, unit, np.array(cells, dtype=object), heading)
    values, carried = _numbers(table, cells, heading, role)
    if carried in ("w", "v"):
        return Column(at, "power" if carried == "w" else "amplitude", "linear", values, heading)
    return Column(at, role, carried or unit, values, heading)


def _warn_if_it_could_matter(table: Table, at: int) -> None:
    """Name an unused column whose numbers differ, unless they only count the rows."""
    if table.told or table.kind.spare_columns or at >= len(table.headings):
        return
    if at in table.labels.values():
        return
    values = [value for value in map(cell_number, table.cells(at)) if value is not None]
    if len(set(values)) > 1 and set(np.diff(values)) != {1}:
        warnings.warn(
            f"Column {at + 1} of the {table.kind.name} file, {quoted(table.headings[at])}, is not "
            "used. If it holds phases or the elements' order, head it 'phase_deg', 'phase_rad' or "
            f"'element'. To confirm this reading, give {table.columns_line()}.",
            StudyWarning,
            stacklevel=2,
        )


def _check_width(table: Table) -> None:
    width = len(table.meanings)
    if table.told and max(len(row.cells) for row in table.rows) < width:
        cause = f"{width} columns are named, but the table has fewer"
        raise StudyError(cause, "Name each column once, from the left", key="columns")
    for row in table.rows:
        if any(row.cells[width:]):
            namer = "columns" if table.told else "the header"
            raise too_many_values(row, namer, "Name every column, with 'skip' for one to ignore")


def _check_for_summaries(table: Table) -> None:
    for row in table.rows:
        if row.cells[0].casefold().rstrip(":.") in _SUMMARIES:
            cause = f"the row {quoted(row.cells[0])} sums up the others"
            raise StudyError(cause, "Remove rows that are not data", line=row.line)


def check_rows(table: Table) -> None:
    """Refuse rows that run past the names of the columns, or that sum up the others."""
    _check_width(table)
    _check_for_summaries(table)


def _warn_of_empty_columns(table: Table) -> None:
    for at, (role, _) in enumerate(table.meanings):
        is_excitation = role in ("phase", "real", "imag", *LEVEL_ROLES)
        if is_excitation and role in table.kind.roles and at not in table.used:
            warnings.warn(
                f"Column {at + 1} of the {table.kind.name} file, "
                f"{quoted(table.heading(at) or role)}, has no values, and is left out.",
                StudyWarning,
                stacklevel=2,
            )


def read_columns(table: Table) -> Columns:
    """Read the columns of a table whose meanings are known. The rest become `SKIP`."""
    check_rows(table)
    _warn_of_empty_columns(table)
    roles = {meaning.role for meaning in table.meanings}
    has_places = bool(roles & {"row", *POSITION_ROLES} & set(table.kind.roles))
    found: dict[object, Column] = {}
    meanings, unused = [SKIP] * len(table.meanings), []
    for at in table.used:
        meaning = table.meanings[at]
        if meaning.role == "element" and has_places:
            meanings[at] = meaning  # the labels, of whatever form, add nothing to the places
            continue
        is_repeat = meaning.role == "element" and ("element", False) in found
        column = None
        if meaning.role == "element" and not is_repeat and "element" in table.kind.roles:
            if places := _cell_labels(table, at):
                found |= {(place.role, False): place for place in places}
                meanings[at], has_places = meaning, True
                continue
            column = _element_column(table, at)
        elif meaning.role in table.kind.roles and not is_repeat:
            column = read_column(table, at, meaning)
        if not column:
            unused.append(at)
            continue
        # The same thing in two units is a check on the file; in one unit, it is a doubt.
        key = (column.role, column.unit in ("db", "rad"))
        if key in found:
            cause = f"two columns give the {meaning.role}"
            raise choice(table, cause, each_alone(table.places(meaning.role)))
        found[key], meanings[at] = column, Meaning(column.role, column.unit)
    table = replace(table, meanings=meanings)
    for at in unused:
        _warn_if_it_could_matter(table, at)
    return Columns(table, list(found.values()))
