"""The beam's direction, from the phases of the weights.

Steering to (u, v) = sin θ·(cos φ, sin φ) gives the element at (x, y), in wavelengths, the phase
−2π(ux + vy). `find_steering` takes that out of a file's weights. What is left is nothing; or the
rounding of a phase shifter, which is a known error; or else part of the design.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.beam_top import FREE_CELL, ArrayFactor, Top
from beamstat.reading.spacing import Axes, Sweep, steered_spacings
from beamstat.reading.weights import Weights

_PHASE_TOLERANCE = math.radians(0.1)  # the rounding of phases printed to a tenth of a degree
_SCAN_TOLERANCE = math.radians(0.05)
_STATES = sorted([*(2**bits for bits in range(1, 11)), 360])  # in a turn; 360 for whole degrees
_MOST_ROUNDING = 0.8  # of a state's width: a half, and the tilt that rounding gives a fitted slope
_UNSTEERED_TURNS = 0.01  # across the aperture: a top within 1% of a beamwidth is at broadside


@dataclass(frozen=True)
class Steering:
    """The scan axes that some phases stand for, and what is left of them."""

    axes: Axes
    rest_deg: np.ndarray | None = None
    """For each element, if the phases were rounded."""
    step_deg: float = 0.0
    design: np.ndarray | None = None
    """If the phases are neither a slope nor its rounding: the complex weights without steering."""


@dataclass(frozen=True)
class Aperture:
    """The elements that have a phase."""

    numbers: np.ndarray
    weights: np.ndarray
    places: np.ndarray
    """Their (x, y) about their centre: in spacings on a lattice, or else in their own unit."""
    all_places: np.ndarray
    """Those of every element, with a phase or not."""

    def rest(self, slopes: np.ndarray) -> np.ndarray:
        """Return the phases, about their mean, that some slopes in radians leave."""
        turned = self.weights * np.exp(-1j * self.places @ slopes)
        phases = np.angle(turned * np.conj(turned.sum() or turned[0]))
        return phases - phases.mean()


def aperture_of(weights: Weights, triangular: bool) -> Aperture:
    """Return the elements of a file, with their weights over the largest."""
    values = weights.values.ravel() / np.abs(weights.values).max()
    if weights.positions:
        places = weights.positions.plane
    else:
        j, i = np.indices(weights.values.shape).reshape(2, -1)
        places = np.stack([i + (j % 2) / 2 if triangular else i, j], axis=1)
    numbers = np.flatnonzero(np.abs(values) > 1e-5)  # others have no phase
    places = places - places[numbers].mean(axis=0)
    return Aperture(numbers, values[numbers], places[numbers], places)


def _fit_slopes(grid: np.ndarray, aperture: Aperture, triangular: bool) -> np.ndarray:
    """Return the phase gained in a step along x and along y of a lattice, by least squares."""
    (j, i), grid = np.indices(grid.shape), grid / np.abs(grid).max()
    rough_x = np.angle(np.vdot(grid[:, :-1], grid[:, 1:]))
    level = grid * np.exp(-1j * rough_x * (i + (j % 2) / 2 if triangular else i))
    rough = np.array([rough_x, np.angle(np.vdot(level[:-1], level[1:]))])
    return rough + np.linalg.lstsq(aperture.places, aperture.rest(rough))[0]


def _rounding_step(aperture: Aperture, rest: np.ndarray) -> float | None:
    """Return the width of the states that explain a rest: 0 without one, and None if none do."""
    if np.abs(rest).max() <= _PHASE_TOLERANCE:
        return 0.0
    phases = np.angle(aperture.weights / aperture.weights[0])
    for states in _STATES:
        if np.abs(np.angle(np.exp(1j * states * phases))).max() <= states * _PHASE_TOLERANCE:
            step = 2 * math.pi / states
            return step if states > 2 and np.abs(rest).max() <= _MOST_ROUNDING * step else None
    return None


def top_of(weights: Weights, sweep: Sweep, triangular: bool) -> Top:
    """Return the top of the weights' pattern, in cycles for each unit of their `Aperture`."""
    aperture = aperture_of(weights, triangular)
    widest = {axis: (max(values),) for axis, values in sweep.items()}
    view = np.array(steered_spacings(widest, weights, triangular))
    cell = FREE_CELL / view if weights.positions else np.array([0.5 if triangular else 1, 1])
    return ArrayFactor(aperture.weights, aperture.places).top(cell, view)


