"""Measurements, laid out by unit and element on an array of tiles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from beamstat.exceptions import StudyError, quoted
from beamstat.model.structures import Sources, sources_of
from beamstat.reading import limits
from beamstat.reading.measurements import Measurements
from beamstat.reading.places import Places


@dataclass(frozen=True)
class Layout:
    """N × Ny elements in tiles of K × Ky."""

    N: int
    Ny: int
    K: int
    Ky: int
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each group, every element's label."""

    @property
    def size(self) -> int:
        """The count of elements."""
        return self.N * self.Ny

    def sources(self, structure: str) -> Sources:
        """Return the source and the sign of each element, in a structure or a group."""
        if structure in self.groups:
            labels, source = np.unique(self.groups[structure], return_inverse=True)
            return Sources(source, np.ones(self.size), labels.size)
        return sources_of(structure, self.N, self.Ny, self.K, self.Ky)

    def __str__(self) -> str:
        if self.Ny == 1:
            return f"{self.N:,} elements in tiles of {self.K}"
        return f"{self.N} × {self.Ny} elements in tiles of {self.K} × {self.Ky}"


@dataclass(frozen=True)
class Bench:
    """For each quantity, a row for each unit and a column for each element; NaN if missing.

    The quantities are ``phase_deg`` and ``amplitude_db``, and elements count along x first.
    """

    layout: Layout
    serials: list[str]
    first_element: int
    """The number by which the measurements know element 0."""
    values: dict[str, np.ndarray]
    triangular: bool = False


def _whole(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise StudyError(f"{value!r} is not a count of elements", "Give 1 or more", key=name)
    return int(value)


def _first_number(numbers: np.ndarray, block: int) -> int:
    """Tell where the numbering starts, even if no unit has its first element measured."""
    low, high = int(numbers.min()), int(numbers.max())
    starts = [start for start in (low, 1, 0) if start <= low]
    return next((start for start in starts if (high - start + 1) % block == 0), min(low, 1))


def _check(layout: Layout, units: int) -> None:
    if layout.size > limits.MEASURED_ELEMENTS or units * layout.size > limits.MEASUREMENTS:
        raise StudyError(
            f"{units:,} units of {layout.size:,} elements are past the limit of "
            f"{limits.MEASURED_ELEMENTS:,} elements, or {limits.MEASUREMENTS:,} in all units",
            "Check the elements' numbers, or fit a part of the array or of the units",
        )
    for name, tile, count in (("K", layout.K, layout.N), ("Ky", layout.Ky, layout.Ny)):
        if count % tile:
            along = "along x" if name == "K" else "along y"
            raise StudyError(
                f"tiles of {name} = {tile} do not fill the {count} elements {along}",
                "Check it, and give N for a panel or where the last elements were not measured",
            )
    if layout.size < 2:
        raise StudyError("there is one element", "Measure two or more in each unit")


def _element_labels(
    name: str, labels: np.ndarray, unit: np.ndarray, element: np.ndarray, size: int
) -> list[str | None]:
    """Return each element's label, from those of the rows; None if it has no row.

    Each unit may have labels of its own, such as its boards' serial numbers, if they part the
    elements alike. The sets are then numbered from 1.
    """
    found = dict(zip(element.tolist(), labels, strict=True))
    if any(found[n] != label for n, label in zip(element.tolist(), labels, strict=True)):
        keys = [unit, np.unique(labels, return_inverse=True)[1]]
        part = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
        members = sparse.csr_array((np.ones(unit.size), (part, element)))
        sets = csgraph.connected_components(members.T @ members)[1]
        if np.unique([unit, sets[element]], axis=1).shape[1] <= part.max():
            cause = f"the labels of {quoted(name)} do not part the elements alike in every unit"
            raise StudyError(cause, "Mend them: elements that share a label must do so throughout")
        found = {n: str(sets[n] + 1) for n in found}
    return [found.get(n) for n in range(size)]


def _checked_labels(name: str, labels: Sequence[object], size: int, first: int) -> list[str]:
    if len(labels) != size:
        cause = f"the group {quoted(name)} has {len(labels):,} labels, for {size:,} elements"
        raise StudyError(cause, "Give one for each element, along x first; and check N")
    for number, label in enumerate(labels, start=first):
        if label is None:
            cause = f"element {number} has no label in the group {quoted(name)}"
            raise StudyError(cause, "Give it a row with its label, and leave the values empty")
    return list(map(str, labels))


def lay_out(
    measured: Measurements, K: int, N: int | None, Ky: int, groups: Mapping[str, Sequence[object]]
) -> Bench:
    """Put each measurement at its unit and element. On a panel, elements count along x first.

    ``groups`` has each element's labels, besides those of the measurements' own columns.
    """
    K, Ky, N = _whole("K", K), _whole("Ky", Ky), None if N is None else _whole("N", N)
    element, first = measured.element, 0
    if isinstance(element, Places):
        Ny, along_x = element.shape
        if N not in (None, along_x):
            cause = f"N = {N}, but the measurements have {along_x} elements along x"
            raise StudyError(cause, "Leave out N")
        layout, numbers = Layout(along_x, Ny, K, Ky), element.j * along_x + element.i
    else:
        first = _first_number(element, N or K)
        numbers, count = element - first, int(element.max()) - first + 1
        along_x = N or count
        layout = Layout(along_x, math.ceil(count / along_x), K, Ky)
        if layout.Ny > 1 and count % layout.N and Ky == 1:
            cause = f"the {count} elements are not whole rows of N = {N}"
            raise StudyError(cause, "Give as N the count along x, or leave it out for a line")
    _check(layout, len(measured.serials))
    of_rows = {
        name: _element_labels(name, labels, measured.unit, numbers, layout.size)
        for name, labels in measured.groups.items()
    }
    every = {**groups, **of_rows}
    checked = {name: _checked_labels(name, every[name], layout.size, first) for name in every}
    layout, values = replace(layout, groups=checked), {}
    for quantity, entries in measured.values.items():
        values[quantity] = np.full((len(measured.serials), layout.size), np.nan)
        values[quantity][measured.unit, numbers] = entries
    triangular = isinstance(element, Places) and element.triangular
    return Bench(layout, measured.serials, first, values, triangular)
