"""What each release gave, a program and a bundle of that time still get."""

import gzip
import json
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beamstat
import plain
from beamstat.cli import main
from beamstat.model.confidence import yield_interval
from beamstat.model.quantities import SIDELOBE_PERCENTILES
from beamstat.study.loading import study_from
from judging import case_of, drawn
from running import BEAMSTAT, call, dry_beamstat

HERE = Path(__file__).parent
RELEASES = ("0.1.0", "0.2.0")
FIRST_PROGRAM, PROGRAM = (runpy.run_path(str(HERE / name / "program.py")) for name in RELEASES)
FIRST, RELEASED = (
    json.loads(gzip.decompress((HERE / name / "numbers.json.gz").read_bytes())) for name in RELEASES
)
# Which contributor to fix first is advice, and may get better. Its numbers are in the ranking.
ADVICE = {"fix_first", "yield_without", "yield_halved", "max_scale", "assured_scale", "outcome"}


def assert_as_released(now, then, trials):
    """Theory to 1e-9. Simulation to 2% of a standard error, and sidelobes to 0.02 dB."""
    for name in then:
        new, old = np.array(now[name]), np.array(then[name])
        if old.dtype.kind in "UO" or name == "P":
            assert new.tolist() == old.tolist(), name
            continue
        quantity, _, source = name.rpartition("_")
        # Where terms cancel to nothing, what is left is one processor's rounding of them.
        largest = np.max(abs(old), where=np.isfinite(old), initial=0)
        allowed = 1e-9 * abs(old) + 1e-14 * largest + 1e-22
        if name.startswith("yield"):
            allowed = 2.5 / trials + 2e-4  # the units within 0.002 dB of the limit
        elif name.startswith("peak_sidelobe"):
            allowed = 0.02
        elif name.startswith("beamwidth") or name == "pointing_error_deg_rms":
            allowed = 1e-4 * abs(old)  # found by a search
        elif source == "simulated":
            allowed = allowed + 0.02 * np.array(then[f"{quantity}_stderr"])
        elif source == "stderr":  # near a null, it is itself the rounding of the arithmetic
            allowed = 0.02 * old + 1e-3 * np.nanmax(old, initial=0)
        np.testing.assert_array_equal(np.isnan(new), np.isnan(old), name)
        assert not np.any(abs(new - old) > allowed), name


def assert_table_as_released(name, now, then):
    """Later columns may follow. Sizes come from a search, and yields from a count of units."""
    assert list(now)[: len(then.columns)] == list(then), name
    kept = [column for column in then if name != "answers" or column not in ADVICE]
    # A statistic that is exactly 0 comes out as the rounding of terms of up to 1e-2.
    close = {"rtol": 1e-9, "atol": 1e-18} if name == "comparison" else {"rtol": 2e-3, "atol": 1e-3}
    pd.testing.assert_frame_equal(now[kept], then[kept], obj=name, check_dtype=False, **close)


def with_lobes_inside_the_main_lobe(keys, now, then):
    """Correct released numbers by a dense search, in the cells where such lobes count now."""
    keys, then = dict(keys), {name: np.array(values) for name, values in then.items()}
    taper = keys.pop("taper")
    study = study_from({"taper": taper, "sweep": keys})
    percentiles = {name: share for name, share in SIDELOBE_PERCENTILES.items() if name in then}
    judged = [*percentiles, "yield_peak_sidelobe_db"]
    moved = np.any([abs(np.array(now[name]) - then[name]) > 0.02 for name in judged[:-1]], axis=0)
    moved |= abs(np.array(now[judged[-1]]) - then[judged[-1]]) > 1.2e-3
    for index, point in zip(np.ndindex(study.shape), study.points(*study.sweep), strict=True):
        if moved[index]:
            case = case_of(point, taper=taper)
            found, weights = drawn(case, 2500, seed=7)
            levels = plain.fine_search(case.array, weights, per_lobe=120)[1]
            for name, percent in percentiles.items():
                corrected = np.percentile(levels, percent, method="inverted_cdf")
                assert corrected > then[name][index] - 0.02  # a lobe can only be added
                then[name][index] = corrected
            passes = (found.pointing_error_deg <= 0.3) & (found.directivity_loss_db <= 0.15)
            count = np.count_nonzero(passes & (levels <= -12))
            then["yield"][index], then[judged[-1]][index] = count / 2500, np.mean(levels <= -12)
            then["yield_low"][index], then["yield_high"][index] = yield_interval(count, 2500)
    return then


