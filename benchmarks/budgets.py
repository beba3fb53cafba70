"""Time and memory of whole runs on two cores: ``budgets.py [NAME ...]``. Needs Linux."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from statistics import median, median_low
from typing import NamedTuple

from beamstat.pipeline.sources import default_study_file
from release import RELEASE, checkout

BEAMSTAT = [sys.executable, "-m", "beamstat"]
PHASES = {"analytic": "computing", "simulation": "computing", "drawing": "plotting"}
ROOT = Path(__file__).parent.parent

ONE_CELL = "sweep: {structure: mirrored, M: 4, K: 8, delta_deg: 30}"
SMALL_CELLS = """
sweep:
  M: [1, 2, 3, 4, 5]
  K: [2, 4]
  P: [1, 2, 4, 8, inf]
  delta_deg: {start: 1, stop: 100, num: 100}
simulation: {trials: 200}
patterns: false
"""
MADE_HERE = {
    "one.yaml": ONE_CELL,
    "10000_cells_in_40_jobs.yaml": SMALL_CELLS,
    "10000_cells_in_4_jobs.yaml": SMALL_CELLS + "split_by: [structure]",
}
ROUNDS = 5  # the first may compile, which a median passes over
PANEL = (
    "K=2, Ky=2, scan_deg=45, scan_phi_deg=30, taper='taylor', sidelobe_db=-30, element='cosine', "
    "budget=dict(channel=dict(sigma_deg=4, amplitude_rms_db=0.5), "
    "chip=dict(structure='sectional', sigma_deg=3), "
    "routing=dict(structure='repeated', sigma_deg=3))"
)


class Cost(NamedTuple):
    """Wall time, processor time, and the peak memory of the largest process."""

    seconds: float
    core_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def measure(command: list[str], folder: Path, variables: Mapping[str, str] = {}) -> Cost:
    """Run a command to its end, with some more environment variables."""
    start = time.perf_counter()
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, env={**os.environ, **variables}
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.txt").read_text())
    seconds = time.perf_counter() - start
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def run(folder: Path, study: dict[str, object], *options: str) -> Cost:
    """Run a study into ``folder/out``."""
    (folder / "study.json").write_text(json.dumps(study))
    return measure(
        [*BEAMSTAT, "run", "study.json", "--out", "out", "--cores", "2", *options], folder
    )


def in_python(folder: Path, code: str) -> Cost:
    """Run some calls in a fresh interpreter."""
    return measure(
        [sys.executable, "-c", f"from beamstat import predict, simulate; {code}"], folder
    )


def _to_the_report(root: Path, study: str, folder: Path) -> Cost:
    """Run a checkout's own code on its own study, into a new results folder."""
    path = folder / study if study in MADE_HERE else root / "config" / study
    variables = {"PYTHONPATH": str(root / "src"), "BEAMSTAT_CACHE": str(folder / "cache")}
    with tempfile.TemporaryDirectory(dir=folder) as out:
        return measure(
            [*BEAMSTAT, "run", str(path), "--out", out, "--cores", "2"], folder, variables
        )


def _against_release(folder: Path, studies: list[str]) -> None:
    released = checkout(RELEASE, folder)
    for root in (ROOT, released):
        compileall.compile_dir(root / "src", quiet=1)  # as an install does
    for name, text in MADE_HERE.items():
        (folder / name).write_text(text)
    _to_the_report(released, "one.yaml", folder)  # warms all but this code's engine
    print(f"one.yaml, with nothing compiled yet: {_to_the_report(ROOT, 'one.yaml', folder)}")
    for study in studies:
        pairs = [
            [_to_the_report(root, study, folder) for root in (ROOT, released)]
            for _ in range(ROUNDS)
        ]
        ratios = sorted(now.seconds / then.seconds for now, then in pairs)
        of_cores = median(now.core_seconds / then.core_seconds for now, then in pairs)
        print(
            f"{study}: {median_low(now for now, _ in pairs)}, {median(ratios):.2f} of {RELEASE}'s "
            f"time ({ratios[0]:.2f} to {ratios[-1]:.2f}), and {of_cores:.2f} of its core time",
            flush=True,
        )


def whole_runs(folder: Path) -> None:
    """Runs to the report, taking turns with the last release; and the first run of all."""
    _against_release(folder, ["one.yaml", "tiles.yaml", "config.yaml"])


def small_cells(folder: Path) -> None:
    """The same for 10,000 cells of 200 trials, split as by default and into few jobs."""
    _against_release(folder, [name for name in MADE_HERE if name.startswith("10000")])


def sign_off(folder: Path) -> None:
    """The shipped studies of a terminal, a radar and a station, each the second time."""
    for study in ("terminal.yaml", "radar.yaml", "station.yaml"):
        _, cost = (_to_the_report(ROOT, study, folder) for _ in range(2))
        print(f"{study}: {cost}", flush=True)


def default(folder: Path) -> None:
    """The default study, with the time that each kind of job takes, imports included."""
    command = [*BEAMSTAT, "run", str(default_study_file()), "--out", "out", "--cores", "2"]
    cost = measure(command, folder)
    work: Counter[str] = Counter()
    for log in (folder / "out/logs").rglob("*.log"):
        rule = log.relative_to(folder / "out/logs").parts[0].removesuffix(".log")
        if rule != "snakemake":
            seconds = float(log.read_text().split()[-2]) * (2 if rule == "drawing" else 1)
            work[PHASES.get(rule, "merging, tables and report")] += seconds
    work["Snakemake, and idle"] = 2 * cost.seconds - work.total()
    print(f"default study: {cost}")
    for phase, seconds in work.most_common():
        print(f"  {phase}: {seconds / (2 * cost.seconds):.0%} of the core time")


