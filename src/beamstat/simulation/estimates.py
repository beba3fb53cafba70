"""From a tally to estimates with standard errors.

Errors of ratios and roots are by the delta method. No standard error is given as smaller
than the rounding of the arithmetic behind it, unless the cell has no errors at all.
"""

import math

import numpy as np

from beamstat.model.array import Cut, U, even_sines, map_gain
from beamstat.model.quantities import AXIS_ENDINGS, SIDELOBE_PERCENTILES, STATISTICS, Results
from beamstat.model.radiation import directivity_dbi, nominal_radiated, radiated
from beamstat.model.series import coefficients_of, sum_at, sum_harmonics, sum_on_map
from beamstat.simulation.engine import Engine
from beamstat.simulation.precision import SINGLE
from beamstat.simulation.tally import SIDELOBE_FLOOR_DB, Means, Tally

Estimate = tuple[float, float]

_MISSING = (math.nan, math.nan)
_DB_PER_SHARE = 10 / math.log(10)
_LAST_DIGIT = 2 * np.finfo(float).eps


def _rounding(engine: Engine) -> float:
    """Return the relative error that the engine's arithmetic can leave in a mean."""
    return 2e-7 if engine.dtype == SINGLE else max(1e-13, 1e-15 * engine.array.size)


def _stderr(products: np.ndarray, gradient: list[float] | np.ndarray) -> float:
    """Return the standard error of a linear function of the means behind ``products``."""
    n, means = products[0, 0], products[0, 1:] / products[0, 0]
    covariance = (products[1:, 1:] - n * np.outer(means, means)) / (n - 1)
    # Large terms can cancel in the function, and leave less than their own rounding.
    rounding = 4 * _LAST_DIGIT * np.dot(np.abs(gradient), np.sqrt(products.diagonal()[1:] / n)) ** 2
    return math.sqrt(max(rounding, np.dot(gradient, covariance @ gradient)) / n)


def _variance(products: np.ndarray, floor: float) -> Estimate:
    """Estimate a variance from products of 1, a vector's components and its squared length."""
    n = products[0, 0]
    if n < 2:
        return _MISSING
    *mean, square = products[0, 1:] / n
    variance = max(0.0, square - np.dot(mean, mean)) * n / (n - 1)
    first_order = _stderr(products, [-2 * component for component in mean] + [1.0])
    return variance, max(math.hypot(first_order, math.sqrt(2) * variance / n), floor)


def _means(engine: Engine, tally: Tally) -> Means:
    return Means.of(engine, (tally.classes, tally.grid), tally.trials)


def statistics(engine: Engine, tally: Tally) -> dict[str, Estimate]:
    """Return the estimate and standard error of each statistic; NaN where it does not exist."""
    array, n, means = engine.array, tally.trials, _means(engine, tally)
    beam_excess, mean_excess = tally.beam[0, 1:3] / n
    beam_excess += abs(engine.base_field) ** 2 - 1
    mean_excess += radiated(array, engine.known_lags)
    nominal, signals = nominal_radiated(array), np.eye(len(tally.beam) - 1)
    total = nominal + mean_excess
    known = np.sum(np.abs(engine.excitations - array.amplitudes) ** 2)
    error_size = (means.moments[0].mean() + known) / (array.amplitudes @ array.amplitudes)
    rounding = 5 * _rounding(engine)
    floor = rounding * error_size + 4 * _LAST_DIGIT * (math.sqrt(error_size) + bool(known))
    estimates = dict.fromkeys([*STATISTICS, "directivity_dbi"], _MISSING)
    least = max(floor, _LAST_DIGIT * bool(error_size))
    estimates["peak_power"] = 1 + beam_excess, max(_stderr(tally.beam, signals[0]), least)
    if tally.pointing[U, 0, 0] == 0:  # every element failed in every trial
        return estimates

    gradient = nominal / total * ((1 + beam_excess) / total * signals[1] - signals[0])
    loss, stderr = (
        (mean_excess - beam_excess * nominal) / total,
        max(_stderr(tally.beam, gradient), floor),
    )
    estimates["directivity_loss"] = loss, stderr
    if loss < 1:
        estimates["directivity_dbi"] = (
            directivity_dbi(array, loss),
            _DB_PER_SHARE * stderr / (1 - loss),
        )

    for axis, half in enumerate(means.half_power(engine)):
        ending, per_sine = AXIS_ENDINGS[axis], array.step_per_sine[axis]
        lobes = []
        for (along, toward), sums in zip(engine.lobes, tally.lobes, strict=True):
            if along == axis:
                gain = float(array.gain(*toward))
                variance, stderr = _variance(sums, rounding * (sums[0, -1] / n + floor))
                lobes.append((gain * variance, gain * stderr))
        estimates[f"parasitic_lobe{ending}"] = max(lobes, default=_MISSING)
        estimates[f"beam_broadening{ending}"] = (
            half.broadening / per_sine,
            max(_stderr(tally.beam, signals[2 + axis]), floor) / (half.steepness * per_sine),
        )
        if np.ptp(array.sites[axis, array.amplitudes > 0]):
            resolution = rounding * engine.sampling.steps[axis] * bool(error_size)
            variance, stderr = _variance(tally.pointing[axis], resolution**2)
            estimates[f"pointing_variance{ending}"] = variance / per_sine**2, stderr / per_sine**2
    return estimates


