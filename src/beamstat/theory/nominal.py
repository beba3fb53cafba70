"""The figures of the error-free array that a data sheet gives."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, angle_between_deg
from beamstat.model.mainlobe import main_lobe
from beamstat.model.radiation import directivity_dbi
from beamstat.model.roots import root

_MOST_SAMPLES = 1 << 22
_WITHIN = 0.5  # a lobe whose best sample is below this share of the highest cannot top it
_MOST_LOBES = 64
_ZOOMS = 9
_PEAK_ZOOMS = 10  # to 1e-5 of the lobe: on a finer grid, rounding would choose the top
_NOTHING = 1e-20


def _power(array: Array, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return array.element_power(u, v) * np.abs(array.field(u, v)) ** 2


def _highest_between(power: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """Return the top of a lobe between two angles, by zooming in on its highest sample."""
    for _ in range(_ZOOMS):
        inner = np.linspace(low, high, 7)[1:-1]
        levels, step = power(inner), inner[1] - inner[0]
        low, high = inner[levels.argmax()] + np.array([-step, step])
    return float(levels.max())


def _beamwidth_deg(array: Array, *, across: bool) -> float:
    """Return the half-power width on a great circle through the beam; NaN if it leaves the view."""
    theta, (cos_phi, sin_phi) = math.radians(array.beam.scan_deg), array.beam.scan_plane
    if across:
        heading, limits = np.array([-sin_phi, cos_phi]), np.array([math.pi / 2] * 2)
    else:
        heading = math.cos(theta) * array.beam.scan_plane
        limits = math.pi / 2 + np.array([theta, -theta])

    def power(angle: np.ndarray | float) -> np.ndarray:
        toward = np.multiply.outer(array.direction, np.cos(angle))
        return _power(array, *(toward + np.multiply.outer(heading, np.sin(angle))))

    first = 0.02 / max(1, *array.span)
    away = np.geomspace(first, math.pi, math.ceil(12 * math.log(math.pi / first)))
    sides = []
    for sign, limit in zip((-1, 1), limits, strict=True):
        angles = sign * np.concatenate([[0], away[away < limit], [limit]])
        levels = power(angles)
        below = np.flatnonzero(levels < np.maximum.accumulate(levels) / 2)
        if not below.size:
            return math.nan
        sides.append((angles[: below[0] + 1], levels[: below[0] + 1]))
    angles, levels = (np.append(left[:0:-1], right) for left, right in zip(*sides, strict=True))
    top = levels.argmax()  # the element pulls the peak off the beam's direction
    peak = max(_highest_between(power, angles[top - 1], angles[top + 1]), levels[top])
    above = np.flatnonzero(levels >= peak / 2)
    low, high = (
        root(lambda at: power(at).item() - peak / 2, angles[at], angles[at + 1], first / 1e8)
        for at in (above[0] - 1, above[-1])
    )
    return math.degrees(high - low)


class _Samples(NamedTuple):
    """The array factor's power over some u and v, shaped (v, u), and the steps between them."""

    u: np.ndarray
    v: np.ndarray
    power: np.ndarray
    steps: np.ndarray


