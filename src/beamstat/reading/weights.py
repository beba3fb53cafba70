"""An array's complex weights, from a file."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import limits
from beamstat.reading.columns import Column, find_columns
from beamstat.reading.sheets import text_rows, workbook_rows
from beamstat.reading.text import read_bytes

_PHASE_TOLERANCE = math.radians(0.1)  # the rounding of phases printed to a tenth of a degree
_POSITION_TOLERANCE = 0.01  # of a spacing
_AGREEMENT = 0.01  # between columns that give the same weights, over the largest weight


@dataclass(frozen=True)
class Weights:
    """Amplitudes, and what else the file says of the array."""

    amplitudes: tuple[float, ...]
    phase_step: float
    """The phase gained from each element to the next, in radians."""
    position_step: float | None
    """The spacing in the file's own unit of length, if it gives positions."""


def _levels(columns: dict[str, Column]) -> list[np.ndarray]:
    """Return the amplitudes as each column gives them."""
    levels = [columns["amplitude"].values] if "amplitude" in columns else []
    for role in ("amplitude_db", "power_db", "attenuation_db"):
        if role in columns:
            decibels = columns[role].values.real
            if role == "attenuation_db" and np.max(decibels) > 0:
                decibels = -decibels
            elif 0 <= decibels.min() <= np.median(decibels) < min(decibels[0], decibels[-1]):
                warnings.warn(
                    "The weights file's levels are positive and strongest at the edges. "
                    "If they are dB below the centre, head them 'attenuation_db'.",
                    StudyWarning,
                    stacklevel=2,
                )
            levels.append(10 ** (decibels / 20))
    return levels


def _phasors(column: Column | None) -> np.ndarray | float:
    if column is None or not column.values.any():
        return 1.0
    if column.words & {"deg", "degree", "degrees"}:
        return np.exp(1j * np.radians(column.values.real))
    if column.words & {"rad", "radian", "radians"}:
        return np.exp(1j * column.values.real)
    raise StudyError("the phase column has no unit", "Call it 'phase_deg' or 'phase_rad'")


def _complex_weights(columns: dict[str, Column]) -> np.ndarray:
    levels = _levels(columns)
    if "real" in columns:
        weights = columns["real"].values + 1j * (columns["imag"].values if "imag" in columns else 0)
    elif levels and "imag" not in columns:
        weights = levels[0] * _phasors(columns.get("phase"))
    else:
        raise StudyError(
            "no column gives the weights in a known form",
            "Call one 'amplitude' or 'amplitude_db', or two 'real' and 'imag'; "
            "give powers in dB, or take their square root",
        )
    _check_finite(weights)
    pairs = [(np.abs(level), np.abs(weights)) for level in levels]
    if "phase" in columns and "real" in columns:
        pairs.append((np.abs(weights) * _phasors(columns["phase"]), weights))
    for one, other in pairs:
        apart = np.abs(one / np.abs(one).max() - other / np.abs(other).max())
        if not apart.max() <= _AGREEMENT:
            line = next(iter(columns.values())).lines[int(apart.argmax())]
            raise StudyError("the columns give different weights", "Keep one form", line=line)
    return weights


def _check_finite(weights: np.ndarray) -> None:
    if not 2 <= weights.size <= limits.ELEMENTS:
        cause = f"the count of weights, {weights.size:,}, is outside the limits"
        raise StudyError(cause, f"Give 2 to {limits.ELEMENTS:,}")
    if not np.isfinite(weights).all():
        cause = f"weight {np.argmin(np.isfinite(weights)) + 1} is not a finite number"
        raise StudyError(cause, "Give every element a number")
    if not weights.any():
        raise StudyError("every weight is zero", "Make at least one positive")


