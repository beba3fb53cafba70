"""A user's program, written against release 0.2.0, that uses every public name and flag.

``numbers.json.gz`` holds what it printed there: ``python program.py | gzip -n``.
"""

import inspect
import io
import json
import tempfile
import warnings
from contextlib import chdir, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

import beamstat
from beamstat import paper, plot
from beamstat.cli import main

BENCH = Path(__file__).resolve().with_name("bench.csv")
TRIALS = 2500
LIMITS = {
    "peak_sidelobe_db": -11,
    "pointing_error_deg": 0.5,
    "directivity_loss_db": 0.15,
    "directivity_dbi": 13,
}
PANEL = {"N": 8, "Ny": 6, "K": 2, "Ky": 3}
TABLE = {
    "theta_deg": [0, 30, 60, 90],
    "phi_deg": [0, 120, 240],
    "gain_db": [[0, 0, 0], [-1, -2, 0], [-4, -7, -3], [-15, -9, -20]],
}
STRUCTURES = ["independent", "mirrored", "repeated", "sectional", "row", "column"]
EVERY_LAW = {
    "gauss": {"sigma_deg": 3, "amplitude_rms_db": 0.3},
    "flat": {"structure": "mirrored", "delta_deg": 9, "amplitude_range_db": 1},
    "levels": {"structure": "repeated", "delta_deg": 8, "P": 2},
    "shifter": {"bits": 5},
    "dead": {"structure": "sectional", "K": 4, "failure_rate": 0.004},
    "warp": {"structure": "correlated", "radius": 1.5, "sigma_deg": 2},
}
SWEEPS = {
    "structures in a sweep": PANEL
    | {"structure": STRUCTURES, "sigma_deg": 6, "scan_deg": 20, "scan_phi_deg": 30},
    "structures in a budget": PANEL
    | {
        "lattice": "triangular",
        "element": "cosine",
        "budget": {
            "a": {
                "structure": STRUCTURES,
                "delta_deg": 20,
                "amplitude_rms_db": 0.4,
                "failure_rate": 0.01,
            }
        },
    },
    "laws on a line": {
        "N": 32,
        "K": 2,
        "scan_deg": [0, 25],
        "sidelobe_db": -25,
        "taper": "taylor",
        "element": {"kind": "cosine", "power_exponent": 1.3},
        "budget": EVERY_LAW,
    },
    "laws on a panel": PANEL
    | {
        "scan_deg": 35,
        "scan_phi_deg": [20, 250],
        "spacing": 0.55,
        "spacing_y": 0.45,
        "sidelobe_db": -20,
        "taper": "chebyshev",
        "element": "3gpp",
        "budget": EVERY_LAW,
    },
    "laws on a triangular panel": PANEL
    | {"scan_deg": 15, "lattice": "triangular", "element": TABLE, "budget": EVERY_LAW},
    "errors in the sweep of a panel": PANEL
    | {
        "structure": "sectional",
        "delta_deg": 30,
        "P": [3, "inf"],
        "amplitude_rms_db": 0.5,
        "failure_rate": 0.02,
        "edge_drop": 0.4,
        "budget": {"own tile": {"structure": "repeated", "K": 2, "Ky": 3, "sigma_deg": 2}},
    },
    "known errors on a line": {
        "N": 24,
        "K": 2,
        "scan_deg": [3, 8],
        "gamma": 0.05,
        "element": {"theta_deg": [0, 45, 90], "gain_db": [0, -2, -12]},
        "budget": {
            "tiles": {"steering": "sectional"},
            "states": {"rounding_bits": [4, 6]},
            "s21": {
                "phase_deg": (5 * np.sin(np.arange(24))).round(2).tolist(),
                "amplitude_db": (0.4 * np.cos(np.arange(24))).round(2).tolist(),
            },
            "noise": {"sigma_deg": 3},
        },
    },
    "known errors on a panel": PANEL
    | {
        "scan_deg": 7,
        "scan_phi_deg": 40,
        "lattice": "triangular",
        "edge_drop": 0.3,
        "budget": {
            "tiles": {"steering": "sectional", "K": 2, "Ky": 2},
            "states": {"rounding_bits": 4},
            "feed": {"structure": "mirrored", "phase_deg": [3, -2, 0, 4, -5, 1]},
            "rows": {"structure": "row", "amplitude_db": [0.5, -0.2, 0, 0.1, -0.6, 0.3]},
            "noise": {"structure": "sectional", "sigma_deg": 3},
        },
    },
    "an outline in millimetres": {
        "frequency_ghz": [26, 30],
        "spacing_mm": 5.2,
        "spacing_y_mm": 4.8,
        "taper": {"weights": [[0, 2, 2, 2, 2, 0], *[[2, 3, 4, 4, 3, 2]] * 2, [0, 2, 2, 2, 1, 0]]},
        "element": {"power_exponent": 2},
        "budget": {"a": {"sigma_deg": 5, "amplitude_range_db": 1}},
    },
    "a stepped panel": {
        "M": 2,
        "K": 2,
        "Ny": 8,
        "Ky": 2,
        "bits": 4,
        "taper": "stepped",
        "edge_drop": 0.3,
    },
}
STUDIES = {
    "a line's ranking": {
        "sweep": {"N": 32, "K": 4, "scan_deg": [0, 20, 40], "sidelobe_db": -30},
        "taper": {"kind": "taylor", "nbar": 5},
        "budget": {
            "shifter": {"bits": [5, 6]},
            "channel": {"sigma_deg": 2, "amplitude_rms_db": 0.3, "failure_rate": 0.001},
            "chip": {"structure": "sectional", "sigma_deg": 2.5},
        },
        "spec": {"peak_sidelobe_db": -23, "yield": 0.9, "over": ["scan_deg"]},
    },
    "a panel's ranking": {
        "sweep": PANEL
        | {"frequency_ghz": [27, 29], "spacing_mm": 5, "scan_deg": 25, "scan_phi_deg": [10, 70]},
        "lattice": "triangular",
        "element": "cosine",
        "budget": {"shifter": {"bits": 4}, "chip": {"structure": "repeated", "sigma_deg": 6}},
        "spec": {
            "pointing_error_deg": 0.7,
            "directivity_loss_db": 0.14,
            "directivity_dbi": 18,
            "yield": 0.9,
            "over": ["scan_phi_deg", "frequency_ghz"],
        },
    },
    "a ranking without a spec": {"sweep": {"N": 16, "K": 2}, "budget": EVERY_LAW},
    "a tolerance in bits": {
        "sweep": {"N": 32, "bits": 4, "scan_deg": [0, 30], "sidelobe_db": -25},
        "taper": "taylor",
        "spec": {"peak_sidelobe_db": -20, "yield": 0.9, "over": "scan_deg"},
    },
    "a panel's tolerance": {
        "sweep": PANEL | {"structure": ["sectional", "row"], "sigma_deg": 4},
        "spec": {"peak_sidelobe_db": -11, "pointing_error_deg": 0.8, "yield": 0.95},
    },
}
TABLES = ("comparison", "yields", "unit_yields", "budget", "tolerance", "answers")