def large_array(folder: Path) -> None:
    """One cell of N = 16,384 with its patterns, by theory and 1,000 trials."""
    for structure, K in (
        ("independent", 16),
        ("mirrored", 16),
        ("mirrored", 8192),
        ("sectional", 2),
    ):
        axes = f"structure='{structure}', N=16384, K={K}, P=4, delta_deg=45"
        cost = in_python(folder, f"predict({axes}); simulate({axes}, trials=1000)")
        print(f"N = 16,384, {structure}, K = {K}: {cost}")


def large_panel(folder: Path) -> None:
    """Panels with three contributors: exact statistics, patterns, maps and 1,000 trials."""
    for N, lattice in ((128, "rectangular"), (256, "rectangular"), (256, "triangular")):
        keys = f"N={N}, Ny={N}, lattice='{lattice}', {PANEL}"
        cost = in_python(folder, f"predict({keys}); simulate({keys}, trials=1000)")
        print(f"{N} × {N}, {lattice}: {cost}")


def large_station(folder: Path) -> None:
    """4,096 free elements, 100 λ across: theory and patterns, and ten times the trials."""
    layout = (
        "import numpy as np; n = np.arange(4096); "
        "z = 50 * np.sqrt((n + 0.5) / 4096) * np.exp(1j * n * np.pi * (3 - 5**0.5)); "
        "keys = dict(positions=dict(x_wavelengths=z.real, y_wavelengths=z.imag), element='cosine', "
        "scan_deg=30, budget=dict(antenna=dict(sigma_deg=6, amplitude_rms_db=0.5))); "
    )
    print(f"4,096 free elements, theory: {in_python(folder, layout + 'predict(**keys)')}")
    for trials in (300, 3000):
        cost = in_python(folder, f"{layout}simulate(**keys, trials={trials})")
        print(f"4,096 free elements, {trials:,} trials: {cost}")


def terminal(folder: Path) -> None:
    """``beamstat eval`` of one cell, and importing the package."""
    for name, command in (
        ("eval N=64 sigma_deg=3", [*BEAMSTAT, "eval", "N=64", "sigma_deg=3"]),
        ("import beamstat", [sys.executable, "-c", "import beamstat"]),
    ):
        print(f"{name}: {median(measure(command, folder).seconds for _ in range(7)):.2f} s")


def scaling(folder: Path) -> None:
    """Ten times the trials, the cells and the elements, start-up included."""
    line = "simulate(K=16, structure='I', P=4, angles=False, "
    sizes = {
        "trials of a line": (line + "N=256, delta_deg=45, trials={})", 10**6, 10**7),
        "trials of a panel": (f"simulate(N=16, Ny=16, {PANEL}, " + "trials={})", 50_000, 500_000),
        "cells": (line + "N=64, delta_deg=dict(start=1, stop=90, num={}))", 200, 2000),
        "elements of a line": (line + "N={}, delta_deg=45, trials=100_000)", 1600, 16_000),
        "elements of a panel": ("simulate(N={0}, Ny={0}, " + f"{PANEL}, trials=20_000)", 30, 96),
    }
    for name, (call, *counts) in sizes.items():
        few, many = (in_python(folder, call.format(count)) for count in counts)
        print(
            f"ten times the {name}: {many.seconds / few.seconds:.1f} times the time, "
            f"{many.megabytes / few.megabytes:.2f} times the memory"
        )


def many_cells(folder: Path) -> None:
    """A study of 100,000 cells, to its report."""
    sweep = {
        "M": [1, 2, 3, 4, 5],
        "K": [2, 3, 4, 5],
        "P": [1, 2, 4, 8, "inf"],
        "delta_deg": {"start": 1, "stop": 100, "num": 100},
        "edge_drop": {"start": 0, "stop": 1, "num": 5},
    }
    study = {"sweep": sweep, "simulation": {"trials": 200}, "patterns": False}
    print(f"100,000 cells, planning: {run(folder, study, '--', '--dry-run')}")
    print(f"100,000 cells, to the report: {run(folder, study)}")
    print(f"  report: {(folder / 'out/report.html').stat().st_size / 1e6:.1f} MB")


def large_patterns(folder: Path) -> None:
    """Patterns of more than 2 GB, to the report."""
    sweep = {"M": 2, "K": 4, "delta_deg": {"start": 1, "stop": 100, "num": 400}}
    cost = run(
        folder, {"sweep": sweep, "simulation": {"trials": 200}, "patterns": {"angles": 65537}}
    )
    patterns, report = (
        (folder / "out" / name).stat().st_size for name in ("patterns.nc", "report.html")
    )
    print(f"{patterns / 1e9:.1f} GB of patterns: {cost}; report: {report / 1e6:.1f} MB")


if __name__ == "__main__":
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    budgets = {
        budget.__name__: budget
        for budget in (
            whole_runs,
            small_cells,
            sign_off,
            default,
            terminal,
            large_array,
            large_panel,
            large_station,
            scaling,
            many_cells,
            large_patterns,
        )
    }
    for name in sys.argv[1:] or budgets:
        with tempfile.TemporaryDirectory() as scratch:
            budgets[name](Path(scratch))
