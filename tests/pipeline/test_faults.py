"""Crashes, full disks and damaged shards, on the real workflow."""

import os
import re
import resource
import shutil
import signal
import subprocess
import time

import pytest

from beamstat import ResultsError, open_results
from beamstat.storage.merging import gather
from beamstat.study.loading import study_from
from running import (
    BEAMSTAT,
    MOUNTED_PANEL,
    PANEL,
    ROOT,
    SMALL,
    SNAKEMAKE,
    assert_results_of,
    assert_same_results,
    call,
    dry_beamstat,
    run_data,
    shard_times,
    write_study,
)

pytestmark = pytest.mark.slow

SHARD = "out/shards/simulation/structure=mirrored/M=2/K=4.nc"
LONGER = {"simulation": {"trials": 100_000}, "patterns": {"angles": 2049}}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with space é")
    write_study(folder, **LONGER)
    (folder / "output.txt").write_text(run_data(folder))
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_a_run_prints_its_answer_and_keeps_snakemake_s_log_in_a_file(finished):
    printed = (finished / "output.txt").read_text()
    assert printed.endswith("Results:  out\n")
    assert re.search(r"Directivity loss \(dB\), mirrored: [\d.]+ to [\d.]+\n", printed)
    assert not re.search("rule |steps|profile|\r", printed)
    assert "rule simulation:" in (finished / "out/logs/snakemake.log").read_text()


@pytest.mark.parametrize(
    ("stop", "study"), [(signal.SIGKILL, MOUNTED_PANEL), (signal.SIGINT, PANEL)], ids=["kill", "^C"]
)
def test_a_stopped_run_is_finished_by_the_same_command(tmp_path, stop, study):
    write_study(tmp_path, study)
    first = subprocess.Popen(
        [*BEAMSTAT, "run", "study.yaml", "--out", "out", "--target", "data", "--cores", "1"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        while len(shard_times(tmp_path / "out")) < 2:
            assert first.poll() is None
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGSTOP)  # alive, but going no further
        assert "Another run is using" in run_data(tmp_path, status=1)
    finally:
        os.killpg(first.pid, stop)
        os.killpg(first.pid, signal.SIGCONT)
    assert first.wait(120) != 0
    done = shard_times(tmp_path / "out")
    assert 0 < len(done) < 6
    run_data(tmp_path)
    assert shard_times(tmp_path / "out").items() > done.items()
    assert_results_of(study, tmp_path / "out")
    assert not list(tmp_path.rglob("*partial"))


def test_a_full_disk_leaves_earlier_results_readable(finished, folder):
    def no_room_for_patterns():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    write_study(folder, **LONGER | {"simulation": {"trials": 500}})
    assert "is the disk or the quota full" in run_data(
        folder, status=1, preexec_fn=no_room_for_patterns
    )
    assert_same_results(folder / "out", finished / "out")
    assert not list(folder.rglob("*partial"))
    run_data(folder)
    with open_results(folder / "out") as results:
        assert results.attrs["trials"] == 500


def truncate(folder):
    os.truncate(folder / SHARD, (folder / SHARD).stat().st_size // 2)


def swap_for_another_cell(folder):
    shutil.copy(folder / SHARD.replace("mirrored", "independent"), folder / SHARD)


def swap_for_another_study(folder):
    (folder / "other").mkdir()
    write_study(folder / "other", **LONGER | {"simulation": {"seed": 4}}, sweep={"structure": "II"})
    run_data(folder / "other", "--", "--until", "simulation")
    shutil.copy(folder / "other" / SHARD, folder / SHARD)


@pytest.mark.parametrize("damage", [truncate, swap_for_another_study])
def test_a_bad_shard_is_recomputed(finished, folder, damage):
    damage(folder)
    assert "K=4.nc" in run_data(folder)
    assert_same_results(folder / "out", finished / "out")


def flip_a_bit(folder):
    with open_results(folder / "out") as results:
        values = results["power_simulated"].sel(structure="mirrored").to_numpy().ravel()[:4]
    content = bytearray((folder / SHARD).read_bytes())
    content[content.index(values.tobytes())] ^= 1
    (folder / SHARD).write_bytes(content)


@pytest.mark.parametrize("damage", [truncate, swap_for_another_cell, flip_a_bit])
def test_plain_snakemake_names_a_bad_shard_and_never_merges_it(finished, folder, damage):
    damage(folder)
    words = [
        "data",
        "-s",
        ROOT / "Snakefile",
        "-c1",
        "--configfile",
        "study.yaml",
        "--config",
        "out=out",
    ]
    assert f"The shard {SHARD}" in call(SNAKEMAKE, *words, cwd=folder, status=None)
    assert_same_results(folder / "out", finished / "out")


@pytest.mark.parametrize("name", ["tables/weights.csv", "publication/paper.tex"])
def test_a_folder_with_someone_s_own_files_is_left_alone(tmp_path, name):
    write_study(tmp_path)
    own = tmp_path / "out" / name
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    for _ in range(2):
        assert "choose another results folder" in dry_beamstat(
            tmp_path, "run", "--out", "out", status=1
        )
    assert own.read_text() == "mine"


def test_merging_misses_no_cell():
    with pytest.raises(ResultsError, match="8 of 8 cells are in no shard"):
        gather(study_from(SMALL), [], {})
