"""Literal calculations for panels and budgets, which share no numerics with the library."""

import itertools

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize

from beamstat.study.loading import study_from


def cell_of(sweep, **keys):
    """The first cell of a study."""
    study = study_from({"sweep": sweep, **keys})
    return study.cell(next(study.points(*study.sweep)))


def positions(array):
    i, j = np.meshgrid(np.arange(array.N), np.arange(array.Ny))
    shift = np.where(j % 2, 0.25, -0.25) * (array.lattice == "triangular" and array.Ny > 1)
    x, y = (
        (i - (array.N - 1) / 2 + shift) * array.spacing,
        (j - (array.Ny - 1) / 2) * array.spacing_y,
    )
    return x.ravel(), y.ravel()


def field(array, weights, u, v):
    (x, y), (u0, v0) = positions(array), array.beam
    phases = np.multiply.outer(x, np.asarray(u) - u0) + np.multiply.outer(y, np.asarray(v) - v0)
    return np.tensordot(weights, np.exp(2j * np.pi * phases), 1)


def power(array, weights, u, v):
    return array.gain(u, v) * abs(field(array, weights, u, v)) ** 2


def radiated(array, weights, nodes=96):
    """The mean power over the sphere, by quadrature in θ and φ."""
    theta, quadrature = np.polynomial.legendre.leggauss(nodes)
    theta, phi = (theta[:, None] + 1) * np.pi / 4, np.arange(2 * nodes) * np.pi / nodes
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    gain = (array.element.power(u, v) + array.element.power(u, v, back=True)) / array.beam_gain
    measure = gain * np.sin(theta) * quadrature[:, None] * np.pi / (16 * nodes)
    return np.tensordot(abs(field(array, weights, u, v)) ** 2, measure, 2)


def sharing(array, structure, K=1, Ky=1):
    """Each element's source, numbered in order of appearance, and its sign."""
    sources, signs = [], []
    for j, i in itertools.product(range(array.Ny), range(array.N)):
        left = structure == "mirrored" and i < array.N / 2
        if left:
            i, j = array.N - 1 - i, array.Ny - 1 - j
        sources.append(
            {
                "independent": (j, i),
                "sectional": (j // Ky, i // K),
                "repeated": (j % Ky, i % K),
                "mirrored": (j % Ky, (i - array.N // 2) % K),
                "row": (j,),
                "column": (i,),
            }[structure]
        )
        signs.append(-1 if left else 1)
    return np.array([sorted(set(sources)).index(source) for source in sources]), np.array(signs)


def every_outcome(cell):
    """The excitations and the probability of each outcome of discrete phases and failures."""
    weights, chance = cell.excitations()[None], np.ones(1)
    for part in cell.random:
        source, sign = sharing(cell.array, part.sharing.structure, part.sharing.K, part.sharing.Ky)
        P, rate = int(part.phase.P) if part.phase else 0, part.gain.failure_rate
        step = np.radians(part.phase.delta_deg) / (2 * P) if P else 0
        options = [(1, x * step, (1 - rate) / (2 * P + 1)) for x in range(-P, P + 1)]
        options += [(0, 0, rate)] * bool(rate)
        gain, phase, own = np.array(
            list(itertools.product(options, repeat=source.max() + 1))
        ).transpose(2, 0, 1)
        factors = gain[:, source] * np.exp(1j * sign * phase[:, source])
        weights = (weights[:, None] * factors).reshape(-1, cell.array.size)
        chance = np.outer(chance, own.prod(axis=1)).ravel()
    return weights, chance


def excitations(cell, layers, variates):
    """The excitations (trials, elements) that drawn variates stand for."""
    weights = cell.excitations() * np.ones((len(variates), 1))
    for layer, columns in layers:
        structure = layer.sharing.structure.replace("correlated", "independent")
        source, sign = sharing(cell.array, structure, layer.sharing.K, layer.sharing.Ky)
        drawn = variates[:, columns][:, source].astype(float)
        if layer.kind == "failure":
            weights = weights * (drawn >= layer.size)
        else:
            weights = weights * np.exp(
                layer.size * drawn * (1j * sign if layer.kind == "phase" else 1)
            )
    return weights


def in_main_lobe(array, u, v):
    way, (u0, v0) = np.linspace(0, 1, 2001), array.beam
    nominal = abs(field(array, array.amplitudes, u0 + way * (u - u0), v0 + way * (v - v0)))
    return bool(np.all(np.diff(nominal) <= 1e-13))


def _climbed(pattern, start, scale):
    """Polish a maximum in coordinates θ(cos φ, sin φ), which pass smoothly over the horizon."""

    def direction(at):
        return at * np.sinc(np.hypot(*at) / np.pi)

    simplex = start + scale * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7}
    found = minimize(
        lambda at: -np.log(pattern(*direction(at)) + 1e-300),
        start,
        method="Nelder-Mead",
        options=options,
    )
    return direction(found.x), np.exp(-found.fun)


def dense_search(array, weights, per_lobe=24):
    """Each unit's peak sidelobe in dB, and the (u, v) of its array factor's peak."""
    extent = max(array.N * array.spacing, array.Ny * array.spacing_y, 3)
    angles = np.linspace(-1.62, 1.62, int(3.24 * extent * per_lobe) | 1)
    a, b = np.meshgrid(angles, angles)
    u, v = np.array([a, b]) * np.sinc(np.hypot(a, b) / np.pi)
    front, step = np.hypot(a, b) <= np.pi / 2 + 0.03, angles[1] - angles[0]
    factors = np.stack([abs(field(array, weights, *row)) ** 2 for row in zip(u, v, strict=True)], 1)
    gain, levels, peaks = array.gain(u, v), [], []
    for unit, factor in zip(weights, factors, strict=True):

        def highest(samples, pattern, main, unit=unit):
            maxima = np.argwhere((samples == maximum_filter(samples, 3)) & front)
            best = (0.0, None)
            for at in map(tuple, maxima[np.argsort(-samples[tuple(maxima.T)])]):
                if samples[at] < 0.85 * best[0]:
                    break
                place, height = _climbed(
                    lambda *d: pattern(array, unit, *d), np.array([a[at], b[at]]), step / 2
                )
                if height > best[0] and in_main_lobe(array, *place) == main:
                    best = (height, place)
            return best

        sidelobe, top = (highest(factor * gain, power, main)[0] for main in (False, True))
        levels.append(10 * np.log10(sidelobe / top) if sidelobe else -np.inf)
        peaks.append(highest(factor, lambda *given: abs(field(*given)) ** 2, True)[1])
    return np.array(levels), np.array(peaks)
