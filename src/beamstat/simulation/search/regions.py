"""The highest and the lowest of units' patterns over a region, against the region's own level.

The extreme of an area lies on one of its arcs, or else is a local one inside it. So the arcs are
searched first, and their extremes join the samples' as starts for the area.
"""

from functools import cached_property, lru_cache, partial

import numpy as np

from beamstat.model.array import Array
from beamstat.model.regions import Region
from beamstat.simulation.field import Field
from beamstat.simulation.search.ascent import FOR_LEVEL, FOR_NULL, Maxima, ascend, tangent_chart
from beamstat.simulation.search.samples import DISC_SAMPLES_PER_LOBE, ArcSamples, DiscSamples

_WORTH_LEAVING_AN_EDGE = 0.6  # of a unit's best; the area's samples show any higher lobe inside


def _weight(array: Array, region: Region, directions: np.ndarray) -> np.ndarray:
    return array.element_power(directions[0], directions[1]) / region.level(directions)


@lru_cache(maxsize=64)
def _arc_samples(array: Array, span: tuple[float, float], region: Region) -> ArcSamples:
    return ArcSamples(region.arcs, max(span), partial(_weight, array, region))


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

    def _extreme(self, *, lowest: bool) -> Maxima:
        field, frame = self._field, self._region.frame
        score, stop = partial(self._score, -1 if lowest else 1), FOR_NULL if lowest else FOR_LEVEL
        units, samples = self._samples.maxima(self._power, lowest=lowest)
        found = ascend(field, score, units, self._samples.chart(samples), 1, stop)
        if frame is not None:
            bars = np.zeros(field.units) if lowest else found.highest(field.units).levels.clip(0)
            near = (
                found if lowest else found.only(found.levels > _WORTH_LEAVING_AN_EDGE * bars[units])
            )
            units, starts = near.units, near.directions
            if not (area := _disc_samples(field.array, field.span, self._region)).is_empty:
                more_units, more_starts = area.maxima(field, bars, lowest=lowest)
                units, starts = np.append(units, more_units), np.hstack([starts, more_starts])
            chart = tangent_chart(field, starts, frame.tangents(starts), 2 * DISC_SAMPLES_PER_LOBE)
            found = found.joined(ascend(field, score, units, chart, 2, stop))
        return found.highest(field.units)

    def highest(self) -> Maxima:
        """Return each unit's highest ratio, and its direction."""
        found = self._extreme(lowest=False)
        return found._replace(levels=found.levels.clip(0))

    def lowest(self) -> Maxima:
        """Return each unit's lowest ratio, and its direction."""
        found, directions = self._extreme(lowest=True), self._samples.directions
        # The samples pass over an element's own null, as at the horizon.
        on_arcs = self._samples.used & (self._region.level(directions) < np.inf)
        if (is_dark := on_arcs & (self._samples.weights <= 1e-20)).any():
            dark = directions[:, [is_dark.argmax()]].repeat(found.units.size, axis=1)
            return Maxima(found.units, np.zeros(found.units.size), dark)
        return found._replace(levels=-found.levels)

    def exceeded(self, arcs: range, allowed: float) -> Maxima:
        """Return the ratio that each unit exceeds over ``allowed`` radians of some of the arcs.

        Its direction is that of the unit's highest sample on them.
        """
        samples = self._samples
        own = slice(samples.firsts[arcs[0]], samples.firsts[arcs[-1]] + samples.counts[arcs[-1]])
        top = (self._power[:, own] * samples.weights[own].astype(np.float32)).argmax(axis=1)
        levels = samples.level_exceeded(self._power, arcs, allowed)
        return Maxima(np.arange(levels.size), levels, samples.directions[:, own][:, top])