def without_slope(weights: Weights, aperture: Aperture, wavenumber: np.ndarray) -> np.ndarray:
    """Return the weights, with the part of their pattern at a wavenumber moved to broadside."""
    turn = np.exp(2j * math.pi * (aperture.all_places @ wavenumber))
    return weights.values * turn.reshape(weights.values.shape)


def _directions(
    slopes: np.ndarray, spacings: np.ndarray, triangular: bool, rows: int
) -> np.ndarray:
    """Return every (u, v) in view that the slopes steer to, nearest broadside first.

    The slopes ψ are in radians for each step, and the spacings d in wavelengths. Each whole count
    of turns m gives the direction (m − ψ/2π)/d. The result is shaped (directions, 2).
    """
    reach_x, reach_y = (np.arange(-math.ceil(d) - 1, math.ceil(d) + 2) for d in spacings)
    along_x, along_y = np.meshgrid(reach_x, reach_y if rows > 1 else [0])
    if triangular:
        along_y = along_y + (along_x % 2) / 2
    turns = np.stack([along_x, along_y], axis=-1).reshape(-1, 2)
    directions = (turns - slopes / (2 * math.pi)) / spacings
    sines = np.hypot(*directions.T)
    if sines.min() > 1 + 1e-6:
        spacing = spacings[0]
        cause = f"the phase slope of the weights steers out of view at a spacing of {spacing:g} λ"
        raise StudyError(cause, "Check sweep.spacing", key="taper.file")
    return directions[np.argsort(sines, kind="stable")[: np.sum(sines <= 1 + 1e-6)]]


def _scan_axes(sweep: Sweep, u: float, v: float, rows: int) -> Axes:
    """Return the study's own scan axes, and for those it lacks, the ones toward (u, v)."""
    plane = round(math.degrees(math.atan2(v, u)), 3) + 0.0
    if abs(math.sin(math.radians(plane))) < 1e-4:
        plane = 0.0  # a negative scan_deg says it more plainly than a plane of 180°
    planes = tuple(sweep.get("scan_phi_deg", (plane,)))
    phi = math.radians(planes[0] if rows > 1 else 0)
    sine = np.clip(u * math.cos(phi) + v * math.sin(phi), -1, 1)
    scans = tuple(sweep.get("scan_deg", (round(math.degrees(math.asin(sine)), 3) + 0.0,)))
    if scans[0] * sine < 0 and rows > 1 and plane and "scan_phi_deg" not in sweep:
        planes = (plane - math.copysign(180, plane),)
    return {"scan_deg": scans} | ({"scan_phi_deg": planes} if any(planes) else {})


def _on_sphere(directions: np.ndarray) -> np.ndarray:
    depth = np.sqrt(np.maximum(1 - np.sum(directions**2, axis=-1, keepdims=True), 0))
    return np.concatenate([directions, depth], axis=-1)


def _rows(weights: Weights) -> int:
    """Return 1 for a line, and more for a panel."""
    if weights.positions:
        return 2 if np.ptp(weights.positions.plane[:, 1]) else 1
    return len(weights.values)


def beams(axes: Sweep, weights: Weights) -> Iterator[tuple[float, float, np.ndarray]]:
    """Yield each scan of some axes in degrees, its plane, and its (u, v)."""
    for scan, plane in itertools.product(axes["scan_deg"], axes.get("scan_phi_deg", (0,))):
        theta, phi = np.radians([scan, plane])
        along_y = np.sin(phi) if _rows(weights) > 1 else 0
        yield scan, plane, np.sin(theta) * np.array([np.cos(phi), along_y])


