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
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).parent.parent
RELEASE = "9a8ac09"
ROUNDS = 9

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


def checkout(commit: str, folder: Path) -> Path:
    """Unpack a commit into a folder of its name."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def worker(root: Path) -> subprocess.Popen[str]:
    """Start a process that simulates with a checkout's code, and says how long it took."""
    variables = {**os.environ, "PYTHONPATH": str(root / "src")}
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
                [seconds(each, CASES[name]) for each in (now, then)] for _ in range(ROUNDS)
            )
            ratio = median(new / old for new, old in pairs)
            print(f"| {name} | {median(new for new, _ in pairs):.2f} | {ratio:.2f} |", flush=True)
