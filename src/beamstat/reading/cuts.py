"""From samples in any convention of angles to a grid over θ and φ."""

from dataclasses import dataclass

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading import limits
from beamstat.reading.cells import too_large

_SAME_DB = 0.01


@dataclass(frozen=True)
class Pattern:
    """Gains in dB, a row for each θ and a column for each φ. One column holds for every φ."""

    theta_deg: np.ndarray
    phi_deg: np.ndarray
    gain_db: np.ndarray
    remark: str = ""


def _in_a_turn(angles: np.ndarray) -> np.ndarray:
    """Bring angles into [0, 360), without the dust that would part 0.1 from 180.1 + 180."""
    return np.round(angles % 360, 9) % 360


def _mirrored(phi: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """Complete a pattern that is given in a quadrant or a half, as symmetric ones are."""
    if phi[0] == 0 and phi[-1] == 90:
        images, remark = [phi, 180 - phi, 180 + phi, -phi], "mirrored from one quadrant"
    elif phi[0] == 0 and phi[-1] == 180 and phi.size > 2:
        images, remark = [phi, -phi], "mirrored from one half"
    else:
        return phi, gains, ""
    whole, first = np.unique(_in_a_turn(np.concatenate(images)), return_index=True)
    return whole, gains[:, first % phi.size], remark


def to_grid(theta: np.ndarray, phi: np.ndarray, gain_db: np.ndarray) -> Pattern:
    """Grid some samples, in degrees. A θ below 0 or above 180° lies in the plane φ + 180°."""
    signed = np.round((theta + 180) % 360 - 180, 9)
    signed[theta == 180] = 180
    theta, phi = np.abs(signed), _in_a_turn(phi + 180 * (signed < 0))
    planes, grid = np.unique(phi), np.unique(np.append(theta, 0))
    if planes.size * grid.size > limits.TABLE_CELLS:
        raise too_large()
    gains, reach = np.empty((grid.size, planes.size)), 180.0
    for at, plane in enumerate(planes):
        own, opposite = phi == plane, phi == _in_a_turn(plane + 180)
        # A cut runs on through the poles into the opposite plane.
        angles = np.concatenate([theta[own], -theta[opposite], 360 - theta[opposite]])
        values = np.concatenate([gain_db[own], gain_db[opposite], gain_db[opposite]])
        angles, first = np.unique(angles, return_index=True)
        if angles[0] > 0:
            cause = f"the pattern starts at θ = {angles[0]:g}°, in the plane φ = {plane:g}°"
            raise StudyError(cause, "Give it from broadside, which is θ = 0")
        gains[:, at] = np.interp(grid, angles, values[first])
        if theta[own].max() <= 90 or 180 not in angles:
            reach = min(reach, theta[own].max())
    grid, gains = grid[grid <= reach], gains[grid <= reach]
    if np.ptp(gains, axis=1).max() <= _SAME_DB:
        return Pattern(grid, planes[:1], gains[:, :1])
    return Pattern(grid, *_mirrored(planes, gains))
