"""Running the real commands."""

import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pandas as pd
import snakemake.cli
import xarray as xr
import yaml

from beamstat import cli, evaluate, open_results

ROOT = Path(__file__).parent.parent
BEAMSTAT = [sys.executable, "-m", "beamstat"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]

SMALL = {
    "name": "small",
    "sweep": {"M": 2, "K": 4, "P": [1, "inf"], "delta_deg": [20, 60]},
    "simulation": {"trials": 3000, "seed": 3},
    "patterns": {"angles": 65},
}

PANEL = {
    "sweep": {"N": 8, "Ny": 4, "K": 2, "Ky": 2, "scan_deg": [0, 30]},
    "element": "cosine",
    "budget": {
        "own": {"bits": 5},
        "LO drift": {"structure": "sectional", "sigma_deg": [2, 4]},
    },
    "spec": {"peak_sidelobe_db": -9, "yield": 0.9, "over": "scan_deg"},
    "simulation": {"trials": 2500},
    "patterns": {"angles": 65, "map": 17},
    "split_by": "LO_drift_sigma_deg",
}

# A mask and mechanical errors take the other engine, so it has fewer trials and no search.
MOUNTED_PANEL = PANEL | {
    "budget": PANEL["budget"]
    | {"mount": {"structure": "sectional", "height_rms_wavelengths": 0.01}},
    "spec": {
        "peak_sidelobe_db": -11,
        "masks": {"far out": {"planes_deg": [0], "points_db": [[45, -15], [120, -17]]}},
        "over": "scan_deg",
    },
    "simulation": {"trials": 2100},
}


def write_study(folder, study=SMALL, file="study.yaml", **changes):
    merged = {
        **study,
        **{
            key: study.get(key, {}) | value if isinstance(value, dict) else value
            for key, value in changes.items()
        },
    }
    path = folder / file
    path.write_text(yaml.safe_dump(merged, allow_unicode=True, sort_keys=False), encoding="utf-8")
    return path


def call(command, *arguments, cwd, status=0, env=None, **options):
    """Run a command, check its status (None for any failure), and return all it printed."""
    done = subprocess.run(
        [*command, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
        **options,
    )
    assert done.returncode != 0 if status is None else done.returncode == status, done.stdout
    return done.stdout


def _in_process(main, arguments, cwd, status):
    output = io.StringIO()
    with chdir(cwd), redirect_stdout(output), redirect_stderr(output):
        try:
            ended = main([str(word) for word in arguments])
        except SystemExit as ending:
            ended = ending.code
    assert ended == status, output.getvalue()
    return output.getvalue()


def dry_snakemake(folder, *arguments, snakefile=ROOT / "Snakefile", status=0):
    """Plan a run in this process, which saves the seconds that Snakemake takes to load."""
    words = [*arguments, "--dry-run", "--cores", "2", "--snakefile", snakefile]
    return _in_process(snakemake.cli.main, words, folder, status)


def dry_beamstat(folder, *arguments, status=0):
    """The same for a command of ours that runs no job."""
    return _in_process(cli.main, arguments, folder, status)


def run_data(folder, *arguments, **options):
    words = ["run", "study.yaml", "--out", "out", "--target", "data", *arguments]
    return call(BEAMSTAT, *words, cwd=folder, **options)


def planned(output):
    """The jobs of each rule in Snakemake's output."""
    table = output.partition("Job stats:")[2].partition("total")[0]
    return {name: int(count) for name, count in re.findall(r"(?m)^(\w+) +(\d+)$", table)}


def shard_times(folder):
    return {
        path.relative_to(folder): path.stat().st_mtime_ns for path in folder.glob("shards/**/*.nc")
    }


def copy_checkout(destination):
    for name in ("src", "scripts", "workflow", "config", "envs"):
        shutil.copytree(
            ROOT / name, destination / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("Snakefile", "profiles", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, destination / name, follow_symlinks=False)
    return destination


def assert_same_results(one, other):
    with open_results(one) as first, open_results(other) as second:
        xr.testing.assert_equal(first, second)


def assert_results_of(study, folder):
    """Compare a run with the same study in one process."""
    expected = evaluate(study)
    with open_results(folder) as results:
        xr.testing.assert_allclose(results, expected.data, rtol=1e-9, atol=1e-15)
    tables = {"budget": expected.budget, "unit_yield": expected.unit_yields}
    for name, table in (tables | {"margins": expected.margins}).items():
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"tables/{name}.csv"), table)
    recheck = pd.read_csv(folder / "tables/recheck.csv")
    assert set(recheck["requirement"]) == set(expected.margins["requirement"])
    assert recheck["largest_difference"].max() < 0.05
