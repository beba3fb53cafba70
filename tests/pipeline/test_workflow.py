"""The real workflow, as Snakemake users run it in a checkout."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beamstat
from beamstat.pipeline import sources
from running import (
    BEAMSTAT,
    ROOT,
    SMALL,
    SNAKEMAKE,
    assert_same_results,
    call,
    copy_checkout,
    dry_beamstat,
    dry_snakemake,
    planned,
    run_data,
    shard_times,
    write_study,
)

pytestmark = pytest.mark.slow


def snakemake(checkout, *arguments, **options):
    env = {"PYTHONPATH": str(checkout / "src"), "OMP_NUM_THREADS": "8"}
    words = [*arguments, "--cores", "2", "--configfile", "study.yaml"]
    return call(SNAKEMAKE, *words, cwd=checkout, env=env, **options)


def to_do(checkout, *arguments):
    return planned(dry_snakemake(checkout, *arguments, "--configfile", "study.yaml"))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    checkout = copy_checkout(tmp_path_factory.mktemp("checkout"))
    write_study(checkout)
    assert "Verdicts: " in snakemake(checkout)
    return checkout


@pytest.fixture
def checkout(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy", symlinks=True)


def test_results_equal_those_of_the_python_functions(finished):
    keys = SMALL["sweep"] | SMALL["patterns"]
    expected = beamstat.simulate(**keys, **SMALL["simulation"]).assign(
        beamstat.predict(**keys).data_vars
    )
    with beamstat.open_results(finished / "results/small") as results:
        xr.testing.assert_equal(results, expected)


def test_files_are_as_documented(finished):
    folder = finished / "results/small"
    with xr.open_dataset(folder / "statistics.nc") as statistics:
        assert statistics.sizes == {"structure_index": 2, "M": 1, "K": 1, "P": 2, "delta_deg": 2}
        cell = statistics.sel(structure="mirrored", M=2, K=4, P=np.inf, delta_deg=60).load()
    assert (cell.attrs["format_version"], cell.attrs["seed"]) == (1, 3)
    table = pd.read_csv(folder / "tables/comparison.csv", converters={"simulated": float})
    columns = "structure M K P delta_deg statistic analytic published simulated stderr z verdict"
    assert list(table) == [*columns.split(), "detectable"]
    assert len(table) == 8 * 5
    assert table["simulated"].iloc[-1] == cell["pointing_variance_simulated"]
    np.testing.assert_allclose(
        table["z"], (table["simulated"] - table["analytic"]) / table["stderr"]
    )
    assert (folder / "shards/simulation/structure=mirrored/M=2/K=4.nc").exists()
    log = (folder / "logs/simulation/structure=mirrored/M=2/K=4.log").read_text()
    assert "Thread pools: 1\n" in log
    figures = sorted(path.name for path in folder.glob("figures/*"))
    assert len(figures) == 27
    assert figures[:2] == ["agreement.pdf", "agreement.png"]


def test_a_second_run_does_nothing_by_either_command(checkout):
    assert "Nothing to be done" in snakemake(checkout)
    output = dry_beamstat(checkout, "run", "--dry-run")
    assert "Nothing to be done" in output
    assert "Core time: about 0 s" in output


def everything_in(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


@pytest.mark.parametrize(
    "words", ["-n", "-- -n", "-- -pn", "-- --dryrun -q", "-- --executor dryrun", "-- --rulegraph"]
)
def test_a_dry_run_changes_nothing_however_it_is_spelt(checkout, words):
    folder = checkout / "results/small"
    (folder / "tables/.half.beamstat-partial").touch()
    (folder / "shards/simulation/structure=mirrored/M=2/K=4.nc").write_text("damaged")
    before = everything_in(checkout)
    assert "K=4.nc is damaged" in dry_beamstat(checkout, "run", *words.split())
    output = dry_beamstat(checkout, "run", "--out", "new", *words.split())
    assert ("Core time: about" in output) == ("Disk: " in output) == ("graph" not in words)
    assert everything_in(checkout) == before


def test_a_dry_run_estimates_only_the_jobs_to_be_done(checkout):
    def seconds(*words):
        output = dry_beamstat(checkout, "run", "-n", *words)
        return int(re.search(r"Core time: about (\d+) s", output)[1])

    write_study(checkout, sweep={"M": [2, 4]})
    assert 0 < seconds("--target", "data") < seconds() < seconds("--out", "new")


COMPUTING = {"analytic", "simulation", "datasets", "tables", "drawing", "page"}


@pytest.mark.parametrize(
    ("changes", "reruns"),
    [
        ({"simulation": {"trials": 4000}}, COMPUTING - {"analytic"}),
        ({"sweep": {"delta_deg": 5}}, COMPUTING),
        ({"sweep": {"P": ["∞", 1.0, 1]}}, set()),
        ({"dataset": {"title": "New"}}, {"page"}),
    ],
)
def test_a_change_to_the_study_reruns_what_it_affects(checkout, changes, reruns):
    write_study(checkout, **changes)
    assert to_do(checkout).keys() & COMPUTING == reruns


@pytest.mark.parametrize(
    ("file", "reruns"),
    [
        ("src/beamstat/study/axes.py", COMPUTING),
        ("src/beamstat/new_data.yaml", COMPUTING),
        ("src/beamstat/model/.array.py.swp", set()),
        ("src/beamstat/theory/exact.py", COMPUTING - {"simulation"}),
        ("src/beamstat/simulation/engine.py", COMPUTING - {"analytic"}),
        ("src/beamstat/figures/style.py", {"drawing", "page"}),
        ("scripts/drawing.py", {"drawing", "page"}),
    ],
)
def test_a_change_to_the_code_reruns_what_it_affects(checkout, file, reruns, monkeypatch):
    monkeypatch.setattr(sources, "PACKAGE", checkout / "src/beamstat")
    with (checkout / file).open("a") as source:
        source.write("# changed\n")
    assert to_do(checkout).keys() & COMPUTING == reruns


def test_adding_a_value_computes_only_its_shards_and_removing_it_drops_it(finished, checkout):
    folder = checkout / "results/small"
    before = shard_times(folder)
    write_study(checkout, sweep={"M": [2, 16]})
    assert planned(snakemake(checkout, "data"))["simulation"] == 2
    assert shard_times(folder).items() > before.items()
    assert set(pd.read_csv(folder / "tables/comparison.csv")["M"]) == {2, 16}

    write_study(checkout)
    jobs = to_do(checkout)
    assert jobs.keys() & COMPUTING == COMPUTING - {"analytic", "simulation"}
    snakemake(checkout, "data")
    assert_same_results(folder, finished / "results/small")
    assert set(pd.read_csv(folder / "tables/comparison.csv")["M"]) == {2}


def test_going_back_to_earlier_settings_reruns(checkout):
    write_study(checkout, simulation={"seed": 4})
    snakemake(checkout, "data", "--until", "simulation")
    assert "simulation" not in to_do(checkout)
    write_study(checkout)
    assert to_do(checkout).keys() & COMPUTING == COMPUTING - {"analytic"}


def test_a_second_study_split_otherwise_gives_the_same_numbers_and_leaves_the_first(checkout):
    before = shard_times(checkout / "results/small")
    write_study(checkout, name="other one", split_by=["P"], simulation={"parts": 2})
    assert planned(snakemake(checkout, "data"))["simulation_part"] == 4
    assert shard_times(checkout / "results/small") == before
    with (
        beamstat.open_results(checkout / "results/small") as whole,
        beamstat.open_results(checkout / "results/other one") as shared,
    ):
        xr.testing.assert_allclose(whole, shared, rtol=1e-9, atol=1e-15)


def test_a_wrong_formula_fails_the_run_and_keeps_the_outputs(checkout):
    source = checkout / "src/beamstat/theory/exact.py"
    source.write_text(
        source.read_text().replace("coherent + at_beam,", "coherent + 1.5 * at_beam,")
    )
    left_over = checkout / "results/small/tables/yield.csv"
    left_over.write_text("of a spec that the study no longer has")
    for _ in range(2):
        assert "theory and simulation disagree" in snakemake(checkout, "data", status=None)
        assert not left_over.exists()
    table = pd.read_csv(checkout / "results/small/tables/comparison.csv")
    assert set(table["statistic"][table["verdict"] == "disagrees"]) == {"peak_power"}
    output = call(
        BEAMSTAT,
        "run",
        "--target",
        "data",
        cwd=checkout,
        env={"PYTHONPATH": str(checkout / "src")},
        status=1,
    )
    assert "Verdicts: " in output


def test_snakemake_report_has_captions_and_categories(checkout):
    snakemake(checkout, "--report", "snakemake.html")
    page = (checkout / "snakemake.html").read_text(encoding="utf-8")
    assert "A point for each case" in page
    assert '"Agreement"' in page
    assert "System Message" not in page  # how a caption's or a category's fault shows


def test_editing_a_weights_file_reruns_and_results_that_are_gone_are_removed(tmp_path):
    study = {"sweep": {"structure": "repeated", "K": 2, "bits": 3}, "taper": {"file": "w.csv"}}
    for weights, changes in (
        ("1,2,3,1", {"spec": {"pointing_error_deg": 3}}),
        ("1,2,5,1", {"patterns": False}),
    ):
        (tmp_path / "w.csv").write_text(weights)
        write_study(tmp_path, study, **changes)
        run_data(tmp_path)
        assert (tmp_path / "out/patterns.nc").exists() == ("spec" in changes)
        assert (tmp_path / "out/tables/yield.csv").exists() == ("spec" in changes)
    assert pd.read_csv(tmp_path / "out/tables/weights.csv")["amplitude"].tolist() == [1, 2, 5, 1]
    (tmp_path / "w.csv").write_text("1,2,6,1")
    jobs = planned(dry_beamstat(tmp_path, "run", "--out", "out", "-n"))
    assert jobs["analytic"] == jobs["simulation"] == 1


def test_use_as_a_module(finished, tmp_path):
    (tmp_path / "config.yaml").write_text("unrelated: 1\n")
    (tmp_path / "Snakefile").write_text(
        f"module errors:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"    config: {SMALL | {'out': 'budget', 'split_by': []}!r}\n"
        "use rule * from errors as errors_*\n"
    )
    call(SNAKEMAKE, "errors_data", "--cores", "2", "--configfile", "config.yaml", cwd=tmp_path)
    assert_same_results(tmp_path / "budget", finished / "results/small")


def test_a_run_ends_with_its_jobs_whatever_the_span_of_a_limit_on_their_rate(tmp_path):
    write_study(tmp_path, patterns=False)
    assert "(100%) done" in run_data(tmp_path, "--", "--max-jobs-per-timespan", "100/1h")
