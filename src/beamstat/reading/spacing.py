"""The spacing of a weights file's positions, set beside a study's."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from beamstat.exceptions import StudyError, StudyWarning

if TYPE_CHECKING:  # every job needs the constants here, and none the readers
    from beamstat.reading.weights import Weights

Sweep = Mapping[str, Sequence[Any]]
"""The axes that a study gives, each with its values."""
Axes = dict[str, tuple[float, ...]]

LIGHT_MM_GHZ = 299.792458
"""The speed of light, as a wavelength in mm times its frequency in GHz."""
_DEFAULT_SPACING = 0.5
_LEAST_PLAUSIBLE, _MOST_PLAUSIBLE = 0.2, 4.0  # a step between these could well be in wavelengths
_IN_WAVELENGTHS = ("spacing", "spacing_y")
_IN_MM = ("spacing_mm", "spacing_y_mm")


def _agree(step: float, values: Sequence[float]) -> bool:
    return all(math.isclose(step, value, rel_tol=0.01) for value in values)


def _settled(sweep: Sweep, axes: Sequence[str], steps: Sequence[float]) -> Axes:
    """Return the axes that the study lacks, and refuse those that it gives otherwise."""
    for axis, step in zip(axes, steps, strict=False):
        if not _agree(step, sweep.get(axis, ())):
            raise StudyError(
                f"{axis} conflicts with the positions in the weights file, which give {step:.5g}",
                f"Remove {axis}, or the positions",
                key=f"sweep.{axis}",
            )
    pairs = zip(axes, steps, strict=False)
    return {axis: (float(f"{step:.5g}"),) for axis, step in pairs if axis not in sweep}


def _from_proportions(sweep: Sweep, weights: Weights) -> Axes:
    """Keep the study's spacing, as the positions have no known size in its unit."""
    (step, *step_y), unit = weights.places.steps, weights.places.unit
    along_x, along_y = _IN_MM if "spacing_mm" in sweep else _IN_WAVELENGTHS
    spacings = sweep.get(along_x, (_DEFAULT_SPACING,))
    if unit or not _agree(step, spacings):
        apart = f"{unit} apart" if unit else "apart, in metres, wavelengths or any unit"
        cause = f"the weights file has positions {step:.6g} {apart}"
        is_plausible = _LEAST_PLAUSIBLE <= step <= _MOST_PLAUSIBLE
        if is_plausible and not unit and along_x not in sweep:
            remedy = "Set sweep.spacing, in wavelengths, or head them 'x_wavelengths' or 'x_mm'"
            raise StudyError(cause, remedy, key="taper.file")
        used = ", ".join(f"{spacing:g}" for spacing in spacings[:5])
        advice = " Give sweep.frequency_ghz in its place to use them." if unit == "mm" else ""
        message = f"{cause}; sweep.{along_x} is used: {used}.{advice}"
        warnings.warn(message, StudyWarning, stacklevel=2)
    if not step_y:
        return {}
    ratio = step_y[0] / step
    if along_y not in sweep and _agree(ratio, [row_ratio(weights.places.triangular)]):
        return {}
    if len(spacings) > 1:
        cause = f"the rows in the weights file are {ratio:.4g} times as far apart as the columns"
        raise StudyError(cause, f"Give one {along_x}, or no positions", key=f"sweep.{along_x}")
    return _settled(sweep, [along_y], [spacings[0] * ratio])


def row_ratio(triangular: bool) -> float:
    """Return the default spacing of the rows, over that of the columns."""
    return math.sqrt(3) / 2 if triangular else 1.0


def implied_spacings(sweep: Sweep, weights: Weights) -> Axes:
    """Return the spacing axes that a file's positions add to a study."""
    steps, unit = weights.places.steps, weights.places.unit
    frequencies = [weights.frequency_ghz] if weights.frequency_ghz else sweep.get("frequency_ghz")
    if not steps:
        return {}
    if "frequency_ghz" in sweep:
        if unit == "mm":
            return _settled(sweep, _IN_MM, steps)
        if unit == "wavelengths" and frequencies and len(frequencies) == 1:
            return _settled(sweep, _IN_MM, [s * LIGHT_MM_GHZ / frequencies[0] for s in steps])
    elif unit == "wavelengths":
        return _settled(sweep, _IN_WAVELENGTHS, steps)
    elif unit == "mm" and frequencies:
        return _settled(sweep, _IN_WAVELENGTHS, [s * frequencies[0] / LIGHT_MM_GHZ for s in steps])
    return _from_proportions(sweep, weights)


def steered_spacings(sweep: Sweep, weights: Weights, triangular: bool) -> tuple[float, float]:
    """Return the spacings along x and y, in wavelengths, at which a file's phases steer.

    For free positions, both are the size of the positions' unit in wavelengths.
    """

    def only(axis: str, default: float) -> float:
        value, *others = sweep.get(axis, (default,))
        if others:
            what = "frequency" if axis == "frequency_ghz" else "spacing"
            cause = f"the weights are steered, and their slope means another angle at each {what}"
            remedy = f"Give one {what}, or weights without phases"
            raise StudyError(cause, remedy, key=f"sweep.{axis}")
        return float(value)

    (along_x, along_y), scale = _IN_WAVELENGTHS, 1.0
    if weights.positions:
        if weights.positions.unit == "mm":
            scale = (weights.frequency_ghz or only("frequency_ghz", math.nan)) / LIGHT_MM_GHZ
        if math.isnan(scale):
            cause = "the positions are lengths, and the study has no frequency"
            raise StudyError(cause, "Give sweep.frequency_ghz", key="sweep")
        return scale, scale
    if "spacing_mm" in sweep and "frequency_ghz" in sweep:
        along_x, along_y = _IN_MM
        scale = (weights.frequency_ghz or only("frequency_ghz", math.nan)) / LIGHT_MM_GHZ
    spacing = only(along_x, _DEFAULT_SPACING)
    return scale * spacing, scale * only(along_y, spacing * row_ratio(triangular))
