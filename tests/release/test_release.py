"""What release 0.1.0 gave, a program and a bundle of that time still get."""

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
from beamstat.cli import main
from running import BEAMSTAT, call

HERE = Path(__file__).parent
PROGRAM = runpy.run_path(str(HERE / "program.py"))
RELEASED = json.loads(gzip.decompress((HERE / "numbers.json.gz").read_bytes()))


def assert_as_released(now, then, trials):
    """Theory to 1e-9. Simulation to 2% of a standard error, and sidelobes to 0.02 dB."""
    for name in then:
        new, old = np.array(now[name]), np.array(then[name])
        if old.dtype.kind in "UO" or name == "P":
            assert new.tolist() == old.tolist()
            continue
        quantity, _, source = name.rpartition("_")
        allowed = 1e-9 * abs(old) + 1e-22
        if name.startswith("yield"):
            allowed = 2.5 / trials + 2e-4  # the units within 0.002 dB of the limit
        elif name.startswith("peak_sidelobe"):
            allowed = 0.02
        elif source == "simulated":
            allowed = allowed + 0.02 * np.array(then[f"{quantity}_stderr"])
        elif source == "stderr":  # near a null, it is itself the rounding of the arithmetic
            allowed = 0.02 * old + 1e-3 * np.nanmax(old, initial=0)
        np.testing.assert_array_equal(np.isnan(new), np.isnan(old), name)
        assert not np.any(abs(new - old) > allowed), name


@pytest.mark.parametrize("name", RELEASED["sweeps"])
def test_a_sweep_gives_its_numbers(name):
    assert_as_released(PROGRAM["sweep_numbers"](name), RELEASED["sweeps"][name], 2500)


def test_the_paper_s_rules_give_their_numbers():
    now = {name: PROGRAM["rule"](name) for name in RELEASED["rules"]}
    assert now == pytest.approx(RELEASED["rules"], rel=1e-12)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(HERE / "bundle.zip") as archive:
        archive.extractall(folder)
    return folder


def test_the_bundle_verifies(capsys):
    assert main(["verify", str(HERE / "bundle.zip"), "--cells", "2"]) == 0
    assert "recomputed 2 cells: all match" in capsys.readouterr().out


def test_its_study_runs_with_the_released_flags_to_the_same_files_and_columns(bundle, tmp_path):
    flags = ["--out", "again", "--cores", "2", "--target", "data", "--", "--quiet", "rules"]
    call(BEAMSTAT, "run", bundle / "study.yaml", *flags, cwd=tmp_path)
    with beamstat.open_results(bundle) as then, beamstat.open_results(tmp_path / "again") as now:
        xr.testing.assert_equal(now.coords.to_dataset(), then.coords.to_dataset())
        assert_as_released(now, {name: then[name].to_numpy() for name in then.data_vars}, 20_000)
        for name in ("study", "fixed_axes", "format_version", "seed", "trials"):
            assert now.attrs[name] == then.attrs[name]
    for old in sorted(bundle.glob("tables/*.csv")):
        then, now = pd.read_csv(old), pd.read_csv(tmp_path / "again/tables" / old.name)
        assert list(now)[: then.shape[1]] == list(then), old.name
        assert len(now) == len(then), old.name
        if old.stem in ("tolerance", "yield_curves"):
            pd.testing.assert_frame_equal(now, then, rtol=2e-3, atol=1e-3)


def test_the_other_commands_take_their_released_arguments(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == main(["check", str(tmp_path / "study.yaml")]) == 0
    with pytest.raises(SystemExit) as ending:
        main(["--version"])
    assert ending.value.code == 0
    assert f"beamstat {beamstat.__version__}" in capsys.readouterr().out
    assert issubclass(beamstat.StudyError, ValueError)
    assert issubclass(beamstat.StudyWarning, UserWarning)
