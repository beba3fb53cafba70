"""The cache of machine code, on a function small enough to compile often."""

import shutil
import subprocess
import sys

import pytest

from running import BEAMSTAT, ROOT, call

PROGRAM = """
import numpy as np
from beamstat.simulation.kernel.compiling import entry_point
from beamstat.simulation.kernel.lanes import lanes_array, load, store

@entry_point
def square(rows):
    store(rows, 0, load(rows, 0) * load(rows, 0))

rows = lanes_array(1, np.float32)
rows[:] = np.arange(8)
square(rows)
print("compiled" if square.stats.cache_misses else "loaded", rows.sum())
"""


def run(tmp_path, cache="cache", **env):
    env["BEAMSTAT_CACHE"] = str(tmp_path / cache)
    return call([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=env)


def test_jobs_that_start_together_leave_one_sound_file_for_each_processor(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMSTAT_CACHE", str(tmp_path / "cache"))
    jobs = [
        subprocess.Popen([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE) for _ in range(3)
    ]
    assert all(job.communicate()[0].endswith(b" 140.0\n") for job in jobs)
    (file,) = (tmp_path / "cache").iterdir()
    assert run(tmp_path, NUMBA_CPU_NAME="generic") == "compiled 140.0\n"
    assert run(tmp_path) == "loaded 140.0\n"
    file.write_bytes(file.read_bytes()[:-9])
    assert run(tmp_path) == "compiled 140.0\n"
    assert len(list(file.parent.iterdir())) == 2


@pytest.mark.parametrize("upgraded_before", ["@entry_point", "square(rows)\nprint"])
def test_code_that_is_upgraded_once_imported_is_not_kept_as_the_new(tmp_path, upgraded_before):
    shutil.copytree(ROOT / "src", tmp_path / "src")
    env = {"PYTHONPATH": str(tmp_path / "src"), "BEAMSTAT_CACHE": str(tmp_path / "cache")}
    upgrade = (
        "print('# new', file=open('src/beamstat/simulation/kernel/lanes.py', 'a'), flush=True)"
    )
    program = PROGRAM.replace(upgraded_before, f"{upgrade}\n{upgraded_before}")
    call([sys.executable, "-c", program], cwd=tmp_path, env=env)
    assert run(tmp_path, **env) == "compiled 140.0\n"


def test_with_numba_switched_off_it_says_why_it_cannot_simulate(tmp_path):
    env = {"NUMBA_DISABLE_JIT": "1"}
    output = call(BEAMSTAT, "eval", "N=8", "bits=4", cwd=tmp_path, env=env, status=1)
    assert output.startswith("beamstat: NUMBA_DISABLE_JIT is set")


def test_without_a_folder_to_write_to_it_runs_and_says_what_to_set(tmp_path):
    (tmp_path / "file").touch()
    output = run(tmp_path, "file/cache")
    assert "Set BEAMSTAT_CACHE" in output
    assert output.endswith("compiled 140.0\n")


def test_only_simulation_loads_numba_and_the_package_loads_nothing(tmp_path):
    program = (
        "import sys, beamstat; print('numpy' in sys.modules);"
        "beamstat.predict(N=4, Ny=2, bits=3); print('numba' in sys.modules)"
    )
    assert call([sys.executable, "-c", program], cwd=tmp_path).split() == ["False", "False"]


def test_a_job_of_the_paper_s_cells_waits_for_no_part_of_scipy(tmp_path):
    program = (
        "import sys, beamstat; keys = dict(M=2, K=4, delta_deg=30);"
        "from beamstat.study.loading import study_from; from beamstat.pipeline import work;"
        "study = study_from(dict(sweep=keys, simulation=dict(trials=40), patterns=False));"
        "work.analytic(study).arrays(); work.simulation(study).arrays();"
        "print(*sorted({'scipy.special', 'scipy.optimize'} & set(sys.modules)), 'done')"
    )
    assert call([sys.executable, "-c", program], cwd=tmp_path).split() == ["done"]
