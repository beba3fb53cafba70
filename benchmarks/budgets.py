"""Time and memory of whole runs on two cores: ``budgets.py [NAME ...]``. Needs Linux."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

from beamstat.pipeline.sources import default_study_file

BEAMSTAT = [sys.executable, "-m", "beamstat"]
PHASES = {"analytic": "computing", "simulation": "computing", "drawing": "plotting"}
ROOT = Path(__file__).parent.parent

BASELINE = "4ece5b3"
ONE_CELL = "sweep: {structure: mirrored, M: 4, K: 8, delta_deg: 30}"
GOALS = {"one.yaml": 0.55, "tiles.yaml": 0.45, "config.yaml": 0.8}
REPEATS = 3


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


def _to_the_report(checkout: Path, study: str, folder: Path) -> Cost:
    """Run a checkout's own code on its own study, into a new results folder."""
    path = folder / study if study == "one.yaml" else checkout / "config" / study
    variables = {"PYTHONPATH": str(checkout / "src"), "BEAMSTAT_CACHE": str(folder / "cache")}
    with tempfile.TemporaryDirectory(dir=folder) as out:
        return measure(
            [*BEAMSTAT, "run", str(path), "--out", out, "--cores", "2"], folder, variables
        )


def whole_runs(folder: Path) -> None:
    """Runs to the report, taking turns with the baseline commit; and the first run of all."""
    archive = subprocess.check_output(["git", "archive", BASELINE], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / BASELINE, filter="data")
    (folder / "one.yaml").write_text(ONE_CELL)
    _to_the_report(folder / BASELINE, "one.yaml", folder)  # warms all but the engine's cache
    print(f"one.yaml, with nothing compiled yet: {_to_the_report(ROOT, 'one.yaml', folder)}")
    for study, goal in GOALS.items():
        _to_the_report(ROOT, study, folder)  # compiles whatever else this study needs
        pairs = [
            [_to_the_report(checkout, study, folder) for checkout in (ROOT, folder / BASELINE)]
            for _ in range(REPEATS)
        ]
        now, then = (
            Cost(*map(median, zip(*costs, strict=True))) for costs in zip(*pairs, strict=True)
        )
        print(
            f"{study}: {now.seconds:.1f} s, {now.seconds / then.seconds:.2f} of {BASELINE}'s "
            f"{then.seconds:.1f} s (goal {goal}); "
            f"{now.core_seconds / then.core_seconds:.2f} of its core time",
            flush=True,
        )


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


def scaling(folder: Path) -> None:
    """Ten times the trials, and ten times the cells."""
    few, many = (
        in_python(folder, f"simulate(M=8, K=16, P=4, delta_deg=45, trials={trials})")
        for trials in (100_000, 1_000_000)
    )
    print(f"ten times the trials: {many.megabytes / few.megabytes:.2f} times the memory")
    few, many = (
        in_python(
            folder, f"simulate(M=4, K=8, delta_deg=dict(start=1, stop=90, num={num}), angles=False)"
        )
        for num in (100, 1000)
    )
    print(f"ten times the cells: {many.seconds / few.seconds:.1f} times the time")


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
        for budget in (whole_runs, default, large_array, scaling, many_cells, large_patterns)
    }
    for name in sys.argv[1:] or budgets:
        with tempfile.TemporaryDirectory() as scratch:
            budgets[name](Path(scratch))
