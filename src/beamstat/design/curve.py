"""Yield against the size of some contributors, and the largest size that gives a required yield.

While errors are small the field is linear in their size, so each limit is met over one interval
of sizes. A unit that passes at two sizes then passes between them, and one that has passed and
then fails does not recover. Only the units that this leaves open are measured.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamstat.design.units import Units
from beamstat.model.confidence import passes_needed, trials_to_show, yield_interval
from beamstat.model.quantities import BUDGET_OUTCOMES

SOLVED, ANY_ERROR_PASSES, FAILS_WITHOUT, TOO_FEW_TRIALS, NO_MARGIN = range(len(BUDGET_OUTCOMES))

_LARGEST_SMALL_RMS = 0.5  # in radians and nepers together
_NARROW = 0.1  # a bracket of this relative width settles units at any size
_SMALLEST = 1e-9
_PRECISION = 1e-3
_PILOT_TRIALS, _PILOT_PRECISION, _PILOT_SHARE = 128, 0.15, 0.7


class Largest(NamedTuple):
    """How a search ended. Sizes are NaN where the outcome gives none."""

    outcome: int
    size: float = math.nan
    """Where the estimated yield falls to the required one."""
    assured: float = math.nan
    """Where the lower end of its interval does; NaN if there is too little margin to tell."""
    failing: float = math.nan
    """A size that fails, just above ``size``."""


class YieldCurve:
    """Scales the named contributors of a design together, on the same units."""

    def __init__(self, units: Units, names: Sequence[str], coarse: Sequence[float]) -> None:
        """The search tries the rising ``coarse`` sizes first, and none beyond the last."""
        self.units, self._names, self._coarse = units, names, coarse
        self._rms = max(
            math.sqrt(
                sum(part.variance_on(cell.array) for part in cell.random if part.name in names)
            )
            for cell in units.cells
        )
        self._known: dict[float, np.ndarray] = {}
        self._searched = {0.0}

    def _scales(self, size: float) -> dict[str, float]:
        return dict.fromkeys(self._names, size)

    def record(self, size: float, passing: np.ndarray | None = None) -> int:
        """Keep which units pass at a size, measuring all unless told, and count them."""
        passing = self.units.passing(self._scales(size)) if passing is None else passing
        self._known[size] = np.packbits(passing)
        return int(np.count_nonzero(passing))

    def _passed_at_any(self, sizes: Sequence[float]) -> np.ndarray:
        packed = np.zeros(math.ceil(self.units.trials / 8), np.uint8)
        for size in sizes:
            packed |= self._known[size]
        return np.unpackbits(packed, count=self.units.trials).view(bool)

    def _settled(self, size: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the units that are known to pass at a size, and those known to fail."""
        below = sorted(known for known in self._known if known <= size)
        above = sorted(known for known in self._known if known >= size)
        at_low, at_high = self._passed_at_any(below[-1:]), self._passed_at_any(above[:1])
        if below and above and above[0] - below[-1] <= _NARROW * size:
            return at_low & at_high, ~at_low & ~at_high
        small = [
            known for known in (*below, size, *above) if known * self._rms <= _LARGEST_SMALL_RMS
        ]
        before, after = (
            self._passed_at_any([known for known in side if known in small and size in small])
            for side in (below, above)
        )
        return before & after, (before & ~at_low) | (after & ~at_high)

    def passes(self, size: float) -> int:
        """Count the units that pass at a size."""
        passed, failed = self._settled(size)
        return self.record(
            size, passed | self.units.passing(self._scales(size), ~(passed | failed))
        )

    def _reaches(self, size: float, needed: int) -> bool:
        self._searched.add(size)
        passed, failed = (int(np.count_nonzero(units)) for units in self._settled(size))
        return passed >= needed or (
            self.units.trials - failed >= needed and self.passes(size) >= needed
        )

    def worst_limit(self, size: float) -> int:
        """Return the index of the limit that the fewest units meet."""
        if len(self.units.experiment.requirements) == 1:
            return 0
        return int(
            self.units.meeting(self._scales(size), ~self._settled(size)[0]).sum(axis=1).argmin()
        )

    def _bracket(self, needed: int, precision: float = _PRECISION) -> tuple[float, float]:
        """Return close sizes that pass and fail, at the first failure up from zero."""
        if all(self._reaches(size, needed) for size in self._coarse):
            return math.inf, math.inf
        bad = next(size for size in sorted(self._searched - {0}) if not self._reaches(size, needed))
        good = max(size for size in self._searched if size < bad)
        while bad - good > precision * bad and bad > _SMALLEST:
            middle = (good + bad) / 2 if good else bad / 8
            good, bad = (middle, bad) if self._reaches(middle, needed) else (good, middle)
        return good, bad

    def _start_past_the_answer(self, target: float) -> None:
        """Measure where a few units say that the yield is well short, which settles the most."""
        counts = (np.count_nonzero(self._passed_at_any([size])) for size in self._known)
        if self.units.trials < 8 * _PILOT_TRIALS or min(counts) < target * self.units.trials:
            return
        pilot = YieldCurve(self.units.sample(_PILOT_TRIALS), self._names, self._coarse)
        pilot.record(0.0)
        size = pilot._bracket(math.ceil(_PILOT_SHARE * target * _PILOT_TRIALS), _PILOT_PRECISION)[1]
        if math.isfinite(size) and size * self._rms <= _LARGEST_SMALL_RMS:
            self.passes(size)
            for smaller in reversed([smaller for smaller in self._coarse if smaller < size]):
                if self.passes(smaller) >= target * self.units.trials:
                    break

    def largest(self, target: float) -> Largest:
        """Search for the size at which the yield falls to ``target``.

        No size is given unless the yield is shown to reach it at size zero: the answer would be
        sampling noise.
        """
        trials, at_zero = self.units.trials, self.passes(0.0)
        low, high = yield_interval(at_zero, trials)
        if high < target or not at_zero:
            return Largest(FAILS_WITHOUT, failing=0.0)
        if trials < trials_to_show(target):
            return Largest(TOO_FEW_TRIALS)
        if low < target:
            return Largest(NO_MARGIN, failing=0.0)

        self._start_past_the_answer(target)
        _, estimated, to_assure = passes_needed(target, trials)
        size, failing = self._bracket(estimated)
        # The same holds one step up: that count must itself be shown to be in reach.
        in_reach = at_zero == trials or low >= to_assure / trials
        assured = self._bracket(to_assure)[0] if in_reach else math.nan
        return (
            Largest(SOLVED, size, assured, failing)
            if size < math.inf
            else Largest(ANY_ERROR_PASSES, size, assured)
        )
