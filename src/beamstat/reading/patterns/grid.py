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
    """Bring angles into [0, 360), rounded so that 180.1 + 180 is the same as 0.1."""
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
    theta, phi = np.abs(signed), _in_a_turn(np.where(signed < 0, phi + 180, phi))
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


def even_directions() -> tuple[np.ndarray, np.ndarray]:
    """Return θ and φ over the sphere, in steps of 1° and 5°, for what has no such grid."""
    theta, phi = np.meshgrid(np.arange(181.0), np.arange(0.0, 360, 5), indexing="ij")
    return theta.ravel(), phi.ravel()


def azimuths_and_elevations(theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the angles for which u = cos(el)·sin(az) and v = sin(el). All are in degrees."""
    theta, phi = np.radians(theta), np.radians(phi)
    direction = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    u, v, w = np.round(direction, 14)  # so that the azimuth straight up or down is 0
    return np.degrees(np.arctan2(u, w)), np.degrees(np.arcsin(v))


def _from_principal_cuts(
    azimuth: np.ndarray, elevation: np.ndarray, gain_db: np.ndarray
) -> Pattern:
    """Grid the cut over azimuth, which is the plane φ = 0, and that over elevation, φ = 90°."""
    if not elevation.any():
        return to_grid(azimuth, np.zeros(azimuth.size), gain_db)
    in_azimuth, in_elevation = elevation == 0, azimuth == 0  # broadside is in both
    if in_elevation.all():
        return to_grid(elevation, np.full(elevation.size, 90.0), gain_db)
    theta = np.concatenate([azimuth[in_azimuth], elevation[in_elevation]])
    phi = np.repeat([0.0, 90.0], [in_azimuth.sum(), in_elevation.sum()])
    return to_grid(theta, phi, np.concatenate([gain_db[in_azimuth], gain_db[in_elevation]]))


def from_azimuth_and_elevation(
    azimuth: np.ndarray, elevation: np.ndarray, gain_db: np.ndarray
) -> Pattern:
    """Grid the two principal cuts, or a full grid, with broadside at azimuth and elevation 0.

    Each argument is shaped (samples,), in degrees or dB.
    """
    from scipy.interpolate import RegularGridInterpolator  # slow to import, and seldom needed

    if np.all((azimuth == 0) | (elevation == 0)):
        return _from_principal_cuts(azimuth, elevation, gain_db)
    azimuths, i = np.unique(np.round((azimuth + 180) % 360 - 180, 9), return_inverse=True)
    elevations, j = np.unique(elevation, return_inverse=True)
    if np.unique(i * elevations.size + j).size < azimuths.size * elevations.size:
        cause = "the azimuths and elevations are not a full grid"
        raise StudyError(cause, "Give every azimuth at every elevation")
    if max(azimuths[0], elevations[0]) > -90 or min(azimuths[-1], elevations[-1]) < 90:
        cause = "the pattern does not cover the view"
        raise StudyError(cause, "Give azimuth and elevation from −90° to 90°, or further")
    table = np.empty((azimuths.size, elevations.size))
    table[i, j] = gain_db
    theta, phi = even_directions()
    is_full_turn = azimuths[0] + 360 - azimuths[-1] <= 1.01 * np.diff(azimuths).max() < 180
    if is_full_turn:
        azimuths = np.r_[azimuths[-1] - 360, azimuths, azimuths[0] + 360]
        table = np.vstack([table[-1], table, table[0]])
    else:
        theta, phi = theta[theta <= 90], phi[theta <= 90]
    interpolate = RegularGridInterpolator((azimuths, elevations), table)
    return to_grid(theta, phi, interpolate(azimuths_and_elevations(theta, phi)).round(4))


def resampled(pattern: Pattern, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Return a pattern's gains on another grid, interpolated as the model would."""
    rows = [np.interp(phi, pattern.phi_deg, row, period=360) for row in pattern.gain_db]
    planes = [np.interp(theta, pattern.theta_deg, plane) for plane in np.transpose(rows)]
    return np.transpose(planes)
