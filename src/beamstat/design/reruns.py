"""One design run again with other sizes, and what doubt about its sizes leaves of its yield."""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Literal

from scipy.special import ndtr, ndtri

from beamstat.design.sizes import Keys, accepted
from beamstat.design.units import Units
from beamstat.model.cell import UNSCALED, Scales
from beamstat.model.confidence import yield_interval
from beamstat.simulation.evaluate import Experiment
from beamstat.study.doubt import LIST_SCALE
from beamstat.study.grid import Point, Study

Changes = Mapping[str, Keys]
"""New values for some keys, by contributor."""

UNCHANGED: Changes = MappingProxyType({})


class Reruns:
    """Runs one design of a study, as the very study that a user gets by typing changes in."""

    def __init__(self, study: Study, design: Point, experiment: Experiment) -> None:
        self.study, self.design, self._experiment = study, design, experiment
        self._counts: dict[str, int] = {}

    def count(self, changes: Changes = UNCHANGED, scales: Scales = UNSCALED) -> int:
        """Count the units that pass, with some keys replaced and some contributors scaled."""
        if (run := repr((dict(changes), dict(scales)))) not in self._counts:
            budget, design = dict(self.study.budget), dict(self.design)
            for name, keys in changes.items():
                if name in budget:
                    budget[name] = budget[name].model_copy(update=keys)
                else:
                    design |= keys
            study = self.study.model_copy(update={"budget": budget})
            passing = Units(study.unit(design), self._experiment).passing(scales)
            self._counts[run] = int(passing.sum())
        return self._counts[run]

    def _counts_in_doubt(self, changes: Changes, scales: Scales, *, larger: bool) -> Iterator[int]:
        """Move each size of the study's ``doubt`` in turn to one end of its interval."""
        for name, intervals in (self.study.doubt or {}).items():
            keys = {**self.study.contributor_keys(name, self.design), **changes.get(name, {})}
            for key, (low, high) in intervals.items():
                factor = high if larger else low
                if key == LIST_SCALE:
                    yield self.count(changes, {**scales, name: factor * scales.get(name, 1.0)})
                    continue
                size = min(factor * keys[key], accepted(key).high)
                moved = {**changes.get(name, {}), key: round(size) if accepted(key).whole else size}
                yield self.count({**changes, name: moved}, scales)

    def yield_bound(
        self, end: Literal["low", "high"], changes: Changes = UNCHANGED, scales: Scales = UNSCALED
    ) -> float:
        """Return one end of the yield's 95% range, from sampling and from doubt about the sizes.

        Sampling, and each size at the end of its own 95% interval, shifts the probit
        z = Φ⁻¹(yield) by some Δᵢ. Taken as independent, they add in quadrature, so the ends are
        Φ(z ∓ √ΣΔᵢ²). This is the method of variance estimates recovery (MOVER). Without doubt,
        it is the Clopper–Pearson end.
        """
        trials, passes = self._experiment.trials, self.count(changes, scales)
        low, high = yield_interval(passes, trials)
        sampled, sign = (low, -1) if end == "low" else (high, 1)
        if not self.study.doubt or sampled in (0, 1):
            return sampled

        def probit(count: int) -> float:
            return float(ndtri((count + 0.5) / (trials + 1)))  # finite at none and at all

        counts = self._counts_in_doubt(changes, scales, larger=end == "low")
        ends = [float(ndtri(sampled)), *map(probit, counts)]
        shifts = [max(0.0, sign * (each - probit(passes))) for each in ends]
        return float(ndtr(probit(passes) + sign * math.hypot(*shifts)))

    def passes(self, changes: Changes = UNCHANGED, scales: Scales = UNSCALED) -> bool:
        """Tell whether the verdict is a pass."""
        target = self.study.yield_target or 1
        sampled, _ = yield_interval(self.count(changes, scales), self._experiment.trials)
        return sampled >= target and self.yield_bound("low", changes, scales) >= target
