import numpy as np
import pytest
import yaml
from scipy import stats

import beamstat
import plain
import sky
from beamstat.design.tolerance import solve
from beamstat.model.confidence import trials_to_show, yield_interval
from beamstat.model.quantities import TOLERANCE_OUTCOMES
from beamstat.simulation.evaluate import Experiment
from judging import limits_on, line
from running import ROOT


def test_tiles_match_a_separate_calculation():
    study = yaml.safe_load((ROOT / "config" / "tiles.yaml").read_text())
    keys = {"taper": study["taper"], "spec": study["spec"] | {"yield": None}, **study["simulation"]}
    result = beamstat.simulate(**study["sweep"], **keys, angles=False).squeeze()
    expected = np.array([0.9997, 0.761, 0.744, 0.501])
    stderr_of_difference = np.sqrt(2 * expected * (1 - expected) / 40_000)
    assert np.all(abs(result["yield"] - expected) < 4 * stderr_of_difference)
    np.testing.assert_allclose(
        result["peak_sidelobe_db_p50"], [-33.25, -31.46, -31.66, -30.00], atol=0.07
    )
    np.testing.assert_allclose(
        result["peak_sidelobe_db_p99"], [-31.1, -26.1, -26.0, -26.5], atol=0.2
    )


def test_yields_match_enumeration():
    limits = {"peak_sidelobe_db": -10, "pointing_error_deg": 1.2, "directivity_loss_db": 0.45}
    cell, array = line("independent", 6, 3, P=1, delta_deg=50, scan_deg=10)
    weights = sky.every_outcome(array)[0]
    peaks, sidelobes = plain.fine_search(array, weights)
    directivity = plain.power(array, weights, array.beam[0]) / plain.radiated(array, weights)
    measures = [sidelobes, abs(np.degrees(np.arcsin(peaks)) - 10), -10 * np.log10(directivity / 3)]
    passing = np.array(measures) <= np.array(list(limits.values()))[:, None]
    found = Experiment(40_000, 1, requirements=limits_on(limits)).simulate(cell)
    assert [found[f"yield_{name}"] for name in limits] == pytest.approx(passing.mean(1), abs=0.01)
    assert found["yield"] == pytest.approx(passing.all(0).mean(), abs=0.01)
    assert 0.05 < found["yield_low"] < found["yield"] < found["yield_high"] < 0.95


def test_a_unit_with_no_working_element_fails():
    axes = {"structure": "I", "N": 2, "K": 1, "delta_deg": 0, "failure_rate": 0.5}
    result = beamstat.simulate(**axes, spec={"pointing_error_deg": 180}, angles=False)
    assert result["yield"].item() == pytest.approx(0.75, abs=0.02)


def test_a_design_exactly_on_its_limit_passes_at_every_size():
    axes = {"structure": "I", "N": [16, 24, 32, 48, 64, 128], "K": 4, "delta_deg": 0}
    keys = {"taper": "chebyshev", "sidelobe_db": 40, "trials": 2, "angles": False}
    for limit, expected in ((-40, 1), (-40.01, 0)):
        result = beamstat.simulate(**axes, **keys, spec={"peak_sidelobe_db": limit})
        assert (result["yield"] == expected).all()


def test_tolerance_stops_at_a_dip_from_which_the_yield_recovers():
    # Two elements differ by 3Δ/4 in 4 of 25 outcomes, which cancels the beam near Δ = 240°,
    # and by Δ in only 2, which a yield of 90% can bear.
    case, limits = line("independent", 2, 1, P=2, delta_deg=1).cell, {"directivity_loss_db": 15}
    expected = 4 / 3 * 2 * np.degrees(np.arccos(10 ** (-15 / 20)))
    answer = solve([case], Experiment(4000, 1, requirements=limits_on(limits)), 0.9)
    assert answer["largest_deg"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("passes", [0, 1, 57, 100])
def test_the_interval_is_clopper_pearson(passes):
    assert yield_interval(passes, 100) == pytest.approx(
        stats.binomtest(passes, 100).proportion_ci()
    )


def test_trials_needed_to_show_a_yield():
    assert trials_to_show(0.99) == 368
    assert yield_interval(367, 367)[0] < 0.99 <= yield_interval(368, 368)[0]


def test_tolerance_matches_the_closed_form_for_two_elements():
    # The peak lies at sin θ = (φ₁ − φ₂)/π, which is normal with deviation √2·σ/π.
    expected = 180 * np.sin(np.radians(2)) / (np.sqrt(2) * stats.norm.ppf(0.95))
    experiment = Experiment(
        40_000, 1, requirements=limits_on({"directivity_loss_db": 3, "pointing_error_deg": 2})
    )
    answer = solve([line("independent", 2, 1, sigma_deg=50).cell], experiment, 0.9)
    assert answer["largest_deg"] == pytest.approx(expected, rel=0.02)
    assert 0.97 * answer["largest_deg"] < answer["assured_deg"] < answer["largest_deg"]
    assert answer["yield_at_100"] == pytest.approx(0.9, abs=1e-3)
    assert answer["limited_by"] == 1
    assert 360 / 2 ** answer["min_bits"] <= np.sqrt(12) * expected < 720 / 2 ** answer["min_bits"]


@pytest.mark.parametrize(
    ("limits", "trials", "outcome"),
    [
        ({"peak_sidelobe_db": -20}, 500, "fails_without_phase_error"),
        ({"pointing_error_deg": 90}, 500, "any_error_passes"),
        ({"pointing_error_deg": 1}, 367, "too_few_trials"),
        ({"pointing_error_deg": 1e-5}, 368, "solved"),
    ],
)
def test_outcomes_of_a_tolerance(limits, trials, outcome):
    answer = solve(
        [line("mirrored", 16, 4, delta_deg=1).cell],
        Experiment(trials, 1, requirements=limits_on(limits)),
        0.99,
    )
    assert TOLERANCE_OUTCOMES[answer["outcome"]] == outcome
    assert (0 < answer["largest_deg"] < np.inf) == (outcome == "solved")
