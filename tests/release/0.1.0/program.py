"""A user's program, written against release 0.1.0, that calls every public function.

``numbers.json.gz`` holds what it printed there: ``python program.py | gzip -n``.
"""

import inspect
import json
import warnings

import numpy as np

import beamstat
from beamstat import paper

STRUCTURES = ["independent", "mirrored", "repeated", "sectional"]
SPEC = {"peak_sidelobe_db": -12, "pointing_error_deg": 0.3, "directivity_loss_db": 0.15}
SWEEPS = {
    "paper": {"M": [1, 4], "K": 4, "P": [1, 4, 60, "inf"], "delta_deg": [10, 90], "gamma": 0.015},
    "tiles": {
        "structure": STRUCTURES,
        "N": 128,
        "K": 8,
        "sigma_deg": 3,
        "sidelobe_db": -35,
        "taper": {"kind": "taylor", "nbar": 5},
    },
    "gains": {
        "structure": STRUCTURES,
        "N": 24,
        "K": 3,
        "bits": 4,
        "spacing": 0.7,
        "scan_deg": [-35, 10],
        "amplitude_rms_db": [0, 0.8],
        "failure_rate": [0, 0.03],
        "edge_drop": 0.5,
        "taper": "stepped",
    },
    "deep": {
        "structure": ["I", "II"],
        "N": 40,
        "K": 5,
        "delta_deg": [0, 0.01, 60],
        "sidelobe_db": 60,
        "taper": "chebyshev",
    },
    "weights": {
        "structure": ["repeated", "sectional"],
        "K": 3,
        "sigma_deg": [5, 40],
        "spacing": [0.3, 1.6],
        "taper": {"weights": [1, 2, 4, 5, 0, 6, 4, 2, 2]},
    },
    "long": {"structure": "I", "N": 1000, "K": 10, "P": 2, "delta_deg": 30},
}
ARGUMENTS = {
    "P": 4,
    "delta_deg": 50,
    "psi": 0.37,
    "M": 4,
    "K": 8,
    "N": 64,
    "d": 0.5,
    "variance": 0.01,
    "j": 4,
    "sigma1_sq": 0.02,
    "sigma2_sq": 0.015,
    "u": 0.4,
    "amplitudes": np.hamming(32),
    "c": 0.05,
    "length": 30,
}


def plain(dataset):
    return {name: variable.to_numpy().tolist() for name, variable in dataset.variables.items()}


def sweep_numbers(name):
    keys = SWEEPS[name] | {"angles": 9}
    simulated = beamstat.simulate(**keys, trials=2500, seed=7, spec=SPEC)
    return plain(beamstat.predict(**keys)) | plain(simulated)


def rule(name):
    function = getattr(paper, name)
    return float(
        function(**{key: ARGUMENTS[key] for key in inspect.signature(function).parameters})
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rules = [
        name
        for name, function in inspect.getmembers(paper, inspect.isfunction)
        if function.__module__ == paper.__name__ and not name.startswith("_")
    ]
    numbers = {
        "sweeps": {name: sweep_numbers(name) for name in SWEEPS},
        "rules": {name: rule(name) for name in rules},
    }
    print(json.dumps(numbers))
