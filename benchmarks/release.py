"""The cases of the last release, against that release's own code: ``release.py [NAME ...]``.

Two processes, one with each code, take turns on one thread. A ratio is the median over the rounds.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.signal import windows

ROOT = Path(__file__).parent.parent
RELEASE = "9a8ac09"
ROUNDS = 21

Window = Callable[[int], np.ndarray]

WORKER = """
import json, sys, time, beamstat
for line in sys.stdin:
    start = time.process_time()
    beamstat.simulate(progress=False, **json.loads(line))
    print(time.process_time() - start, flush=True)
"""
SPEC = {"spec": {"peak_sidelobe_db": -25}}
LINE = {"N": 256, "K": 16, "trials": 100_000, **SPEC}
BUDGET = {
    "channel": {"sigma_deg": 4, "amplitude_rms_db": 0.5},
    "chip": {"structure": "sectional", "sigma_deg": 3},
}
PANEL = {"N": 32, "Ny": 32, "K": 2, "Ky": 2, "taper": "taylor", "sidelobe_db": -30, "trials": 8000}
CELLS = {"M": [2, 4], "K": [2, 4], "P": [1, 4], "delta_deg": {"start": 4, "stop": 100, "num": 25}}
CASES: dict[str, dict[str, Any]] = {
    "independent": LINE | {"structure": "independent", "P": 4, "delta_deg": 45},
    "mirrored": LINE | {"structure": "mirrored", "P": 4, "delta_deg": 45},
    "line_budget": LINE | {"budget": BUDGET},
    "panel": PANEL | SPEC | {"budget": BUDGET},
    "small_cells": CELLS | {"trials": 200, "angles": False},
}
RELEASED_CASES: dict[str, dict[str, Any]] = {}
"""What the release runs in place of a case that it does not have."""


def add_phases(name: str, keys: dict[str, Any], window: Window, phases: np.ndarray) -> None:
    """Add a case of complex weights, whose phases the release gets as known errors."""
    weights = np.outer(*map(window, phases.shape)).tolist()
    keys = {key: keys[key] for key in keys.keys() - {"taper", "sidelobe_db"}} | SPEC
    known = BUDGET | {"known": {"phase_deg": phases.ravel().tolist()}}
    shaped = {"weights": weights, "phase_deg": phases.tolist()}
    CASES[name] = keys | {"taper": shaped, "budget": BUDGET}
    RELEASED_CASES[name] = keys | {"taper": {"weights": weights}, "budget": known}


RNG, ACROSS = np.random.default_rng(1), np.linspace(-1, 1, 32)
for window in (windows.taylor, windows.hamming):
    add_phases(f"{window.__name__}_line", LINE, window, RNG.normal(0, 3, (1, 256)))
    add_phases(f"{window.__name__}_panel", PANEL, window, RNG.normal(0, 3, (32, 32)))
    add_phases(f"{window.__name__}_spoiled", PANEL, window, 40 * (ACROSS**2 + ACROSS[:, None] ** 2))


def checkout(commit: str, folder: Path) -> Path:
    """Unpack a commit into a folder of its name."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def worker(root: Path) -> subprocess.Popen[str]:
    """Start a process that simulates with a checkout's code, and says how long it took."""
    variables = {**os.environ, "PYTHONPATH": str(root / "src"), "OMP_NUM_THREADS": "1"}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", WORKER], env=variables, text=True, **pipes)


def seconds(process: Any, keys: dict[str, Any]) -> float:
    """Have a worker simulate one case."""
    print(json.dumps(keys), file=process.stdin, flush=True)
    return float(process.stdout.readline())


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        worker(ROOT) as now,
        worker(checkout(RELEASE, Path(scratch))) as then,
    ):
        print(f"| case | seconds | times {RELEASE}'s |\n| --- | --- | --- |")
        for name in sys.argv[1:] or CASES:
            _, *pairs = (
                (seconds(now, CASES[name]), seconds(then, RELEASED_CASES.get(name, CASES[name])))
                for _ in range(ROUNDS)
            )
            ratio = median(new / old for new, old in pairs)
            print(f"| {name} | {median(new for new, _ in pairs):.2f} | {ratio:.2f} |", flush=True)
