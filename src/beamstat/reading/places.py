"""Where each row of a table belongs on a line or a panel."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.columns import Column, Columns
from beamstat.reading.headings import POSITION_ROLES, unit_in, words_of

_TOLERANCE = 0.01  # of a step
# Any positions fit a lattice that is fine enough. So this share of its places must be taken,
# and this share of the elements must have a neighbour along each axis.
_LEAST_FILL = 0.2
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1e3, "inches": 25.4}
_ABSENT = "give an absent element the weight 0"


@dataclass(frozen=True)
class Places:
    """The row j and the column i of each entry, and what positions say of the lattice."""

    j: np.ndarray
    i: np.ndarray
    steps: tuple[float, ...] = ()
    """Along x, and on a panel along y."""
    unit: str = ""
    """Of the steps: mm, wavelengths, or unknown."""
    triangular: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """Ny and N."""
        return int(self.j.max()) + 1, int(self.i.max()) + 1

    def arrange(self, values: np.ndarray) -> np.ndarray:
        """Return the entries as Ny rows of N, with zeros where there is none."""
        grid = np.zeros(self.shape, dtype=values.dtype)
        grid[self.j, self.i] = values
        return grid


class NoLattice(StudyError):
    """The positions are not evenly spaced."""


def in_file_order(count: int) -> Places:
    """Return the places of entries that stand in one list, as they come."""
    return _line(np.arange(count))


def _line(order: np.ndarray, steps: tuple[float, ...] = (), unit: str = "") -> Places:
    return Places(np.zeros_like(order), np.argsort(order), steps, unit)


def whole_numbers(columns: Columns, column: Column) -> np.ndarray:
    """Return a column that counts something, as integers."""
    values = column.values.real
    for at in np.flatnonzero((values != np.round(values)) | ~(np.abs(values) < 1e15))[:1]:
        cause = f"{column.role} {values[at]:g} is not a whole number"
        raise StudyError(cause, "Count them 1, 2, 3 or 0, 1, 2", line=columns.line(at))
    return values.astype(int)


class Repeat(NamedTuple):
    """The indices of two entries that have the same keys."""

    earlier: int
    again: int


def first_repeat(*keys: np.ndarray) -> Repeat | None:
    """Find the first entry whose keys an earlier one has."""
    _, firsts, group = np.unique(np.stack(keys), axis=1, return_index=True, return_inverse=True)
    earlier = firsts[group.ravel()]
    repeats = np.flatnonzero(earlier != np.arange(earlier.size))
    return Repeat(int(earlier[repeats[0]]), int(repeats[0])) if repeats.size else None


def _by_number(columns: Columns, index: Column) -> Places:
    order = np.argsort(index.values.real, kind="stable")
    for at in np.flatnonzero(np.diff(index.values.real[order]) != 1)[:1]:
        before, after = index.values.real[order[at : at + 2]]
        cause = f"there is a gap between elements {before:g} and {after:g}"
        if before == after:
            cause = f"element {after:g} is listed twice"
        elif after - before == 2:
            noun = "port" if index.words & {"port", "source"} else "element"
            cause = f"{noun} {before + 1:g} is missing: {cause}"
        remedy = f"List each element once; {_ABSENT}"
        raise StudyError(cause, remedy, line=columns.line(order[at + 1]))
    return _line(order)


def _stated_unit(columns: Columns) -> str:
    """Return the one length that the remarks name, as in ``unit: mm``."""
    units = set()
    for row in columns.table.remarks:
        if said := re.search(r"\bunits?\b\W+(\w+)", ",".join(row.cells), re.IGNORECASE):
            units |= {unit_in(words_of(said[1]), "x")} - {""}
    return units.pop() if len(units) == 1 else ""


def coordinates(columns: Columns, given: list[Column], told: str = "") -> tuple[np.ndarray, str]:
    """Return columns of positions, shaped (rows, columns), and their unit.

    That is mm, wavelengths, or empty if neither the headings, ``told`` nor the remarks say it.
    """
    units = {column.unit for column in given if column.values.any()} - {""}
    lacks_one = any(column.values.any() and not column.unit for column in given)
    if len(units) > 1 and (lacks_one or "wavelengths" in units):
        raise StudyError("the positions are in different units", "Give them all in one")
    if not units and (stated := _stated_unit(columns)):
        units = {stated}
    if told and units and told not in units:
        cause = f"the unit is given as {told}, but the file says {' and '.join(sorted(units))}"
        raise StudyError(cause, "Remove unit, or mend the file")
    unit = min(units, default=told)
    scaled = [column.values.real * _MILLIMETRES.get(column.unit or unit, 1) for column in given]
    listed = np.stack(scaled, axis=1)
    for at in np.flatnonzero(~(np.abs(listed) < 1e100).all(axis=1))[:1]:
        raise StudyError("a position is not finite", "Mend it", line=columns.line(at))
    return listed, "mm" if unit in _MILLIMETRES else unit


def _count_steps(values: np.ndarray, nearest: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Return each value's count of even steps, the step, and how many steps off it is."""
    order = np.argsort(values)
    gaps = np.diff(values[order])
    apart = gaps > 0.1 * nearest
    least = gaps[apart].min(initial=np.ptp(values))
    counts = np.zeros(values.size, dtype=int)
    counts[order[1:]] = np.cumsum(np.where(apart, np.round(gaps / least), 0))
    if not counts.any():
        return counts, 0.0, np.ones(values.size)
    step, start = np.polyfit(counts, values, 1)
    return counts, float(step), np.abs((values - start) / step - counts)


