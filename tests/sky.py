"""Literal calculations for panels and budgets, from a study's plain keys.

Nothing here imports the library, so a fault of its own cannot reach these numbers.
"""

import itertools
import warnings

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.signal import windows


class Array:
    """A study of one cell: the array, its beam, its element and its budget. Lengths are in λ."""

    def __init__(
        self, sweep, taper="linear", lattice="rectangular", element="isotropic", budget=()
    ):
        self.lattice, self.element = lattice, element
        self.N, self.Ny = sweep["N"], sweep.get("Ny", 1)
        self.K, self.Ky = sweep.get("K", 1), sweep.get("Ky", 1)
        self.size, self.is_line = self.N * self.Ny, self.Ny == 1
        self.spacing = sweep.get("spacing", 0.5)
        rows_apart = self.spacing * (np.sqrt(3) / 2 if lattice == "triangular" else 1)
        self.spacing_y = sweep.get("spacing_y", rows_apart)
        self.positions = positions(self)

        self.scan_deg, plane = sweep.get("scan_deg", 0), np.radians(sweep.get("scan_phi_deg", 0))
        self.scan_plane = np.array([np.cos(plane), np.sin(plane)])
        self.beam = np.sin(np.radians(self.scan_deg)) * self.scan_plane
        self.beam_gain = element_power(element, *self.beam)

        taper = {"kind": taper} if isinstance(taper, str) else taper
        if "weights" in taper:
            weights = np.ravel(taper["weights"])
        else:
            along_y = [1] if self.is_line else window(taper, sweep, self.Ny, self.Ky)
            weights = np.outer(along_y, window(taper, sweep, self.N, self.K)).ravel()
        self.amplitudes = weights / weights.sum()

        in_sweep = {
            "phase": ("structure", "sigma_deg", "delta_deg", "P", "bits"),
            "gain": ("amplitude_rms_db", "failure_rate"),
        }
        self.budget = {
            name: {key: sweep[key] for key in keys if key in sweep}
            for name, keys in in_sweep.items()
        } | dict(budget)

    def gain(self, u, v):
        """The element's power over that toward the beam."""
        return element_power(self.element, u, v) / self.beam_gain

    def sharing(self, keys):
        """The sources and signs of a contributor."""
        structure = keys.get("steering") or keys.get("structure", "independent")
        structure = structure.replace("correlated", "independent")  # each has a phase of its own
        return sharing(self, structure, keys.get("K", self.K), keys.get("Ky", self.Ky))


def window(taper, sweep, count, tile):
    """A named taper along one axis."""
    if taper["kind"] == "taylor":
        return windows.taylor(count, taper.get("nbar", 4), abs(sweep["sidelobe_db"]))
    if taper["kind"] == "chebyshev":
        with warnings.catch_warnings(action="ignore"):  # that it is poor for spectra above −45 dB
            return windows.chebwin(count, abs(sweep["sidelobe_db"]))
    if taper["kind"] == "stepped":
        pairs = count // (2 * tile)
        outward = np.repeat(np.arange(1, pairs + 1), tile) / pairs
        return 1 - sweep.get("edge_drop", 0) * np.append(outward[::-1], outward)
    edges = np.linspace(-1, 1, count + 1)
    return 1 - sweep.get("edge_drop", 0) * abs(edges[:-1] + edges[1:]) / 2