def pointing_error_rms(engine: Engine, tally: Tally) -> float:
    """Return the rms angle between the peak and the steered direction, in degrees."""
    with_beam = tally.pointing[U, 0, 0]
    has_peak = with_beam and np.count_nonzero(engine.array.amplitudes) > 1
    return math.sqrt(tally.squared_angle[0] / with_beam) if has_peak else math.nan


def sidelobe_percentiles(tally: Tally) -> Results:
    """Return the percentiles of the peak sidelobe, each the mean of its 0.01 dB bin."""
    counts, sums = tally.sidelobes[:, np.flatnonzero(tally.sidelobes[0] > 0)]
    if not counts.size:
        return dict.fromkeys(SIDELOBE_PERCENTILES, math.nan)
    ranks = np.array(list(SIDELOBE_PERCENTILES.values())) * counts.sum() / 100
    levels = (sums / counts)[np.searchsorted(np.cumsum(counts), ranks)]
    levels[levels <= SIDELOBE_FLOOR_DB] = math.nan
    return dict(zip(SIDELOBE_PERCENTILES, levels, strict=True))


class Patterns:
    """The sample's mean patterns in any direction, with standard errors.

    The means of δ, δ², δ|δ|², |δ|² and |δ|⁴ leave the engine's grid as sums of harmonics.
    """

    def __init__(self, engine: Engine, tally: Tally) -> None:
        self._engine, self._trials, means = engine, tally.trials, _means(engine, tally)
        square, quartic, cubic_re, cubic_im, re_re, re_im = means.moments
        self._highest = square.max()
        pseudo, cubic = 2 * re_re - square + 2j * re_im, cubic_re + 1j * cubic_im
        mean = engine.sampling.field(engine.array.on_sites(means.deviations))
        columns, rows = engine.array.extent
        self._coefficients = np.stack(
            [
                coefficients_of(samples, (2 * columns - 2, 2 * rows - 2))
                for samples in (mean, pseudo, cubic, square, quartic)
            ]
        )

    def _estimates(
        self, moments: np.ndarray, base: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> Results:
        """Estimate from the moments at steps (x, y), and the field there without random errors."""
        engine, n, highest = self._engine, self._trials, self._highest
        mean, pseudo, cubic = moments[:3]
        square, quartic = moments[3:].real
        rounding = _rounding(engine)

        def excess_about(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Return the mean of |field + δ|² − |field|², and its standard error."""
            power, conjugate = np.abs(field) ** 2, field.conj()
            excess = 2 * (conjugate * mean).real + square
            linear = 2 * (power * square + (conjugate**2 * pseudo).real)
            spread = linear + 4 * (conjugate * cubic).real + quartic - excess**2
            spread = np.maximum(spread, rounding * highest * (2 * power + highest))
            return excess, np.maximum(np.sqrt(spread / (n - 1)), 5 * rounding * highest)

        excess, stderr = excess_about(base / engine.sampling.to_centre(x, y))
        power = np.maximum(np.abs(base) ** 2 + excess, 0)
        variance = np.maximum(square - np.abs(mean) ** 2, 0) * n / (n - 1)
        return {
            "power_simulated": power,
            "power_stderr": np.maximum(stderr, _LAST_DIGIT * power * bool(highest)),
            "field_variance_simulated": variance,
            "field_variance_stderr": np.hypot(excess_about(-mean)[1], math.sqrt(2) * variance / n),
        }

    def on_cut(self, angles: int) -> Results:
        """Return the mean power and the field variance over sin θ."""
        array = self._engine.array
        cut, reach = Cut(array, angles), self._coefficients.shape[-1] // 2
        steps = array.steps_to(*cut.directions)
        if array.is_line:
            harmonics = np.arange(-reach, reach + 1)
            moments = sum_harmonics(self._coefficients[:, 0], harmonics, cut.grid(array.spacing))
        else:
            moments = sum_at(self._coefficients, *steps)
        found = self._estimates(moments, cut.field(self._engine.excitations), *steps)
        gain = array.gain(*cut.directions)
        return {name: gain * values for name, values in found.items()}

    def on_map(self, points: int) -> Results:
        """Return the mean power over v and u."""
        array = self._engine.array
        x, y = array.steps_to(even_sines(points), even_sines(points))
        base = sum_on_map(array.on_sites(self._engine.excitations), x, y)
        found = self._estimates(sum_on_map(self._coefficients, x, y), base, x, y[:, None])
        gain = map_gain(array, points)
        return {f"map_{name}": gain * found[name] for name in ("power_simulated", "power_stderr")}
