"""HFSS's far-field data, .ffd.

    θ's start, stop and count
    φ's start, stop and count
    Frequencies 2             (these two kinds of line are optional)
    Frequency 5.8e9
    Re Eθ, Im Eθ, Re Eφ, Im Eφ, with φ running fastest

The angles are in degrees and the frequencies in Hz. The level is 10 lg(|Eθ|² + |Eφ|²).
See Ansys HFSS Help, "Frequency Dependent Far Fields" and "Frequency Independent Far Fields".
"""

import itertools
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.cells import Row
from beamstat.reading.patterns.samples import (
    Samples,
    decibels,
    joined,
    number_in,
    numbers_in,
    wrong_count,
)


class _Sweep(NamedTuple):
    """Evenly spaced angles, in degrees."""

    start: float
    stop: float
    points: float

    def angles(self) -> np.ndarray:
        return np.linspace(self.start, self.stop, int(self.points))


def _keyword(row: Row) -> str:
    return row.text.partition(" ")[0].casefold()


def _is_sweep(row: Row) -> bool:
    numbers = [number for word in row.text.split() if (number := number_in(word)) is not None]
    return len(numbers) == len(row.text.split()) == 3 and numbers[2].is_integer() and numbers[2] > 0


def _value(row: Row) -> float:
    """Return the number after a keyword."""
    return float(numbers_in([Row(row.line, row.text.split()[1:])], 1)[0, 0])


def read(rows: list[Row]) -> Samples | None:
    """Return the samples, or None if the file is not of this format."""
    rows = [row for row in rows if not row.comment]
    if len(rows) < 3 or not all(map(_is_sweep, rows[:2])):
        return None
    if _keyword(rows[2]) not in ("frequencies", "frequency") and len(rows[2].text.split()) != 4:
        return None
    thetas, phis = map(_Sweep._make, numbers_in(rows[:2], 3).T)
    body = rows[3:] if _keyword(rows[2]) == "frequencies" else rows[2:]
    starts = [at for at, row in enumerate(body) if _keyword(row) == "frequency"]
    if _keyword(rows[2]) == "frequencies" and _value(rows[2]) != len(starts):
        cause = f"the file should have {_value(rows[2]):g} frequencies, but has {len(starts)}"
        raise StudyError(cause, "Export the pattern again", line=rows[2].line)
    blocks = []
    for start, end in itertools.pairwise(sorted({0, *starts, max(len(body), 1)})):
        data = body[start + 1 : end] if start in starts else body[start:end]
        if len(data) != thetas.points * phis.points:
            line = (body[start:] or rows)[0].line
            raise wrong_count("the far field", thetas.points * phis.points, data, line)
        theta, phi = np.meshgrid(thetas.angles(), phis.angles(), indexing="ij")
        coordinates = {"theta": theta.ravel(), "phi": phi.ravel()}
        if start in starts:
            coordinates["frequency"] = np.full(len(data), _value(body[start]) / 1e9)
        gain_db = decibels(np.sum(numbers_in(data, 4) ** 2, axis=0), 10)
        layout = "HFSS's .ffd, from the sum of Eθ and Eφ"
        blocks.append(Samples(coordinates, gain_db, np.array([row.line for row in data]), layout))
    return joined(blocks)