def _on_lattice(points: np.ndarray, unit: str) -> Places | None:
    """Return the places of points on a rectangular or triangular lattice, if they fit one."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    distances, _ = KDTree(points).query(points, k=[2])  # the first is the point itself
    nearest = np.median(distances)
    plane = points[:, np.ptp(points, axis=0) > _TOLERANCE * nearest]
    if plane.shape[1] != 2 or not nearest > 1e-6 * np.ptp(points, axis=0).max():
        return None
    (i, dx, off_x), (j, dy, off_y) = (_count_steps(values, nearest) for values in plane.T)
    triangular = len(set((i + j) % 2)) == 1
    if triangular:  # i counts half steps so far, and the odd rows lie to the right
        i, dx, off_x = (i - j % 2) // 2, 2 * dx, off_x / 2
    places = Places(j, i - i.min(), (dx, dy), unit, triangular)
    fits = max(off_x.max(), off_y.max()) < _TOLERANCE
    if not fits or len(points) < _LEAST_FILL * math.prod(places.shape):
        return None
    taken = places.arrange(np.ones(len(points), dtype=bool))
    neighbours = min(np.sum(taken[:, 1:] & taken[:, :-1]), np.sum(taken[1:] & taken[:-1]))
    return places if neighbours >= _LEAST_FILL * len(points) else None


def _by_position(columns: Columns, given: list[Column]) -> Places:
    listed, unit = coordinates(columns, given)
    points, rows, entries = np.unique(listed, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")
    first, last = points[order[[0, -1]]]
    step = float(np.linalg.norm(last - first)) / max(len(points) - 1, 1)
    off = np.linalg.norm(points[order] - np.linspace(first, last, len(points)), axis=1)
    is_line = off.max() < _TOLERANCE * step
    places = _line(order, (step,), unit) if is_line else _on_lattice(points, unit)
    if places:
        return replace(places, j=places.j[entries.ravel()], i=places.i[entries.ravel()])
    raise NoLattice(
        "the positions fit no lattice: they are not evenly spaced on a line, "
        "nor on a flat rectangular or triangular grid",
        "Number the elements in a column 'element', in place of the positions",
        line=columns.line(rows[order[off.argmax()]]),
    )


def _by_row_and_column(columns: Columns, given: list[Column]) -> Places:
    if len(given) != 2:
        raise StudyError("only one of row and column is given", "Name both, or 'element'")
    j, i = (whole_numbers(columns, column) for column in given)
    return Places(j - j.min(), i - i.min())


def find_places(columns: Columns, repeated: bool = False) -> Places:
    """Place the rows by their positions, or row and column, or number, or else in their order.

    With ``repeated``, several rows may have one position, or one row and column.
    """
    if given := columns.every(*POSITION_ROLES):
        places = _by_position(columns, given)
    elif given := columns.every("row", "column"):
        places = _by_row_and_column(columns, given)
    elif index := columns.first("element"):
        places = _by_number(columns, index)
    else:
        places = in_file_order(len(columns.table.rows))
    Ny, N = places.shape
    if Ny * N > limits.ELEMENTS:
        cause = f"an array of {N:,} × {Ny:,} is past the limit of {limits.ELEMENTS:,} elements"
        raise StudyError(cause, "Check the rows and columns")
    if not repeated and (repeat := first_repeat(places.j, places.i)):
        cause = f"the element of line {columns.line(repeat.earlier)} is listed twice"
        raise StudyError(cause, "List each element once", line=columns.line(repeat.again))
    return places