def _conflict(scan: float, plane: float, direction: np.ndarray, rows: int) -> StudyError:
    own = _scan_axes({}, direction[0], direction[1], rows)
    toward = " in the plane ".join(f"{values[0]:.2f}°" for values in own.values())
    given = f"scan_deg = {scan:g}" + (f" at scan_phi_deg = {plane:g}" if plane else "")
    cause = f"{given} conflicts with the phases in the weights file, which steer to {toward}"
    return StudyError(cause, "Remove the scan, or the phases", key="sweep.scan_deg")


def _from_the_top(weights: Weights, aperture: Aperture, sweep: Sweep, triangular: bool) -> Steering:
    """Return the steering toward the top of the pattern, or to the study's scan on that beam."""
    top, split = top_of(weights, sweep, triangular)
    if split is not None:
        raise StudyError(
            "the weights have a null toward the beam, between two lobes, as in monopulse",
            "Name the file under difference, and give the sum channel's weights as the taper",
            key="taper.file",
        )
    is_slope = np.abs(aperture.rest(-2 * math.pi * top)).max() <= _PHASE_TOLERANCE
    if np.ptp(aperture.places @ top) <= _UNSTEERED_TURNS:
        return Steering({}, design=None if is_slope else weights.values)
    spacings, rows = np.array(steered_spacings(sweep, weights, triangular)), _rows(weights)
    directions = top[None] / spacings
    if not weights.positions:
        directions = _directions(-2 * math.pi * top, spacings, triangular, rows)
    axes = _scan_axes(sweep, directions[0, 0], directions[0, 1], rows)
    factor = ArrayFactor(aperture.weights, aperture.places * spacings)
    for count, (scan, plane, beam) in enumerate(beams(axes, weights)):
        misses = np.linalg.norm(_on_sphere(directions) - _on_sphere(beam), axis=1)
        is_shaped = not is_slope and factor.is_in_beam(beam, directions[misses.argmin()])
        if count or not (is_shaped or misses.min() <= _SCAN_TOLERANCE):
            raise _conflict(scan, plane, directions[0], rows)
    design = None if is_slope else without_slope(weights, aperture, beam * spacings)
    return Steering(axes, design=design)


def find_steering(weights: Weights, sweep: Sweep, triangular: bool) -> Steering:
    """Return the steering in the weights' phases, refusing any that conflicts with the study."""
    rows, aperture = _rows(weights), aperture_of(weights, triangular)
    if weights.positions:
        is_level = np.abs(aperture.rest(np.zeros(2))).max() <= _PHASE_TOLERANCE
        return Steering({}) if is_level else _from_the_top(weights, aperture, sweep, False)
    slopes = _fit_slopes(weights.values, aperture, triangular)
    if (step := _rounding_step(aperture, aperture.rest(slopes))) is None:
        return _from_the_top(weights, aperture, sweep, triangular)
    if not step and np.ptp(aperture.places @ slopes) <= _PHASE_TOLERANCE / 10:
        return Steering({})
    spacings = np.array(steered_spacings(sweep, weights, triangular))
    directions = _directions(slopes, spacings, triangular, rows)
    axes = _scan_axes(sweep, directions[0, 0], directions[0, 1], rows)
    for scan, plane, beam in beams(axes, weights):
        left = aperture.rest(-2 * math.pi * beam * spacings)
        miss = np.linalg.norm(_on_sphere(directions) - _on_sphere(beam), axis=1).min()
        is_rounded_from_it = step and np.ptp(left) <= step + 2 * _PHASE_TOLERANCE
        if miss > _SCAN_TOLERANCE and not is_rounded_from_it:
            raise _conflict(scan, plane, directions[0], rows)
    if not step:
        return Steering(axes)
    rest_deg = np.zeros(weights.values.size)
    rest_deg[aperture.numbers] = np.degrees(left)
    return Steering(axes, rest_deg, math.degrees(step))
