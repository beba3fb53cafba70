"""Slow, literal calculations for a line, given as a `sky.Array`, with none of the library."""

import numpy as np
from scipy.optimize import brentq


def positions(array):
    return (np.arange(array.N) - (array.N - 1) / 2) * array.spacing


def field(array, weights, sine):
    psi = 2 * np.pi * (np.asarray(sine) - array.beam[0])
    return weights @ np.exp(1j * np.multiply.outer(positions(array), psi))


def power(array, weights, sine):
    return np.abs(field(array, weights, sine)) ** 2


def radiated(array, weights):
    """The integral of the power over sin θ, by quadrature."""
    nodes, quadrature = np.polynomial.legendre.leggauss(int(8 * array.N * array.spacing) + 20)
    return power(array, weights, nodes) @ quadrature


def width(array, pattern):
    half = pattern(array.beam[0]) / 2
    points = []
    for end in (-1, 1):
        sines = np.linspace(array.beam[0], end, 2001)
        below = np.flatnonzero(pattern(sines) < half)
        if not below.size:
            return np.nan
        low, high = sines[below[0] - 1 : below[0] + 1]
        points.append(brentq(lambda sine: pattern(sine) - half, low, high, xtol=1e-15))
    return points[1] - points[0]


def mean_statistics(array, weights, probability):
    """The exact statistics of a population of excitations."""

    def mean_power(sine):
        return probability @ power(array, weights, sine)

    ideal, peak = array.amplitudes, mean_power(array.beam[0])
    lobe = array.beam[0] + (-1 if array.scan_deg > 0 else 1) / (array.K * array.spacing)
    at_lobe = field(array, weights, lobe)
    variance = probability @ np.abs(at_lobe - probability @ at_lobe) ** 2
    mean_radiated = probability @ radiated(array, weights)
    return {
        "peak_power": peak,
        "directivity_loss": 1 - peak * radiated(array, ideal) / mean_radiated,
        "parasitic_lobe": variance if abs(lobe) <= 1 else np.nan,
        "beam_broadening": width(array, mean_power)
        - width(array, lambda s: power(array, ideal, s)),
    }


def first_minimum(array):
    """Its distance from the beam in sin θ."""
    away = np.linspace(0, 0.5 / array.spacing, 200 * array.N + 4001)
    turns = np.flatnonzero(np.diff(power(array, array.amplitudes, array.beam[0] + away)) > 0)
    if not turns.size:
        return away[-1]
    away = np.linspace(away[turns[0] - 1], away[turns[0] + 1], 2001)
    return away[np.argmin(power(array, array.amplitudes, array.beam[0] + away))]


def sidelobe_from_roots(array, weights, edge):
    """One trial's highest sidelobe power, from its slope's roots; ``edge`` ends the main lobe."""
    lags = np.correlate(weights, weights, "full")
    k = np.arange(1 - array.N, array.N)
    slope = 1j * k * lags
    roots = np.roots((slope * (abs(slope) > 1e-15 * abs(lags).max()))[::-1])
    x = np.angle(roots[abs(abs(roots) - 1) < 1e-5])
    sines = array.beam[0] + np.add.outer(x / (2 * np.pi), np.arange(-9, 10)) / array.spacing
    turning = np.concatenate([[-1], np.unique(sines[abs(sines) < 1 - 1e-7]), [1]])
    # Between turning points the power is monotonic, so a maximum is above both neighbours.
    heights = power(array, weights, turning)
    padded = np.pad(heights, 1)
    maxima = (heights >= padded[:-2]) & (heights >= padded[2:])
    inside = abs(turning - array.beam[0]) <= edge + 1e-7
    rims = np.clip(array.beam[0] + np.array([-edge, edge]), -1, 1)
    if heights.max(where=inside, initial=0) >= power(array, weights, rims).max() * (1 - 1e-9):
        maxima[np.argmax(heights * inside)] = False  # the unit's peak; a dip parts it from the rest
    return heights.max(where=maxima, initial=0)


def fine_search(array, weights, per_lobe=400):
    """Each trial's sin θ at the peak, and its peak sidelobe in dB."""
    sines = np.linspace(-1, 1, int(2 * per_lobe * max(array.N * array.spacing, 16)) + 1)
    pattern = power(array, weights, sines)
    main = np.abs(sines - array.beam[0]) <= first_minimum(array) + 1e-12
    padded = np.pad(pattern, ((0, 0), (1, 1)))
    maxima = (pattern > padded[:, :-2]) & (pattern >= padded[:, 2:])
    maxima[np.arange(len(weights)), (pattern * main).argmax(axis=1)] = False  # the unit's peak
    coarse = sines[main][pattern[:, main].argmax(axis=1)]
    peaks = np.empty(len(weights))
    for trial, start in enumerate(coarse):
        step = sines[1] - sines[0]
        close = np.clip(start + step * np.linspace(-1, 1, 201), sines[main][0], sines[main][-1])
        peaks[trial] = close[power(array, weights[trial], close).argmax()]
    with np.errstate(divide="ignore"):
        return peaks, 10 * np.log10((pattern * maxima).max(axis=1) / pattern[:, main].max(axis=1))
