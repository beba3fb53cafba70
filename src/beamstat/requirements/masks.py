"""Masks: a level against the true angle α from the steered direction, not to be exceeded.

A plane χ is the great circle cos α·d₀ + sin α·(cos χ·θ̂ + sin χ·φ̂), on both sides of the beam, so
χ = 0 is the plane of scan. A mask's value is its *margin*: the most that the whole pattern
could rise, in dB, and still comply.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.array import Array
from beamstat.model.regions import ARRAY_FRAME, INSIDE, Arc, Frame, Region
from beamstat.requirements.requirement import SEARCH_SLACK_DB, Measurement, Requirement, decibels

if TYPE_CHECKING:
    from beamstat.simulation.realisations import Realisations

_SHARP_CORNER_DB = 0.3  # of slope over a quarter of a lobe; a sharper corner's ring is searched
_PLANES_PER_LOBE = 8  # for an allowance in every direction


class Segment(NamedTuple):
    """The level a + b·lg α + c·α in dB, for α in degrees from ``start`` to ``stop``."""

    start: float
    stop: float
    a: float
    b: float = 0.0
    c: float = 0.0

    def at(self, alpha_deg: np.ndarray | float) -> np.ndarray:
        """Return the level."""
        return self.a + self.b * np.log10(np.maximum(alpha_deg, 1e-9)) + self.c * alpha_deg

    def slope(self, alpha_deg: float) -> float:
        """Return the change in dB for a degree."""
        return self.b / (math.log(10) * max(alpha_deg, 1e-9)) + self.c


class Allowance(NamedTuple):
    """Past ``from_deg``, each side of each plane may exceed a mask by up to ``excess_db``.

    It may do so over ``share`` × (180° − ``from_deg``) in all.
    """

    from_deg: float
    share: float
    excess_db: float


class Rule(NamedTuple):
    """A mask's level in some planes.

    Attributes:
        segments: In rising order. Nothing is required between or beyond them.
        planes_deg: The planes χ, before any skew; none for every direction.
        allowance: How far the level may be exceeded.
        spares_main_lobe: Whether it holds only outside the error-free main lobe.
    """

    segments: tuple[Segment, ...]
    planes_deg: tuple[float, ...] = ()
    allowance: Allowance | None = None
    spares_main_lobe: bool = False

    def with_excess(self) -> "Rule":
        """Return the level that is never exceeded, with a corner where the allowance begins."""
        if not self.allowance:
            return self
        start, _, excess = self.allowance
        before = [s._replace(stop=min(s.stop, start)) for s in self.segments if s.start < start]
        after = [
            s._replace(start=max(s.start, start), a=s.a + excess)
            for s in self.segments
            if s.stop > start
        ]
        return self._replace(segments=(*before, *after))

    def level_db(self, alpha_deg: np.ndarray) -> np.ndarray:
        """Return the level; infinite where nothing is required."""
        every = Segment(*np.array(self.segments).T)
        numbers = np.searchsorted(every.start, alpha_deg, "right") - 1
        own = Segment._make(np.take(column, numbers, mode="clip") for column in every)
        is_inside = (own.start <= alpha_deg) & (alpha_deg <= own.stop)
        return np.where(is_inside, own.at(alpha_deg), np.inf)


class Side(NamedTuple):
    """The arcs of one side of a plane over which an allowance holds, by their numbers."""

    arcs: range
    allowed: float
    """In radians."""


class Search(NamedTuple):
    """A rule laid onto the sky of one beam. The region's level includes the allowance's excess."""

    frame: Frame
    region: Region
    sides: tuple[Side, ...]


def _power_level(rule: Rule, frame: Frame, directions: np.ndarray) -> np.ndarray:
    return np.exp(rule.level_db(np.degrees(frame.alpha(directions))) * (math.log(10) / 10))


def _main_lobe_edge(array: Array, frame: Frame, chi: float) -> float:
    """Return the α at which a half-plane leaves the main lobe, in radians."""
    from beamstat.model.mainlobe import main_lobe  # planning a run needs no SciPy

    low, high = 0.0, math.pi
    for _ in range(3):
        alpha = np.linspace(low, high, 2001)
        u, v, w = frame.meridian(chi, low, high).at(alpha)
        first = max(1, int(np.argmax(~main_lobe(array).contains(u, v) | (w < 0))))
        low, high = alpha[first - 1], alpha[first]
    return high


def frame_of(rule: Rule, array: Array) -> Frame:
    """Return the frame of a rule's angles. Without planes, a line's lies in its cut."""
    return Frame.of_beam(array, in_cut=not rule.planes_deg)


def half_planes(rule: Rule, array: Array) -> list[float]:
    """Return the χ of each side of each plane in radians, skew included; none for a whole panel."""
    if not rule.planes_deg:
        return [0.0, math.pi] if array.is_line else []
    planes = (math.radians(plane + array.beam.skew_deg) for plane in rule.planes_deg)
    return [chi + side for chi in planes for side in (0, math.pi)]


def start_deg(rule: Rule, array: Array, chi: float) -> float:
    """Return the α before which a half-plane is spared."""
    if not rule.spares_main_lobe:
        return 0.0
    return math.degrees(_main_lobe_edge(array, frame_of(rule, array), chi))


def _in_planes(rule: Rule, array: Array, chis: list[float]) -> Search:
    frame, raised, arcs, sides = frame_of(rule, array), rule.with_excess(), list[Arc](), []
    for chi in chis:
        nearest, first = start_deg(rule, array, chi), len(arcs)
        for start, stop, *_ in raised.segments:
            near, far = math.radians(max(start, nearest)) + INSIDE, math.radians(stop) - INSIDE
            if near <= far:
                arcs += frame.meridian(chi, near, far).in_view()
            if rule.allowance and start < rule.allowance.from_deg:
                first = len(arcs)
        if rule.allowance and first < len(arcs):
            allowed = rule.allowance.share * math.radians(180 - rule.allowance.from_deg)
            sides.append(Side(range(first, len(arcs)), allowed))
    return Search(frame, Region(tuple(arcs), partial(_power_level, raised, frame)), tuple(sides))


def _corners_deg(segments: tuple[Segment, ...], lobe_deg: float) -> Iterator[float]:
    """Yield the angles just inside each end, step and sharp corner of a level."""
    inside = math.degrees(INSIDE)
    yield from (segments[0].start + inside, segments[-1].stop - inside)
    for one, other in pairwise(segments):
        step = abs(one.at(one.stop) - other.at(other.start))
        bend = abs(one.slope(one.stop) - other.slope(other.start)) * lobe_deg / 4
        if one.stop < other.start or step > 1e-3 or bend > _SHARP_CORNER_DB:
            yield from (one.stop - inside, other.start + inside)


@lru_cache(maxsize=256)
def search_of(rule: Rule, array: Array) -> Search:
    """Return where a rule is searched in one beam; its region has no arcs if none is in view."""
    if chis := half_planes(rule, array):
        return _in_planes(rule, array, chis)
    frame, raised = frame_of(rule, array), rule.with_excess()
    corners = _corners_deg(raised.segments, math.degrees(1 / max(6, array.span.min())))
    arcs = [arc for corner in corners for arc in frame.ring(math.radians(corner)).in_view()]
    horizon = [ARRAY_FRAME.ring(math.pi / 2)] if arcs else []
    return Search(frame, Region((*arcs, *horizon), partial(_power_level, raised, frame), frame), ())


@lru_cache(maxsize=4)
def _fan_of(rule: Rule, array: Array) -> list[Search]:
    """Return half-planes all the way round, for an allowance that holds in every direction."""
    count = 4 * math.ceil(math.pi / 2 * _PLANES_PER_LOBE * max(6, *array.span))
    chis = np.linspace(0, 2 * math.pi, count, endpoint=False)
    return [_in_planes(rule, array, lot.tolist()) for lot in np.array_split(chis, count // 16)]


@dataclass(frozen=True)
class Mask(Requirement):
    """A mask, whose margin must reach 0 dB.

    Attributes:
        rules: Its level in each set of planes.
        level_unit: ``dB`` over the unit's peak, ``dBi`` of gain or ``dBm`` of EIRP.
    """

    rules: tuple[Rule, ...]
    level_unit: str

    @classmethod
    def named(cls, name: str, rules: tuple[Rule, ...], level_unit: str) -> "Mask":
        """Return a user's mask."""
        return cls(
            name,
            limit=0.0,
            label=f"margin to the mask “{name}”",
            unit="dB",
            is_least=True,
            slack=SEARCH_SLACK_DB,
            needs_field=True,
            rules=rules,
            level_unit=level_unit,
        )

    def lowered(self, by_db: float) -> "Mask":
        """Return the mask with every level lower."""
        rules = (
            r._replace(segments=tuple(s._replace(a=s.a - by_db) for s in r.segments))
            for r in self.rules
        )
        return replace(self, rules=tuple(rules))

    @property
    def is_floor(self) -> bool:
        """A mask caps the pattern, although the limit on its margin is a least value."""
        return False

    @property
    def needs_power(self) -> bool:
        """Whether its levels are an EIRP."""
        return self.level_unit == "dBm"

    @property
    def needs_loss(self) -> bool:
        """Whether its levels are a gain or an EIRP."""
        return self.level_unit != "dB"

    @property
    def has_planes(self) -> bool:
        """Whether it holds in planes, and not in every direction."""
        return any(rule.planes_deg for rule in self.rules)

    def check(self, array: Array) -> None:
        """Refuse a beam in which the mask asks nothing."""
        if not any(search_of(rule, array).region.arcs for rule in self.rules):
            start = min(rule.segments[0].start for rule in self.rules)
            raise StudyError(
                f"the mask has no direction in view: it begins {start:g}° from the beam, and "
                "nothing is required behind the array",
                "Give angles from the beam, not from the horizon; or remove the mask",
            )

    def _excesses(
        self, rule: Rule, units: "Realisations"
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield ratios of pattern to level that must not pass 1, each with its direction."""
        laid = search_of(rule, units.array)
        if not laid.region.arcs:
            return
        search = units.search(laid.region)
        _, ratios, directions = search.highest()
        yield ratios, directions
        if not rule.allowance:
            return
        excess = 10 ** (rule.allowance.excess_db / 10)
        for each in [laid] if laid.region.frame is None else _fan_of(rule, units.array):
            if each.sides and each is not laid:
                search = units.search(each.region)
            for side in each.sides:
                _, ratios, directions = search.exceeded(side.arcs, side.allowed, excess)
                yield ratios * excess, directions

    def measure(self, units: "Realisations") -> Measurement:
        """Return each unit's margin, and the signed α and the χ, less the skew, where it binds."""
        worst, places = np.zeros(units.count), np.full((2, units.count), math.nan)
        for rule in self.rules:
            frame = frame_of(rule, units.array)
            skew = 0.0 if units.array.is_line and not rule.planes_deg else units.array.beam.skew_deg
            for ratios, directions in self._excesses(rule, units):
                if (is_worse := ratios > worst).any():
                    directions, worst[is_worse] = directions[:, is_worse], ratios[is_worse]
                    chi_deg = (np.degrees(frame.chi(directions)) - skew).round(3)
                    turns, plane = np.divmod(chi_deg, 180)
                    places[:, is_worse] = np.degrees(frame.alpha(directions)) * (-1) ** turns, plane
        return Measurement(-decibels(worst) - units.offset_db(self.level_unit), places)
