"""Judging a simulated value against its analytic one.

Two thresholds apply to z = (simulated − analytic)/stderr. Up to the *critical* value, the
Bonferroni bound for the number of comparisons, the two agree. But a sample that misses a long
tail or a rare failure is both off and narrow, so its z is far from normal. Only past the wider
*decisive* value, which allows for that, do they differ. Between the two there are too few trials
to judge, as there are wherever that allowance could hide a gross fault.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import bdtrik, gammaincinv, ndtri, stdtrit

from beamstat.model.law import NEPERS_PER_DB
from beamstat.model.laws import law_keys

VERDICTS = ("agrees", "beyond_approximation", "disagrees", "undetermined")
AGREES, BEYOND_APPROXIMATION, DISAGREES, UNDETERMINED = range(len(VERDICTS))

FALSE_ALARM_RATE = 2.5e-4
"""The budget of one run for its scalars; its patterns have as much again."""

FEWEST_TRIALS = 30
_NOTHING = 1e-50  # the squares behind a smaller value underflow
_QUADRATIC_SKEW = 3.0  # a squared normal variable has 2.83
_QUARTIC_SKEW = 14.0  # (φ² − σ²)², the worst term that Gaussian errors give, has 13.6
_SKEW_MARGIN = 1.5  # for the scatter of the sample's own spread
_RAREST_LEVEL = 1 / 3  # with P = 1, φ² is zero that often, and otherwise has one value
_SHIFT_PER_FAILURE = 4.0  # failures at a rate q take 2q from the beam, and 2q from all power
_MODEST_WIDENING = 3.0
_OF_KNOWN_TAILS = {"delta_deg", "bits", "amplitude_rms_db", "amplitude_range_db", "failure_rate"}
"""Any other law is given the tails of a Gaussian phase, which are the longest."""

_OF_THE_BEAM = ("peak_power", "directivity_loss")
"""These are quadratic in small errors, and a failure moves them by no more than about 1."""


def z_scores(analytic: np.ndarray, simulated: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """Return z; zero where an error-free cell gives equal values and no standard error."""
    difference = simulated - analytic
    with np.errstate(divide="ignore", invalid="ignore"):
        z = difference / stderr
    rounding = np.where(stderr == 0, 1e-12 * np.abs(analytic), 0) + _NOTHING
    return np.where(np.abs(difference) <= rounding, 0.0, z)


class Tails(NamedTuple):
    """What can make a sample of a cell's units look narrower than they are; a value a cell."""

    gaussian: np.ndarray
    """Whether any phase error or displacement is Gaussian."""
    stepped: np.ndarray
    """Whether any error has a finite number of levels."""
    gain_skew: np.ndarray
    """The skewness of a log-normal power gain, summed over the contributors."""
    rarest_event: np.ndarray
    """The chance of the rarest failure, or that two sources both work; 1 without failures."""
    failure_rate: np.ndarray
    """The sum over the contributors."""

    @classmethod
    def of(cls, contributors: Iterable[Mapping[str, Any]]) -> Self:
        """Read each contributor's keys, whose values are numbers or have one for each cell."""
        gaussian = stepped = np.array(False)
        skew, total, rarest, working = np.zeros(()), np.zeros(()), np.ones(()), np.ones(())
        for keys in contributors:
            for key in keys.keys() & law_keys().keys() - _OF_KNOWN_TAILS:
                gaussian = gaussian | (np.asarray(keys[key]) > 0)
            has_levels = np.isfinite(keys.get("P", np.inf))
            stepped = stepped | has_levels | (np.asarray(keys.get("failed", 0)) > 0)
            rms_db, range_db = keys.get("amplitude_rms_db", 0.0), keys.get("amplitude_range_db", 0)
            spread = np.expm1(4 * NEPERS_PER_DB**2 * (rms_db**2 + range_db**2 / 12))
            skew = skew + (spread + 3) * np.sqrt(spread)
            rate = np.asarray(keys.get("failure_rate", 0.0))
            rarest = np.minimum(rarest, np.where(rate > 0, rate, 1.0))
            total, working = total + rate, working * (1 - rate)
        return cls(gaussian, stepped, skew, np.minimum(rarest, working**2), total)


class Judgement(NamedTuple):
    """The outcome of some comparisons; a value for each."""

    verdict: np.ndarray
    """An index in `VERDICTS`."""
    detectable: np.ndarray
    """The least |simulated − analytic| that would count as a difference; infinite if none."""


