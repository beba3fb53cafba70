"""Finding a table among a file's rows: its header, its data, and the remarks around them."""

import itertools
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.reading import limits
from beamstat.reading.cells import (
    UNCALCULATED,
    Row,
    cell_quantity,
    is_numeric,
    not_a_number,
    too_large,
)
from beamstat.reading.headings import NAMES, SKIP, UNIT_WORDS, Kind, Meaning, words_of

_SEARCHED_ROWS = 200


@dataclass(frozen=True)
class Table:
    """Rows of data, and what is known of their columns."""

    kind: Kind
    rows: list[Row]
    remarks: list[Row]
    """The titles and comments above the data, and the header."""
    headings: list[str]
    meanings: list[Meaning]
    """Empty if neither a header nor the user tells them."""
    told: bool = False
    """Whether the meanings are the user's own, and so no guess."""
    labels: Mapping[str, int] = field(default_factory=dict)
    """The place of the column of each group that was asked for."""

    @cached_property
    def used(self) -> list[int]:
        """The places of the columns that are not empty."""
        return sorted({at for row in self.rows for at, cell in enumerate(row.cells) if cell})

    def role(self, at: int) -> str:
        """Return what one column holds; ``skip`` if nothing says so."""
        return self.meanings[at].role if at < len(self.meanings) else SKIP.role

    def places(self, *roles: str) -> list[int]:
        """Return the places of the columns that are not empty, and have one of some roles."""
        return [at for at in self.used if self.role(at) in roles]

    def cells(self, at: int) -> list[str]:
        """Return the cells of one column."""
        return [row.cell(at) for row in self.rows]

    def heading(self, at: int) -> str:
        """Return the heading of one column, which may be empty."""
        return self.headings[at] if at < len(self.headings) else ""

    def names(self, changes: Mapping[int, str] | None = None) -> list[str]:
        """Return this reading as the names in ``columns:``, with others in some places."""
        names = dict(enumerate(meaning.name for meaning in self.meanings))
        if self.kind.name == "pattern":  # in dB, a field and a power are one level
            levels = ("amplitude_db", "power_db")
            names |= {at: "gain_db" for at, name in names.items() if name in levels}
        names |= {at: group for group, at in self.labels.items()} | dict(changes or {})
        return [names.get(at, "skip") for at in range(max([*self.used, *(changes or {})]) + 1)]

    def columns_line(self, changes: Mapping[int, str] | None = None) -> str:
        """Write the ``columns:`` line of this reading, with other names in some places."""
        return columns_line(self.names(changes))


def columns_line(names: Sequence[str]) -> str:
    """Write names as a ``columns:`` line, in which ``skip_9`` stands for nine times ``skip``."""
    written = []
    for name, run in itertools.groupby(names):
        count = len(list(run))
        if name == "skip" and count > 3:
            written.append(f"skip_{count}")
        else:
            written += [name if name.isidentifier() else json.dumps(name)] * count
    return f"columns: [{', '.join(written)}]"


def _spelt_out(columns: Sequence[str]) -> list[str]:
    names = []
    for name in (str(name).strip().casefold() for name in columns):
        run = re.fullmatch(r"skip_(\d{1,5})", name)
        names += ["skip"] * int(run[1]) if run else [name]
        if len(names) > limits.TABLE_ROWS:
            raise too_large()
    return names


def _numbers_in(row: Row) -> int:
    return sum(map(is_numeric, row.cells))


def _values_in(row: Row) -> int:
    """Count the numbers, with or without units."""
    return sum(is_numeric(cell) or cell_quantity(cell) is not None for cell in row.cells)


def _headings_at(rows: list[Row], at: int, groups: Sequence[str]) -> list[str]:
    """Return the headings that a row would give as the header; none if it cannot be that."""
    row = rows[at]
    below = next((r for r in rows[at + 1 : at + _SEARCHED_ROWS] if not r.comment), None)
    words = Row(row.line, [cell for cell in row.cells if cell not in groups])  # a group may be 007
    if below is None or _numbers_in(words) or _values_in(words) > 1 or not _values_in(below):
        return []
    headings = row.cells
    if row.comment and (len(headings) != len(below.cells) or len(words_of(headings[0])) > 2):
        return []  # a comment is a header only if it looks like the one NumPy writes
    if len(headings) == 2 and not headings[0] and below.cells[0] in ("0", "1"):
        headings = ["index", headings[1]]  # as pandas writes it
    if at and all(words_of(cell) <= UNIT_WORDS for cell in headings):
        above = rows[at - 1].cells  # names, with a row of units beneath
        if len(above) == len(headings) or len(headings) < len(above) == len(below.cells):
            pairs = itertools.zip_longest(above, headings, fillvalue="")  # labels have no unit
            headings = [f"{name} {unit}" if words_of(unit) else name for name, unit in pairs]
    is_title = sum(map(bool, headings)) == 1 < below.filled
    return [] if is_title else headings


