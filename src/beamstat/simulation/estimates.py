"""From a tally to estimates with standard errors.

Errors of ratios and roots are by the delta method. No standard error is given as smaller
than the rounding of the arithmetic behind it, unless the cell has no errors at all.
"""

import math
from typing import NamedTuple

import numpy as np

from beamstat.model.aperture import U
from beamstat.model.array import Cut, element_power_on_map, even_sines
from beamstat.model.quantities import AXIS_ENDINGS, SIDELOBE_PERCENTILES, STATISTICS, Results
from beamstat.model.radiation import directivity_dbi, nominal_radiated
from beamstat.simulation.engine import Engine, Moments, SampleMean
from beamstat.simulation.tally import SIDELOBE_FLOOR_DB, Tally


class Estimate(NamedTuple):
    """A value and its standard error; NaN where it does not exist."""

    value: float = math.nan
    stderr: float = math.nan


_PERCENTS = np.array(list(SIDELOBE_PERCENTILES.values()))
_DB_PER_SHARE = 10 / math.log(10)
_LAST_DIGIT = 2 * np.finfo(float).eps


def _stderr(products: np.ndarray, gradient: list[float] | np.ndarray) -> float:
    """Return the standard error of a linear function of the means behind ``products``."""
    n, slopes = float(products[0, 0]), np.array([0.0, *gradient])
    weighted = products @ slopes
    variance = float(slopes @ weighted - weighted[0] ** 2 / n) / (n - 1)
    # Large terms can cancel in the function, and leave less than their own rounding.
    rounding = 4 * _LAST_DIGIT * float(np.abs(slopes) @ np.sqrt(products.diagonal())) ** 2 / n
    return math.sqrt(max(rounding, variance) / n)


def _variance(products: np.ndarray, floor: float) -> Estimate:
    """Estimate a variance from products of 1, a vector's components and its squared length."""
    n = products[0, 0]
    if n < 2:
        return Estimate()
    *mean, square = (products[0, 1:] / n).tolist()
    variance = max(0.0, square - sum(each * each for each in mean)) * n / (n - 1)
    first_order = _stderr(products, [-2 * component for component in mean] + [1.0])
    return Estimate(variance, max(math.hypot(first_order, math.sqrt(2) * variance / n), floor))


def _rounding_floor(engine: Engine, mean: SampleMean) -> float:
    """Return the least standard error of a relative power; 0 for a cell without any error."""
    weights = engine.array.weights
    known = np.sum(np.abs(engine.excitations - weights) ** 2)
    size = (mean.typical + known) / np.sum(np.abs(weights) ** 2)
    last_digits = 4 * _LAST_DIGIT * (math.sqrt(size) + (1 if known else 0))
    return 5 * engine.rounding * size + last_digits + 2 * engine.noise


def _along_axis(
    engine: Engine, tally: Tally, mean: SampleMean, axis: int, floor: float
) -> dict[str, Estimate]:
    """Return the statistics that are taken along u or v, without their ending."""
    array, rounding, lobes = engine.array, 5 * engine.rounding, []
    for (along, toward), sums in zip(engine.lobes, tally.lobes, strict=True):
        if along == axis:
            element = float(array.element_power(*toward))
            variance, stderr = _variance(sums, rounding * (sums[0, -1] / tally.trials + floor))
            lobes.append(Estimate(element * variance, element * stderr))
    half, signal = mean.half_power(axis), np.eye(len(tally.beam) - 1)[2 + axis]
    stderr = max(_stderr(tally.beam, signal), floor) / (sum(half.steepness) / 2)
    found = {
        "parasitic_lobe": max(lobes, default=Estimate()),
        "beam_broadening": Estimate(half.broadening, stderr),
    }
    if array.extends_along[axis]:
        resolution = rounding * engine.peak_step[axis] if floor else 0.0
        found["pointing_variance"] = _variance(tally.pointing[axis], resolution**2)
        found["boresight_variance"] = _variance(tally.boresight[axis], resolution**2)
    return found


