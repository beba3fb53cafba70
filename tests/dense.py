"""Every requirement of one unit by dense direct sums, from a study's plain keys.

Nothing here imports the library. Directions are unit vectors on a first axis, and angles radians.
"""

import itertools
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import fsolve, minimize
from scipy.special import j0, jn_zeros

import sky

LIGHT_MM_GHZ = 299.792458
UP, EAST, NORTH = np.eye(3)[[2, 0, 1]]

BAYLISS_FITS = [
    [0.30387530, -0.05042922, -0.00027989, -0.00000343, -0.00000002],
    [0.98583020, -0.03338850, 0.00014064, 0.00000190, 0.00000001],
    [2.00337487, -0.01141548, 0.00041590, 0.00000373, 0.00000001],
    [3.00636321, -0.00683394, 0.00029281, 0.00000161, 0],
    [4.00518423, -0.00501795, 0.00021735, 0.00000088, 0],
]


def _fcc(start, a, flat, second, far):
    return [[start, 7, a, -25], [7, 9.2, flat], [9.2, 19.1, second, -25], [19.1, 180, far]]


# For the planes 0 and 90: the segments, and the angle and the excess of the allowance.
STANDARDS = {
    "fcc-25.209-ku": [
        (_fcc(1.5, 29, 8, 32, 0), 7, 3),
        ([[3, 19.1, 32, -25], [19.1, 180, 0]], 3, 6),
    ],
    "fcc-25.209-ka": [(_fcc(2, 29, 8, 32, 0), 7, 3), (_fcc(3.5, 32, 10.9, 35, 3), 3, 6)],
    "fcc-25.218-ku": [
        (_fcc(1.5, 15, -6, 18, -14), 7, 3),
        ([[3, 19.1, 18, -25], [19.1, 180, -14]], 3, 6),
    ],
    "fcc-25.218-ka": [
        (_fcc(2, 32.5, 11.5, 35.5, 3.5), 7, 3),
        (_fcc(3.5, 35.5, 14.4, 38.5, 6.5), 7, 3),
    ],
}


def db(power):
    return 10 * np.log10(np.maximum(power, 1e-300))


def toward(theta, phi=0.0, frame=(UP, EAST, NORTH)):
    theta, phi = np.broadcast_arrays(theta, phi)
    parts = np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    return sum(map(np.multiply.outer, frame, parts))


def in_front(u, v):
    u, v = np.broadcast_arrays(u, v)
    return np.array([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))])


def angle_deg(one, other):
    return np.degrees(2 * np.arcsin(np.linalg.norm(one - other) / 2))


def bayliss(count, sidelobe_db, nbar=5):
    a, *xi = (np.polyval(fit[::-1], -abs(sidelobe_db)) for fit in BAYLISS_FITS)
    xi += [np.hypot(a, n) for n in range(5, nbar + 1)]
    zeros = [xi[n] * (nbar + 0.5) / xi[nbar - 1] for n in range(nbar - 1)]
    x, total = (np.arange(count) - (count - 1) / 2) / count, 0
    for m in range(nbar):
        above = np.prod([1 - (m + 0.5) ** 2 / z**2 for z in zeros])
        below = np.prod([1 - (m + 0.5) ** 2 / (k + 0.5) ** 2 for k in range(nbar) if k != m])
        total += (-1) ** m * (m + 0.5) ** 2 * above / below * np.sin(2 * np.pi * (m + 0.5) * x)
    return total


def circular_taylor(radius, sidelobe_db, nbar=4):
    mu, a = jn_zeros(1, nbar) / np.pi, np.arccosh(10 ** (abs(sidelobe_db) / 20)) / np.pi
    zeros = mu[-1] * np.hypot(a, np.arange(1, nbar) - 0.5) / np.hypot(a, nbar - 0.5)
    total = np.ones(radius.size)
    for m, own in enumerate(mu[:-1]):
        below = j0(np.pi * own) * np.prod(1 - own**2 / np.delete(mu[:-1], m) ** 2)
        total -= np.prod(1 - own**2 / zeros**2) / below * j0(np.pi * own * np.minimum(radius, 1))
    return total


def _with_phases(weights, phase_deg):
    return np.ravel(weights) * np.exp(1j * np.radians(np.ravel(phase_deg)))


