"""Seven whole studies, against values from a separate calculation by dense direct sums."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import betabinom, fisher_exact

import beamstat
import dense
from beamstat.model.array import Cut
from beamstat.theory.exact import mean_pattern
from judging import cell_of

REFERENCES = json.loads(Path(__file__).with_name("references.json").read_text(encoding="utf-8"))
TRIALS, CHANCE = 1000, 1e-4  # of a false alarm, in each of about 60 comparisons


@pytest.fixture(scope="module", params=REFERENCES)
def reference(request):
    return REFERENCES[request.param]


def test_the_error_free_array(reference):
    study = reference["study"] | {"patterns": False, "simulation": {"trials": 2}}
    margins = beamstat.evaluate(study).margins.set_index("requirement")["error_free"]
    assert set(margins.index) == set(reference["error_free"])
    for name, expected in reference["error_free"].items():
        if expected < -200:  # the rounding of a perfect null
            assert margins[name] < -120
        else:
            close = 1e-3 if name.endswith("_deg") else 0.03
            assert margins[name] == pytest.approx(expected, abs=close), name
    assert np.count_nonzero(beamstat.sample(study, 1)["excitation"]) == (
        reference["elements"] - 12 * ("box" in study["budget"])  # one box of twelve has failed
    )


def test_the_mean_power(reference):
    angles, expected = zip(
        *reference["mean_power_db_at_theta_in_plane_of_scan"].items(), strict=True
    )
    cell, sines = cell_of(**reference["study"]), np.sin(np.radians(np.array(angles, float)))
    pattern, gain = mean_pattern(cell), cell.array.element_power
    toward = np.outer(Cut(cell.array, 2).plane, sines).T
    found = [gain(*d) * pattern.on_map(d)[1, 0] for d in toward]
    np.testing.assert_allclose(dense.db(found), expected, atol=1e-5)


@pytest.mark.slow
def test_the_tests_own_pair_sum(reference):
    design = dense.Design(reference["study"])
    phi = np.radians(design.sweep.get("scan_phi_deg", 0))
    for theta, expected in reference["mean_power_db_at_theta_in_plane_of_scan"].items():
        found = dense.db(design.mean_power(np.radians(float(theta)), phi))
        assert found == pytest.approx(expected, abs=1e-5)


def test_percentiles_and_yield(reference):
    units, count = beamstat.sample(reference["study"], TRIALS), reference["units"]
    for name, percentiles in reference["percentiles_5_50_95"].items():
        slack = 5e-4 if name.endswith("_deg") else 0.01  # of its rounding and its sampling
        for share, value in zip((0.05, 0.5, 0.95), percentiles, strict=True):
            # So many of these units lie below that order statistic of the other sample.
            below = betabinom(TRIALS, share * count, (1 - share) * count + 1)
            fewest, most = below.interval(1 - CHANCE)
            assert (units[name] < value + slack).sum() >= fewest, (name, share)
            assert (units[name] < value - slack).sum() <= most, (name, share)
    passes = int(units["passes"].sum()), round(reference["yield"] * count)
    assert fisher_exact([passes, np.subtract([TRIALS, count], passes)]).pvalue > CHANCE