def statistics(engine: Engine, tally: Tally, mean: SampleMean) -> dict[str, Estimate]:
    """Return the estimate of each statistic.

    With B and R the mean powers toward the beam and over the sphere, and R₀ the error-free R,
    the peak power is B, and the directivity loss is 1 − B·R₀/R.
    """
    array, floor = engine.array, _rounding_floor(engine, mean)
    beam_excess, mean_excess = tally.beam[0, 1:3] / tally.trials
    beam_excess += abs(engine.base_field) ** 2 - 1
    mean_excess += engine.known_radiated
    nominal, (of_beam, of_radiated, *_) = nominal_radiated(array), np.eye(len(tally.beam) - 1)
    estimates = dict.fromkeys([*STATISTICS, "directivity_dbi"], Estimate())
    least = max(floor, _LAST_DIGIT) if floor else 0.0
    estimates["peak_power"] = Estimate(1 + beam_excess, max(_stderr(tally.beam, of_beam), least))
    if tally.pointing[U, 0, 0] == 0:  # every element failed in every trial
        return estimates

    total = nominal + mean_excess
    gradient = nominal / total * ((1 + beam_excess) / total * of_radiated - of_beam)
    loss = (mean_excess - beam_excess * nominal) / total
    stderr = max(_stderr(tally.beam, gradient), floor)
    estimates["directivity_loss"] = Estimate(loss, stderr)
    if loss < 1:
        estimates["directivity_dbi"] = Estimate(
            directivity_dbi(array, loss), _DB_PER_SHARE * stderr / (1 - loss)
        )
    for axis in array.axes:
        along = _along_axis(engine, tally, mean, axis, floor)
        estimates |= {name + AXIS_ENDINGS[axis]: each for name, each in along.items()}
    return estimates


def pointing_error_rms(engine: Engine, tally: Tally) -> float:
    """Return the rms angle between the peak and the steered direction, in degrees."""
    with_beam = tally.pointing[U, 0, 0]
    has_peak = with_beam and np.count_nonzero(engine.array.present) > 1
    return math.sqrt(tally.squared_angle[0] / with_beam) if has_peak else math.nan


def sidelobe_percentiles(tally: Tally) -> Results:
    """Return the percentiles of the peak sidelobe, each the mean of its 0.01 dB bin."""
    counts, sums = tally.sidelobes.take((tally.sidelobes[0] > 0).nonzero()[0], axis=1)
    if not counts.size:
        return dict.fromkeys(SIDELOBE_PERCENTILES, math.nan)
    running = counts.cumsum()
    bins = running.searchsorted(_PERCENTS * running[-1] / 100)
    levels = sums[bins] / counts[bins]
    levels[levels <= SIDELOBE_FLOOR_DB] = math.nan
    return dict(zip(SIDELOBE_PERCENTILES, levels.tolist(), strict=True))


def _patterns(engine: Engine, of: Moments, highest: float, trials: int) -> Results:
    """Estimate the mean |f|² and Var f, with standard errors, from the moments of δ = f − f_e."""
    rounding, noise = engine.rounding, engine.noise

    def excess_about(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of |field + δ|² − |field|², and its standard error."""
        power, conjugate = np.abs(field) ** 2, field.conj()
        excess = 2 * (conjugate * of.mean).real + of.square
        linear = 2 * (power * of.square + (conjugate**2 * of.pseudo).real)
        spread = linear + 4 * (conjugate * of.cubic).real + of.quartic - excess**2
        spread = np.maximum(spread, rounding * highest * (2 * power + highest))
        least = 5 * rounding * highest
        if noise:
            least += noise * (noise + 2 * np.sqrt(power + of.square))
        return excess, np.maximum(np.sqrt(spread / (trials - 1)), least)

    excess, stderr = excess_about(of.base)
    power = np.maximum(np.abs(of.base) ** 2 + excess, 0)
    variance = np.maximum(of.square - np.abs(of.mean) ** 2, 0) * trials / (trials - 1)
    return {
        "power_simulated": power,
        "power_stderr": np.maximum(stderr, _LAST_DIGIT * power) if highest else stderr,
        "field_variance_simulated": variance,
        "field_variance_stderr": np.hypot(
            excess_about(-of.mean)[1], math.sqrt(2) * variance / trials
        ),
    }


def on_cut(engine: Engine, mean: SampleMean, trials: int, angles: int) -> Results:
    """Return the mean power and the field variance over sin θ, element included."""
    cut = Cut(engine.array, angles)
    found = _patterns(engine, mean.on_cut(cut), mean.highest, trials)
    element = engine.array.element_power(*cut.directions)
    return {name: element * values for name, values in found.items()}


def on_map(engine: Engine, mean: SampleMean, trials: int, points: int) -> Results:
    """Return the mean power over v and u, element included."""
    found = _patterns(engine, mean.on_map(even_sines(points)), mean.highest, trials)
    element = element_power_on_map(engine.array, points)
    return {f"map_{name}": element * found[name] for name in ("power_simulated", "power_stderr")}
