"""The keys of a mask under ``spec.masks``."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from beamstat.exceptions import StudyError, quoted
from beamstat.model.regions import INSIDE
from beamstat.reading.values import Choice, Number, to_number, without_arrays
from beamstat.requirements.masks import Allowance, Mask, Rule, Segment
from beamstat.requirements.requirement import LEVEL_UNITS
from beamstat.study import limits
from beamstat.study.fields import (
    Accepts,
    Columns,
    Share,
    Text,
    lists,
    reads,
)
from beamstat.study.section import Section, starting_with
from beamstat.study.standards import STANDARDS, Standard

Rows = tuple[tuple[float, ...], ...]

LEVEL = Number(-1000, 1000)
LEVEL_MEANINGS = {"db": "dB over the unit's own peak", "dbi": "dBi of gain", "dbm": "dBm of EIRP"}

_ANGLE = Number(0, 180)
_STANDARD = Choice(tuple(STANDARDS), {})
_LONE_POINT_DEG = 4 * math.degrees(INSIDE)  # the width that a step at a mask's end is given


def _rows(given: object, widths: tuple[int, ...], example: str) -> list[list[Any]]:
    rows: Any = without_arrays(given)
    if not (isinstance(rows, list | tuple) and rows):
        raise StudyError("a list of rows is expected", f"Write it as {example}")
    if len(rows) > limits.MASK_POINTS:
        cause = f"{len(rows):,} points or segments are past the limit of {limits.MASK_POINTS:,}"
        raise StudyError(cause, "Keep only the corners, or give curves as segments")
    rows = list(map(without_arrays, rows))
    for number, row in enumerate(rows, start=1):
        if not (isinstance(row, list | tuple) and len(row) in widths):
            cause = f"entry {number} is not a list of {' or '.join(map(str, widths))} numbers"
            raise StudyError(cause, f"Write it as {example}")
    return rows


def _refuse_falling(angles: list[float]) -> None:
    for one, other in pairwise(angles):
        if other < one:
            remedy = "List them by rising angles from the beam; a repeated angle makes a step"
            raise StudyError(f"the angles fall, from {one:g}° to {other:g}°", remedy)


def _angle(given: object) -> float:
    if (angle := to_number(given)) < 0:
        remedy = "Give one side, by positive angles; where the sides differ, use spec.sectors"
        raise StudyError(f"{angle:g}° is negative, but a mask is the same on both sides", remedy)
    return _ANGLE(given)


def _read_points(given: object) -> Rows:
    rows = _rows(given, (2,), "[[12, -24], [30, -28]], each an angle and a level")
    points = tuple((_angle(angle), LEVEL(level)) for angle, level in rows)
    angles = [angle for angle, _ in points]
    _refuse_falling(angles)
    if angles[0] == angles[-1]:
        raise StudyError("the mask has one angle", "Give two or more, from its start to its end")
    for angle, second_next in zip(angles, angles[2:], strict=False):
        if angle == second_next:
            cause = f"the angle {angle:g}° is listed three times"
            raise StudyError(cause, "List it twice for a step")
    return points


def _read_segments(given: object) -> Rows:
    rows = _rows(given, (3, 4), "[[2, 48, 32, -25], [48, 180, -10]], each from, to, a and any b")
    segments = tuple((*map(_angle, row[:2]), *map(LEVEL, row[2:])) for row in rows)
    _refuse_falling([angle for row in segments for angle in row[:2]])
    for start, stop, _, *slope in segments:
        if start == stop:
            raise StudyError(f"the segment at {start:g}° has no length", "Remove it")
        if start == 0 and any(slope):
            raise StudyError("lg α has no value at 0°", "Start that segment above 0°")
    return segments


def _joined(points: Rows) -> Iterator[Segment]:
    """Join points by lines. A step at either end still holds its level at that one angle."""
    for at, ((start, first), (stop, last)) in enumerate(pairwise(points)):
        if start < stop:
            slope = (last - first) / (stop - start)
            yield Segment(start, stop, first - slope * start, 0.0, slope)
        elif at == 0 and start > 0:
            yield Segment(start - _LONE_POINT_DEG, start, first)
        elif at == len(points) - 2:
            yield Segment(stop, stop + _LONE_POINT_DEG, last)


def refuse_lost_sign(level: float, key: str) -> None:
    """Refuse a level over the peak that every pattern would meet, or none could."""
    raise StudyError(
        f"{level:g} dB is above the beam's peak, which is probably a lost sign",
        f"Write {-level:g}; or for a gain or an EIRP, use {key}i or {key}m",
        key=key,
    )


class AllowanceSettings(Section):
    """How far each side of each plane may exceed the mask."""

    from_deg: Annotated[float, *reads(_ANGLE)] = Field(description="only past this angle")
    share: Share = Field(description="over this share of the angles from there to 180°, as 0.1")
    excess_db: Annotated[float, *reads(Number(0, 100))] = Field(description="by up to so much")


def _shape(reader: Callable[[object], Rows], meaning: str) -> tuple[Any, Any]:
    accepts = Accepts(f"up to {limits.MASK_POINTS:,}, with α from 0 to 180")
    kind = Annotated[Rows, BeforeValidator(reader), accepts]
    return kind | None, Field(default=None, description=meaning)


_SHAPES: dict[str, Any] = {
    f"points_{unit}": _shape(_read_points, f"[α, level] in {meaning}, joined by lines")
    for unit, meaning in LEVEL_MEANINGS.items()
} | {
    f"segments_{unit}": _shape(_read_segments, f"[from, to, a, b] for a + b·lg α in {meaning}")
    for unit, meaning in LEVEL_MEANINGS.items()
}


_Planes = Annotated[tuple[float, ...], *lists(Number(-360, 360), limits.MASK_PLANES, lone=True)]


@starting_with(_SHAPES)
class MaskSettings(Section):
    """A level against the true angle α from the steered direction; a bare name is a standard."""

    short_form = _STANDARD.schema

    file: Text | None = Field(default=None, description="a file of points")
    columns: Columns = None
    planes_deg: _Planes | None = Field(
        default=None,
        description="planes through the beam, from the plane of scan; every direction if left out",
    )
    allow: AllowanceSettings | None = None
    standard: Annotated[str, *reads(_STANDARD)] | None = Field(
        default=None, description="a published mask, with its own planes and allowances"
    )
    input_density_dbw: Annotated[float, *reads(Number(-200, 200))] | None = Field(
        default=None,
        description="for 25.218, the power density into the antenna: in dBW/4 kHz at Ku band, "
        "and in dBW/MHz at Ka band",
    )

    @classmethod
    def _expand(cls, given: object) -> object:
        if isinstance(given, str) and given.casefold().endswith((".csv", ".txt", ".xlsx")):
            cause = f"{quoted(given)} is not a standard"
            raise StudyError(cause, "Name a file as {file: mask.csv}")
        if isinstance(without_arrays(given), list | tuple):
            raise StudyError(
                "the levels have no unit",
                "Write {points_db: [...]} for levels over the peak, or points_dbi or points_dbm",
            )
        if isinstance(given, Mapping) and given.keys() & {"points", "segments"}:
            key = "points" if "points" in given else "segments"
            remedy = f"Write {key}_db for levels over the peak, or {key}_dbi or {key}_dbm"
            raise StudyError("the levels have no unit", remedy, key=key)
        return {"standard": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.among([*_SHAPES, "file", "standard"])) != 1:
            cause = "a mask is one list of points or segments, one file or one standard"
            raise StudyError(cause, "Give just one, such as 'points_db: [[12, -24], [90, -28]]'")
        self.refuse_unless("columns", self.file, "a file")
        if self.standard and (own := self.among(["planes_deg", "allow"])):
            cause = "a standard has its own planes and allowances"
            raise StudyError(cause, "Remove it; the axis skew_deg turns the planes", key=own[0])
        needs_density = bool(self.published and self.published.density_unit)
        self.refuse_unless("input_density_dbw", needs_density, "a standard of 25.218")
        if needs_density and self.input_density_dbw is None:
            raise StudyError(
                f"{self.standard} limits a density of EIRP, and input_density_dbw is missing",
                "Add the density that you plan; the answer gives the highest that complies",
            )
        if self.relative_levels and min(self.relative_levels) >= 0 < max(self.relative_levels):
            refuse_lost_sign(max(self.relative_levels), self.among(_SHAPES)[0])
        return self

    @property
    def published(self) -> Standard | None:
        """Its standard, if it is one."""
        return STANDARDS[self.standard] if self.standard else None

    @property
    def _segments(self) -> tuple[Segment, ...]:
        (key,) = self.among(_SHAPES)
        rows = getattr(self, key)
        return tuple(_joined(rows) if key.startswith("points") else (Segment(*r) for r in rows))

    @property
    def relative_levels(self) -> list[float]:
        """Its level at each end of each segment, if those are over the peak."""
        if not self.among(["points_db", "segments_db"]):
            return []
        levels = (each.at(end) for each in self._segments for end in (each.start, each.stop))
        return [round(float(level), 9) for level in levels]

    @property
    def rising_slope(self) -> float:
        """The highest positive b among its segments, or else 0."""
        segments = self._segments if self.among(_SHAPES) else ()
        return max([0.0, *(each.b for each in segments)])

    def built(self, name: str) -> Mask:
        """Return the requirement. A limit on the density of EIRP becomes one on the gain."""
        if self.published:
            mask = Mask.named(name, self.published.rules, "dBi")
            return mask.lowered(self.input_density_dbw or 0.0)
        allowance = Allowance(**self.allow.given) if self.allow else None
        rule = Rule(self._segments, self.planes_deg or (), allowance)
        return Mask.named(name, (rule,), LEVEL_UNITS[self.among(_SHAPES)[0].partition("_")[2]])
