"""Random studies of one case, which mix every kind of aperture, beam, error and requirement."""

import numpy as np

ELEMENTS = [
    "isotropic",
    "3gpp",
    {"kind": "cosine", "power_exponent": 1.2},
    {"kind": "cosine", "power_exponent": 0.3},
    {"theta_deg": [0, 30, 50, 70, 90], "gain_db": [0, -0.5, -4, -3, -12]},
    {
        "theta_deg": [0, 40, 90, 180],
        "phi_deg": [0, 90, 180, 270],
        "gain_db": [[0, 0, 0, 0], [-1, -3, -2, -4], [-6, -15, -9, -12], [-20, -20, -20, -20]],
    },
]


class Maker:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.sweep = {"frequency_ghz": 10, "offset_mhz": 0, "element_power_dbm": 7, "loss_db": 1.5}
        self.study = {"sweep": self.sweep, "element": self.pick(*ELEMENTS)}
        self.is_line, self.is_listed = self.chance(0.45), self.chance(0.3)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, share):
        return self.rng.random() < share

    def between(self, low, high, count=None):
        return np.round(self.rng.uniform(low, high, count), 3).tolist()

    def _positions(self):
        self.size = int(self.rng.integers(12, 40))
        if self.is_line:
            x = np.cumsum(self.between(0.35, 0.8, self.size))
            self.study["positions"] = {"x_wavelengths": x.tolist()}
            return
        number = np.arange(self.size) + 0.5
        places = self.between(0.28, 0.5) * np.sqrt(number) * np.exp(2.39996j * number) + 3 - 1j
        self.study["positions"] = {
            "x_wavelengths": (self.between(0.7, 1.3) * places.real).tolist(),
            "y_wavelengths": places.imag.tolist(),
        }

    def _lattice(self):
        N, Ny = (
            (self.pick(8, 12, 24, 48), 1) if self.is_line else self.pick((6, 6), (8, 4), (10, 8))
        )
        self.size = N * Ny
        self.sweep |= {"N": N, "K": 2, "spacing": self.pick(0.5, self.between(0.35, 0.75))}
        tapers = ["linear", "taylor", "chebyshev"]
        if not self.is_line:
            self.sweep |= {"Ny": Ny, "Ky": 2}
            self.study["lattice"] = self.pick("rectangular", "triangular")
            self.study["outline"] = self.pick("rectangle", "circle")
            tapers.append("circular_taylor")
        if (taper := self.pick(*tapers)) != "linear":
            self.study["taper"], self.sweep["sidelobe_db"] = taper, self.pick(-20, -28, -38)

    def aperture(self):
        (self._positions if self.is_listed else self._lattice)()
        labels = self.rng.permutation(self.size) % 5
        self.study["groups"] = {"rail": [f"R{label}" for label in labels]}

    def beam(self):
        self.sweep["scan_deg"] = self.pick(0, self.between(-45, 45), self.between(50, 72))
        self.sweep["skew_deg"] = self.pick(0, self.between(-90, 90))
        if not self.is_line:
            self.sweep["scan_phi_deg"] = self.pick(0, 90, self.between(-180, 180))
        if "taper" not in self.study and self.chance(0.5):
            shape = (self.size,) if self.is_line or self.is_listed else (-1, self.sweep["N"])
            weights, phases = self.between(0.4, 1, self.size), self.between(-30, 30, self.size)
            self.study["taper"] = {
                "weights": np.reshape(weights, shape).tolist(),
                "phase_deg": np.reshape(phases, shape).tolist(),
            }
        if self.chance(0.25):
            theta = self.sweep["scan_deg"] - np.copysign(
                self.between(35, 60), self.sweep["scan_deg"]
            )
            self.study["nulls"] = [
                {"theta_deg": theta, "phi_deg": self.sweep.get("scan_phi_deg", 0)}
            ]
        if self.chance(0.3):
            self.sweep["offset_mhz"] = self.between(-150, 150)
            if self.chance(0.6):
                blocks = {"K": 2} if self.is_line else {"K": 2, "Ky": 2}
                self.study["time_delay"] = {"group": "rail"} if self.is_listed else blocks
        if self.chance(0.4):
            bayliss = {"kind": "bayliss", "sidelobe_db": self.pick(-22, -30), "nbar": 4}
            self.study["difference"] = "split" if self.is_listed else self.pick("split", bayliss)

    def budget(self):
        shared = {"group": "rail"} if self.is_listed else {"structure": "sectional"}
        size = self.pick(0.3, 1, 2.5)
        parts = {
            "shifter": {"bits": 4},
            "rounding": {"rounding_bits": 4},
            "rail": {"group": "rail", "sigma_deg": 4 * size},
            "dead": {"failed": 1},
            "mount": shared | {"position_rms_mm": 0.3 * size, "height_rms_mm": 0.2 * size},
            "tilt": shared | {"tilt_rms_deg": size},
            "warp": {
                "structure": "correlated",
                "radius_mm": 50,
                "height_rms_mm": 0.4 * size,
                "calibrated": bool(self.chance(0.5)),
            },
        }
        self.study["budget"] = {"channel": {"sigma_deg": 5 * size, "amplitude_rms_db": size / 2}}
        self.study["budget"] |= {name: keys for name, keys in parts.items() if self.chance(0.17)}

    def _mask(self):
        a, b, c = np.cumsum(self.between(3, 28, 3)).round(2).tolist()
        unit, end = self.pick("db", "dbi", "dbm"), self.pick(90, 180, c + 5)
        p, q, r = self.between(-35, -10, 3)
        keys = self.pick(
            {f"points_{unit}": [[a, p], [b, q], [c, r], [end, r]]},
            {f"points_{unit}": [[a, p], [b, p], [b, q], [c, q], [c, r], [end, p]]},
            {f"segments_{unit}": [[a, b, p + 15, -20], [c, end, q]]},
        )
        if self.chance(0.5):
            keys["planes_deg"] = self.pick([0], [0, 90], [self.between(0, 180)])
        if self.chance(0.5 if self.is_line or "planes_deg" in keys else 0.05):
            share, excess = self.pick(0.02, 0.1), self.pick(3, 10)
            keys["allow"] = {"from_deg": self.between(2, c), "share": share, "excess_db": excess}
        return keys

    def _sector(self, kind):
        start = self.between(-80, 80) if self.is_line or self.chance(0.2) else self.between(0, 80)
        theta = self.pick(start, *([start, min(90, start + self.between(0.1, w))] for w in (5, 70)))
        if kind == "min" and self.chance(0.6):
            theta = [self.sweep["scan_deg"] - 2, self.sweep["scan_deg"] + 1.5]
        keys = {"theta_deg": theta, f"{kind}_{self.pick('db', 'dbi', 'dbm')}": -20}
        if not self.is_line and self.chance(0.75):
            start = self.between(-180, 180)
            keys["phi_deg"] = self.pick(
                start, *([start, start + self.between(1, w)] for w in (9, 179))
            )
        return keys

    def spec(self):
        standard = {"standard": f"fcc-25.{self.pick(209, 218)}-{self.pick('ku', 'ka')}"}
        if "218" in standard["standard"]:
            standard["input_density_dbw"] = -20
        self.study["spec"] = {
            "peak_sidelobe_db": -15,
            "rms_sidelobe_db": -25,
            "gain_dbi": 10,
            "eirp_dbm": 30,
            "beam_peak_error_deg": 1,
            "pointing_error_deg": 1,
            "masks": {"own": self._mask(), "other": self._mask(), "licence": standard},
            "sectors": {f"sky_{kind}": self._sector(kind) for kind in ("max", "mean", "min")},
        }
        if "difference" in self.study:
            monopulse = {"null_depth_db": -30, "difference_sidelobe_db": -15}
            self.study["spec"] |= monopulse | {"boresight_error_deg": 0.1}


def random_study(seed):
    maker = Maker(seed)
    for part in (maker.aperture, maker.beam, maker.budget, maker.spec):
        part()
    return maker.study | {"patterns": False, "simulation": {"trials": 16, "seed": seed}}
