"""GRASP's spherical cuts, .cut.

    a line of text
    V_INI  V_INC  V_NUM  C  ICOMP  ICUT  NCOMP
    Re F1, Im F1, Re F2, Im F2, for each of V_NUM angles from V_INI

With ICUT 1 the angle is θ and C is φ; with ICUT 2 the reverse. ICOMP 1 to 4 are pairs of
orthogonal fields, 5 to 8 their ratios, and 9 has the total field first. NCOMP 3 is a near field.
The level is 10 lg(|F1|² + |F2|²), or 20 lg |F1| for ICOMP 9.
Checked against GraspCut.py of github.com/Smithsonian/python-graspfile.
"""

import re

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.cells import Row
from beamstat.reading.headings import GIGAHERTZ
from beamstat.reading.patterns.samples import (
    Samples,
    decibels,
    joined,
    number_in,
    numbers_in,
    wrong_count,
)

_SIGNATURE = re.compile(r"([-+.,\dE]+ ){2}\d+ [-+.,\dE]+ -?[1-9] [12] [23]", re.IGNORECASE)
_FREQUENCY = re.compile(r"(?<![\d.])(\d+\.?\d*(?:e[-+]?\d+)?) *([kmg]?hz)\b", re.IGNORECASE)
_COMPONENTS = {1: "Eθ and Eφ", 2: "RHC and LHC", 3: "Eco and Ecx", 4: "the major and minor axes"}


def _opens_a_cut(row: Row) -> bool:
    return bool(_SIGNATURE.fullmatch(" ".join(row.text.split())))


def _is_data(row: Row) -> bool:
    words = row.text.split()
    return sum(number_in(word) is not None for word in words) >= max(len(words) - 1, 3)


def _cut(title: str, header: Row, data: list[Row]) -> Samples:
    start, step, count, constant, icomp, icut, ncomp = numbers_in([header], 7)[:, 0]
    if ncomp != 2:
        raise StudyError("the cut is of a near field", "Export the far field", line=header.line)
    if abs(icomp) not in (*_COMPONENTS, 9):
        cause = f"the cut holds no gain, only ratios of polarisations (ICOMP = {icomp:g})"
        raise StudyError(cause, "Export linear or circular components", line=header.line)
    if len(data) != count or not data:
        raise wrong_count("the cut", count, data, header.line)
    fields, source = numbers_in(data, 4), "the total field"
    if abs(icomp) in _COMPONENTS:
        source = f"the sum of {_COMPONENTS[abs(icomp)]}"
    else:
        fields = fields[:2]
    swept, held = ("theta", "phi") if icut == 1 else ("phi", "theta")
    angles = start + step * np.arange(len(data))
    coordinates = {swept: angles, held: np.full(len(data), constant)}
    if stated := _FREQUENCY.search(title):
        ghz = float(stated[1]) * GIGAHERTZ[stated[2].lower()]
        coordinates["frequency"] = np.full(len(data), ghz)
    gain_db, lines = decibels(np.sum(fields**2, axis=0), 10), np.array([row.line for row in data])
    return Samples(coordinates, gain_db, lines, f"GRASP's cuts, from {source}")


def read(rows: list[Row]) -> Samples | None:
    """Return the samples, or None if the file is not of this format."""
    first = next((at for at, row in enumerate(rows[:20]) if _opens_a_cut(row)), len(rows))
    if first + 1 >= len(rows) or len(rows[first + 1].text.split()) not in (4, 6):
        return None
    starts = [at for at, row in enumerate(rows) if _opens_a_cut(row)]
    cuts = []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        data = rows[start + 1 : end]
        while data and not _is_data(data[-1]):
            data.pop()  # the next cut's text
        title = rows[start - 1].text[:200] if start else ""
        cuts.append(_cut(title, rows[start], data))
    return joined(cuts)
