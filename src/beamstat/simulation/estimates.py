"""From a tally to estimates with standard errors.

Errors of ratios and roots are by the delta method. No standard error is given as smaller
than the rounding of the arithmetic behind it, unless the cell has no errors at all.
"""

import math

import numpy as np

from beamstat.model.array import nominal_field
from beamstat.model.beam import nominal_beam
from beamstat.model.quantities import SIDELOBE_PERCENTILES, Results
from beamstat.model.series import sum_harmonics
from beamstat.simulation.engine import SINGLE, Engine
from beamstat.simulation.tally import SIDELOBE_FLOOR_DB, Tally, mean_half_power

Estimate = tuple[float, float]

_MISSING = (math.nan, math.nan)
_LAST_DIGIT = 2 * np.finfo(float).eps


def _rounding(engine: Engine) -> float:
    """Return the relative error that the engine's arithmetic can leave in a mean."""
    return 2e-7 if engine.dtype == SINGLE else max(1e-13, 1e-15 * engine.array.N)


def _stderr(products: np.ndarray, gradient: list[float]) -> float:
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


def statistics(engine: Engine, tally: Tally) -> dict[str, Estimate]:
    """Return the estimate and standard error of each statistic; NaN where it does not exist."""
    array, n = engine.array, tally.trials
    beam_excess, mean_excess, _ = tally.beam[0, 1:] / n
    nominal = nominal_beam(array).visible_mean
    radiated = nominal + mean_excess
    error_size = tally.moments[0].mean() / n / (array.amplitudes @ array.amplitudes)
    rounding = 5 * _rounding(engine)
    floor = rounding * error_size + 4 * _LAST_DIGIT * math.sqrt(error_size)
    estimates = {
        "peak_power": (
            1 + beam_excess,
            max(_stderr(tally.beam, [1, 0, 0]), floor, _LAST_DIGIT * bool(error_size)),
        ),
        "directivity_loss": _MISSING,
        "parasitic_lobe": _MISSING,
        "beam_broadening": _MISSING,
        "pointing_variance": _MISSING,
    }
    if tally.pointing[0, 0] == 0:  # every element failed in every trial
        return estimates

    gradient = [-nominal / radiated, (1 + beam_excess) * nominal / radiated**2, 0]
    estimates["directivity_loss"] = (
        (mean_excess - beam_excess * nominal) / radiated,
        max(_stderr(tally.beam, gradient), floor),
    )
    if array.parasitic_direction is not None:
        lobe_floor = rounding * (tally.lobe[0, -1] / n + floor)
        estimates["parasitic_lobe"] = _variance(tally.lobe, lobe_floor)

    half = mean_half_power(engine, tally.terms / n, tally.moments[0] / n)
    per_sine = array.phase_per_sine
    estimates["beam_broadening"] = (
        half.broadening / per_sine,
        max(_stderr(tally.beam, [0, 0, 1]), floor) / (half.steepness * per_sine),
    )
    if np.count_nonzero(array.amplitudes) > 1:
        resolution = rounding * engine.synthesis.step * bool(error_size)
        variance, stderr = _variance(tally.pointing, resolution**2)
        estimates["pointing_variance"] = (variance / per_sine**2, stderr / per_sine**2)
    return estimates


def sidelobe_percentiles(tally: Tally) -> Results:
    """Return the percentiles of the peak sidelobe, each the mean of its 0.01 dB bin."""
    counts, sums = tally.sidelobes[:, np.flatnonzero(tally.sidelobes[0] > 0)]
    if not counts.size:
        return dict.fromkeys(SIDELOBE_PERCENTILES, math.nan)
    ranks = np.array(list(SIDELOBE_PERCENTILES.values())) * counts.sum() / 100
    levels = (sums / counts)[np.searchsorted(np.cumsum(counts), ranks)]
    levels[levels <= SIDELOBE_FLOOR_DB] = math.nan
    return dict(zip(SIDELOBE_PERCENTILES, levels, strict=True))


def _moments_over_sine(engine: Engine, tally: Tally, angles: int) -> np.ndarray:
    """Carry the means of δ, δ², δ|δ|², |δ|² and |δ|⁴ from the engine's grid to the pattern's.

    Phases refer to the first element, about which all five have whole frequencies.
    """
    synthesis, N = engine.synthesis, engine.array.N
    square, quartic, cubic_re, cubic_im, re_re, re_im = tally.moments / tally.trials
    turn = np.exp(1j * synthesis.centre * synthesis.step * np.arange(synthesis.size))
    pseudo = (2 * re_re - square + 2j * re_im) * turn**2
    samples = [np.zeros(synthesis.size), pseudo, (cubic_re + 1j * cubic_im) * turn, square, quartic]
    coefficients = np.fft.fft(samples, norm="forward")
    coefficients[0, :N] = synthesis.excitations(tally.terms[None] / tally.trials)[0]
    harmonics = np.arange(2 - 2 * N, 2 * N - 1)
    return sum_harmonics(coefficients[:, harmonics], harmonics, engine.array.pattern_grid(angles))


def patterns(engine: Engine, tally: Tally, angles: int) -> Results:
    """Return the mean power and the field variance over sin θ, with standard errors."""
    array, n = engine.array, tally.trials
    mean, pseudo, cubic, square, quartic = _moments_over_sine(engine, tally, angles)
    square, quartic = square.real, quartic.real
    rounding, highest = _rounding(engine), tally.moments[0].max() / n

    def excess_about(field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of |field + δ|² − |field|², and its standard error."""
        power, conjugate = np.abs(field) ** 2, field.conj()
        excess = 2 * (conjugate * mean).real + square
        linear = 2 * (power * square + (conjugate**2 * pseudo).real)
        spread = linear + 4 * (conjugate * cubic).real + quartic - excess**2
        spread = np.maximum(spread, rounding * highest * (2 * power + highest))
        return excess, np.maximum(np.sqrt(spread / (n - 1)), 5 * rounding * highest)

    grid = array.pattern_grid(angles)
    nominal = nominal_field(array, angles)
    turn = np.exp(0.5j * (array.N - 1) * (grid.start + grid.step * np.arange(angles)))
    excess, power_stderr = excess_about(nominal * turn)
    power = np.maximum(np.abs(nominal) ** 2 + excess, 0)
    variance = np.maximum(square - np.abs(mean) ** 2, 0) * n / (n - 1)
    return {
        "power_simulated": power,
        "power_stderr": np.maximum(power_stderr, _LAST_DIGIT * power * bool(highest)),
        "field_variance_simulated": variance,
        "field_variance_stderr": np.hypot(excess_about(-mean)[1], math.sqrt(2) * variance / n),
    }
