"""A limit on the pattern, laid out along one true angle so that it can be drawn."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from beamstat.model.array import Array
from beamstat.model.regions import ARRAY_FRAME, Frame
from beamstat.requirements.masks import Mask, Rule, frame_of, start_deg
from beamstat.requirements.requirement import Requirement
from beamstat.requirements.sectors import Sector

_PER_LOBE_IN_CUT = 16  # which misses a lobe's top by at most 0.04 dB
_PER_LOBE_IN_AREA = 6
_FEWEST_IN_CUT, _FEWEST_ANGLES, _MOST_ANGLES = 1441, 361, 4001
_MOST_DIRECTIONS = 1 << 19
_BESIDE_DEG = 1e-6
_IN_PLANE = 1e-4  # places are rounded to a thousandth of a degree
_CONTEXT_LOBES = 4
_FROM_BEAM = "Angle from the beam (deg)"
_OVER_PHI = {"max": "highest", "mean": "mean", "min": "lowest"}


class Sweep(NamedTuple):
    """Rising angles, each of which stands for one direction in view or for several.

    Attributes:
        angles: In degrees.
        directions: Shaped (3, directions), those of each angle together.
        firsts: The number of each angle's first direction.
        locate: Gives the angle of directions (3, k); NaN for one that the sweep does not cover.
    """

    angles: np.ndarray
    directions: np.ndarray
    firsts: np.ndarray
    locate: Callable[[np.ndarray], np.ndarray]

    def reduced(self, power: np.ndarray, kind: str) -> np.ndarray:
        """Turn (units, directions) into the ``max``, ``mean`` or ``min`` at each angle."""
        if kind == "mean":
            counts = np.diff(self.firsts, append=power.shape[1])
            return np.add.reduceat(power, self.firsts, axis=1) / counts
        return (np.maximum if kind == "max" else np.minimum).reduceat(power, self.firsts, axis=1)


class View(NamedTuple):
    """One panel of a figure.

    Attributes:
        title: Which directions it shows; empty if that goes without saying.
        label: Of its angle.
        sweep: Its directions.
        limit: The level at each angle; NaN where nothing is required.
        ceiling: The higher level that an allowance lets a unit reach; NaN where it has none.
    """

    title: str
    label: str
    sweep: Sweep
    limit: np.ndarray
    ceiling: np.ndarray


def _lobes(array: Array, degrees: float) -> float:
    return math.radians(degrees) * max(8.0, *array.span)


def _angles(low: float, high: float, wanted: float, corners: Iterable[float]) -> np.ndarray:
    """Return even angles, and one just beside each corner on either side, so that steps show."""
    count = int(np.clip(wanted, _FEWEST_ANGLES, _MOST_ANGLES)) | 1
    beside = np.add.outer(list(corners), [-_BESIDE_DEG, _BESIDE_DEG]).ravel()
    return np.union1d(np.linspace(low, high, count), beside[(low < beside) & (beside < high)])


def _in_view(
    angles: np.ndarray, directions: np.ndarray, locate: Callable[[np.ndarray], np.ndarray]
) -> Sweep:
    """Keep those of the directions (3, angles, m) that lie in front of the array."""
    visible = directions[2] > -1e-12
    counts = visible.sum(axis=1)
    firsts = np.cumsum(counts) - counts
    return Sweep(angles[counts > 0], directions[:, visible], firsts[counts > 0], locate)


def _along_arc(
    array: Array, low: float, high: float, corners: Iterable[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Return angles in degrees, and in radians those (angles, m) that each stands for."""
    wanted = max(_FEWEST_IN_CUT, _PER_LOBE_IN_CUT * _lobes(array, high - low))
    angles = _angles(low, high, wanted, corners)
    each = min(math.ceil(wanted / _MOST_ANGLES), _MOST_DIRECTIONS // angles.size)
    steps = np.diff(angles, append=high)[:, None] * np.arange(each) / each
    return angles, np.radians(angles[:, None] + steps)


def meridian(
    array: Array, frame: Frame, chi: float, low: float, high: float, corners: Iterable[float] = ()
) -> Sweep:
    """Sweep the signed angle from a frame's axis, along the great circle χ (in radians)."""
    heading, normal = (
        frame.direction(np.array(math.pi / 2), np.array(turn)) for turn in (chi, chi + math.pi / 2)
    )

    def locate(directions: np.ndarray) -> np.ndarray:
        angles = np.degrees(np.arctan2(heading @ directions, frame.axis @ directions))
        return np.where(np.abs(normal @ directions) < _IN_PLANE, angles, math.nan)

    angles, alpha = _along_arc(array, low, high, corners)
    return _in_view(angles, frame.direction(alpha, np.full_like(alpha, chi)), locate)


def _ring(array: Array, theta: float, low: float, high: float, corners: Iterable[float]) -> Sweep:
    """Sweep φ, at one θ in radians."""

    def locate(directions: np.ndarray) -> np.ndarray:
        phi = np.degrees(ARRAY_FRAME.chi(directions)) + (180 if theta < 0 else 0)
        return low + (phi - low) % 360

    angles, phi = _along_arc(array, low, high, corners)
    return _in_view(angles, ARRAY_FRAME.direction(np.full_like(phi, theta), phi), locate)


def _fan(
    array: Array,
    frame: Frame,
    chis: tuple[float, float],
    low: float,
    high: float,
    corners: Iterable[float] = (),
) -> Sweep:
    """Sweep the signed angle from a frame's axis, each over a range of χ in radians."""
    start, stop = chis

    def locate(directions: np.ndarray) -> np.ndarray:
        is_ahead = (frame.chi(directions) - start) % (2 * math.pi) <= stop - start
        return np.degrees(frame.alpha(directions)) * np.where(is_ahead, 1, -1)

    angles = _angles(low, high, _PER_LOBE_IN_AREA * _lobes(array, high - low), corners)
    wanted = 1 + math.ceil(_PER_LOBE_IN_AREA * _lobes(array, math.degrees(stop - start)))
    across = np.linspace(start, stop, min(wanted, _MOST_DIRECTIONS // angles.size))
    directions = frame.direction(*np.meshgrid(np.radians(angles), across, indexing="ij"))
    return _in_view(angles, directions, locate)


def _round_the_beam(array: Array, reach: float, corners: Iterable[float] = ()) -> Sweep:
    farthest = min(reach, 90 + abs(array.beam.scan_deg))
    return _fan(array, Frame.of_beam(array), (0, 2 * math.pi), 0, farthest, corners)


def _mask_view(rule: Rule, array: Array, plane_deg: float | None, title: str) -> View:
    """Lay out a rule in one of its planes; or with None, in all the directions that it has."""
    raised = rule.with_excess()
    corners = {end for segment in raised.segments for end in (segment.start, segment.stop)}
    reach, spared = min(180, 1.15 * max(corners)), [0.0, 0.0]
    if plane_deg is None and not array.is_line:
        sweep, title = _round_the_beam(array, reach, corners), "highest all round the beam"
    else:
        chi = 0.0 if plane_deg is None else math.radians(plane_deg + array.beam.skew_deg)
        spared = [start_deg(rule, array, chi + side) for side in (0, math.pi)]
        signed = [sign * corner for corner in (*corners, *spared) for sign in (1, -1)]
        sweep = meridian(array, frame_of(rule, array), chi, -reach, reach, signed)
    alpha = np.abs(sweep.angles)
    limit, ceiling = rule.level_db(alpha), raised.level_db(alpha)
    holds = np.isfinite(limit) & (alpha >= np.where(sweep.angles >= 0, *spared))
    return View(
        title,
        _FROM_BEAM,
        sweep,
        np.where(holds, limit, math.nan),
        np.where(holds & (ceiling > limit), ceiling, math.nan),
    )


def _mask_views(mask: Mask, array: Array, plane_name: Callable[[float], str]) -> list[View]:
    views = []
    for rule in mask.rules:
        planes = dict.fromkeys(plane % 180 for plane in rule.planes_deg)
        views += [_mask_view(rule, array, plane, plane_name(plane)) for plane in planes]
        views += [] if planes else [_mask_view(rule, array, None, "")]
    return views


def _flat_view(
    title: str, label: str, sweep: Sweep, level: float, low: float = -90, high: float = 180
) -> View:
    holds = (low - 2 * _BESIDE_DEG <= sweep.angles) & (sweep.angles <= high + 2 * _BESIDE_DEG)
    return View(
        title, label, sweep, np.where(holds, level, math.nan), np.full(holds.size, math.nan)
    )


def _sector_view(sector: Sector, array: Array) -> View:
    """Lay out a sector along θ, or along φ if only that has a range, with some lobes beside it."""
    box, beside = sector.box(array), _CONTEXT_LOBES / _lobes(array, 1)
    (low, high), (start, stop) = np.degrees(box.theta), np.degrees(box.phi)
    if low == high and start < stop:
        beside = min(beside + (stop - start) / 4, (360 - (stop - start)) / 2)
        sweep = _ring(array, box.theta[0], start - beside, stop + beside, (start, stop))
        return _flat_view(f"at θ = {low:g}°", "φ (deg)", sweep, sector.limit, start, stop)
    beside += (high - low) / 4
    lowest = 0 if stop - start > 359 and low >= 0 else -90  # all round, −θ repeats θ
    reach = partial(np.clip, a_min=lowest, a_max=90)
    ends = float(reach(low - beside)), float(reach(high + beside))
    if start < stop:
        title = f"{_OVER_PHI[sector.kind]} over φ from {start:g}° to {stop:g}°"
        sweep = _fan(array, ARRAY_FRAME, box.phi, *ends, (low, high))
    else:
        title = "" if array.is_line else f"at φ = {start:g}°"
        sweep = meridian(array, ARRAY_FRAME, box.phi[0], *ends, (low, high))
    return _flat_view(title.replace("-", "−"), "θ (deg)", sweep, sector.limit, low, high)


def views_of(
    requirement: Requirement, array: Array, plane_name: Callable[[float], str]
) -> list[View]:
    """Lay out a mask, a sector or the peak sidelobe; ``plane_name`` words a mask's planes."""
    if isinstance(requirement, Mask):
        views = _mask_views(requirement, array, plane_name)
        return [view for view in views if np.isfinite(view.limit).any()]
    if isinstance(requirement, Sector):
        return [_sector_view(requirement, array)]
    if array.is_line:
        cut = meridian(array, ARRAY_FRAME, 0, -90, 90)
        return [_flat_view("", "θ (deg)", cut, requirement.limit)]
    sweep = _round_the_beam(array, 180)
    return [_flat_view("highest all round the beam", _FROM_BEAM, sweep, requirement.limit)]
