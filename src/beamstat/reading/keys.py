"""What a file says, as keys of a study."""

import math
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading.weights import read_weights_file

Sweep = Mapping[str, Sequence[Any]]
"""The axes that a study gives, each with its values."""

_SCAN_TOLERANCE_DEG = 0.05
_PLAUSIBLE_SPACINGS = (0.2, 4.0)  # a step between these could well be in wavelengths


class Reading(NamedTuple):
    """Plain data to put into a study, and a sentence on how the file was read."""

    keys: dict[str, Any]
    note: str


def _check_positions(sweep: Sweep, step: float) -> None:
    spacings = sweep.get("spacing", (0.5,))
    if all(math.isclose(step, spacing, rel_tol=0.01) for spacing in spacings):
        return
    cause = f"the weights file has positions {step:.6g} apart, in metres, wavelengths or any unit"
    if "spacing" not in sweep and _PLAUSIBLE_SPACINGS[0] <= step <= _PLAUSIBLE_SPACINGS[1]:
        raise StudyError(cause, "Set sweep.spacing, in wavelengths", key="taper.file")
    used = ", ".join(f"{spacing:g}" for spacing in spacings[:5])
    warnings.warn(f"{cause}; sweep.spacing is used: {used} λ.", StudyWarning, stacklevel=2)


def _steering(sweep: Sweep, phase_step: float) -> tuple[float, ...]:
    """Return the scan axis that a slope in the weights' phases stands for."""
    spacing, *others = sweep.get("spacing", (0.5,))
    if others:
        cause = "the weights are steered, and their slope means another angle at each spacing"
        raise StudyError(cause, "Give one spacing, or weights without phases", key="sweep.spacing")
    turns = range(-math.ceil(spacing) - 1, math.ceil(spacing) + 2)
    sines = sorted(((turn - phase_step / (2 * math.pi)) / spacing for turn in turns), key=abs)
    angles = [math.degrees(math.asin(max(-1, min(1, s)))) for s in sines if abs(s) <= 1 + 1e-6]
    if not angles:
        cause = f"the phase slope of the weights steers out of view at a spacing of {spacing:g} λ"
        raise StudyError(cause, "Check sweep.spacing", key="taper.file")
    scans = sweep.get("scan_deg", (round(angles[0], 3) + 0.0,))
    for scan in scans:
        if min(abs(scan - angle) for angle in angles) > _SCAN_TOLERANCE_DEG:
            raise StudyError(
                f"scan_deg = {scan:g} conflicts with the phases in the weights file, "
                f"which steer to {angles[0]:.2f}°",
                "Remove scan_deg, or the phases",
                key="sweep.scan_deg",
            )
    return scans


def weights_keys(path: Path, sweep: Sweep) -> Reading:
    """Return ``taper.weights``, and the axes of ``sweep`` that the file implies."""
    weights, implied = read_weights_file(path), {}
    if weights.position_step:
        _check_positions(sweep, weights.position_step)
    if weights.phase_step:
        implied["scan_deg"] = _steering(sweep, weights.phase_step)
    keys = {"sweep": implied, "taper": {"weights": weights.amplitudes}}
    return Reading(keys, f"{len(weights.amplitudes):,} weights.")
