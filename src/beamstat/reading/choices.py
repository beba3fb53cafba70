"""The refusal of a table that can be read in several ways: it shows them all, and picks none."""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from beamstat.exceptions import StudyError
from beamstat.reading.cells import cell_number
from beamstat.reading.headings import ANGLE_ROLES, words_of
from beamstat.reading.tables import Table, columns_line

Result = TypeVar("Result")

_MOST_LINES = 8
_MOST_TRIED = 40
_MOST_CELLS_TRIED = 500_000  # over all the readings, so that a refusal stays quick
_SHOWN_COLUMNS = 8
_SHOWN_LETTERS = 28
_GLOSSES = {
    "amplitude": "amplitude is a linear field or voltage",
    "power": "power is a linear power",
    "attenuation_db": "attenuation_db is positive where weaker",
    "altitude_deg": "altitude_deg is 90° at broadside",
    "level_db": "level_db is over the beam's peak",
}


def unit_names(table: Table, at: int) -> list[str]:
    """Return each name that a column could have, if its unit is not known; otherwise none."""
    role, unit = table.meanings[at]
    numbers = (cell_number(row.cell(at)) for row in table.rows[:1000])
    if unit or role not in table.kind.roles or not any(numbers):  # the cells may carry it
        return []
    if role in ANGLE_ROLES:
        return [f"{role}_deg", f"{role}_rad"]
    if role == "power":
        return ["gain_db" if "theta" in table.kind.roles else "power_db", "power"]
    if role == "attenuation":
        return ["attenuation_db"]
    if role == "level":
        return ["level_db", "level_dbi", "level_dbm"]
    is_gain = words_of(table.heading(at)) & {"gain", "level"} and table.kind.name != "weights"
    return ["gain_db", "amplitude", "power"] if role == "amplitude" and is_gain else []


def _readings(table: Table, options: Iterable[Mapping[int, str]]) -> Iterator[list[str]]:
    """Yield each option with each unit that the other columns leave open."""
    named = [at for at in table.used if at < len(table.meanings)]
    units = {at: names for at in named if (names := unit_names(table, at))}
    for option in options:
        others = {at: names for at, names in units.items() if at not in option}
        for chosen in itertools.product(*others.values()):
            yield table.names(dict(zip(others, chosen, strict=True)) | dict(option))


def _shown(cells: Sequence[str]) -> str:
    printable = ("".join(c if c.isprintable() else " " for c in cell[:99]) for cell in cells)
    short = [
        cell if len(cell) <= _SHOWN_LETTERS else f"{cell[:14]}…{cell[-13:]}"
        for cell in itertools.islice(printable, _SHOWN_COLUMNS)
    ]
    more = [f"and {len(cells) - len(short):,} more"] if len(cells) > len(short) else []
    return "    " + " | ".join([*short, *more])


class OpenChoice(StudyError):
    """A refusal with the readings that are possible, each as the names in ``columns:``."""

    def __init__(
        self, table: Table, cause: str, readings: Iterable[Sequence[str]], otherwise: str = ""
    ) -> None:
        self.table, self.otherwise = table, otherwise
        self.readings = list(dict.fromkeys(map(tuple, itertools.islice(readings, _MOST_TRIED))))
        start = table.remarks[-1] if table.headings and table.remarks else table.rows[0]
        super().__init__(cause, self.advice(self.readings), line=start.line)

    def advice(self, readings: Sequence[Sequence[str]]) -> str:
        """Write the table's start and some readings, in a few lines however wide it is."""
        table, shown = self.table, readings[:_MOST_LINES]
        start = [_shown(cells) for cells in (table.headings, table.rows[0].cells) if cells]
        lines = ["The table starts:", *start]
        names = {name for reading in shown for name in reading}
        glosses = "; ".join(text for name, text in _GLOSSES.items() if name in names)
        if shown:
            aside = f" ({glosses})" if glosses else ""
            lines.append(f"Give the line that is true of it{aside}:")
            lines += [f"    {columns_line(reading)}" for reading in shown]
        own = "If none is, name" if shown else "Name"
        ending = f"{own} its columns from the left under columns, as docs/files.md lists them"
        return "\n".join([*lines, ". ".join(filter(None, [self.otherwise, ending]))])


def choice(
    table: Table, cause: str, options: Iterable[Mapping[int, str]], otherwise: str = ""
) -> OpenChoice:
    """Return the refusal that offers some options, each other names for some of the columns."""
    return OpenChoice(table, cause, _readings(table, options), otherwise)


def unit_choice(table: Table, at: int, cause: str, names: Sequence[str] = ()) -> OpenChoice:
    """Return the refusal of a column whose unit is in doubt."""
    return choice(table, cause, ({at: name} for name in names or unit_names(table, at)))


def each_alone(places: Sequence[int]) -> Iterator[dict[int, str]]:
    """Yield the options that keep one of some columns, and skip the others."""
    return ({other: "skip" for other in places if other != at} for at in places)


def assignments(places: Sequence[int], layouts: Iterable[str]) -> Iterator[dict[int, str]]:
    """Yield the ways to name some columns, by layouts such as ``"amplitude phase_deg|phase_rad"``.

    A layout takes the columns in their order; those left over, anywhere, are skipped.
    """
    for layout in layouts:
        options = [names.split("|") for names in layout.split()]
        for chosen in itertools.combinations(places, len(options)):
            for names in itertools.product(*options):
                yield dict.fromkeys(places, "skip") | dict(zip(chosen, names, strict=True))


def with_tried_advice(
    read: Callable[[Sequence[str] | None], Result], names: Sequence[str] | None
) -> Result:
    """Return ``read(names)``. If the choice is open, offer only the lines that can be read."""
    try:
        return read(names)
    except OpenChoice as refusal:
        table, readings, faults = refusal.table, refusal.readings, []
        if len(table.rows) * len(table.used) * len(readings) <= _MOST_CELLS_TRIED:
            readings = []
            for reading in refusal.readings:
                try:
                    with warnings.catch_warnings(action="ignore"):
                        read(reading)
                    readings.append(reading)
                except StudyError as fault:
                    faults.append(fault)
        plain = [fault for fault in faults if not isinstance(fault, OpenChoice)]
        is_one_fault = len(plain) == len(faults) > 1 and len({fault.cause for fault in plain}) == 1
        if not readings and is_one_fault:
            raise plain[0] from None  # it stands in the way of every reading
        raise StudyError(refusal.cause, refusal.advice(readings), line=refusal.line) from None