@pytest.mark.parametrize("name", FIRST["sweeps"])
def test_a_sweep_of_the_first_release_gives_its_numbers(name):
    now, then = FIRST_PROGRAM["sweep_numbers"](name), FIRST["sweeps"][name]
    if name in ("deep", "weights"):  # wide main lobes, with large errors
        then = with_lobes_inside_the_main_lobe(FIRST_PROGRAM["SWEEPS"][name], now, then)
    assert_as_released(now, then, 2500)


def test_the_paper_s_rules_give_their_numbers():
    now = {name: FIRST_PROGRAM["rule"](name) for name in FIRST["rules"]}
    assert now == pytest.approx(FIRST["rules"], rel=1e-12)


@pytest.mark.parametrize("part", RELEASED["parts"])
def test_a_part_of_the_program_gives_its_numbers(part):
    found = PROGRAM["PARTS"][part]()
    for name, then in RELEASED["parts"][part].items():
        if name == "data":
            assert_as_released(found[name], then, PROGRAM["TRIALS"])
        elif part.startswith("fit") and name == "budget":
            assert found[name] == {key: pytest.approx(then[key], abs=2e-3) for key in then}
        else:
            assert_table_as_released(name, pd.DataFrame(found[name]), pd.DataFrame(then))


def test_every_public_name_keeps_its_parameters():
    now = PROGRAM["names"]()
    for name, parameters in RELEASED["names"].items():
        assert set(parameters) <= set(now[name]), name


@pytest.mark.parametrize("release", RELEASES)
def test_the_bundle_verifies(release, capsys):
    assert main(["verify", str(HERE / release / "bundle.zip"), "--cells", "2"]) == 0
    assert "recomputed 2 cells: all match" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_its_study_runs_with_the_released_flags_to_the_same_files_and_columns(release, tmp_path):
    bundle = tmp_path / "released"
    with zipfile.ZipFile(HERE / release / "bundle.zip") as archive:
        archive.extractall(bundle)
    flags = ["--out", "again", "--cores", "2", "--target", "data"]
    flags += ["--", "--quiet", "rules"] if release == "0.1.0" else ["--verbose"]
    call(BEAMSTAT, "run", bundle / "study.yaml", *flags, cwd=tmp_path)
    with beamstat.open_results(bundle) as then, beamstat.open_results(tmp_path / "again") as now:
        xr.testing.assert_equal(now.coords.to_dataset(), then.coords.to_dataset())
        stored = {name: then[name].to_numpy() for name in then.data_vars}
        assert_as_released(now, stored, then.attrs["trials"])
        # A bundle's study reads its weights from a file, and says so among its readings.
        new, old = (json.loads(each.attrs["study"]) | {"readings": []} for each in (now, then))
        assert new == old
        for name in ("fixed_axes", "format_version", "seed", "trials"):
            assert now.attrs[name] == then.attrs[name]
    for old in sorted(bundle.glob("tables/*.csv")):
        then, now = pd.read_csv(old), pd.read_csv(tmp_path / "again/tables" / old.name)
        assert list(now)[: then.shape[1]] == list(then), old.name
        assert len(now) == len(then), old.name
        if old.stem in ("tolerance", "yield_curves", "budget", "unit_yield", "answers"):
            assert_table_as_released(old.stem, now, then)


@pytest.mark.parametrize("flags", [["-n", "-v"], ["--dry-run", "--slurm", "--cores", "all"]])
def test_a_run_is_planned_with_the_released_flags(flags, tmp_path):
    assert "Core time" in dry_beamstat(tmp_path, "run", "--target", "figures", *flags)


def test_the_other_commands_take_their_released_arguments(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == main(["check", str(tmp_path / "study.yaml")]) == 0
    with pytest.raises(SystemExit) as ending:
        main(["--version"])
    assert ending.value.code == 0
    assert f"beamstat {beamstat.__version__}" in capsys.readouterr().out
    assert issubclass(beamstat.StudyError, ValueError)
    assert issubclass(beamstat.StudyWarning, UserWarning)
    with pytest.raises(beamstat.ResultsError):
        beamstat.open_results(tmp_path)