def _samples_of_grid(array: Array) -> _Samples:
    """Sample the view up to 1.5 periods from the beam, by one transform of a period."""
    extent = array.sites.extent
    per_lobe = 16 if array.is_line or 256 * math.prod(extent) <= _MOST_SAMPLES else 8
    sizes = np.array([max(per_lobe * count, 256) if count > 1 else 1 for count in extent])
    period = np.fft.ifft2(array.sites.lay_out(array.weights), list(sizes[::-1]), norm="forward")
    steps = 2 * math.pi / sizes
    ends = np.array(array.steps_to(np.array([-1, 1]), np.array([-1, 1]))) / steps[:, None]
    columns, rows = (
        np.arange(max(math.ceil(low), -size * 3 // 2), min(math.floor(high), size * 3 // 2) + 1)
        for (low, high), size in zip(ends, sizes, strict=True)
    )
    u, v = array.direction_of(columns * steps[U], rows * steps[V])
    if array.is_line:
        rows, v = np.zeros(1, int), np.zeros(1)
    power = np.abs(period)[np.ix_(rows % sizes[V], columns % sizes[U])] ** 2
    return _Samples(u, v, power, steps / array.step_per_sine)


def _samples_of_positions(array: Array) -> _Samples:
    per_lobe = 16 if array.is_line or 1024 * array.span.prod() <= _MOST_SAMPLES else 6
    u, v = (np.linspace(-1, 1, max(257, math.ceil(2 * per_lobe * side))) for side in array.span)
    steps, v = np.array([u[1] - u[0], v[1] - v[0]]), np.zeros(1) if array.is_line else v
    return _Samples(u, v, np.abs(array.field_on_map(u, v)) ** 2, steps)


def _sampled_maxima(array: Array, samples: _Samples) -> np.ndarray:
    """Return u, v and the power g|f|² of the samples' local maxima, shaped (3, maxima)."""
    u, v, levels, _ = samples
    for row, at in zip(levels, v, strict=True):
        row *= np.where(u**2 + at**2 <= 1, array.element_power(u, at), 0)
    padded, highest = np.pad(levels, 1), levels > _NOTHING
    for down, along in np.ndindex(3, 3):
        highest &= levels >= padded[down : down + v.size, along : along + u.size]
    row, column = np.nonzero(highest)
    return np.stack([u[column], v[row], levels[row, column]])


def _peak_sidelobe_db(array: Array) -> float:
    """Sample the view finely, and zoom in on the beam and the highest lobes outside it."""
    samples = _samples_of_grid(array) if array.has_sites else _samples_of_positions(array)
    width = np.array([samples.steps[U], 0.0]) if array.is_line else samples.steps
    around = np.linspace(0, 2 * math.pi, 3 if array.is_line else math.ceil(7 / width.min()))
    horizon = np.stack([np.cos(around), np.sin(around).round(15)])
    extra = np.hstack([horizon, array.grating_lobes(), array.cut_direction[:, None]])
    levels = _power(array, *extra)
    ring = levels[: around.size]
    if not array.is_line:
        ring[(ring < np.roll(ring, 1)) | (ring < np.roll(ring, -1))] = 0
    found = np.hstack([_sampled_maxima(array, samples), np.vstack([extra, levels])])

    lobe = main_lobe(array)
    offsets = np.reshape(np.meshgrid(*(np.unique(w * np.arange(-2, 3)) for w in width)), (2, 1, -1))

    def highest(*, in_main_lobe: bool) -> float:
        chosen = found[:, lobe.contains(*found[:2]) == in_main_lobe]
        chosen = chosen[:, np.argsort(-chosen[2])[:_MOST_LOBES]]
        points, heights = chosen[:2], chosen[2]
        points = points[:, heights > max(_NOTHING, _WITHIN * heights.max(initial=0))]
        for zoom in range(1, _ZOOMS + 1):
            near = points[:, :, None] + offsets / 2**zoom
            near /= np.maximum(np.hypot(*near), 1)
            best = _power(array, *near).argmax(axis=1)
            points = near[:, np.arange(best.size), best]
        stayed = lobe.contains(*points) == in_main_lobe
        return float(_power(array, *points).max(initial=0, where=stayed))

    peak, sidelobe = highest(in_main_lobe=True), highest(in_main_lobe=False)
    return 10 * math.log10(sidelobe / peak) if min(peak, sidelobe) > _NOTHING else math.nan


def _beam_peak_error_deg(array: Array) -> float:
    """Return the angle from the steered direction to the top of g·|f|² in the main lobe.

    The element's slope pulls that top off the array factor's. A line's is in its cut, v = 0.
    """
    is_in_phase = np.isrealobj(array.weights) and array.weights.min() >= 0
    if array.element.is_flat and is_in_phase:
        return 0.0
    lobe, top = main_lobe(array), array.cut_direction
    reach = np.minimum([lobe.half_width(axis) for axis in (U, V)], 2)
    for _ in range(_PEAK_ZOOMS):
        offsets = np.meshgrid(*(np.unique(each * np.linspace(-1, 1, 13)) for each in reach))
        near = top[:, None] + np.reshape(offsets, (2, -1))
        near /= np.maximum(np.hypot(*near), 1)
        levels = np.where(lobe.contains(*near), _power(array, *near), 0)
        top, reach = near[:, levels.argmax()], reach / 3
    return float(angle_between_deg(top, array.cut_direction))


@lru_cache(maxsize=16)
def figures(array: Array) -> dict[str, float]:
    """Return the error-free figures by variable name; NaN where one does not exist."""
    return {
        "directivity_dbi_nominal": directivity_dbi(array, 0.0),
        "beamwidth_deg_nominal": _beamwidth_deg(array, across=False),
        "beamwidth_cross_deg_nominal": _beamwidth_deg(array, across=True),
        "peak_sidelobe_db_nominal": _peak_sidelobe_db(array),
        "beam_peak_error_deg_nominal": _beam_peak_error_deg(array),
    }
