"""Elements at any positions, as a table's columns give them."""

import warnings
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading.cells import cell_number
from beamstat.reading.choices import choice
from beamstat.reading.columns import Columns
from beamstat.reading.headings import POSITION_ROLES
from beamstat.reading.places import coordinates, first_repeat

_EARTH_RADIUS_MM = (6.3e9, 6.45e9)


class Positions(NamedTuple):
    """The coordinates of some elements, each shaped (elements,), in the order of their rows."""

    x: np.ndarray
    y: np.ndarray | None
    """None if the file gives none."""
    z: np.ndarray | None
    """The heights; None if the file gives none, or all are equal."""
    unit: str
    """``mm`` or ``wavelengths``; any other length is turned into mm."""

    @property
    def plane(self) -> np.ndarray:
        """The x and y of each element, shaped (elements, 2)."""
        y = np.zeros_like(self.x) if self.y is None else self.y
        return np.stack([self.x, y], axis=1)


def _warn_of_the_order(columns: Columns) -> None:
    """Other lists follow the rows, which surprises where the file numbers them otherwise."""
    table = columns.table
    for at in table.places("element")[:1]:
        numbers = np.array(list(map(cell_number, table.cells(at))), dtype=complex).real
        if (np.diff(numbers) < 0).any() and np.unique(numbers).size == numbers.size:
            warnings.warn(
                f"The rows of the {table.kind.name} file are not in the order of their numbers. "
                "The elements keep the order of the rows, and so must any list of weights, labels "
                "or known errors; or sort the file.",
                StudyWarning,
                stacklevel=2,
            )


def free_positions(columns: Columns, unit: str = "") -> Positions:
    """Return the positions in a table. ``unit`` serves where the file states none."""
    given = columns.every(*POSITION_ROLES)
    listed, unit = coordinates(columns, given, unit)
    if not unit:
        options = (
            {column.at: f"{column.role.replace('position', 'x')}_{name}" for column in given}
            for name in ("mm", "m", "wavelengths")
        )
        cause = "the positions have no unit"
        if columns.table.kind.name == "weights":
            cause = "the positions fit no lattice, and have no unit"
        raise choice(columns.table, cause, options)
    if repeat := first_repeat(*listed.T):
        cause = (
            f"two elements are in one place: this, and that of line {columns.line(repeat.earlier)}"
        )
        raise StudyError(cause, "List each element once", line=columns.line(repeat.again))
    low, high = _EARTH_RADIUS_MM
    if len(given) == 3 and unit == "mm" and low < np.linalg.norm(listed.mean(axis=0)) < high:
        cause = "the positions are measured from the centre of the Earth"
        raise StudyError(cause, "Give them as east, north and up from a point of the array")
    _warn_of_the_order(columns)
    axes = {column.role: values for column, values in zip(given, listed.T, strict=True)}
    varying = [role for role, values in axes.items() if np.ptp(values)]
    if len(varying) == 1:  # a line runs along x, whatever the file calls its axis
        return Positions(axes[varying[0]], None, None, unit)
    if "x" not in axes and "position" not in axes:
        raise StudyError("no column gives x", "Call the array's plane x and y, and its heights z")
    heights = axes["z"] if "z" in varying else None
    return Positions(axes["x" if "x" in axes else "position"], axes.get("y"), heights, unit)