def _find_header(
    rows: list[Row], kind: Kind, groups: Sequence[str]
) -> tuple[int, list[str]] | None:
    """Return where the data starts, and the headings of the row that names most columns."""
    best, score = None, 0.0
    for at, row in enumerate(rows[:_SEARCHED_ROWS]):
        if not row.comment and _numbers_in(row) == row.filled:
            break  # the data has begun
        headings = _headings_at(rows, at, groups)
        named = sum(meaning != SKIP for meaning in kind.guess(headings))
        own_score = named if row.comment else named + 0.5  # a comment loses a tie
        if named and own_score > score:
            best, score = (at + 1, headings), own_score
    return best


def _start_of_bare_data(rows: list[Row]) -> int:
    data = [(at, row) for at, row in enumerate(rows) if not row.comment]
    last = data[-1][1] if data else Row(0, [])
    labels = last.filled - _values_in(last)

    def is_nearly_data(row: Row) -> bool:
        """One bad cell must not turn the first row of data into a title."""
        return row.filled == last.filled and _numbers_in(row) >= max(row.filled - 1, 1)

    for starts in (
        lambda row: not labels and (_numbers_in(row) == row.filled or is_nearly_data(row)),
        lambda row: row.filled == last.filled and _values_in(row) >= max(row.filled - labels, 1),
        lambda row: _numbers_in(row) == row.filled,
    ):
        if (start := next((at for at, row in data if starts(row)), None)) is not None:
            return start
    raise StudyError("the file holds no numbers", "Check that it is the right file")


def known_names(kind: Kind) -> dict[str, Meaning]:
    """Return the names that ``columns:`` may hold for a kind of file."""
    gain = NAMES["power" if "theta" in kind.roles else "amplitude"]  # as each field uses the word
    return {
        name: meaning
        for name, meaning in (NAMES | {"gain": gain}).items()
        if meaning == SKIP or meaning.role in kind.roles
    }


def told_meanings(columns: Sequence[str], kind: Kind, groups: Sequence[str] = ()) -> list[Meaning]:
    """Return the meanings of the names in a user's ``columns:``; `SKIP` for a group's."""
    known = {group.casefold(): SKIP for group in groups} | known_names(kind)
    names = _spelt_out(columns)
    for name in names:
        if name not in known:
            cause = f"{quoted(name)} is not a column of a {kind.name} file"
            raise StudyError(cause, suggestion(name, known), key="columns")
    return [known[name] for name in names]


def label_places(names: Sequence[str], groups: Sequence[str]) -> dict[str, int]:
    """Return the place of each group among some headings or names, in any letter case."""
    folded = [name.casefold() for name in names]
    for group in groups:
        if folded.count(group.casefold()) > 1:
            raise StudyError(f"two columns are called {quoted(group)}", "Rename or remove one")
    return {group: folded.index(group.casefold()) for group in groups if group.casefold() in folded}


def labels_in(table: Table, group: str) -> list[str]:
    """Return each row's label in a group that was asked for, as text."""
    if group not in table.labels:
        remedy = "Give each row's label in a column of that name, or name it under columns"
        if table.headings:
            remedy = suggestion(group, filter(None, table.headings[:20]))
        raise StudyError(f"no column holds the group {quoted(group)}", remedy)
    labels = table.cells(table.labels[group])
    for row, label in zip(table.rows, labels, strict=True):
        if label.startswith(UNCALCULATED):
            raise not_a_number(label, "", "", row.line)
        if not label:
            remedy = "Give every row its label, without merged cells"
            raise StudyError(f"the row has no label under {quoted(group)}", remedy, line=row.line)
    return labels


def find_table(
    rows: list[Row], kind: Kind, columns: Sequence[str] | None = None, groups: Sequence[str] = ()
) -> Table:
    """Return the table in some rows. ``columns`` names its columns in place of any header.

    A column that has the name of one of ``groups`` holds labels, whatever else its name suggests.
    """
    start, headings = _find_header(rows, kind, groups) or (_start_of_bare_data(rows), [])
    data = [row for row in rows[start:] if not row.comment]
    if not headings and not columns:
        for row in data:
            for cell in row.cells:
                if cell.startswith(UNCALCULATED):
                    raise not_a_number(cell, "", "", row.line)
    labels = label_places(headings, groups)
    if columns:
        meanings = told_meanings(columns, kind, groups)
        labels |= label_places(_spelt_out(columns), groups)
    else:
        # A group called "row" still tells where its elements are.
        hidden = {at for name, at in labels.items() if name.casefold() not in ("row", "column")}
        meanings = kind.guess(["" if at in hidden else text for at, text in enumerate(headings)])
    return Table(kind, data, rows[:start], headings, meanings, bool(columns), labels)