def _order(columns: dict[str, Column]) -> tuple[np.ndarray | slice, float | None]:
    """Return the order of the rows along the array, and the step between their positions."""
    order: np.ndarray | slice = slice(None)
    if "index" in columns:
        index = columns["index"]
        order = np.argsort(index.values.real, kind="stable")
        for at in np.flatnonzero(np.diff(index.values.real[order]) != 1)[:1]:
            before, after = index.values.real[order[at : at + 2]]
            fault = f"a gap between elements {before:g} and {after:g}"
            cause = f"element {after:g} is listed twice" if before == after else f"there is {fault}"
            remedy = "List each element once; give an absent one the weight 0"
            raise StudyError(cause, remedy, line=index.lines[order[at + 1]])
    given = [columns[role] for role in ("x", "y", "z", "position") if role in columns]
    if not given:
        return order, None
    points = np.stack([column.values.real for column in given], axis=1)
    order = np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")
    points = points[order]
    step = float(np.linalg.norm(points[-1] - points[0])) / (len(points) - 1)
    off = np.linalg.norm(points - np.linspace(points[0], points[-1], len(points)), axis=1)
    if not off.max() < _POSITION_TOLERANCE * step:
        raise StudyError(
            "the positions are not evenly spaced on a line, or have a gap",
            "beamstat models evenly spaced linear arrays; give an absent element the weight 0",
            line=given[0].lines[order[off.argmax()]],
        )
    return order, step


def _phase_step(weights: np.ndarray) -> float:
    """Return the slope of the phases, refusing any that a slope does not explain."""
    if not weights.imag.any() and weights.real.max() <= 0:
        raise StudyError(
            "no weight is positive, so they look like levels in dB",
            "If they are, head the column 'amplitude_db'",
        )
    n = np.flatnonzero(np.abs(weights) > 1e-5 * np.abs(weights).max())  # others have no phase
    if n.size < 2:
        return 0.0
    rough = float(np.angle(np.vdot(weights[:-1], weights[1:])))
    turned = weights[n] * np.exp(-1j * rough * n)
    phases = np.angle(turned * turned.sum().conj())
    slope, offset = np.polyfit(n, phases, 1)
    off = np.abs(phases - slope * n - offset)
    if off.max() > _PHASE_TOLERANCE:
        sign = "" if weights.imag.any() else " (a negative weight is a phase of 180°)"
        raise StudyError(
            f"the phases{sign} are not a linear slope: "
            f"weight {n[off.argmax()] + 1} is {np.degrees(off.max()):.3g}° off it",
            "beamstat models a taper with steering. If these are rounded steering phases, or may "
            "be ignored, give the amplitudes alone and set scan_deg",
        )
    step = float(rough + slope)
    return step if abs(step) * (n[-1] - n[0]) > _PHASE_TOLERANCE / 10 else 0.0


def _from_npy(path: Path) -> np.ndarray:
    try:  # mapped, so that a header which claims a huge shape costs nothing
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError) as error:
        raise StudyError(f"the array cannot be read ({error})", "Save plain numbers") from None
    if stored.dtype.kind not in "iufc" or stored.squeeze().ndim != 1:
        cause = f"the array of {stored.dtype} with shape {stored.shape} is not a vector of numbers"
        raise StudyError(cause, "Save one weight for each element")
    weights = stored.ravel()
    _check_finite(weights)
    return np.array(weights, dtype=complex)


def read_weights_file(path: Path) -> Weights:
    """Read a text table, an .xlsx workbook or a .npy array, told apart by content."""
    try:
        content, step = read_bytes(path, limits.WEIGHTS_FILE_BYTES), None
        if content.startswith(b"\x93NUMPY"):
            weights = _from_npy(path)
        else:
            read = workbook_rows if content.startswith(b"PK\x03\x04") else text_rows
            columns = find_columns(read(content))
            with np.errstate(all="ignore"):  # what is not finite is refused by name
                weights = _complex_weights(columns)
            order, step = _order(columns)
            weights = weights[order]
        return Weights(tuple(np.abs(weights).tolist()), _phase_step(weights), step)
    except StudyError as error:
        error.file = str(path)
        raise
