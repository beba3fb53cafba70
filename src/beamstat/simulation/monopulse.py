"""Each unit's boresight: where Δ/Σ has no part along its error-free slope, in every channel.

Newton's method finds it, from where the unit's beam points. Near there the sum and the
differences are short Taylor series, whose coefficients take one matrix product. A unit that
leaves their range, or whose elements move, has its fields summed anew at each step.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.array import Array, angle_between_deg
from beamstat.simulation.batch import Batch

Fields = Callable[[np.ndarray | slice, np.ndarray], np.ndarray]
"""For some units and their offsets (axes, units) in lobes: each channel's field and its slopes,
shaped (1 + axes, channels, units). The sum is the first channel."""

_ORDERS = 5
_SERIES_REACH = 0.1  # in lobes; there the first term that is left out is 2e-5 of Σ|w|
_LONGEST_STEP, _CLOSE_ENOUGH, _MOST_STEPS = 0.25, 2e-4, 30


class Boresight(NamedTuple):
    """The boresights of some units.

    Attributes:
        offset: From the steered direction in u and v, shaped (2, units); NaN where there is none.
        error_deg: The true angle to the steered direction; infinite where there is none.
        depth: |Δ/Σ|² there, of the shallower channel.
    """

    offset: np.ndarray
    error_deg: np.ndarray
    depth: np.ndarray


class _Channels(NamedTuple):
    weights: np.ndarray
    arms: np.ndarray
    """i2π·r in the scale of a lobe, shaped (axes, elements)."""
    slopes: np.ndarray
    """The conjugate of each Δ/Σ's error-free slope along its own axis, as a unit phasor."""


@lru_cache(maxsize=16)
def _channels_of(array: Array) -> _Channels:
    weights = np.array([array.weights, *(array.channel(axis).weights for axis in array.axes)])
    arms = (2j * math.pi * array.positions / array.span[:, None])[list(array.axes)]
    slopes = (arms * (weights[1:] - np.outer(weights[1:].sum(axis=1), weights[0]))).sum(axis=1)
    return _Channels(weights, arms, (slopes / np.abs(slopes)).conj()[:, None])


@lru_cache(maxsize=16)
def _series_weights(array: Array, start: tuple[float, float], dtype: np.dtype) -> np.ndarray:
    """Return each Taylor coefficient's weights, shaped (orders of y, of x, channels, elements)."""
    weights, arms, _ = _channels_of(array)
    x, *y = (np.array([arm**k / math.factorial(k) for k in range(_ORDERS)]) for arm in arms)
    across = y[0] if y else x[:1]
    series = across[:, None, None] * x[:, None] * weights * array.phasors(np.array(start))
    return series.astype(dtype)


def _horner(coefficients: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    value = slope = coefficients[-1]
    value = value * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        slope, value = slope * x + value, value * x + coefficient
    return value, slope


def _by_series(array: Array, batch: Batch, start: np.ndarray) -> Fields:
    weights = _series_weights(array, tuple(start), batch.factors.dtype)
    series = (weights.reshape(-1, array.size) @ batch.factors.T).reshape(*weights.shape[:3], -1)

    def fields(which: np.ndarray | slice, offsets: np.ndarray) -> np.ndarray:
        own, offsets = series[..., which], offsets.astype(series.real.dtype)
        if array.is_line:
            return np.array(_horner(own[0], offsets[0]))
        value, along_y = _horner(own, offsets[1])
        return np.array([*_horner(value, offsets[0]), _horner(along_y, offsets[0])[0]])

    return fields


def _by_sums(array: Array, batch: Batch, starts: np.ndarray, units: np.ndarray) -> Fields:
    weights, arms, _ = _channels_of(array)
    stacked = np.array([weights, *(arm * weights for arm in arms)])

    def fields(which: np.ndarray | slice, offsets: np.ndarray) -> np.ndarray:
        directions = starts[:, units[which]]
        directions[: len(arms)] += offsets / array.span[: len(arms), None]
        return stacked @ batch.terms_toward(array, directions, units[which]).T

    return fields


def _newton(
    fields: Fields, slopes: np.ndarray, count: int, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each unit's offset in lobes, NaN if it did not settle, and its null's depth."""
    offsets, depths = np.zeros((len(slopes), count)), np.ones(count)
    active: np.ndarray | slice = slice(None)
    for _ in range(steps):
        with np.errstate(all="ignore"):  # a unit whose elements have all failed
            values, *changes = fields(active, offsets[:, active])
            inverse = slopes.astype(values.dtype) / values[0]
            ratios = values[1:] * inverse
            jacobian = [
                change[1:] * inverse - ratios * (change[0] / values[0]) for change in changes
            ]
            if len(slopes) == 1:
                move = -ratios.real / jacobian[0].real
            else:
                ((a, c), (b, d)), (p, q) = np.real(jacobian), ratios.real
                move = np.array([b * q - d * p, c * p - a * q]) / (a * d - b * c)
            length = np.abs(move).max(axis=0)
            offsets[:, active] += move * np.minimum(1, _LONGEST_STEP / np.maximum(length, 1e-30))
            at_root = ratios.imag + sum(j.imag * m for j, m in zip(jacobian, move, strict=True))
            depths[active] = (at_root**2).max(axis=0)
        active = np.arange(count)[active][length > _CLOSE_ENOUGH]
        if not active.size:
            break
    offsets[:, active] = math.nan
    return offsets, depths


def find_boresight(array: Array, batch: Batch, drift: np.ndarray) -> Boresight:
    """Find each unit's boresight, from the move ``drift`` (2, units or 1) of its whole beam."""
    count, slopes, axes = batch.rows.size, _channels_of(array).slopes, len(array.axes)
    starts = np.broadcast_to(array.direction[:, None] + drift, (2, count)).copy()
    offsets, depths = np.full((axes, count), math.nan), np.ones(count)
    if batch.displacements is None and not batch.exact:
        offsets, depths = _newton(_by_series(array, batch, starts[:, 0]), slopes, count, 4)
    if (far := np.flatnonzero(~(np.abs(offsets).max(axis=0) <= _SERIES_REACH))).size:
        fields = _by_sums(array, batch, starts, far)
        offsets[:, far], depths[far] = _newton(fields, slopes, far.size, _MOST_STEPS)
    starts[:axes] += offsets / array.span[:axes, None]
    is_found = np.isfinite(starts).all(axis=0)
    error = np.where(is_found, angle_between_deg(starts, array.direction), math.inf)
    return Boresight(starts - array.direction[:, None], error, np.where(is_found, depths, math.inf))