def _kind(keys):
    return {"kind": keys} if isinstance(keys, str) else {"kind": "weights"} | keys


class Design:
    """One case of a study. ``places`` are in wavelengths of the signal, shaped (3, elements)."""

    def __init__(self, study):
        self.study, self.sweep = study, study["sweep"]
        self.budget, self.element = study.get("budget", {}), study.get("element", "isotropic")
        ghz = self.sweep.get("frequency_ghz", np.nan)
        self.set_mm, offset = LIGHT_MM_GHZ / ghz, self.sweep.get("offset_mhz", 0)
        self.ratio = 1 + offset / (1000 * ghz) if offset else 1
        self.set_places = self._listed() if "positions" in study else self._on_lattice()
        self.size, self.is_line = self.set_places.shape[1], np.ptp(self.set_places[1]) == 0
        self.places = np.vstack([self.ratio * self.set_places, np.zeros(self.size)])
        self.lobes = max(np.hypot(*np.ptp(self.places[:2], axis=1)), 3)  # in a radian, at most
        theta, phi = (np.radians(self.sweep.get(key, 0)) for key in ("scan_deg", "scan_phi_deg"))
        self.beam = toward(theta, phi)
        self.frame = self.beam, toward(theta + np.pi / 2, phi), toward(np.pi / 2, phi + np.pi / 2)
        self.steering = np.exp(-2j * np.pi * self.beam @ self.places)

    def _listed(self):
        given = self.study["positions"]
        unit = next(iter(given)).partition("_")[2]
        x = np.array(given[f"x_{unit}"], float)
        places = np.array([x, given.get(f"y_{unit}", 0 * x)])
        places -= (places.min(axis=1) + places.max(axis=1))[:, None] / 2
        return places * {"mm": 1 / self.set_mm, "m": 1000 / self.set_mm, "wavelengths": 1}[unit]

    def _on_lattice(self):
        keys = {k: v for k, v in self.sweep.items() if k != "sidelobe_db"}
        keys |= {k[:-3]: v / self.set_mm for k, v in keys.items() if k.endswith("_mm")}
        self.grid = sky.Array(keys, lattice=self.study.get("lattice", "rectangular"))
        return np.array(self.grid.positions)

    def sources(self, keys):
        """Each element's source and sign under a contributor's keys."""
        if "group" in keys:
            labels = np.ravel(self.study["groups"][keys["group"]])
            return np.unique(labels, return_inverse=True)[1], np.ones(self.size)
        if "positions" in self.study:
            return np.arange(self.size), np.ones(self.size)
        return self.grid.sharing(keys)

    @staticmethod
    def centres(places, source, counted=True):
        return np.array([places.mean(-1, where=(source == own) & counted) for own in source]).T

    @cached_property
    def _in_ellipse(self):
        grid = self.grid
        return self.set_places / [[grid.N * grid.spacing / 2], [grid.Ny * grid.spacing_y / 2]]

    @cached_property
    def tapered(self):
        taper = _kind(self.study.get("taper", "linear"))
        if taper["kind"] == "weights":
            weights = _with_phases(taper["weights"], taper.get("phase_deg", 0))
        elif "positions" in self.study:
            weights = np.ones(self.size)
        elif taper["kind"] == "circular_taylor":
            radius = np.hypot(*self._in_ellipse)
            weights = circular_taylor(radius, self.sweep["sidelobe_db"], taper.get("nbar", 4))
        else:
            grid, window = self.grid, partial(sky.window, taper, self.sweep)
            along_y = [1] if self.is_line else window(grid.Ny, grid.Ky)
            weights = np.outer(along_y, window(grid.N, grid.K)).ravel()
        if self.study.get("outline") == "circle":
            tiles = self.sources({"structure": "sectional"})[0]
            weights = weights * (np.hypot(*self.centres(self._in_ellipse, tiles)) <= 1 + 1e-9)
        return weights

    @cached_property
    def weights(self):
        weights = self.tapered + 0j
        if nulls := self.study.get("nulls"):
            angles = np.radians([[null["theta_deg"], null.get("phi_deg", 0)] for null in nulls])
            away = toward(*angles.T).T - self.beam
            rows = np.exp(2j * np.pi * away[:, :2] @ self.set_places) * (weights != 0)
            weights -= rows.conj().T @ np.linalg.solve(rows @ rows.conj().T, rows @ weights)
        return weights / weights.sum()

    @cached_property
    def differences(self):
        """The weights of each difference channel."""
        keys, found = _kind(self.study["difference"]), []
        for axis in range(1 if self.is_line else 2):
            if keys["kind"] == "split":
                own = self.weights * np.sign(self.set_places[axis].round(9))
            elif keys["kind"] == "bayliss":
                taper = abs(self.tapered).reshape(self.grid.Ny, self.grid.N)
                line = bayliss(taper.shape[1 - axis], keys["sidelobe_db"], keys.get("nbar", 5))
                own = (taper.max(1 - axis, keepdims=True) * np.expand_dims(line, axis)).ravel()
            else:
                ending = ("", "_y")[axis]
                own = _with_phases(keys[f"weights{ending}"], keys.get(f"phase{ending}_deg", 0))
            own = own * (self.tapered != 0)
            found.append(own * np.linalg.norm(self.weights) / np.linalg.norm(own))
        return found

    @cached_property
    def common(self):
        """The excitations without random errors: true delays, and what the shifters hold."""
        delayed = np.zeros_like(self.set_places)
        if blocks := self.study.get("time_delay"):
            source = self.sources({"structure": "sectional", "K": 1, "Ky": 1} | blocks)[0]
            delayed = self.centres(self.set_places, source)
        shifters = -2 * np.pi * self.beam[:2] @ (self.set_places - delayed)
        for keys in self.budget.values():
            if "steering" in keys:
                shifters = self.centres(shifters, self.sources(keys)[0])
        shifters = shifters + np.angle(self.weights)
        for keys in self.budget.values():
            if "rounding_bits" in keys:
                step = 2 * np.pi / 2 ** keys["rounding_bits"]
                shifters = step * np.rint(shifters / step)
        delays = -2 * np.pi * self.ratio * self.beam[:2] @ delayed
        return abs(self.weights) * np.exp(1j * (shifters + delays))

    def gain(self, d):
        """The element's power, over that toward the beam."""
        power = partial(sky.element_power, self.element)
        front = power(d[0], d[1])
        if (is_behind := d[2] < -1e-9).any():
            front = np.where(is_behind, power(d[0], d[1], back=True), front)
        return front / power(*self.beam[:2])

    def error_free(self):
        return Unit(self, self.weights * self.steering)

    def length(self, keys, stem):
        """A contributor's length in wavelengths of the signal."""
        in_set = keys.get(f"{stem}_wavelengths", keys.get(stem, 0))
        return self.ratio * (keys[f"{stem}_mm"] / self.set_mm if f"{stem}_mm" in keys else in_set)

    def second_moments(self, cosine):
        """E[x_m conj(x_n)] of the random errors, at one cos θ."""
        present, total = self.weights != 0, np.ones((self.size, self.size))
        for keys in self.budget.values():
            source, sign = self.sources(keys)
            same = rho = (source[:, None] == source).astype(float)
            if radius := self.length(keys, "radius"):
                apart = self.places[:, :, None] - self.places[:, None]
                rho = np.exp(-(apart**2).sum(axis=0) / radius**2)
            total *= np.exp(
                -(np.radians(keys.get("sigma_deg", 0)) ** 2) * (1 - rho * np.outer(sign, sign))
            )
            if "bits" in keys:
                total *= np.where(same, 1, np.sinc(0.5 ** keys["bits"]) ** 2)
            total *= np.exp((keys.get("amplitude_rms_db", 0) * np.log(10) / 20) ** 2 * (1 + same))
            rate, k, G = keys.get("failure_rate", 0), keys.get("failed", 0), len({*source[present]})
            total *= (1 - rate) * np.where(same, 1, 1 - rate)
            total *= (1 - k / G) * np.where(same, 1, 1 - k / max(G - 1, 1))

            heights = self.length(keys, "height_rms") ** 2 * rho
            if tilt := np.radians(keys.get("tilt_rms_deg", 0)):
                counted = present | ~np.isin(source, source[present])
                arms = self.places - self.centres(self.places, source, counted)
                heights = heights + tilt**2 * same * (arms.T @ arms)
            H = np.add.outer(heights.diagonal(), heights.diagonal()) - 2 * heights
            P, c = 2 * self.length(keys, "position_rms") ** 2 * (1 - rho), keys.get("calibrated", 0)
            total *= np.exp(-2 * np.pi**2 * (P * (1 - cosine**2) + H * (cosine - c) ** 2))
        return total

    def mean_power(self, theta, phi=0.0):
        """E g|f|² at one θ, as a sum over all pairs of elements."""
        d = toward(theta, np.atleast_1d(phi))
        terms = self.common * np.exp(2j * np.pi * d.T @ self.places)
        pairs = (terms @ self.second_moments(np.cos(theta))) * terms.conj()
        return self.gain(d) * pairs.sum(axis=1).real

    def rings(self):
        """Yield θ, the φ all round it, and the share of the sphere that each direction has."""
        nodes, weights = np.polynomial.legendre.leggauss(int(3 * self.lobes) + 40)
        phi = np.linspace(0, 2 * np.pi, int(8 * self.lobes) + 72, endpoint=False)
        for start, (node, weight) in itertools.product((0, 2), zip(nodes, weights, strict=True)):
            theta = (start + node + 1) * np.pi / 4
            yield theta, phi, weight * np.sin(theta) * np.pi / (8 * phi.size)