def element_power(element, u, v, back=False):
    """g(u, v) in any scale, in front or behind. Past the horizon, it is that on the horizon."""
    u, v = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
    if element == "isotropic":
        return np.ones(u.shape)
    theta, phi = np.arcsin(np.minimum(np.hypot(u, v), 1)), np.arctan2(v, u)
    if element == "cosine" or "power_exponent" in element:
        exponent = 1 if element == "cosine" else element["power_exponent"]
        return np.zeros(u.shape) if back else np.sin(np.pi / 2 - theta) ** exponent
    theta = np.pi - theta if back else theta
    if element == "3gpp":
        azimuth = np.degrees(np.arctan2(np.sin(theta) * np.cos(phi), np.cos(theta)))
        elevation = np.degrees(np.arcsin(np.sin(theta) * np.sin(phi)))
        return 10 ** (-np.minimum(12 * (azimuth / 65) ** 2 + 12 * (elevation / 65) ** 2, 30) / 10)
    thetas, phis = np.radians(element["theta_deg"]), np.radians(element.get("phi_deg", [0]))
    cuts = np.reshape(element["gain_db"], (thetas.size, phis.size)).T
    level = sum(
        np.interp(theta, thetas, cut) * np.interp(phi, phis, share, period=2 * np.pi)
        for cut, share in zip(cuts, np.eye(phis.size), strict=True)
    )
    return np.where(theta <= thetas[-1], 10 ** (level / 10), 0)


def positions(array):
    i, j = np.meshgrid(np.arange(array.N), np.arange(array.Ny))
    shift = np.where(j % 2, 0.25, -0.25) * (array.lattice == "triangular" and array.Ny > 1)
    x, y = (
        (i - (array.N - 1) / 2 + shift) * array.spacing,
        (j - (array.Ny - 1) / 2) * array.spacing_y,
    )
    return x.ravel(), y.ravel()


def field(array, weights, u, v):
    (x, y), (u0, v0) = array.positions, array.beam
    along_x, along_y = (
        np.exp(2j * np.pi * np.multiply.outer(distinct, away))[which]  # rows share their x
        for (distinct, which), away in zip(
            (np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)),
            np.broadcast_arrays(np.asarray(u) - u0, np.asarray(v) - v0),
            strict=True,
        )
    )
    return np.tensordot(weights, along_x * along_y, 1)


def power(array, weights, u, v):
    return array.gain(u, v) * abs(field(array, weights, u, v)) ** 2


def radiated(array, weights, nodes=96):
    """The mean power over the sphere, by quadrature in θ and φ."""
    theta, quadrature = np.polynomial.legendre.leggauss(nodes)
    theta, phi = (theta[:, None] + 1) * np.pi / 4, np.arange(2 * nodes) * np.pi / nodes
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    gain = array.gain(u, v) + element_power(array.element, u, v, back=True) / array.beam_gain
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


def common_excitations(array):
    """The amplitudes with the known errors, which every unit has; without the exact steering."""
    (x, y), (u0, v0) = array.positions, array.beam
    exact = phases = -2 * np.pi * (u0 * x + v0 * y)
    for keys in array.budget.values():
        if "steering" in keys:
            tile = array.sharing(keys)[0]
            phases = np.array([phases[tile == own].mean() for own in tile])
    for keys in array.budget.values():
        if "rounding_bits" in keys:
            states = np.exp(2j * np.pi * np.linspace(0, 1, 2 ** keys["rounding_bits"], False))
            phases = np.angle(states[abs(np.exp(1j * phases)[:, None] - states).argmin(axis=1)])
    weights = array.amplitudes * np.exp(1j * (phases - exact))
    for keys in array.budget.values():
        source, sign = array.sharing(keys)
        if "phase_deg" in keys:
            weights = weights * np.exp(1j * sign * np.radians(keys["phase_deg"])[source])
        if "amplitude_db" in keys:
            weights = weights * 10 ** (np.array(keys["amplitude_db"])[source] / 20)
    return weights


def every_outcome(array):
    """The excitations and the probability of each outcome of discrete phases and failures."""
    weights, chance = common_excitations(array)[None], np.ones(1)
    for keys in array.budget.values():
        source, sign = array.sharing(keys)
        P, rate = keys["P"] if "delta_deg" in keys else 0, keys.get("failure_rate", 0)
        levels = np.radians(keys.get("delta_deg", 0)) * np.linspace(-0.5, 0.5, 2 * P + 1)
        options = [(1, level, (1 - rate) / levels.size) for level in levels]
        if rate:
            options.append((0, 0, rate))
        gain, phase, own = np.array(
            list(itertools.product(options, repeat=source.max() + 1))
        ).transpose(2, 0, 1)
        factors = gain[:, source] * np.exp(1j * sign * phase[:, source])
        weights = (weights[:, None] * factors).reshape(-1, array.size)
        chance = np.outer(chance, own.prod(axis=1)).ravel()
    return weights, chance