@dataclass(frozen=True)
class Thresholds:
    """The thresholds of z for so many comparisons, each of a mean over so many trials."""

    comparisons: int
    trials: int

    @property
    def _chance(self) -> float:
        """That of a false alarm, for one comparison and one sign of z."""
        return FALSE_ALARM_RATE / (2 * self.comparisons)

    @property
    def critical(self) -> float:
        """The |z| that a normal variable passes with that chance."""
        return -float(stdtrit(self.trials - 1, self._chance))

    def widening_for_skew(self, skew: np.ndarray) -> np.ndarray:
        """Return how much further z reaches for a gamma variable than for a normal one.

        The sum of n variables of skewness s has the shape a = 4n/s². If it falls to a share r of
        its mean, so does the sample's spread, and |z| = √a·(1 − r)/r.
        """
        values, places = np.unique(skew, return_inverse=True)
        shape = 4 * self.trials / (_SKEW_MARGIN * values) ** 2
        with np.errstate(divide="ignore", over="ignore"):
            z = np.sqrt(shape) * (shape / gammaincinv(shape, self._chance) - 1)
        return (z / -ndtri(self._chance))[places]

    def widening_for_event(self, probability: np.ndarray) -> np.ndarray:
        """Return the same for the share of trials with an event; infinite if all may miss it."""
        p, places = np.unique(probability, return_inverse=True)
        n, widening = self.trials, np.where(p < 1, np.inf, 1.0)
        seen = (p < 1) & ((1 - p) ** n < self._chance)
        share = bdtrik(self._chance, n, p[seen]) / n
        z = (p[seen] - share) / np.sqrt(share * (1 - share) / n)
        widening[seen] = np.maximum(z / -ndtri(self._chance), 1)
        return widening[places]

    def _detectable(
        self, quantity: str, simulated: np.ndarray, stderr: np.ndarray, tails: Tails
    ) -> np.ndarray:
        quartic = tails.gaussian & (quantity not in _OF_THE_BEAM)
        skew = np.where(quartic, _QUARTIC_SKEW, _QUADRATIC_SKEW) + tails.gain_skew
        levels = self.widening_for_event(np.where(tails.stepped, _RAREST_LEVEL, 1.0))
        with np.errstate(invalid="ignore", over="ignore"):  # no spread, widened without end
            if_none_fail = self.critical * self.widening_for_skew(skew) * levels * stderr
            detectable = if_none_fail * self.widening_for_event(tails.rarest_event)
        if quantity in _OF_THE_BEAM:
            # Failures that are too rare to be sampled cannot move these much either.
            shift = _SHIFT_PER_FAILURE * tails.failure_rate * (1 + np.abs(simulated))
            detectable = np.fmin(detectable, if_none_fail + shift)
        return np.where(np.isnan(detectable), np.inf, detectable)

    def judge(
        self,
        quantity: str,
        analytic: np.ndarray,
        simulated: np.ndarray,
        stderr: np.ndarray,
        tails: Tails,
    ) -> Judgement:
        """Compare an exact value of a statistic or a pattern with its estimate."""
        z = z_scores(analytic, simulated, stderr)
        if self.trials < FEWEST_TRIALS:
            return Judgement(np.full(z.shape, UNDETERMINED), np.full(z.shape, np.inf))
        detectable = self._detectable(quantity, simulated, stderr, tails)
        # A check that would pass a value twice as large has confirmed nothing, unless the value is
        # about zero and the allowance not much wider than the noise.
        tolerable = np.maximum(np.abs(analytic), _MODEST_WIDENING * self.critical * stderr)
        within = np.abs(z) <= self.critical
        agrees = within & (detectable <= tolerable)
        differs = ~within & (np.abs(simulated - analytic) > detectable)
        verdict = np.select([agrees, differs], [AGREES, DISAGREES], UNDETERMINED)
        return Judgement(verdict, detectable)

    def judge_approximation(
        self,
        quantity: str,
        analytic: np.ndarray,
        simulated: np.ndarray,
        stderr: np.ndarray,
        tails: Tails,
    ) -> Judgement:
        """Compare a variance with its formula of first order, which raises no alarm."""
        verdict, detectable = self.judge(quantity, analytic, simulated, stderr, tails)
        if self.trials >= FEWEST_TRIALS:
            # Skew makes a sample variance too low, never too high.
            z = z_scores(analytic, simulated, stderr)
            verdict[np.abs(z) <= self.critical] = AGREES
            verdict[(verdict == DISAGREES) | (z > self.critical)] = BEYOND_APPROXIMATION
        return Judgement(verdict, detectable)
