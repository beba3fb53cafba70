"""Measurements with a column for each element or each unit, turned into a row for each pair."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading.cells import Row, cell_number, is_numeric, too_many_values
from beamstat.reading.choices import OpenChoice
from beamstat.reading.headings import LEVEL_ROLES, NAMES, SKIP, Kind, Meaning, meaning_of, words_of
from beamstat.reading.tables import Table, label_places, told_meanings

_LEAST_NUMBERED = 3  # headings that differ only in a number
_LEAST_BARE = 6  # columns of numbers, since fewer could be a list with positions
_VALUE_ROLES = ("phase", *LEVEL_ROLES)
_LONE_LETTER = re.compile(r"(?<![a-z])[a-z](?![a-z])", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"(.*?)(\d+)(\D*)", re.DOTALL)

Series = dict[str, dict[str, int]]
"""For each stem of a heading, such as ``Ch Phase``, the place of the column of each number."""


def _plain(heading: str) -> str:
    """Write a heading such as ``3.0`` as ``3``."""
    number = cell_number(heading)
    return f"{number.real:.0f}" if number is not None and number.real.is_integer() else heading


def _numbered(headings: list[str]) -> Series:
    series: Series = defaultdict(dict)
    for at, heading in enumerate(map(_plain, headings)):
        if match := _LAST_NUMBER.fullmatch(heading):
            stem = f"{match[1]} {match[3]}".strip()
            if match[2] in series[stem]:
                return {}
            series[stem][match[2]] = at
    return {stem: places for stem, places in series.items() if len(places) >= _LEAST_NUMBERED}


def _places(series: Series) -> set[int]:
    return {at for places in series.values() for at in places.values()}


def _is_header(row: Row) -> bool:
    """Tell ``unit, 0, 1, 2`` and ``unit, ch1, ch2, ch3`` from a row of data."""
    numbers = [number.real for cell in row.cells if (number := cell_number(cell)) is not None]
    counts = all(number >= 0 and number.is_integer() for number in numbers)
    return counts and numbers == sorted(set(numbers))


def _check_header(header: Row, data: list[Row], series: Series, label: int) -> None:
    """Refuse values that would be lost: past the header, or under a heading without a number."""
    for row in data:
        if any(row.cells[len(header.cells) :]):
            raise too_many_values(row, "the header", "Give every column a heading")
    taken = _places(series)
    for at, heading in enumerate(header.cells):
        is_beside = at - 1 in taken or at + 1 in taken
        is_malformed = not heading or is_numeric(heading) or heading.split()[-1].isdigit()
        if (
            at not in {*taken, label}
            and is_beside
            and is_malformed
            and is_numeric(data[0].cell(at))
        ):
            cause = f"column {at + 1}, {quoted(heading)}, is not numbered like its neighbours"
            raise StudyError(cause, "Mend its heading, or remove it", line=header.line)


def _meaning(data: list[Row], places: dict[str, int], *texts: str) -> Meaning | None:
    """Return what the first text that speaks of phases or gains says, with a unit from any.

    Gains have no meaning unless they are said to be in dB, or to be linear, as amplitudes are.
    """
    without_letters = [_LONE_LETTER.sub(" ", text) for text in texts]  # A1 is no amplitude
    said = [meaning for meaning in map(meaning_of, without_letters) if meaning.role in _VALUE_ROLES]
    role = said[0].role if said else "phase"
    if unit := next((m.unit for m in said if m.role == role and m.unit), ""):
        return Meaning(role, unit)
    if role == "phase":
        return _assumed_degrees(data, places)
    words = frozenset().union(*map(words_of, without_letters))
    numbers = (cell_number(row.cell(at)) for row in data for at in places.values())
    is_linear = role == "amplitude" and not words & {"gain", "level"}
    if is_linear and all(number is None or number.real >= 0 for number in numbers):
        return NAMES["amplitude"]
    return None


def _assumed_degrees(rows: list[Row], places: dict[str, int]) -> Meaning:
    numbers = (cell_number(row.cell(at)) for row in rows for at in places.values())
    if not any(abs(number) > 6.3 for number in numbers if number is not None):
        warnings.warn(
            "The phases have no unit, and are read as degrees, but all lie within ±2π. "
            "Say which they are, with (deg) or (rad) in the headings.",
            StudyWarning,
            stacklevel=2,
        )
    return NAMES["phase_deg"]


def _is_long(header: Row, series: Series, kind: Kind) -> bool:
    """Tell a list of units and elements that merely has columns such as T1, T2 and T3."""
    taken = _places(series)
    roles = {role for at, (role, _) in enumerate(kind.guess(header.cells)) if at not in taken}
    return {"unit", "element"} <= roles and bool(roles & set(_VALUE_ROLES))


def _label(header: Row | None, data: list[Row], series: Series, kind: Kind) -> tuple[int, str]:
    """Return the place of the column that names the rows, or −1, and what it names."""
    taken = _places(series)
    headings = header.cells if header else []
    for at, (role, _) in enumerate(kind.guess(headings)):
        # "No." and "index" count the rows, whatever they are.
        counts_elements = role == "element" and re.search("elem|ch|port", headings[at].casefold())
        if at not in taken and (role == "unit" or counts_elements):
            return at, role
    first = min(at for row in data for at, cell in enumerate(row.cells) if cell)
    return (-1 if first in taken else first), "unit"


def _series(header: Row | None, data: list[Row], told: list[Meaning]) -> Series:
    """Return the columns of values; none if the table is not wide."""
    series = _numbered(header.cells) if header else {}
    if series and not told:
        return series
    used = sorted({at for row in data for at, cell in enumerate(row.cells) if cell})
    if told:
        values = [at for at in used if at >= len(told) - 1]
        is_wide = len(values) > 1 and sum(m.role in ("unit", "element") for m in told) < 2
        for places in series.values():
            if is_wide and list(places.values()) == values:
                return {"": places}
    else:
        # Serial numbers may be numbers too, but unlike phases they are whole and never repeat.
        firsts = [row.cell(used[0]) for row in data]
        is_serial = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts) > 1
        has_labels = is_serial or not any(map(is_numeric, firsts))
        values = used[1:] if has_labels else used
        is_wide = not header and len(values) >= _LEAST_BARE
    return {"": {str(n): at for n, at in enumerate(values)}} if is_wide else {}


def _frequency(header: Row | None, told: list[Meaning], kind: Kind) -> dict[int, Meaning]:
    """Return the place and the meaning of the column of frequencies, if there is one."""
    meanings = told or kind.guess(header.cells if header else [])
    return {at: meaning for at, meaning in enumerate(meanings) if meaning.role == "frequency"}


def wide_table(
    rows: list[Row], kind: Kind, names: Sequence[str] | None, groups: Sequence[str]
) -> Table | None:
    """Return a wide table as a long one, or None if it is not wide.

    The last of the told ``names`` is that of all the remaining columns.
    """
    data = [row for row in rows if not row.comment]
    width = max((row.filled for row in data[:200]), default=0)
    start = next((at for at, row in enumerate(data) if row.filled > max(width / 2, 2)), None)
    if start is None:
        return None
    header = data[start] if _is_header(data[start]) else None
    remarks = [row for row in rows[:200] if row.line < data[start].line]
    data = data[start + 1 :] if header else data[start:]
    told = told_meanings(names or (), kind, groups)
    if not data or not (series := _series(header, data, told)):
        return None
    if header and not told and _is_long(header, series, kind):
        return None
    label, role = _label(header, data, series, kind)
    if told:
        named = ((at, m.role) for at, m in enumerate(told) if m.role in ("unit", "element"))
        label, role = next(named, (-1, "unit"))
    if header:
        _check_header(header, data, series, label)
    titles = [" ".join(row.cells) for row in remarks] + (header.cells[:1] if header else [])
    said: Sequence[Meaning | None] = told[-1:]
    if not told:
        said = [_meaning(data, at, stem, *titles) for stem, at in series.items()]
    if len(meanings := [meaning for meaning in said if meaning]) < len(said):
        wide = Table(kind, data, [header] if header else [], header.cells if header else [], [])
        first = min(_places(series))
        names = [role if at == label else "skip" for at in range(first)]
        # One name stands for all the columns of values, so it cannot tell phases from gains.
        units = ("gain_db", "amplitude", "power") if len(series) == 1 else ()
        readings = ([*names, unit] for unit in units)
        otherwise = "The headings may say so too, with (dB) or (linear)"
        raise OpenChoice(wide, "the gains may be in dB or linear", readings, otherwise)
    labels = label_places(header.cells if header else [], groups) if role == "element" else {}
    frequency = _frequency(header, told, kind)
    carried = [*labels.values(), *frequency]
    numbers = dict.fromkeys(number for places in series.values() for number in places)
    long = []
    for count, row in enumerate(data, start=1):
        name = row.cell(label) if label >= 0 else str(count)
        for number in numbers:
            values = [row.cell(its[number]) if number in its else "" for its in series.values()]
            long.append(Row(row.line, [name, number, *values, *map(row.cell, carried)]))
    across = NAMES["element" if role == "unit" else "unit"]
    meanings = [NAMES[role], across, *meanings]
    moved = {name: len(meanings) + at for at, name in enumerate(labels)}
    meanings += [SKIP] * len(labels) + list(frequency.values())
    return Table(kind, long, remarks, [], meanings, bool(told), moved)
