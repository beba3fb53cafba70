"""Sizes to advise: each has passed in the very study that a user gets by typing it in.

An assured size need not. Its search infers some units, the count of passing units is not monotonic
in the size, bits are whole, and a sweep draws other units at each size. So the advice starts from
the assured size, and steps down until a run passes.
"""

import math
from collections.abc import Callable, Mapping, Sequence

from beamstat.design.sizes import (
    KEY_DIGITS,
    Keys,
    accepted,
    largest_scale,
    rounded_down,
    scaled_keys,
)
from beamstat.design.units import Units
from beamstat.model.cell import UNSCALED, Scales
from beamstat.model.confidence import yield_interval
from beamstat.model.quantities import SWEPT_PHASE, Results
from beamstat.simulation.evaluate import Experiment
from beamstat.study.grid import Point, Study

_STEPS = (1, 0.99, 0.97, 0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2)
_UNROUNDED = 12  # digits
_MOST_EXTRA_BITS = 4


def _first_passing(start: float, passes: Callable[[float], bool], least: float = 0.0) -> float:
    """Step down through sizes of two digits, to no less than ``least``; NaN if none passes."""
    if start == math.inf:
        return start
    if not start > 0:
        return least or math.nan
    sizes = dict.fromkeys(max(least, rounded_down(step * start)) for step in _STEPS)
    return next(filter(passes, sizes), least or math.nan)


class Adviser:
    """Runs one design of a study again, with some of its sizes changed."""

    def __init__(self, study: Study, design: Point, experiment: Experiment) -> None:
        self._study, self._design, self._experiment = study, design, experiment
        self.target = study.yield_target
        self._verdicts: dict[str, bool] = {}

    def _passes(self, changes: Mapping[str, Keys], scales: Scales = UNSCALED) -> bool:
        """Tell whether the verdict is a pass, with some contributors' keys replaced."""
        if (run := repr((changes, scales))) not in self._verdicts:
            budget, design = dict(self._study.budget), dict(self._design)
            for name, keys in changes.items():
                if name in budget:
                    budget[name] = budget[name].model_copy(update=keys)
                else:
                    design |= keys
            study = self._study.model_copy(update={"budget": budget})
            units = Units(study.unit(design), self._experiment)
            low, _ = yield_interval(int(units.passing(scales).sum()), units.trials)
            self._verdicts[run] = low >= (self.target or 1)
        return self._verdicts[run]

    def scale(self, names: Sequence[str], assured: float, *, passing: bool) -> float:
        """Return the scale to advise for some contributors; at least 1 if the design is passing.

        It passes both as a factor on their sizes, and as the rounded sizes printed beside it.
        """
        study, design = self._study, self._design

        def passes(scale: float) -> bool:
            lists = {n: scale for n in names if n in study.budget and study.budget[n].is_listed}
            return all(
                self._passes(
                    {n: scaled_keys(study, n, design, scale, digits) for n in names}, lists
                )
                for digits in (KEY_DIGITS, _UNROUNDED)
            )

        if math.isfinite(assured):
            assured = min(
                assured, *(largest_scale(study.contributor_keys(n, design)) for n in names)
            )
        return _first_passing(assured, passes, 1.0 if passing else 0.0)

    def tolerance(self, assured_deg: float) -> Results:
        """Return the phase error to advise for a sweep; if that is over bits, the bits too."""
        axis = self._study.error_axis

        def passes(key: str, size: float) -> bool:
            return self._passes({SWEPT_PHASE: {key: size}})

        measure = "sigma_deg" if axis == "sigma_deg" else "delta_deg"
        size, bits = _first_passing(assured_deg, lambda size: passes(measure, size)), math.nan
        if axis == "bits" and math.isfinite(size):
            fewest = math.ceil(math.log2(360 / size))
            tried = range(fewest, min(fewest + _MOST_EXTRA_BITS, int(accepted("bits").high)) + 1)
            bits = next((each for each in tried if passes("bits", each)), math.nan)
        return {"advised_deg": size, "advised_bits": bits}
