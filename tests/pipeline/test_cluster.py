import os

import pytest

from beamstat.pipeline import resources
from beamstat.pipeline.plan import Plan
from beamstat.pipeline.runner import Invocation
from beamstat.study.loading import study_from
from running import MOUNTED_PANEL, PANEL, assert_results_of, call, run_data, write_study


@pytest.mark.slow
@pytest.mark.skipif(
    "BEAMSTAT_TEST_SLURM" not in os.environ, reason="needs the Slurm of .ci/with-slurm"
)
def test_slurm_gives_the_results_of_one_process(tmp_path):
    write_study(tmp_path, MOUNTED_PANEL, split_by=[], simulation={"parts": 2})
    without_accounting = (
        "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 "
        "--seconds-between-status-checks 2"
    )
    options = ["--slurm", "--cores", "3", "--target", "figures"]
    run_data(tmp_path, *options, "--", *without_accounting.split())
    assert_results_of(MOUNTED_PANEL, tmp_path / "out")
    assert "Thread pools: 1\n" in (tmp_path / "out/logs/analytic/all.log").read_text()
    # This job runs on the login node, and would take four cores.
    assert "Thread pools: 3\n" in (tmp_path / "out/logs/drawing.log").read_text()
    jobs = call(["squeue", "--noheader", "--states=all", "--format=%T %k"], cwd=tmp_path)
    rules = "analytic budget datasets merge_parts simulation_part simulation_part tables"
    assert sorted(line.partition("_wildcards")[0] for line in jobs.splitlines()) == [
        f"COMPLETED rule_{rule}" for rule in rules.split()
    ]


def test_resources_follow_the_size_of_a_job_and_rise_on_retry():
    study = study_from(
        {"sweep": {"M": [1, 1024], "K": 8, "bits": 4}, "simulation": {"trials": 1e6}}
    )
    small, large = ({"structure": "mirrored", "M": M, "K": "8"} for M in ("1", "1024"))
    for resource in resources.of(study, "simulation").values():
        assert resource(small, 1) < resource(large, 1) == resource(large, 2) / 2


@pytest.mark.parametrize("executor", ["slurm", "local"])
def test_the_site_s_profile_applies_with_slurm_and_only_then(tmp_path, monkeypatch, executor):
    (tmp_path / "config.yaml").write_text(f"executor: {executor}\njobs: 7\n")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(tmp_path))
    plan = Plan(study_from(PANEL), tmp_path / "out")
    plain, submitted = (
        Invocation.of(plan, "data", 2, [], slurm=slurm).arguments for slurm in (False, True)
    )
    assert (plain.executor, plain.jobs) == (None, None)
    assert (submitted.executor, submitted.jobs, submitted.retries) == ("slurm", 7, 2)
    assert os.environ["SNAKEMAKE_PROFILE"] == str(tmp_path)
