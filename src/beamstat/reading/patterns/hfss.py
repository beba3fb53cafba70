"""HFSS's far-field reports.

    "Theta [deg]","dB(GainTotal) [] - Freq='5.8GHz' Phi='0deg'",…

A heading is a variable, or a quantity in some functions; then its unit, and the variables that it
holds fixed. Gain and directivity are powers, and rE is a field. See Ansys HFSS Help, "Selecting a
Far-Field Quantity to Plot".
"""

import math
import re
import warnings

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading.cells import Row, cell_number
from beamstat.reading.columns import Columns, check_rows, read_column
from beamstat.reading.headings import GIGAHERTZ, SKIP, Kind, Meaning
from beamstat.reading.patterns.samples import Samples, Trace, decibels, from_traces, no_gain
from beamstat.reading.tables import Table

_REPORT = Kind("pattern", (), lambda _: [])
_HEADING = re.compile(
    r"(?P<functions>(?:\w+\()*)(?P<name>\$?\w+)\)* *\[(?P<unit>[^][]*)\](?: *- *(?P<held>.*))?"
)
_LEVEL = re.compile(
    r"(re|dir|gain|realizedgain|systemgain)(total|theta|phi|[xyz]|l3[xy]|[lr]hcp|copolar|crosspolar)"
)
_RATIO = re.compile(r"axialratio\w*|polarizationratio\w*")
_HELD = re.compile(r"(\w+) *= *'([-+\d.,e]+) *([a-z]*)'")
_VARIABLES = {
    "theta": "theta",
    "phi": "phi",
    "freq": "frequency",
    "az": "azimuth",
    "azimuth": "azimuth",
    "el": "elevation",
    "elevation": "elevation",
}
_DEGREES = {"deg": 1.0, "": 1.0, "rad": math.degrees(1)}
_VOLTS = {"v": 1.0, "": 1.0, "kv": 1e3, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "pv": 1e-12}
_SCALINGS = {"mag", "abs", "normalize"}
_HALVES = {"re": "real", "im": "imag"}
_LOGARITHM = re.compile(r"db(10|20)?(normalize)?")


def _in_own_unit(role: str, values: np.ndarray | float, unit: str) -> np.ndarray:
    """Return angles in degrees, or frequencies in GHz."""
    scales = GIGAHERTZ if role == "frequency" else _DEGREES
    if unit not in scales:
        remedy = f"Export it in {' or '.join(filter(None, scales))}"
        raise StudyError(f"the unit {quoted(unit)} of the {role} is not known", remedy)
    return np.round(np.multiply(values, scales[unit]), 2 if unit == "rad" else 12)


def _trace(heading: re.Match[str], values: np.ndarray, name: str) -> Trace | None:
    """Return a column as a level; None for a phase, or a function that is not known."""
    level = _LEVEL.fullmatch(heading["name"])
    functions = [f for f in re.findall(r"\w+", heading["functions"]) if f not in _SCALINGS]
    if not level or len(functions) > 1:
        return None
    function, per_decade = "".join(functions), 20 if level[1] == "re" else 10
    if logarithm := _LOGARITHM.fullmatch(function):
        gain_db = values.real * per_decade / int(logarithm[1] or per_decade)
    elif function in _HALVES or not function:
        if function not in _HALVES and not values.imag.any() and values.real.min() < 0:
            cause = f"{quoted(name)} is negative, but is not in dB"
            raise StudyError(cause, "Export dB(GainTotal)")
        gain_db = decibels(values * _VOLTS.get(heading["unit"].strip(), 1.0), per_decade)
    else:
        return None
    held = {
        _VARIABLES[variable]: float(_in_own_unit(_VARIABLES[variable], number.real, unit))
        for variable, digits, unit in _HELD.findall(heading["held"] or "")
        if variable in _VARIABLES and (number := cell_number(digits)) is not None
    }
    half = _HALVES.get(function, "") if per_decade == 20 else ""
    if function == "im" and not half:
        return None
    return Trace(name, level[2].removesuffix("polar"), gain_db, held, half)


def _parsed(row: Row) -> list[re.Match[str] | None]:
    return [_HEADING.fullmatch(cell.casefold()[:1000]) for cell in row.cells]


def _is_header(row: Row) -> bool:
    names = [heading["name"] for heading in _parsed(row) if heading]
    has_quantity = any(_LEVEL.fullmatch(name) or _RATIO.fullmatch(name) for name in names)
    return has_quantity and any(name in _VARIABLES for name in names)


def read(rows: list[Row]) -> Samples | None:
    """Return the samples, or None if the file is not of this format."""
    start = next((at for at, row in enumerate(rows[:200]) if _is_header(row)), None)
    if start is None or not (body := [row for row in rows[start + 1 :] if not row.comment]):
        return None
    header = rows[start]
    table = Table(_REPORT, body, rows[: start + 1], header.cells, [SKIP] * len(header.cells))
    check_rows(table)
    coordinates, traces, others = {}, [], []
    for at, heading in enumerate(_parsed(header)):
        name = header.cells[at].partition("[")[0].strip()
        if not heading:
            continue
        if at not in table.used:
            message = f"Column {at + 1} of the pattern file, {quoted(name)}, has no values."
            warnings.warn(message, StudyWarning, stacklevel=2)
            continue
        role, unit = _VARIABLES.get(heading["name"], ""), heading["unit"].strip()
        if role == "frequency" and unit in GIGAHERTZ:
            column = read_column(table, at, Meaning(role, unit))
            coordinates[role] = Columns(table, []).gigahertz(column)
        elif role:
            values = read_column(table, at, Meaning(role)).values.real
            coordinates[role] = _in_own_unit(role, values, unit)
        elif not _LEVEL.fullmatch(heading["name"]):
            others.append(name)
        elif trace := _trace(heading, read_column(table, at, Meaning("power")).values, name):
            traces.append(trace)
        else:
            others.append(name)
    if not traces:
        raise no_gain(others)
    return from_traces(coordinates, traces, body, "an HFSS report")
