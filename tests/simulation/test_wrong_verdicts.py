"""Cases that once passed hardware which fails, or advised the wrong fix."""

import numpy as np
import pytest

import beamstat
import plain
import sky
from judging import both, case_of, drawn, verdicts

BINOMIAL = np.array([1, 4, 6, 4, 1])
ERRORS = {"a": {"sigma_deg": 10, "amplitude_rms_db": 1}}


def test_errors_raise_sidelobes_inside_a_line_s_main_lobe():
    case = case_of({"N": 5}, taper={"weights": BINOMIAL}, budget=ERRORS)
    found, weights = drawn(case, 400)
    np.testing.assert_allclose(
        found.peak_sidelobe_db, plain.fine_search(case.array, weights)[1], atol=0.05
    )
    assert np.mean(found.peak_sidelobe_db <= -40) < 0.02
    assert np.median(found.peak_sidelobe_db) == pytest.approx(-20, abs=1)


@pytest.mark.parametrize("element", ["isotropic", "cosine"])
def test_errors_raise_sidelobes_inside_a_panel_s_main_lobe(element):
    taper = {"weights": np.outer(BINOMIAL, BINOMIAL)}
    case = case_of({"N": 5, "Ny": 5, "scan_deg": 10}, taper=taper, budget=ERRORS, element=element)
    found, weights = drawn(case, 20)
    expected = sky.dense_search(case.array, weights, per_lobe=12)[0]
    # On so wide a main lobe, 3 units in 100 have a shoulder too narrow for the search to see.
    assert np.mean(np.isclose(found.peak_sidelobe_db, expected, rtol=0, atol=0.05)) >= 0.9
    assert np.median(found.peak_sidelobe_db) > -35


def test_broadside_is_one_beam_in_every_plane_of_scan():
    sweep = {"N": 8, "Ny": 8, "sidelobe_db": -30, "scan_phi_deg": [45, 135, 225, 315]}
    result = beamstat.evaluate(
        {
            "sweep": sweep | {"bits": 5},
            "taper": "taylor",
            "spec": {"peak_sidelobe_db": -26, "over": "scan_phi_deg"},
            "simulation": {"trials": 1000},
            "patterns": False,
        }
    )
    assert set(result.yields["yield"]) == {result.unit_yields["yield"].item()}
    assert result.unit_yields["yield"].item() == pytest.approx(0.73, abs=0.04)


def test_the_parasitic_lobe_is_the_highest_of_the_contributors_own_tiles():
    budget = {"a": {"structure": "repeated", "K": 8, "sigma_deg": 5}}
    one = both(2000, N=64, budget=budget)
    # K sources of 1/K each, all in phase at the lobe: (1 − exp(−σ²))/K.
    expected = -np.expm1(-(np.radians(5) ** 2)) / 8
    assert one["parasitic_lobe_analytic"].item() == pytest.approx(expected)
    assert verdicts(one).loc["parasitic_lobe", "agrees"] == 1
    budget["b"] = {"structure": "repeated", "K": 4, "sigma_deg": 5}
    two = both(2000, N=64, budget=budget)
    assert two["parasitic_lobe_analytic"].item() == pytest.approx(3 * expected, rel=0.01)
    assert verdicts(two).loc["parasitic_lobe", "agrees"] == 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (
            {
                "sweep": {"N": 8, "gamma": 0.1, "frequency_ghz": [9, 11], "spacing_mm": 15},
                "spec": {"peak_sidelobe_db": -10, "over": "frequency_ghz"},
            },
            "change its taper",
        ),
        (
            {"sweep": {"N": 8, "scan_deg": 60, "scan_phi_deg": 90}, "element": "cosine"},
            "a line steers only in the plane that holds it",
        ),
    ],
)
def test_a_beam_that_no_one_unit_has_is_refused(keys, cause):
    with pytest.raises(beamstat.StudyError, match=cause):
        beamstat.evaluate(keys | {"budget": ERRORS})


@pytest.mark.parametrize(("phase", "gain"), [(40, 0), (180, 0), (-100, -6)])
def test_what_a_known_list_has_in_common_changes_no_ranking(phase, gain):
    rng = np.random.default_rng(0)
    phases, gains = rng.normal(0, 3, 32), rng.normal(0, 0.3, 32)

    def ranking(phase, gain):
        known = {"phase_deg": phases + phase, "amplitude_db": gains + gain}
        study = {
            "sweep": {"N": 32, "sidelobe_db": -30},
            "taper": "taylor",
            "budget": {"known": known, "channel": {"sigma_deg": 4}},
            "spec": {"peak_sidelobe_db": -24, "yield": 0.8},
            "simulation": {"trials": 500},
            "patterns": False,
        }
        return beamstat.evaluate(study).budget.select_dtypes(float).to_numpy()

    np.testing.assert_allclose(ranking(phase, gain), ranking(0, 0), atol=0.005)
