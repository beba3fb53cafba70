"""The top of each unit's beam and its highest sidelobe, from its field alone."""

import math
from functools import lru_cache, partial

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array, cosine_of
from beamstat.model.mainlobe import main_lobe
from beamstat.model.regions import ARRAY_FRAME
from beamstat.simulation.field import Field
from beamstat.simulation.search.ascent import (
    FOR_PLACE,
    Chart,
    Maxima,
    Rivals,
    ascend,
    tangent_chart,
)
from beamstat.simulation.search.samples import (
    ARC_SAMPLES_PER_LOBE,
    DISC_SAMPLES_PER_LOBE,
    ArcSamples,
    DiscSamples,
)

TOP_SAMPLES_PER_LOBE = 8
_WELL_OUTSIDE = 1.3  # times the main lobe's reach; no ascent from there ends on the unit's beam
_STEPS_TO_FIND_A_DIP = 48
_LEAST_DIP = 3e-5  # of the field at the unit's peak, which is well above its rounding


def _element(array: Array, directions: np.ndarray) -> np.ndarray:
    return array.element_power(directions[U], directions[V])


def _chart(field: Field, starts: np.ndarray, per_lobe: float) -> Chart:
    if field.array.is_line:  # whose cut is v = 0
        tangents = np.array([[starts[2], np.zeros(starts.shape[1]), -starts[U]]])
    else:
        tangents = ARRAY_FRAME.tangents(starts)
    return tangent_chart(field, starts, tangents, per_lobe)


@lru_cache(maxsize=16)
def _in_main_lobe(array: Array) -> np.ndarray:
    """Return samples of the main lobe that are in view, shaped (3, samples)."""
    lobe, sines = main_lobe(array), []
    for axis in (U, V):
        reach = min(2.0, 1.1 * lobe.half_width(axis))
        count = math.ceil(TOP_SAMPLES_PER_LOBE * reach * max(1.0, array.span[axis]))
        sines.append(
            array.cut_direction[axis] + np.arange(-count, count + 1) * reach / max(count, 1)
        )
    u, v = (each.ravel() for each in np.meshgrid(*sines))
    kept = lobe.contains(u, v) & (np.hypot(u, v) <= 1 + 1e-9)
    return np.array([u, v, cosine_of(u, v)])[:, kept]


def beam_tops(field: Field, *, with_element: bool) -> Maxima:
    """Return the highest g|f|², or |f|², of each unit in the error-free main lobe."""
    array, samples = field.array, _in_main_lobe(field.array)

    def score(power: np.ndarray, directions: np.ndarray) -> np.ndarray:
        power = power * _element(array, directions) if with_element else power
        return np.where(main_lobe(array).contains(directions[U], directions[V]), power, -np.inf)

    weights = score(np.ones(samples.shape[1]), samples).astype(np.float32)[:, None]
    lots = field.in_lots(weights.size)
    best = np.concatenate([(weights * field.power(samples, lot)).argmax(axis=0) for lot in lots])
    chart = _chart(field, samples[:, best[: field.units]], TOP_SAMPLES_PER_LOBE)
    return ascend(field, score, np.arange(field.units), chart, len(array.axes), FOR_PLACE)


def tops_near(field: Field, units: np.ndarray, sines: np.ndarray) -> Maxima:
    """Return the maximum of g|f|² above a (u, v) for each listed unit, or above the horizon."""
    u, v = sines[U], np.zeros(units.size) if field.array.is_line else sines[V]
    starts = np.array([u, v, cosine_of(u, v)])
    chart = _chart(field, starts / np.linalg.norm(starts, axis=0), TOP_SAMPLES_PER_LOBE)

    def score(power: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return power * _element(field.array, directions)

    return ascend(field, score, units, chart, len(field.array.axes))


def _is_well_outside(array: Array, directions: np.ndarray) -> np.ndarray:
    return main_lobe(array).depth(directions[U], directions[V]) > _WELL_OUTSIDE


@lru_cache(maxsize=16)
def _cut_samples(array: Array, span: tuple[float, float]) -> ArcSamples:
    cut = ARRAY_FRAME.meridian(0, -math.pi / 2, math.pi / 2)
    return ArcSamples([cut], span[U], partial(_element, array))


@lru_cache(maxsize=8)
def _disc_samples(array: Array, span: tuple[float, float]) -> DiscSamples:
    return DiscSamples(array, span, partial(_element, array), partial(_is_well_outside, array))


def _has_dip(field: Field, found: Maxima, tops: Maxima) -> np.ndarray:
    """Tell whether a unit's array factor falls and rises on the straight way from its top."""
    start = tops.directions[:2, None, found.units]
    way = np.linspace(0, 1, _STEPS_TO_FIND_A_DIP + 1)[:, None]
    u, v = start + (found.directions[:2, None] - start) * way
    levels = np.sqrt(field.own_power(found.units, np.array([u, v, cosine_of(u, v)])))
    before, after = np.maximum.accumulate(levels), np.maximum.accumulate(levels[::-1])[::-1]
    return (np.minimum(before, after) - levels).max(axis=0) > _LEAST_DIP * levels[0]


def _sidelobes(
    field: Field, tops: Maxima, bars: np.ndarray, *, every: bool
) -> tuple[Maxima, np.ndarray]:
    """Return each unit's highest sidelobe, and whether a sample misled its search."""
    array = field.array
    if array.is_line:
        cut, per_lobe = _cut_samples(array, field.span), ARC_SAMPLES_PER_LOBE
        counts = np.zeros(cut.used.size, bool) if every else _is_well_outside(array, cut.directions)
        units, samples = cut.maxima(field.power(cut.directions), field.units, counts)
        starts = cut.directions[:, samples]
    else:
        per_lobe = 2 * DISC_SAMPLES_PER_LOBE
        units, starts = _disc_samples(array, field.span).maxima(field, bars, every=every)
    lobes_away = np.abs(starts[:2] - tops.directions[:2, units]) * np.array(field.span)[:, None]
    kept = (lobes_away.max(axis=0) > 1 / DISC_SAMPLES_PER_LOBE) & np.isfinite(bars[units])
    units, starts = units[kept], starts[:, kept]

    def score(power: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return power * _element(array, directions)

    is_outside, chart = _is_well_outside(array, starts), _chart(field, starts, per_lobe)
    rivals = None if every else Rivals(np.zeros(field.units), is_outside)
    found = ascend(field, score, units, chart, len(array.axes), rivals=rivals)
    is_beam = main_lobe(array).contains(*found.directions[:2])
    if array.beam.channel is None and is_beam.any():
        is_beam[is_beam] = ~_has_dip(field, found.only(is_beam), tops)
    misled = np.zeros(field.units, bool)
    misled[units[is_beam & is_outside]] = True
    return found.only(~is_beam).highest(field.units), misled


def peak_sidelobes(field: Field, tops: Maxima) -> Maxima:
    """Return each unit's highest sidelobe of g|f|²; 0 if it has none.

    A sidelobe is a local maximum outside the error-free main lobe. In the sum channel it is also
    one inside, if the unit's array factor dips on the way to it from the unit's own top.
    """
    found, misled = _sidelobes(field, tops, np.zeros(field.units), every=False)
    if misled.any():  # a sample that lower ones were passed over for has led up to the beam
        again, _ = _sidelobes(field, tops, np.where(misled, found.levels, np.inf), every=True)
        found = found.joined(again).highest(field.units)
    return found
