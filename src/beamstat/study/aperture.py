"""The keys ``positions`` and ``groups``."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import chain
from numbers import Integral, Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.aperture import Group
from beamstat.reading.free_positions import Positions
from beamstat.reading.places import first_repeat
from beamstat.reading.values import Choice, Number, spell, without_arrays
from beamstat.study import limits
from beamstat.study.fields import (
    Columns,
    Text,
    lists,
    read_named,
    read_text,
    reads,
)
from beamstat.study.section import Section, starting_with

_Label = Annotated[str, WithJsonSchema({"type": ["string", "number"]})]
Labels = tuple[_Label, ...] | tuple[tuple[_Label, ...], ...] | str
"""A label for each element, in a list or in rows; or the heading of a file's column of them."""

_ONE_PLACE = 1e-7  # of the width; elements that are closer stand in one place
_ROUNDING = 1e-9  # of the width; less is the rounding of equal coordinates
_STRAIGHT = 1e-3  # the width of a line whose positions were rounded, over its length
_UNITS = {"mm": "mm", "m": "metres", "wavelengths": "wavelengths"}
_MEANINGS = {
    "x": "each element's place along x, in {}",
    "y": "the same along y; a line if left out",
    "z": "known heights, which are warned of and not modelled",
}
_Places = Annotated[tuple[float, ...], *lists(Number(-1e12, 1e12), limits.ELEMENTS)]
_COORDINATES: dict[str, Any] = {
    f"{axis}_{unit}": (_Places | None, Field(default=None, description=meaning.format(word)))
    for unit, word in _UNITS.items()
    for axis, meaning in _MEANINGS.items()
}


def _unit_of(key: str) -> str:
    return key.partition("_")[2]


@starting_with(_COORDINATES)
class PositionsSettings(Section):
    """Where the elements stand, in place of N and the spacings."""

    file: Text | None = Field(
        default=None, description="a file of positions, and of any weights and labels"
    )
    columns: Columns = None
    unit: Annotated[str, *reads(Choice((*_UNITS, "cm", "inches"), {}))] | None = Field(
        default=None, description="of a file that states none"
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        if isinstance(given, str):
            cause = f"{quoted(given)} is not a layout"
            raise StudyError(cause, "Name a file as {file: layout.csv}")
        if hasattr(given, "columns") and hasattr(given, "items"):  # a DataFrame
            return dict(given.items())
        if isinstance(without_arrays(given), list | tuple):
            remedy = "Write {x_mm: [...], y_mm: [...]}, or the same with _m or _wavelengths"
            raise StudyError("the positions have no unit", remedy)
        if isinstance(given, Mapping) and (bare := [key for key in _MEANINGS if key in given]):
            axis = bare[0]
            remedy = f"Write {axis}_mm, {axis}_m or {axis}_wavelengths"
            raise StudyError("the positions have no unit", remedy, key=axis)
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = self.among(_COORDINATES)
        for key in ("columns", "unit"):
            self.refuse_unless(key, self.file, "a file")
        if bool(self.file) == bool(keys):
            raise StudyError("positions are one file, or lists such as x_mm and y_mm", "Give one")
        if self.file:
            return self
        if len(units := set(map(_unit_of, keys))) > 1:
            raise StudyError("the positions are in different units", "Use one", key=keys[-1])
        if (along_x := f"x_{units.pop()}") not in keys:
            raise StudyError(f"{along_x} is missing", "Add it; a line runs along x")
        counts = [len(getattr(self, key)) for key in keys]
        if len(set(counts)) > 1 or counts[0] < 2:
            cause = " and ".join(f"{key} has {n:,}" for key, n in zip(keys, counts, strict=True))
            raise StudyError(f"{cause} values", "Give each a value for every element, at least 2")
        self._check_places()
        return self

    def _check_places(self) -> None:
        plane = self.listed.plane
        step = _ONE_PLACE * np.ptp(plane, axis=0).max() or 1.0
        if repeat := first_repeat(*np.rint((plane - plane[0]) / step).T):
            earlier, again = repeat
            cause = f"two elements are in one place: numbers {earlier} and {again}, from 0"
            raise StudyError(cause, "List each element once")
        if np.ptp(self.listed.x) < step:
            raise StudyError("all elements have one x", "A line runs along x: exchange x and y")
        along, across = np.linalg.svd(plane - plane.mean(axis=0), compute_uv=False)
        if self.listed.y is not None and across < _STRAIGHT * along:
            cause = "the elements stand on one slanted line, whose beam is a fan without a top"
            raise StudyError(cause, "A line runs along x: give the distances along it as x alone")

    @cached_property
    def listed(self) -> Positions:
        """The coordinates, in mm or in wavelengths. A y or z that all elements share is None."""
        unit = _unit_of(self.among(_COORDINATES)[0])
        given = (getattr(self, f"{axis}_{unit}") for axis in _MEANINGS)
        x, y, z = (each and np.multiply(each, 1000 if unit == "m" else 1) for each in given)
        y, z = (None if v is None or np.ptp(v) <= _ROUNDING * np.ptp(x) else v for v in (y, z))
        return Positions(x, y, z, "mm" if unit == "m" else unit)


def _label(given: object) -> str:
    is_number = isinstance(given, Integral) or (isinstance(given, Real) and math.isfinite(given))
    if not (is_number or (isinstance(given, str) and given.strip())):
        remedy = "Give every element one, absent elements too; the label null needs quotes"
        raise StudyError("a label is missing", remedy)
    return read_text(spell(given) if isinstance(given, float) else given)


def _read_labels(name: str, given: object) -> Labels:
    given = without_arrays(given)
    if isinstance(given, Mapping) and set(given) == {"column"}:
        given = given["column"]
    if isinstance(given, Mapping):
        raise StudyError("a group is a list of labels", "Give each element one, as in [A, A, B, B]")
    if not isinstance(given, list | tuple):
        return name if given is None else read_text(given)
    rows = [row if isinstance(row, list | tuple) else [row] for row in map(without_arrays, given)]
    if len({len(row) for row in rows}) != 1:
        raise StudyError("the labels are not a list or a matrix", "Give one for each element")
    if (count := len(rows) * len(rows[0])) > limits.ELEMENTS:
        cause = f"{count:,} labels are past the limit"
        raise StudyError(cause, f"Give at most {limits.ELEMENTS:,}")
    labels = tuple(tuple(map(_label, row)) for row in rows)
    return labels if min(len(rows), len(rows[0])) > 1 else tuple(chain(*labels))


def read_groups(given: object) -> dict[str, Labels]:
    """Read each group's labels. A name alone stands for a file's column of that heading."""
    if isinstance(given, str | list | tuple):
        given = dict.fromkeys(map(read_text, [given] if isinstance(given, str) else given))
    example, fewer = "board: [A, A, B, B]", "Leave out those that no contributor uses"
    return read_named(given, _read_labels, "group", example, limits.GROUPS, fewer)


def group_of(name: str, labels: list[str]) -> Group:
    """Number a group's labels in the order in which they first appear."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return Group(name, tuple(map(numbers.__getitem__, labels)))
