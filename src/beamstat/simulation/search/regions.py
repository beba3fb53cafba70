"""The highest and the lowest of units' patterns over a region, against the region's own level.

The extreme of an area lies on one of its arcs, or else is a local one inside it. So the arcs are
searched first, and their extremes join the samples' as starts for the area.
"""

from functools import cached_property, lru_cache, partial

import numpy as np

from beamstat.model.array import Array
from beamstat.model.regions import INSIDE, Frame, Region
from beamstat.simulation.field import Field
from beamstat.simulation.search.ascent import (
    ALONG_ARCS,
    ALONG_VALLEYS,
    FOR_NULL,
    INSIDE_EDGES,
    Maxima,
    Rivals,
    ascend,
    tangent_chart,
)
from beamstat.simulation.search.samples import (
    ARC_SAMPLES_PER_LOBE,
    DISC_SAMPLES_PER_LOBE,
    EDGE_SAMPLES_PER_LOBE,
    ArcSamples,
    DiscSamples,
)

_WORTH_LEAVING_AN_EDGE = 0.6  # of a unit's best; the area's samples show any higher lobe inside


def _weight(array: Array, region: Region, directions: np.ndarray) -> np.ndarray:
    return array.element_power(directions[0], directions[1]) / region.level(directions)


@lru_cache(maxsize=64)
def _arc_samples(array: Array, span: tuple[float, float], region: Region) -> ArcSamples:
    per_lobe = ARC_SAMPLES_PER_LOBE if region.frame is None else EDGE_SAMPLES_PER_LOBE
    return ArcSamples(region.arcs, max(span), partial(_weight, array, region), per_lobe)


@lru_cache(maxsize=16)
def _disc_samples(array: Array, span: tuple[float, float], region: Region) -> DiscSamples:
    weight = partial(_weight, array, region)
    return DiscSamples(array, span, weight, counts=weight)


class RegionSearch:
    """The ratio g|f|²/level of some units over a region."""

    def __init__(self, field: Field, region: Region) -> None:
        self._field, self._region = field, region
        self._samples = _arc_samples(field.array, field.span, region)

    @cached_property
    def _power(self) -> np.ndarray:
        return self._field.power(self._samples.directions)

    def _score(self, sign: int, power: np.ndarray, directions: np.ndarray) -> np.ndarray:
        level = self._region.level(directions)
        element = self._field.array.element_power(directions[0], directions[1])
        return np.where(level < np.inf, sign * power * element / level, -np.inf)

    def _along_arcs(self, *, lowest: bool) -> Maxima:
        units, samples = self._samples.maxima(self._power, self._field.units, lowest=lowest)
        score, stop = partial(self._score, -1 if lowest else 1), FOR_NULL if lowest else ALONG_ARCS
        return ascend(self._field, score, units, self._samples.chart(samples), 1, stop)

    def _in_area(self, frame: Frame, on_arcs: Maxima, *, lowest: bool) -> Maxima:
        field, bars = self._field, np.zeros(self._field.units)
        if not lowest:
            bars = on_arcs.highest(field.units).levels.clip(0)
            on_arcs = on_arcs.only(on_arcs.levels > _WORTH_LEAVING_AN_EDGE * bars[on_arcs.units])
        units, starts = on_arcs.units, on_arcs.directions
        if not (area := _disc_samples(field.array, field.span, self._region)).is_empty:
            more_units, more_starts = area.maxima(field, bars, lowest=lowest)
            units, starts = np.append(units, more_units), np.hstack([starts, more_starts])
        chart = tangent_chart(field, starts, frame.tangents(starts), 2 * DISC_SAMPLES_PER_LOBE)
        if lowest:
            return ascend(field, partial(self._score, -1), units, chart, 2, ALONG_VALLEYS)
        rivals = Rivals(bars, np.ones(units.size, bool))
        return ascend(field, partial(self._score, 1), units, chart, 2, INSIDE_EDGES, rivals)

    def _extreme(self, *, lowest: bool) -> Maxima:
        found = self._along_arcs(lowest=lowest)
        if self._region.frame is not None:
            found = found.joined(self._in_area(self._region.frame, found, lowest=lowest))
        return found.highest(self._field.units)

    def highest(self) -> Maxima:
        """Return each unit's highest ratio, and its direction."""
        found = self._extreme(lowest=False)
        return found._replace(levels=found.levels.clip(0))

    def lowest(self) -> Maxima:
        """Return each unit's lowest ratio, and its direction."""
        found, directions = self._extreme(lowest=True), self._samples.directions
        # The samples pass over an element's own null, as at the horizon.
        on_arcs = self._samples.used & (self._region.level(directions) < np.inf)
        # Rounding leaves cos θ well above 0 there, so it is taken from past the horizon.
        sines = directions[:2] * np.where(directions[2] <= 2 * INSIDE, 2, 1)
        if (is_dark := on_arcs & (self._field.array.element_power(*sines) <= 1e-20)).any():
            dark = directions[:, [is_dark.argmax()]].repeat(found.units.size, axis=1)
            return Maxima(found.units, np.zeros(found.units.size), dark)
        return found._replace(levels=-found.levels)

    def exceeded(self, arcs: range, allowed: float, depth: float) -> Maxima:
        """Return the ratio that each unit exceeds over ``allowed`` radians of some of the arcs.

        It is 0 if it is more than the factor ``depth`` below the unit's highest sample on them.
        Its direction is that of that sample.
        """
        samples = self._samples
        own = slice(samples.firsts[arcs[0]], samples.firsts[arcs[-1]] + samples.counts[arcs[-1]])
        levels = samples.level_exceeded(self._power, arcs, allowed, depth)[: self._field.units]
        top, reached = np.zeros(levels.size, int), np.flatnonzero(levels)
        top[reached] = (self._power[own, reached] * samples.weights[own, None]).argmax(axis=0)
        directions = samples.directions[:, own][:, top]
        return Maxima(np.arange(levels.size), levels.astype(float), directions)