def _degrees_per_variate(keys):
    """A variate is a standard normal, uniform over ±½, or a whole number from −P to P."""
    if "sigma_deg" in keys:
        return keys["sigma_deg"]
    if "bits" in keys:
        return 360 / 2 ** keys["bits"]
    P = keys.get("P", np.inf)
    return keys["delta_deg"] if np.isinf(P) else keys["delta_deg"] / (2 * P)


def excitations(array, variates, trials):
    """The excitations (trials, elements) that variates stand for.

    They are shaped (trials, sources), under a contributor's name and phase, gain or failure.
    """
    weights = common_excitations(array) * np.ones((trials, 1))
    for (name, kind), values in variates.items():
        keys = array.budget[name]
        source, sign = array.sharing(keys)
        drawn = values[:, source].astype(float)
        if kind == "phase":
            weights = weights * np.exp(1j * sign * np.radians(_degrees_per_variate(keys) * drawn))
        elif kind == "gain":
            size_db = keys.get("amplitude_rms_db") or keys["amplitude_range_db"]
            weights = weights * 10 ** (size_db * drawn / 20)
        else:
            weights = np.where(drawn < keys["failure_rate"], 0, weights)
    return weights


def in_main_lobe(array, u, v):
    way, (u0, v0) = np.linspace(0, 1, 2001), array.beam
    nominal = abs(field(array, array.amplitudes, u0 + way * (u - u0), v0 + way * (v - v0)))
    return bool(np.all(np.diff(nominal) <= 1e-13))


def dips(array, unit, start, end):
    """Whether a unit's array factor falls and rises again on the straight way."""
    change = np.diff(abs(field(array, unit, *np.linspace(start, end, 2001).T)))
    return bool(np.any((change > 1e-9) & np.maximum.accumulate(change < -1e-9)))


def _climbed(pattern, start, scale):
    """Polish a maximum in coordinates θ(cos φ, sin φ), which pass smoothly over the horizon."""

    def direction(at):
        return at * np.sinc(np.hypot(*at) / np.pi)

    around, height = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), (2, -1)), 0
    while scale > 2e-7:
        near = start[:, None] + scale * around
        levels = pattern(*direction(near))
        best = levels.argmax()
        is_moving = levels[best] > height * (1 + 1e-12) and abs(around[:, best]).max() == 1
        start, height, scale = near[:, best], levels[best], scale * (1.5 if is_moving else 0.25)
    return direction(start), height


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

        def highest(samples, pattern, peak=None, unit=unit):
            maxima = np.argwhere((samples == maximum_filter(samples, 3)) & front)
            best = (0.0, None)
            for at in map(tuple, maxima[np.argsort(-samples[tuple(maxima.T)])]):
                if samples[at] < 0.85 * best[0]:
                    break
                place, height = _climbed(
                    lambda *d: pattern(array, unit, *d), np.array([a[at], b[at]]), step / 2
                )
                counts = in_main_lobe(array, *place)
                if peak is not None:
                    counts = not counts or dips(array, unit, peak, place)
                if height > best[0] and counts:
                    best = (height, place)
            return best

        top, peak = highest(factor * gain, power)
        sidelobe = highest(factor * gain, power, peak)[0]
        levels.append(10 * np.log10(sidelobe / top) if sidelobe else -np.inf)
        peaks.append(highest(factor, lambda *given: abs(field(*given)) ** 2)[1])
    return np.array(levels), np.array(peaks)
