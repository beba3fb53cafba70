"""An element's power pattern at each frequency, from a file of any format."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import limits
from beamstat.reading.files import read_rows
from beamstat.reading.patterns import cst, feko, ffd, grasp, hfss, msi, nec, own
from beamstat.reading.patterns.grid import Pattern, from_azimuth_and_elevation, to_grid
from beamstat.reading.patterns.samples import Samples

FORMATS = (feko.read, cst.read, hfss.read, msi.read, ffd.read, grasp.read, nec.read)
"""Each knows its own files by their signature, and returns None for others."""

_NULL_DB = 60  # how far below the peak a gain of zero is put, so that dB can be interpolated
_DEEPEST_DB = 300  # anything lower is a tool's way to write zero
_SAME_DB = 0.02
_BROADSIDE_SPREAD_DB = 1.0


class PatternFile(NamedTuple):
    """A file's samples, and the rising frequencies in GHz that it states, if any."""

    samples: Samples
    frequencies: tuple[float, ...]

    def pattern(self, frequency: float | None) -> Pattern:
        """Return the pattern at one of the frequencies, or else the only one."""
        samples, kept = self.samples, np.ones(self.samples.lines.size, dtype=bool)
        if frequency is not None:
            kept = _frequencies(samples) == frequency
        names = _angle_names(samples)
        first, second = (samples.coordinates.get(name, np.zeros(kept.size))[kept] for name in names)
        for at in np.flatnonzero(kept & ~(samples.gain_db <= limits.PATTERN_GAIN_DB))[:1]:
            cause = f"the gain is not finite, or is over {limits.PATTERN_GAIN_DB:,} dB"
            raise StudyError(cause, "Mend it", line=int(samples.lines[at]))
        gain_db = _floored(samples.gain_db[kept])
        _check_directions(np.array([first, second]), gain_db, samples.lines[kept])
        if "azimuth" in names:
            pattern = from_azimuth_and_elevation(first, second, gain_db)
        elif np.ptp(first):
            pattern = to_grid(first, second, gain_db)
        else:
            cause = f"θ is {first[0]:g}° throughout, so this is no cut through broadside"
            remedy = "Sweep θ, or call the angle from broadside theta_deg in columns"
            raise StudyError(cause, remedy)
        if (last := pattern.theta_deg[-1]) < 90:
            cause = f"the pattern does not cover the view: θ runs from 0° to {last:g}°"
            raise StudyError(cause, "Give it from 0° to at least 90°")
        return pattern


def _frequencies(samples: Samples) -> np.ndarray:
    return np.round(samples.coordinates["frequency"], 10)


def _angle_names(samples: Samples) -> tuple[str, str]:
    if "theta" in samples.coordinates:
        return "theta", "phi"
    if samples.coordinates.keys() & {"azimuth", "elevation"}:
        return "azimuth", "elevation"
    raise StudyError("the file gives no angle from broadside", "Export the pattern over θ")


def _floored(gain_db: np.ndarray) -> np.ndarray:
    """Raise each gain of zero to 60 dB below the peak, or to the lowest other gain if deeper."""
    peak = gain_db.max()
    if not np.isfinite(peak):
        raise StudyError("the gains are all zero", "Export the pattern again")
    lowest = gain_db[gain_db >= peak - _DEEPEST_DB].min()
    return np.maximum(gain_db, min(lowest, peak - _NULL_DB))


def _check_directions(angles: np.ndarray, gain_db: np.ndarray, lines: np.ndarray) -> None:
    for axis, at in np.argwhere(~(np.abs(angles) <= 360.01))[:1]:
        cause = f"{angles[axis, at]:g}° is not a direction"
        raise StudyError(cause, "Give angles from −360° to 360°", line=int(lines[at]))
    _, firsts, same = np.unique(angles, axis=1, return_index=True, return_inverse=True)
    earlier = firsts[same.ravel()]
    for at in np.flatnonzero(np.abs(gain_db - gain_db[earlier]) > _SAME_DB)[:1]:
        raise StudyError(
            f"the direction of line {lines[earlier[at]]} is listed twice, with another gain",
            "Keep one port and one design; head a column of planes 'phi_deg', and one of "
            "frequencies 'frequency_ghz'",
            line=int(lines[at]),
        )


def warn_of_odd_shapes(pattern: Pattern) -> None:
    """Warn of a pattern that suggests a wrong angle or column."""
    theta, gain_db = pattern.theta_deg, pattern.gain_db
    broadside = gain_db[0].max()
    horizon = max(np.interp(90, theta, plane) for plane in gain_db.T)
    doubts = []
    if (drop := gain_db.max() - broadside) > 10:
        doubts.append(f"The element's gain at θ = 0 is {drop:.0f} dB below its peak.")
    elif horizon > broadside + 0.1:
        rise = horizon - broadside
        doubts.append(f"The element is {rise:.1f} dB stronger at the horizon than at broadside.")
    if (spread := np.ptp(gain_db[0])) > _BROADSIDE_SPREAD_DB:
        doubts.append(f"The gain at θ = 0, a single direction, varies with φ by {spread:.1f} dB.")
    if doubts:
        advice = "Check that θ runs from broadside, and that the column is the total gain."
        warnings.warn(" ".join([*doubts, advice]), StudyWarning, stacklevel=2)


def read_pattern_file(path: Path, names: Sequence[str] | None) -> PatternFile:
    """Read a tool's file by its own rules; or a table by its headings, or the user's ``names``."""
    rows = read_rows(path, several_columns=True)
    of_a_tool = None if names else next(filter(None, (read(rows) for read in FORMATS)), None)
    samples = of_a_tool or own.read(rows, names)
    if "frequency" not in samples.coordinates:
        return PatternFile(samples, ())
    frequencies = np.unique(_frequencies(samples))
    for frequency in frequencies[~((frequencies > 0) & (frequencies <= 1e6))][:1]:
        if frequencies.size == 1:
            return PatternFile(samples, ())  # a placeholder
        raise StudyError(f"{frequency:g} GHz is no frequency", "Export the pattern again")
    return PatternFile(samples, tuple(frequencies.tolist()))