def climbed(score, ranges, step, within_db=1.5):
    """Yield the height and the place of local maxima over a box, about from the highest down.

    It stops once the samples are ``within_db`` below the highest height that was sent back.
    """
    axes = [np.linspace(a, b, int(np.ceil((b - a) / step)) + 1) for a, b in ranges]
    grid = np.array(np.meshgrid(*axes, indexing="ij"))
    samples, bar = score(*grid), -np.inf
    is_top = (samples == maximum_filter(samples, 3, mode="nearest")) & (samples > -2000)
    order = np.argsort(-samples[is_top])
    around = np.array(np.meshgrid(*[np.linspace(-1, 1, 7)] * len(axes))).reshape(len(axes), -1)
    low, high = np.array(ranges, float).T[:, :, None]
    for sample, at in zip(samples[is_top][order], grid[:, is_top].T[order], strict=True):
        if sample < bar - within_db:
            return
        width, height = step, -np.inf
        for _ in range(60):
            near = np.clip(at[:, None] + width * around, low, high)
            levels = score(*near)
            best = levels.argmax()
            is_moving = levels[best] > height + 1e-9 and abs(around[:, best]).max() == 1
            at, height, width = near[:, best], levels[best], width if is_moving else width / 3
            if width < 1e-4 * step:
                break
        bar = max(bar, (yield height, at) or -np.inf)


