"""A study with every kind of beam, aperture and requirement, run in parts to its bundle."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import beamstat
from beamstat.publish.verify import verify
from beamstat.study.loading import load_study
from publish.checking import findings_of
from report.presenting import AWKWARD
from running import BEAMSTAT, call, write_study

pytestmark = pytest.mark.slow

_N = np.arange(24)
_PLACES = 8 * np.sqrt(_N + 0.5) * np.exp(2.4j * _N)
STUDY = {
    "name": "all",
    "sweep": {
        "frequency_ghz": 10,
        "offset_mhz": [-100, 100],
        "scan_deg": 20,
        "skew_deg": 15,
        "element_power_dbm": 10,
    },
    "positions": {"x_mm": _PLACES.real.round(2).tolist(), "y_mm": _PLACES.imag.round(2).tolist()},
    "groups": {"board": ["007", "NA", "=1"] * 8},
    "taper": {"weights": [1] * 24, "phase_deg": (_N / 2).tolist()},
    "nulls": [{"theta_deg": -40}],
    "difference": "split",
    "time_delay": {"group": "board"},
    "element": "cosine",
    "budget": {
        "board": {"group": "board", "sigma_deg": 4, "height_rms_mm": 0.2},
        "dead": {"failed": 1},
    },
    "spec": {
        "eirp_dbm": 35,
        "boresight_error_deg": 2,
        "masks": {AWKWARD: {"planes_deg": [0, 90], "points_dbm": [[40, 33], [90, 31]]}},
        "sectors": {"1": {"theta_deg": 40, "phi_deg": 180, "max_db": -20}},
        "over": ["offset_mhz"],
    },
    "simulation": {"trials": 2100, "parts": 2},
    "patterns": {"angles": 65, "map": 17},
    "dataset": {"title": "All", "creators": ["Test group"], "license": "CC0-1.0"},
}


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sign_off")
    write_study(folder, STUDY)
    call(BEAMSTAT, "run", "--out", "out", "--target", "publish", cwd=folder)
    return folder / "out/publication"


@pytest.mark.parametrize("name", ["statistics.nc", "patterns.nc", "maps.nc"])
def test_datasets_follow_cf(bundle, tmp_path, name):
    assert findings_of("cf:1.11", bundle / name, tmp_path) == []


def test_the_bundled_study_gives_the_run_s_numbers_and_margins(bundle):
    expected = beamstat.evaluate(load_study(bundle / "study.yaml"))
    with beamstat.open_results(bundle) as results:
        xr.testing.assert_allclose(results, expected.data, rtol=1e-9, atol=1e-15)
    margins = pd.read_csv(bundle / "tables/margins.csv", dtype={"requirement": str})
    pd.testing.assert_frame_equal(margins, expected.margins)
    assert margins["requirement"].tolist() == ["eirp_dbm", "boresight_error_deg", AWKWARD, "1"]


def test_it_verifies_until_a_mask_is_changed(bundle, tmp_path):
    assert verify(bundle, 2).differences == []
    study = shutil.copytree(bundle, tmp_path / "copy") / "study.yaml"
    study.write_text(study.read_text(encoding="utf-8").replace("31.0]", "1.0]"), encoding="utf-8")
    assert any("yield" in line for line in verify(study.parent, 2).differences)
