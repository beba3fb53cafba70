"""A mask's points, from a file.

`read_mask` returns a `Mask`: angles from the beam in degrees, which never fall, and a level at each
in dB, dBi or dBm. A repeated angle is a step. ``mask.keys`` is what a study holds in place of the
file. The levels' signs and the count of points are left for the study to judge, as for a list.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, quoted
from beamstat.reading.cells import Row
from beamstat.reading.choices import assignments, choice, unit_choice, with_tried_advice
from beamstat.reading.columns import Columns, read_columns
from beamstat.reading.files import naming, read_rows
from beamstat.reading.headings import SKIP, Kind, Meaning, unit_in, words_of
from beamstat.reading.tables import Table, find_table

_ANGLES = {"angle", "angles", "theta", "θ", "alpha", "α", "axis", "offaxis"}
_ANGLES |= {"deg", "degrees", "rad"}
_LEVELS = {"level", "limit", "mask", "gain", "eirp", "power", "envelope", "max", "db"}
_ENDS = {"from", "start", "to", "stop", "end"}
_UNIT = re.compile(r"db(?:\s*[(_]?(ic?|m|w|c|r|d)\b)?(\W*/)?")
_UNITS = {"": "db", "c": "db", "r": "db", "i": "dbi", "ic": "dbi", "m": "dbm"}
_LEVEL_CELL = re.compile(r"(.*\d) ?(db[a-z]{0,2})", re.IGNORECASE)


class Mask(NamedTuple):
    """Points that are joined by straight lines in dB."""

    angle_deg: np.ndarray
    level: np.ndarray
    unit: str
    """``db`` over the unit's peak, ``dbi`` of gain, or ``dbm`` of EIRP."""
    note: str
    """How the file was read, in a sentence."""

    @property
    def keys(self) -> dict[str, list[list[float]]]:
        """The points as a study gives them, under ``points_db``, ``points_dbi`` or ``_dbm``."""
        return {f"points_{self.unit}": np.stack([self.angle_deg, self.level], axis=1).tolist()}


def _level_unit(text: str) -> str:
    """Return db, dbi or dbm; ``other`` for dBW, dBd or a density; nothing if the text is silent."""
    text = text.casefold().replace("_", " ")
    if not (found := _UNIT.search(text)):
        return ""
    unit = "other" if found[2] else _UNITS.get(found[1] or "", "other")
    words = words_of(text)
    is_relative = found[1] or words & {"rel", "relative", "normalised", "normalized"}
    # A gain "in dB" is as often over an isotropic antenna as over the peak.
    return "" if unit == "db" and words & {"gain", "eirp"} and not is_relative else unit


def _meaning(heading: str) -> Meaning:
    words = words_of(heading)
    if "db" not in words and words & (_ANGLES | _ENDS):
        return Meaning("angle", unit_in(words, "angle"))
    return Meaning("level", _level_unit(heading)) if words & _LEVELS else SKIP


MASK = Kind("mask", ("angle", "level"), lambda headings: list(map(_meaning, headings)))


def _without_cell_units(table: Table, at: int) -> Table:
    """Move a unit that every level carries, as in ``-24 dBi``, from the cells to the column."""
    matches = [match for cell in table.cells(at) if (match := _LEVEL_CELL.fullmatch(cell))]
    if not matches:
        return table
    units = {_level_unit(match[2]) for match in matches} | ({table.meanings[at].unit} - {""})
    if len(matches) < len(table.rows) or len(units) > 1:
        raise StudyError("the levels are in different units", "Give the whole column in one unit")
    rows = [
        Row(row.line, [*row.cells[:at], match[1], *row.cells[at + 1 :]])
        for row, match in zip(table.rows, matches, strict=True)
    ]
    meanings = [*table.meanings[:at], Meaning("level", units.pop()), *table.meanings[at + 1 :]]
    return replace(table, rows=rows, meanings=meanings)