def plain(dataset):
    return {name: variable.to_numpy().tolist() for name, variable in dataset.variables.items()}


def columns(table):
    return {name: column.tolist() for name, column in table.items()}


def command(*words):
    """Run a command that must succeed, and return what it printed."""
    with redirect_stdout(io.StringIO()) as printed:
        assert main([str(word) for word in words]) == 0, words
    return printed.getvalue()


def sweep(name):
    keys = SWEEPS[name] | {"angles": 9}
    if name not in ("laws on a line", "known errors on a line"):
        keys["map"] = 7
    simulated = beamstat.simulate(
        **keys, trials=TRIALS, seed=7, spec=LIMITS, cores=2, progress=False
    )
    return {"data": plain(beamstat.predict(**keys)) | plain(simulated)}


def study(name):
    keys = STUDIES[name] | {"simulation": {"trials": TRIALS, "seed": 5}, "patterns": False}
    result = beamstat.evaluate(keys, cores="all", progress=False)
    tables = {name: getattr(result, name) for name in TABLES}
    found = {name: columns(table) for name, table in tables.items() if table is not None}
    found["comparison"] = columns(result.comparison[["statistic", "analytic"]])
    if result.answer:
        found["answer"] = {"verdict": [result.answer.verdict]}
    assert repr(result)
    assert result._repr_html_()
    return found | {"data": plain(result.data)}