def highest(score, ranges, step, counts=lambda *at: True, within_db=1.5):
    """The height and the place of the highest local maximum that counts."""
    search, best = climbed(score, ranges, step, within_db), (-np.inf, None)
    found = next(search, None)
    while found:
        if found[0] > best[0] and counts(*found[1]):
            best = found
        try:
            found = search.send(best[0] or 1e-99)
        except StopIteration:
            break
    return best


class Unit:
    """One piece of hardware: its excitations with the steering, and any displacements."""

    def __init__(self, design, excitations, displacements=0, weights=None):
        self.design, self.excitations, self.displacements = design, excitations, displacements
        self.places, self.is_sum = design.places + displacements, weights is None
        self.weights = design.weights if self.is_sum else weights
        self.step = 1 / (design.lobes * (60 if design.is_line else 7))

    def field(self, d):
        pieces = np.array_split(d.reshape(3, -1), 1 + d.size * self.design.size // 10**6, axis=1)
        sums = [np.exp(2j * np.pi * (each.T @ self.places)) @ self.excitations for each in pieces]
        return np.concatenate(sums).reshape(d.shape[1:])

    def power(self, d):
        return self.design.gain(d) * abs(self.field(d)) ** 2

    def level(self, d):
        """10 lg g|f|², and −∞ behind the array."""
        return np.where(d[2] >= -1e-12, db(self.power(d)), -np.inf)

    @cached_property
    def _centre(self):
        return self.design.beam[:2] * [1, not self.design.is_line]

    def _outline(self, ends, steps=400):
        """How far, on the ways to some (u, v), the error-free field falls for the last time."""
        design, way = self.design, np.linspace(0, 1, steps + 1)
        away = np.multiply.outer(ends.T - self._centre, way)
        phases = np.einsum("rks,kn->rsn", away, design.places[:2])
        change = np.diff(abs(np.exp(2j * np.pi * phases) @ self.weights))
        has_fallen = np.maximum.accumulate(change < -1e-13, axis=1)
        if not self.is_sum:  # its null is not quite on the beam if the weights are lopsided
            is_far = np.linalg.norm(away[..., 1:], axis=1) > 0.3 / design.lobes
            has_fallen = np.maximum.accumulate((change < -1e-13) & is_far, axis=1)
        rises = has_fallen & (change > 1e-13)
        return np.where(rises.any(axis=1), way[rises.argmax(axis=1)], np.inf)

    def in_main_lobe(self, d):
        return self._outline(d[:2, None], 4000)[0] == np.inf

    def _over_view(self, score, counts):
        """The highest maximum in view, in coordinates that pass smoothly over the horizon."""

        def direction(a, b=0.0):
            return in_front(*(np.array([a, b + 0 * a]) * np.sinc(np.hypot(a, b) / np.pi)))

        def in_disc(*at):
            return np.where(np.hypot(at[0], at[1:] or 0).reshape(at[0].shape) < 1.7, 0, -np.inf)

        height, at = highest(
            lambda *at: score(direction(*at)) + in_disc(*at),
            [(-1.7, 1.7)] * (1 if self.design.is_line else 2),
            self.step,
            lambda *at: np.linalg.norm(at) < 1.6 and counts(direction(*at)),
        )
        return height, None if at is None else direction(*at)

    @cached_property
    def peak(self):
        """The height in dB and the direction of the top of g|f|² in the main lobe."""
        return self._over_view(self.level, self.in_main_lobe)

    def _dips(self, d):
        change = np.diff(abs(self.field(in_front(*np.linspace(self.peak[1][:2], d[:2], 2001).T))))
        return np.any((change > 1e-9) & np.maximum.accumulate(change < -1e-9))

    def peak_sidelobe_db(self):
        def counts(d):
            return not self.in_main_lobe(d) or (self.is_sum and self._dips(d))

        return self._over_view(self.level, counts)[0] - self.peak[0]

    def beam_peak_error_deg(self):
        return angle_deg(self.peak[1], in_front(*self._centre))

    def pointing_error_deg(self):
        top = self._over_view(lambda d: db(abs(self.field(d)) ** 2), self.in_main_lobe)[1]
        return angle_deg(top, in_front(*self._centre))

    def rms_sidelobe_db(self):
        design, centre = self.design, self._centre[:, None]
        count = 2 if design.is_line else 360
        turns = 2 * np.pi * (np.arange(count) + (0 if design.is_line else 0.5)) / count
        rays = np.array([np.cos(turns), np.sin(turns)])
        along = (centre * rays).sum(axis=0)
        horizon = np.sqrt(along**2 + 1 - (centre**2).sum()) - along
        steps = 4000 if design.is_line else 200
        start = horizon * np.minimum(self._outline(centre + rays * horizon, steps), 1)
        radii = start[:, None] + np.outer(horizon - start, (np.arange(steps) + 0.5) / steps)
        areas = (horizon - start)[:, None] * (np.ones(steps) if design.is_line else radii)
        power = self.power(in_front(*(centre[:, :, None] + rays[:, :, None] * radii)))
        return db(np.average(power, weights=areas)) - self.peak[0]

    @cached_property
    def radiated_db(self):
        theta, phi, shares = map(np.array, zip(*self.design.rings(), strict=True))
        return db(shares @ self.power(toward(theta[:, None], phi)).sum(axis=1))

    def offset_db(self, level_unit):
        """What turns 10 lg g|f|² into a level in db, dbi or dbm."""
        if level_unit == "db":
            return -self.peak[0]
        gain = -self.radiated_db - self.design.sweep.get("loss_db", 0)
        if level_unit == "dbi":
            return gain
        driven = np.sum(abs(self.excitations) ** 2) / np.max(abs(self.weights) ** 2)
        return gain + self.design.sweep["element_power_dbm"] + db(driven)

    def directivity_dbi(self):
        return self.level(self.design.beam) - self.radiated_db

    def gain_dbi(self):
        return self.level(self.design.beam) + self.offset_db("dbi")

    def eirp_dbm(self):
        return self.level(self.design.beam) + self.offset_db("dbm")

    @cached_property
    def channels(self):
        design = self.design
        factors = self.excitations / np.where(design.weights == 0, 1, design.weights)
        return [Unit(design, factors * w, self.displacements, w) for w in design.differences]

    def _ratios(self, sines):
        d = in_front(*np.append(sines, self.design.beam[len(sines) : 2]))
        return np.array([channel.field(d) for channel in self.channels]) / self.field(d)

    @cached_property
    def boresight(self):
        ideal, start = self.design.error_free(), self.design.beam[: len(self.channels)]
        steps = 1e-6 * np.eye(start.size)
        slopes = np.diagonal([ideal._ratios(start + s) - ideal._ratios(start - s) for s in steps])
        along = slopes.conj() / abs(slopes)
        lobes = fsolve(
            lambda x: (self._ratios(start + (x - 1) / self.design.lobes) * along).real,
            np.ones(start.size),
            factor=0.1,
            full_output=True,
        )[0]
        return start + (lobes - 1) / self.design.lobes

    def boresight_error_deg(self):
        sines = np.append(self.boresight, self.design.beam[self.boresight.size : 2])
        return angle_deg(in_front(*sines), self.design.beam)

    def null_depth_db(self):
        return db(abs(self._ratios(self.boresight)).max() ** 2)

    def difference_sidelobe_db(self):
        return max(channel.peak_sidelobe_db() for channel in self.channels)

    def sector(self, keys):
        (key,) = set(keys) - {"theta_deg", "phi_deg"}
        kind, level_unit = key.split("_")
        phi = keys.get("phi_deg", 0 if self.design.is_line else [0, 360])
        box = [
            np.radians(np.resize(each, 2)) for each in (np.clip(keys["theta_deg"], -90, 90), phi)
        ]
        if kind == "mean":
            shares = (np.arange(count := 4000 if self.design.is_line else 360) + 0.5) / count
            theta, phi = np.meshgrid(*(np.unique(a + (b - a) * shares) for a, b in box))
            is_even = self.design.is_line or not np.ptp(theta)
            is_twice = (box[0][0] < -theta) & (-theta < box[0][1]) & (np.ptp(box[1]) > np.pi)
            is_twice &= (phi + np.pi - box[1][0]) % (2 * np.pi) < np.ptp(box[1])
            weights = None if is_even else abs(np.sin(theta)) / (1 + is_twice)
            level = db(np.average(self.power(toward(theta, phi)), weights=weights))
        else:
            sign, within_db = (1, 1.5) if kind == "max" else (-1, 25)
            found = highest(
                lambda *at: sign * np.maximum(self.level(toward(*at)), -150),
                box,
                self.step,
                within_db=within_db,
            )
            level = sign * found[0]
            if kind == "min":  # a grid stalls in the narrow valley of a null; a simplex does not
                settings = {"method": "Nelder-Mead", "bounds": box, "tol": 1e-9}
                lowest = minimize(lambda at: self.level(toward(*at)).item(), found[1], **settings)
                level = lowest.fun
        return level + self.offset_db(level_unit)

    def _in_half_plane(self, frame, chi, segments, allow, spares):
        """The highest of the pattern over the mask that counts, on one side of one plane."""
        worst, tolerated = -np.inf, []
        nearest = 0
        if spares:
            low, high = 0, np.pi
            for _ in range(20):
                d = toward(middle := (low + high) / 2, chi, frame)
                low, high = (middle, high) if d[2] >= 0 and self.in_main_lobe(d) else (low, middle)
            nearest = np.degrees(high) + 1e-6  # past a main lobe that ends on the horizon
        for start, stop, mask, excess in _pieces(segments, allow):
            if (start := max(start, nearest)) > stop:
                continue

            def over(alpha, mask=mask):
                return self.level(toward(alpha, chi, frame)) - mask(np.degrees(alpha))

            step = 1 / (self.design.lobes * 30)
            worst = max(worst, highest(over, [np.radians([start, stop])], step)[0] - (excess or 0))
            if excess is not None and stop > start:
                count = int(np.radians(stop - start) / step * 8) + 1
                alpha = start + (stop - start) * (np.arange(count) + 0.5) / count
                tolerated.append([over(np.radians(alpha)), np.full(count, (stop - start) / count)])
        if tolerated:
            levels, widths = np.hstack(tolerated)
            order, allowed = np.argsort(-levels), allow["share"] * (180 - allow["from_deg"])
            past = levels[order][np.cumsum(widths[order]) > allowed]
            worst = max([worst, *past[:1]])
        return worst

    def _all_round(self, segments, allow):
        frame, worst = self.design.frame, -np.inf
        for start, stop, mask, excess in _pieces(segments, allow):

            def over(alpha, chi, mask=mask):
                return self.level(toward(alpha, chi, frame)) - mask(np.degrees(alpha))

            def on_horizon(phi, mask=mask, start=start, stop=stop):
                d = toward(np.pi / 2, phi)
                alpha = np.degrees(np.arccos(np.tensordot(frame[0], d, 1))).round(9)
                is_inside = (start <= alpha) & (alpha <= stop)
                return np.where(is_inside, self.level(d) - mask(alpha), -np.inf)

            inside = highest(over, [np.radians([start, stop]), (-3.2, 3.2)], self.step)[0]
            rim = highest(on_horizon, [(-3.2, 3.2)], self.step / 8)[0]
            worst = max(worst, max(inside, rim) - (excess or 0))
        for chi in np.linspace(0, 2 * np.pi, int(80 * self.design.lobes)) if allow else ():
            worst = max(worst, self._in_half_plane(frame, chi, segments, allow, False))
        return worst

    def mask(self, keys):
        design, worst = self.design, -np.inf
        for level_unit, segments, planes, allow, spares in _rules(keys):
            if planes:
                frame, skew = design.frame, design.sweep.get("skew_deg", 0)
                chis = np.radians(np.add.outer(planes, [skew, skew + 180]).ravel())
            elif design.is_line:
                theta = np.arcsin(design.beam[0])
                frame, chis = (toward(theta), toward(theta + np.pi / 2), NORTH), [0, np.pi]
            else:
                return -self._all_round(segments, allow) - self.offset_db(level_unit)
            sides = (self._in_half_plane(frame, chi, segments, allow, spares) for chi in chis)
            worst = max(worst, *sides)
        return -worst - self.offset_db(level_unit) - keys.get("input_density_dbw", 0)

    def value(self, name):
        """The unit's number for a requirement of the study's spec."""
        spec = self.design.study.get("spec", {})
        if name in spec.get("masks", {}):
            return float(self.mask(spec["masks"][name]))
        if name in spec.get("sectors", {}):
            return float(self.sector(spec["sectors"][name]))
        return float(getattr(self, name)())


def _segment(start, stop, a, b=0):
    return start, stop, lambda alpha: a + b * np.log10(np.maximum(alpha, 1e-9))


def _rules(keys):
    """Yield the unit, the segments, the planes, the allowance, and if the main lobe is spared."""
    if name := keys.get("standard"):
        for plane, (rows, start, excess) in zip((0, 90), STANDARDS[name], strict=True):
            allow = {"from_deg": start, "share": 0.1, "excess_db": excess}
            spares = plane == 90 and "25.209" in name
            yield "dbi", [_segment(*row) for row in rows], [plane], allow, spares
        return
    (key,) = set(keys) - {"planes_deg", "allow"}
    form, level_unit = key.split("_")
    if form == "segments":
        segments = [_segment(*row) for row in keys[key]]
    else:
        segments = [
            (a, b, partial(np.interp, xp=[a, b], fp=[p, q] if a < b else [min(p, q)] * 2))
            for (a, p), (b, q) in itertools.pairwise(keys[key])
        ]
    yield level_unit, segments, keys.get("planes_deg"), keys.get("allow"), False


def _pieces(segments, allow):
    """Cut the segments where an allowance begins, and add its excess to those past it."""
    corner = allow["from_deg"] if allow else np.inf
    for start, stop, mask in segments:
        if start < corner:
            yield start, min(stop, corner), mask, None
        if stop > corner:
            yield max(start, corner), stop, mask, allow["excess_db"]


def units_of(study, sample):
    """The hardware of what `beamstat.sample` gives."""
    design, count = Design(study), sample.sizes["unit"]
    moves = sample["displacement"].to_numpy() if "displacement" in sample else [0] * count
    return list(map(partial(Unit, design), sample["excitation"].to_numpy(), moves))


def names_in(spec):
    plain = [key for key in spec if key not in ("masks", "sectors", "over", "yield")]
    return [*plain, *spec.get("masks", {}), *spec.get("sectors", {})]