def _checked_table(rows: list[Row], names: Sequence[str] | None) -> Table:
    table = find_table(rows, MASK, names)
    angles, levels = table.places("angle"), table.places("level")
    if len(angles) > 1 and any(words_of(table.heading(at)) & _ENDS for at in angles):
        remedy = "Give a row for each end of a range, or list the ranges in the study as segments"
        raise StudyError("the rows are ranges of angles, not points", remedy)
    if not angles or not levels:
        free = table.places("skip")
        missing = [] if angles else ["angle_deg"]
        missing += [] if levels else ["level_db|level_dbi|level_dbm"]
        cause = "the headings do not say which columns hold the angle and the level"
        raise choice(table, cause, assignments(free, [" ".join(missing)]))
    for at in levels:
        table = _without_cell_units(table, at)
        if table.meanings[at].unit == "other" and len(levels) == 1:
            cause = f"the unit of {quoted(table.heading(at))} is not dB, dBi or dBm"
            remedy = "Give dBm as dBW + 30, and a density less the input's density as dBi"
            raise StudyError(cause, remedy)
    if len(levels) > 1:
        units = {at: table.meanings[at].unit for at in levels}
        options = (
            dict.fromkeys(levels, "skip") | {at: f"level_{unit}"}
            for at, stated in units.items()
            for unit in ("db", "dbi", "dbm")
            if stated in ("", unit)
        )
        raise choice(table, "several columns give a level", options, "Make each a mask of its own")
    if not table.meanings[levels[0]].unit:
        cause = "the levels may be in dB over the beam's peak, in dBi or in dBm"
        raise unit_choice(table, levels[0], cause, ["level_db", "level_dbi", "level_dbm"])
    return table


def _check_points(columns: Columns, angles: np.ndarray, levels: np.ndarray) -> None:
    for at in np.flatnonzero(~(np.abs(angles) <= 180) | ~(np.abs(levels) <= 1000))[:1]:
        cause = f"{angles[at]:g}° and {levels[at]:g} are not an angle from the beam and a level"
        remedy = "Give angles up to 180°, and leave out the rows where there is no limit"
        raise StudyError(cause, remedy, line=columns.line(at))
    for at in np.flatnonzero(np.diff(angles) < 0)[:1]:
        cause = f"the angles fall, from {angles[at]:g}° to {angles[at + 1]:g}°"
        remedy = "List one mask, by rising angles; a repeated angle makes a step"
        raise StudyError(cause, remedy, line=columns.line(at + 1))
    for at in np.flatnonzero(angles[2:] == angles[:-2])[:1]:
        cause = f"the angle {angles[at]:g}° is listed three times"
        raise StudyError(cause, "List it twice for a step", line=columns.line(at + 2))
    if not np.ptp(angles):
        raise StudyError("the mask has one angle", "Give two or more, from its start to its end")


def _read(path: Path, names: Sequence[str] | None) -> Mask:
    columns = read_columns(_checked_table(read_rows(path, several_columns=True), names))
    angle, *_, level = columns.every("angle", "level")
    angles, levels, sides = columns.directions(angle), level.values.real, ""
    _check_points(columns, angles, levels)
    if angles[0] < 0:
        if not (np.allclose(angles, -angles[::-1]) and np.allclose(levels, levels[::-1])):
            cause = "the two sides of the mask differ, but a mask is the same on both sides"
            remedy = "Give the stricter side by positive angles, or use spec.sectors"
            raise StudyError(cause, remedy, line=columns.line(0))
        # The line that crosses the beam is level, so the mask starts at 0° with it.
        half = angles.size // 2
        angles, levels, sides = angles[half:], levels[half:], " on each side"
        if angles[0]:
            angles, levels = np.r_[0, angles], np.r_[levels[0], levels]
    unit = {"db": "dB over the peak", "dbi": "dBi", "dbm": "dBm"}[level.unit]
    note = (
        f"{angles.size:,} points from {angles[0]:g}° to {angles[-1]:g}°{sides}, in {unit}, "
        f"read as {columns.table.columns_line()}."
    )
    return Mask(angles + 0.0, levels, level.unit, note)


def read_mask(path: Path, columns: Sequence[str] | None = None) -> Mask:
    """Read a mask. ``columns`` says what each column holds, in place of its heading."""
    with naming(path):
        return with_tried_advice(lambda names: _read(path, names), columns)