def fitted(result):
    assert repr(result)
    assert all(isinstance(note, str) for note in result.notes)
    return {
        "table": columns(result.table),
        "excluded": columns(result.excluded),
        "sweep": {key: [value] for key, value in result.sweep.items()},
        "budget": {
            f"{name}.{key}": np.ravel(value).tolist()
            for name, keys in result.budget.items()
            for key, value in keys.items()
        },
    }


def fit_of_a_line():
    return fitted(beamstat.fit(BENCH, K=4))


def fit_of_a_panel():
    roles = ["unit", "element", "phase_deg", "gain_db"]
    return fitted(beamstat.fit(pd.read_csv(BENCH, comment="#"), K=2, N=8, Ky=2, columns=roles))


def commands():
    """Every command but ``run`` and ``verify``, which the bundle's tests call."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for kind in ("line", "budget", "panel"):
            command("init", kind, f"--{kind}")
            command("check", f"{kind}/study.yaml")
        array = ["--K", 2, "--N", 8, "--Ky", 2, "--columns", "unit,element,phase_deg,gain_db"]
        design = ["--taper", "taylor", "--sidelobe-db", -25, "--spec-sidelobe-db", -18]
        command("fit", BENCH, *array, *design, "--out", "found", "--force")
        command("check", "found/study.yaml")
        Path("weights.csv").write_text("n,w\n" + "".join(f"{n},{3 + n % 3}\n" for n in range(8)))
        Path("cut.csv").write_text("a,b\n0,0\n30,-1\n60,-5\n90,-14\n")
        Path("s21.csv").write_text("a,b\n" + "".join(f"{n - 3.5},{n % 2}\n" for n in range(8)))
        keys = {
            "sweep": {"scan_deg": {"start": 0, "stop": 20, "num": 2}},
            "taper": {"file": "weights.csv", "columns": ["skip", "amplitude"]},
            "element": {"file": "cut.csv", "columns": ["theta_deg", "gain_db"]},
            "budget": {
                "s21": {"file": "s21.csv", "columns": ["phase_deg", "amplitude_db"]},
                "own": {"sigma_deg": 1},
            },
        }
        Path("files.yaml").write_text(yaml.safe_dump(keys))
        words = ["files.yaml", "own_sigma_deg=4", "spec.pointing_error_deg=0.5", f"trials={TRIALS}"]
        command("eval", *words)
        cells = json.loads(command("eval", *words, "--json"))
    return {"data": columns(pd.DataFrame(cells).fillna(np.nan).infer_objects())}


def figures():
    keys = STUDIES["a panel's ranking"] | {"patterns": {"angles": 17, "map": 9}}
    result = beamstat.evaluate(keys | {"simulation": {"trials": 100}})
    for draw, data, selection in (
        (plot.pattern, result, {"scan_phi_deg": 70}),
        (plot.map, result.data, {"nominal": True}),
        (plot.sidelobes, result, {"frequency_ghz": 27}),
        (plot.budget, result.budget, {}),
    ):
        ax = Figure().add_subplot()
        assert draw(data, ax=ax, **selection) is ax
        assert ax.has_data()
    return {}


def names():
    """Each public name, with its parameters if it is a function."""
    found = {}
    for module in (beamstat, paper, plot):
        for name in module.__all__:
            value = getattr(module, name)
            parameters = inspect.signature(value).parameters if inspect.isfunction(value) else {}
            found[f"{module.__name__}.{name}"] = [
                key for key, each in parameters.items() if each.kind != each.VAR_KEYWORD
            ]
    return found


PARTS = {
    **{name: partial(sweep, name) for name in SWEEPS},
    **{name: partial(study, name) for name in STUDIES},
    **{part.__name__: part for part in (fit_of_a_line, fit_of_a_panel, commands, figures)},
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({"parts": {name: part() for name, part in PARTS.items()}, "names": names()}))
