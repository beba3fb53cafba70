"""CST's far-field text.

    Theta [deg.]  Phi [deg.]  Abs(Dir.)[dBi]  Abs(Theta)[dBi]  Phase(Theta)[deg.]  Abs(Phi)[dBi] …

The third column is the total, and names the quantity that the two components share. The order of
the columns is that of the reader loadcstfarfield.m of github.com/gurenig/PO_matlab.
"""

import re
from typing import NamedTuple

from beamstat.exceptions import StudyError, quoted
from beamstat.reading.cells import Row
from beamstat.reading.patterns.samples import Samples, Trace, decibels, from_traces, numbers_in

_SIGNATURE = re.compile(r"([a-z.]+ *\[deg\. *\] *){2}abs *\(", re.IGNORECASE)
_HEADING = re.compile(r"([a-z.]+) *(?:\( *([^()]*?) *\))? *\[ *([^][]*?) *\]", re.IGNORECASE)
_ANGLES = {"theta": "theta", "phi": "phi", "elev": "elevation", "azim": "azimuth"}
_PER_DECADE = {"dir": 10, "gain": 10, "grlz": 10, "p": 10, "e": 20, "h": 20, "v": 20}
_PARTS = {
    "theta": "theta",
    "phi": "phi",
    "copol": "co",
    "cross": "cross",
    "left": "lhcp",
    "right": "rhcp",
    "horiz": "horizontal",
    "verti": "vertical",
}


class _Heading(NamedTuple):
    """The parts of ``Abs(Theta)[dBi]``."""

    function: str
    argument: str
    unit: str


def read(rows: list[Row]) -> Samples | None:
    """Return the samples, or None if the file is not of this format."""
    start = next((at for at, row in enumerate(rows[:200]) if _SIGNATURE.match(row.text)), None)
    if start is None:
        return None
    header, body = rows[start], [row for row in rows[start + 1 :] if not row.comment]
    headings = [_Heading(*parts) for parts in _HEADING.findall(header.text[:2000])]
    if len(headings) < 3 or not body:
        return None
    angles = [_ANGLES.get(name.casefold().rstrip(".")) or name for name, _, _ in headings[:2]]
    if set(angles) not in ({"theta", "phi"}, {"azimuth", "elevation"}):
        cause = f"CST's angles {quoted(angles[0])} and {quoted(angles[1])} are not read"
        raise StudyError(cause, "Export over Theta and Phi", line=header.line)
    total = headings[2]
    quantity = total.argument.casefold().rstrip(".")
    if quantity not in _PER_DECADE and quantity not in _PARTS:
        cause = f"CST's quantity {quoted(total.argument)} is no gain, power density or field"
        raise StudyError(cause, "Export the directivity", line=header.line)
    if quantity in _PARTS:
        return None  # the total was cut out, and with it what the components are
    values, traces = numbers_in(body, len(headings)), []
    for at, (function, argument, unit) in enumerate(headings):
        part = "total" if at == 2 else _PARTS.get(argument.casefold())
        if function.casefold() == "abs" and part:
            in_db = unit.casefold().startswith("db")
            if not in_db and values[at].min() < 0:
                cause = f"Abs({argument}) is negative, but its unit is not dB"
                raise StudyError(cause, "Export the pattern again", line=header.line)
            gain_db = values[at] if in_db else decibels(values[at], _PER_DECADE[quantity])
            traces.append(Trace(f"Abs({argument})", part, gain_db))
    return from_traces(dict(zip(angles, values, strict=False)), traces, body, "CST's far field")
