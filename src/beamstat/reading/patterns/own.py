"""A pattern in somebody's own table, whose columns are known by the words in their headings."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading.cells import Row, cell_number
from beamstat.reading.choices import assignments, choice, each_alone
from beamstat.reading.columns import Column, Columns, check_rows, read_column
from beamstat.reading.headings import (
    GIGAHERTZ,
    LEVEL_ROLES,
    SKIP,
    Kind,
    Meaning,
    frequency_meaning,
    unit_in,
    words_of,
)
from beamstat.reading.patterns.samples import (
    RivalTraces,
    Samples,
    Trace,
    decibels,
    from_traces,
    no_gain,
)
from beamstat.reading.tables import Table, find_table

_DIRECTIONS = ("theta", "phi", "azimuth", "elevation", "altitude")
_NO_GAIN = re.compile(r"phase|ratio|\b(arg|ar|xpd|xpi|tilt|isolation|discrimination)\b|ang_")
_POWERS = re.compile(r"gain|dir(ectivity|total|\b|[lr]hcp)|grlz|power|pattern|intensity|dbi|w/m")
_FIELDS = re.compile(r"abs\b|\bmag|\bampl|field|\|e|v/m|\br?e ?(total|theta|phi|θ|φ|co|cx)")
_HALVES = {"real": {"re", "real"}, "imag": {"im", "imag", "imaginary"}}
_PARTS = {
    "total": r"total",
    "cross": r"cross|\b(x|cx|xp)[- ]?pol|\be?(cx|xp)\b",
    "co": r"co[- ]?pol|\be?co\b",
    "rhcp": r"rhc|right",
    "lhcp": r"lhc|left",
    "l3x": r"l3x",
    "l3y": r"l3y",
    "theta": r"theta|θ",
    "phi": r"phi|φ",
    "horizontal": r"(horiz\w*|\bh)[- ]?pol",
    "vertical": r"(vert\w*|\bv)[- ]?pol",
}
_PLANE = re.compile(r"(?:phi|φ)\s*=\s*'?(-?\d+(?:\.\d+)?)\s*(rad)?")
_AT_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?([kmg]?hz)\b")
# The surest first: of the words for θ, only the first that some heading has counts.
_ANGLE_WORDS = (
    ("phi", {"phi", "φ"}),
    ("theta", {"theta", "θ", "zenith"}),
    ("azimuth", {"az", "azim", "azimuth"}),
    ("elevation", {"el", "elev", "elevation"}),
    ("altitude", {"alt", "altitude"}),
    ("theta", {"angle", "ang"}),
    ("theta", {"deg"}),
)


def _bare(heading: str) -> str:
    """Return a heading in lower case, without the plane and the frequency that it names."""
    return _AT_FREQUENCY.sub(" ", _PLANE.sub(" ", heading.casefold()[:1000])).replace("_", " ")


def _level_meaning(heading: str) -> Meaning | None:
    text = _bare(heading)
    words = words_of(text)
    if not (_POWERS.search(text) or _FIELDS.search(text) or "db" in words):
        return None
    is_linear = re.search(r"\[ *\]|[vw]/m", text)
    unit = unit_in(words, "power") or ("linear" if is_linear else "")
    role = "power" if _POWERS.search(text) else "amplitude"
    return Meaning("attenuation" if "attenuation" in words else role, unit)


def _meanings(headings: list[str]) -> list[Meaning]:
    meanings, ranks = [], {}
    for at, heading in enumerate(headings):
        meaning = SKIP if _NO_GAIN.search(_bare(heading)) else _level_meaning(heading)
        meaning = meaning or frequency_meaning(heading)
        for rank, (role, names) in enumerate(_ANGLE_WORDS):
            if meaning is None and (words := words_of(heading)) & names:
                meaning, ranks[at] = Meaning(role, unit_in(words, role)), rank
        meanings.append(meaning or SKIP)
    surest = min((rank for rank in ranks.values() if rank), default=0)
    for at, rank in ranks.items():
        if meanings[at].role == "theta" and rank > surest:
            meanings[at] = SKIP
    return meanings


PATTERN = Kind("pattern", (*_DIRECTIONS, "frequency", *LEVEL_ROLES), _meanings, spare_columns=True)


def _unnamed(table: Table) -> StudyError:
    """Offer each column that could be the missing angle or gain."""
    roles = {meaning.role for meaning in table.meanings}
    free = [
        at
        for at in table.places("skip")
        if cell_number(table.rows[0].cell(at)) is not None
        and not _NO_GAIN.search(_bare(table.heading(at)))
    ]
    gain = "" if roles & set(LEVEL_ROLES) else "gain_db|power|amplitude"
    if gain and not free and table.headings:
        return no_gain([table.heading(at) for at in table.used])
    layouts = [gain]
    if not roles & {"theta", "azimuth", "elevation", "altitude"}:
        angles = ["theta_deg phi_deg", "phi_deg theta_deg"] if "phi" not in roles else []
        layouts = [f"{names} {gain}" for names in (*angles, "theta_deg|theta_rad")]
    cause = "the headings do not say which columns hold the angle and the gain"
    return choice(table, cause, assignments(free, layouts))


def _trace(columns: Columns, column: Column) -> Trace:
    heading = "" if columns.table.told else column.heading.casefold()[:1000]
    text, held = _bare(heading), {}
    part = next((part for part, sign in _PARTS.items() if re.search(sign, text)), "total")
    half = next((half for half, names in _HALVES.items() if words_of(text) & names), "")
    if plane := _PLANE.search(column.heading.casefold()):
        held["phi"] = float(np.degrees(float(plane[1])).round(2) if plane[2] else plane[1])
    if stated := _AT_FREQUENCY.search(heading):
        held["frequency"] = float(stated[1].replace(",", ".")) * GIGAHERTZ[stated[2]]
    name = column.heading or f"column {column.at + 1}"
    if half and column.role == "amplitude" and column.unit != "db":
        return Trace(name, part, decibels(column.values, 20), held, half)
    if not column.unit and column.values.real.min() >= 0 and column.values.real.max() == 1:
        column = replace(column, unit="linear")  # normalised to its peak
    return Trace(name, part, columns.decibels(column), held)


def _level_places(table: Table) -> list[int]:
    """Return the columns that can be the pattern.

    A cross-polar level is never one, nor part of a sum, as it is often relative to the co-polar.
    Beside a column that is named as a gain or a field, one that only says dB is something else.
    """
    places = table.places(*LEVEL_ROLES)
    if table.told:
        return places
    texts = {at: _bare(table.heading(at)) for at in places}
    kept = [at for at in places if not re.search(_PARTS["cross"], texts[at])]
    if places and not kept:
        raise no_gain([table.heading(at) for at in places])
    signs = [_POWERS.pattern, _FIELDS.pattern, *_PARTS.values()]
    return [at for at in kept if re.search("|".join(signs), texts[at])] or kept


def _from_the_horizon(elevation: np.ndarray, gain_db: np.ndarray) -> bool:
    """Tell whether an elevation of 90° is broadside: the element is stronger there than at 0°."""
    level, overhead = np.abs(elevation) < 1e-6, np.abs(elevation - 90) < 1e-6
    if not overhead.any():
        return False
    return not level.any() or bool(gain_db[overhead].max() > gain_db[level].max() + 1)


def _as_directions(samples: Samples, table: Table) -> tuple[Samples, dict[str, str]]:
    """Return the samples over θ and φ, or azimuth and elevation; and what each role was read as."""
    given, read_as = dict(samples.coordinates), {}
    if "elevation" in given and "theta" not in given and not table.told:
        is_upper_half = given["elevation"].min() >= 0 and np.ptp(given.get("azimuth", 0)) > 180
        if is_upper_half or _from_the_horizon(given["elevation"], samples.gain_db):
            given["altitude"], read_as["elevation"] = given.pop("elevation"), "altitude"
            warnings.warn(
                "The pattern's elevation is read from the array's plane, so that 90° is broadside, "
                "and any azimuth as φ. To confirm that, call it altitude_deg under columns; if it "
                "runs from broadside, elevation_deg.",
                StudyWarning,
                stacklevel=2,
            )
    if "altitude" in given:
        given.setdefault("theta", 90 - given.pop("altitude"))
    if "theta" not in given and not {"azimuth", "elevation"} <= given.keys():
        lone = "elevation" if "elevation" in given else "azimuth"
        given["theta"], read_as[lone] = given.pop(lone), "theta"
    if "theta" in given and "azimuth" in given and "phi" not in given:
        given["phi"], read_as["azimuth"] = given.pop("azimuth"), "phi"
    return replace(samples, coordinates=given), read_as


def _coordinate_columns(table: Table) -> list[Column]:
    found = []
    for role in (*_DIRECTIONS, "frequency"):
        places = table.places(role)
        swept = [at for at in places if len(set(table.cells(at))) > 1]
        if len(swept) > 1:
            raise choice(table, f"two columns give the {role}", each_alone(swept))
        for at in swept or places[:1]:
            found.append(read_column(table, at, table.meanings[at]))
    return found


def read(rows: list[Row], names: Sequence[str] | None) -> Samples:
    """Return the samples of a table, by its headings or by the user's ``names``."""
    table = find_table(rows, PATTERN, names)
    if not table.meanings:
        raise _unnamed(table)
    check_rows(table)
    columns, levels = Columns(table, _coordinate_columns(table)), _level_places(table)
    if not levels or not columns.first("theta", "azimuth", "elevation", "altitude"):
        raise _unnamed(table)
    kept = {column.at: Meaning(column.role, column.unit) for column in columns.found}
    kept |= {at: table.meanings[at] for at in levels}
    table = replace(table, meanings=[kept.get(at, SKIP) for at in range(len(table.meanings))])
    columns = replace(columns, table=table)
    coordinates = {c.role: columns.directions(c) for c in columns.every(*_DIRECTIONS)}
    for column in columns.every("frequency"):
        if len(set(column.values)) > 1 or (column.unit and cell_number(column.values[0])):
            coordinates["frequency"] = columns.gigahertz(column)
    traces = [_trace(columns, read_column(table, at, table.meanings[at])) for at in levels]
    try:
        samples = from_traces(coordinates, traces, table.rows, "a table")
    except RivalTraces as rivals:
        raise choice(table, rivals.cause, each_alone(levels)) from None
    samples, read_as = _as_directions(samples, table)
    if len(traces) > 1 or traces[0].part != "total":
        return samples
    renamed = {
        column.at: Meaning(read_as[column.role], column.unit).name
        for column in columns.every(*read_as)
    }
    return replace(samples, layout=table.columns_line(renamed))
