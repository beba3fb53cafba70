"""The beam's direction, from the phases of the weights."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.spacing import Axes, Sweep, steered_spacings
from beamstat.reading.weights import Weights

_PHASE_TOLERANCE = math.radians(0.1)  # the rounding of phases printed to a tenth of a degree
_SCAN_TOLERANCE = math.radians(0.05)
_STATES = sorted([*(2**bits for bits in range(1, 11)), 360])  # in a turn; 360 for whole degrees
_MOST_ROUNDING = 0.8  # of a state's width: a half, and the tilt that rounding gives a fitted slope


@dataclass(frozen=True)
class Steering:
    """The scan axes that some phases stand for, and what is left of them."""

    axes: Axes
    rest_deg: np.ndarray | None = None
    """For each element, if the phases were rounded."""
    step_deg: float = 0.0


@dataclass(frozen=True)
class _Aperture:
    """The elements that have a phase: their numbers, weights and (x, y) in spacings."""

    numbers: np.ndarray
    weights: np.ndarray
    places: np.ndarray

    def rest(self, slopes: np.ndarray) -> np.ndarray:
        """Return the phases, about their mean, that some slopes in radians leave."""
        turned = self.weights * np.exp(-1j * self.places @ slopes)
        phases = np.angle(turned * turned.sum().conj())
        return phases - phases.mean()


def _fit_slopes(grid: np.ndarray, triangular: bool) -> tuple[_Aperture, np.ndarray]:
    """Return the phase gained in a step along x and along y, by least squares."""
    (j, i), grid = np.indices(grid.shape), grid / np.abs(grid).max()
    x = i + triangular * (j % 2) / 2
    rough_x = np.angle(np.vdot(grid[:, :-1], grid[:, 1:]))
    level = grid * np.exp(-1j * rough_x * x)
    rough = np.array([rough_x, np.angle(np.vdot(level[:-1], level[1:]))])
    n = np.flatnonzero(np.abs(grid) > 1e-5)  # others have no phase
    places = np.stack([x.flat[n], j.flat[n]], axis=1)
    aperture = _Aperture(n, grid.flat[n], places - places.mean(axis=0))
    return aperture, rough + np.linalg.lstsq(aperture.places, aperture.rest(rough))[0]


def _rounding_step(weights: Weights, aperture: _Aperture, rest: np.ndarray) -> float:
    """Return the width of the states that explain a rest, refusing one that none explain."""
    phases = np.angle(aperture.weights / aperture.weights[0])
    for states in _STATES:
        if np.abs(np.angle(np.exp(1j * states * phases))).max() <= states * _PHASE_TOLERANCE:
            if states > 2 and np.abs(rest).max() <= _MOST_ROUNDING * 2 * math.pi / states:
                return 2 * math.pi / states
            break
    sign = "" if weights.values.imag.any() else " (a negative weight is a phase of 180°)"
    alone = f" with {weights.without_phases}" if weights.without_phases else ""
    worst = np.abs(rest).argmax()
    raise StudyError(
        f"the phases{sign} are not a linear slope: weight {aperture.numbers[worst] + 1} is "
        f"{abs(np.degrees(rest[worst])):.3g}° off it, which no rounding explains",
        f"beamstat models a taper with steering. Give the amplitudes alone{alone}, set scan_deg, "
        "and give known phase errors as a contributor's file in the budget",
    )


def _directions(
    slopes: np.ndarray, spacings: np.ndarray, triangular: bool, rows: int
) -> np.ndarray:
    """Return every (u, v) in view that the slopes steer to, nearest broadside first."""
    reach_x, reach_y = (np.arange(-math.ceil(d) - 1, math.ceil(d) + 2) for d in spacings)
    along_x, along_y = np.meshgrid(reach_x, reach_y if rows > 1 else [0])
    turns = np.stack([along_x, along_y + triangular * (along_x % 2) / 2], axis=-1).reshape(-1, 2)
    directions = (turns - slopes / (2 * math.pi)) / spacings
    sines = np.hypot(*directions.T)
    if sines.min() > 1 + 1e-6:
        cause = (
            f"the phase slope of the weights steers out of view at a spacing of {spacings[0]:g} λ"
        )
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


def find_steering(weights: Weights, sweep: Sweep, triangular: bool) -> Steering:
    """Return the steering in the weights' phases, refusing any that conflicts with the study."""
    rows = len(weights.values)
    aperture, slopes = _fit_slopes(weights.values, triangular)
    rest = aperture.rest(slopes)
    step = _rounding_step(weights, aperture, rest) if abs(rest).max() > _PHASE_TOLERANCE else 0.0
    if not step and np.ptp(aperture.places @ slopes) <= _PHASE_TOLERANCE / 10:
        return Steering({})
    spacings = np.array(steered_spacings(sweep, weights, triangular))
    directions = _directions(slopes, spacings, triangular, rows)
    u, v = directions[0]
    axes = _scan_axes(sweep, u, v, rows)
    for scan, plane in itertools.product(axes["scan_deg"], axes.get("scan_phi_deg", (0,))):
        theta, phi = np.radians([scan, plane])
        beam = np.sin(theta) * np.array([np.cos(phi), np.sin(phi) * (rows > 1)])
        left = aperture.rest(-2 * math.pi * beam * spacings)
        miss = np.linalg.norm(_on_sphere(directions) - _on_sphere(beam), axis=1).min()
        is_rounded_from_it = step and np.ptp(left) <= step + 2 * _PHASE_TOLERANCE
        if miss > _SCAN_TOLERANCE and not is_rounded_from_it:
            own = _scan_axes({}, u, v, rows)
            toward = " in the plane ".join(f"{values[0]:.2f}°" for values in own.values())
            given = f"scan_deg = {scan:g}" + (f" at scan_phi_deg = {plane:g}" if plane else "")
            cause = (
                f"{given} conflicts with the phases in the weights file, which steer to {toward}"
            )
            raise StudyError(cause, "Remove the scan, or the phases", key="sweep.scan_deg")
    if not step:
        return Steering(axes)
    rest_deg = np.zeros(weights.values.size)
    rest_deg[aperture.numbers] = np.degrees(left)
    return Steering(axes, rest_deg, math.degrees(step))
