"""Unit yield, ranking, and the answers made from them."""

import numpy as np
import pytest
from scipy import stats

import beamstat
from beamstat.design import units as units_module
from beamstat.design.curve import YieldCurve
from beamstat.design.units import Units
from beamstat.model.confidence import yield_interval
from beamstat.simulation.evaluate import Experiment
from beamstat.tables.units import percent, percent_range
from judging import cell_of, limits_on
from running import ROOT

CHIP = {"structure": "sectional", "sigma_deg": 2}


def evaluated(sweep, trials=4000, **keys):
    return beamstat.evaluate(
        {"sweep": sweep, "simulation": {"trials": trials}, "patterns": False, **keys}
    )


def assert_near(found, expected):
    """Within four standard errors of 10,000 trials, and the 0.01 of the separate calculation."""
    expected = np.array(expected)
    assert np.all(abs(found - expected) < 0.01 + 4 * np.sqrt(expected * (1 - expected) / 10_000))


def test_the_shipped_budget_matches_a_separate_monte_carlo():
    result = beamstat.evaluate(ROOT / "config/budget.yaml")
    assert_near(result.yields["yield"], [0.82] * 4)
    assert_near(result.unit_yields["yield"], [0.75])
    assert_near(result.budget["yield_without"], [0.835, 0.89, 0.99, 1])
    assert result.budget["contributor"].tolist() == ["shifter", "channel", "chip", "all"]
    assert result.budget["outcome"].tolist() == ["fails_without_it"] * 2 + ["solved"] * 2
    assert result.answer.verdict == "fail"
    assert "Fix “chip” first" in str(result.answer)
    assert "No beam is clearly the worst" in str(result.answer)
    assert not result.faults


def test_the_shipped_panel_matches_a_separate_monte_carlo():
    result = beamstat.evaluate(ROOT / "config/panel.yaml")
    assert_near(result.yields["yield"], [0.999, 0.72])
    assert_near(result.answers["yield_independent"], [0.99])
    assert result.yields["meets"].tolist() == ["pass", "fail"]
    assert "The worst beam is scan = 45°" in str(result.answer)
    assert not result.faults


def test_ranking_matches_the_closed_form_for_two_elements():
    # The peak lies at sin θ = (φ₁ − φ₂)/π, and the contributors' variances add.
    budget, spec = (
        {"a": {"sigma_deg": 1}, "b": {"sigma_deg": 3}},
        {"pointing_error_deg": 2, "yield": 0.9},
    )
    table = evaluated({"N": 2}, 40_000, budget=budget, spec=spec).budget.set_index("contributor")
    reach = 180 * np.sin(np.radians(2)) / np.sqrt(2)
    allowed = (reach / stats.norm.ppf(0.95)) ** 2

    def share(variances):
        return 2 * stats.norm.cdf(reach / np.sqrt(variances)) - 1

    np.testing.assert_allclose(table["yield_without"], share([9, 1, 1e-9]), atol=0.007)
    np.testing.assert_allclose(table["yield_halved"], share([9.25, 3.25, 2.5]), atol=0.007)
    np.testing.assert_allclose(
        table["max_scale"], np.sqrt([np.nan, (allowed - 1) / 9, allowed / 10]), rtol=0.02
    )
    np.testing.assert_allclose(table["scatter_share"], [0.1, 0.9, 1], atol=1e-3)


def test_each_row_is_what_a_changed_study_gives_on_the_same_units():
    sweep = {"N": 16, "K": 4, "frequency_ghz": [26, 30], "spacing_mm": 5, "scan_deg": [0, 30]}
    spec = {
        "peak_sidelobe_db": -12,
        "directivity_dbi": 11.35,
        "over": ["scan_deg", "frequency_ghz"],
    }
    chip = CHIP | {"sigma_deg": 6, "amplitude_rms_db": 0.4, "failure_rate": 0.02}
    halved = {key: value if key == "structure" else value / 2 for key, value in chip.items()}
    own = {"own": {"bits": 5}}
    result = evaluated(sweep, budget=own | {"chip": chip}, spec=spec)
    row = result.budget.set_index("contributor").loc["chip"]
    for column, budget in (("yield_without", own), ("yield_halved", own | {"chip": halved})):
        assert row[column] == evaluated(sweep, budget=budget, spec=spec).unit_yields["yield"].item()
    assert 0.05 < result.unit_yields["yield"].item() < result.yields["yield"].min()


def test_a_unit_keeps_its_errors_from_beam_to_beam_but_rounds_each_afresh():
    sweep, spec = {"N": 16, "scan_deg": [0, 1e-4]}, {"pointing_error_deg": 0.1, "over": "scan_deg"}
    kept, fresh = (
        evaluated(sweep | errors, spec=spec) for errors in ({"delta_deg": 22.5}, {"bits": 4})
    )
    assert kept.unit_yields["yield"].item() == pytest.approx(kept.yields["yield"][0], abs=1e-3)
    assert fresh.unit_yields["yield"].item() == pytest.approx(
        fresh.yields["yield"].prod(), abs=0.02
    )


@pytest.mark.parametrize("held_bytes", [1 << 27, 1 << 16])
@pytest.mark.parametrize("structure", ["independent", "mirrored", "sectional"])
def test_settled_units_give_the_answer_of_measuring_all_for_a_fraction_of_the_work(
    structure, held_bytes, monkeypatch
):
    monkeypatch.setattr(units_module, "_HELD_BYTES", held_bytes)
    budget = {"own": {"amplitude_rms_db": 0.3}, "chip": CHIP | {"structure": structure}}
    cell = cell_of({"N": 64, "K": 4, "sidelobe_db": 30}, taper="taylor", budget=budget)
    measured = []
    units = Units(
        [cell],
        Experiment(
            5000, 1, requirements=limits_on({"peak_sidelobe_db": -25}), progress=measured.append
        ),
    )
    found = YieldCurve(units, ["chip"], [0.5, 1, 2, 4, 8]).largest(0.95)
    assert sum(measured) < 4 * units.trials
    assert (
        units.passing({"chip": found.size}).mean()
        >= 0.95
        > units.passing({"chip": found.failing}).mean()
    )
    assert found.failing == pytest.approx(found.size, rel=1.1e-3)


def test_no_requirement_comes_out_of_noise():
    sweep = {"N": 32, "sidelobe_db": 30, "amplitude_rms_db": 0.7, "sigma_deg": 0}
    keys = {"taper": "taylor", "budget": {"chip": CHIP | {"K": 4, "sigma_deg": 0}}}
    reached = evaluated(sweep, **keys, spec={"peak_sidelobe_db": -24}).yields["yield"].item()
    for target in (reached - 0.002, reached + 0.002):
        result = evaluated(sweep, **keys, spec={"peak_sidelobe_db": -24, "yield": target})
        assert result.yields["meets"].item() == result.answer.verdict == "marginal"
        assert result.tolerance["outcome"].item() == result.budget["outcome"][0] == "no_margin"
        assert result.tolerance[["max_sigma_deg", "min_bits"]].isna().all(axis=None)
        assert np.isnan(result.budget["max_scale"][0])


def test_a_margin_too_thin_to_show_a_pass_gives_no_size_that_passes():
    sweep = {"N": 32, "sidelobe_db": 30}
    keys = {
        "taper": "taylor",
        "budget": {"gains": {"amplitude_rms_db": 0.7}, "chip": CHIP | {"K": 4}},
    }
    spec = {"peak_sidelobe_db": -24}
    without = evaluated(sweep, **keys, spec=spec).budget["yield_without"][1]
    result = evaluated(
        sweep, **keys, spec=spec | {"yield": yield_interval(round(4000 * without), 4000)[0] - 1e-4}
    )
    assert result.budget["outcome"][1] == "solved"
    assert np.isnan(result.budget["assured_scale"][1])
    assert "the other errors alone are marginal" in repr(result)


@pytest.mark.parametrize(
    ("spec", "sentence"),
    [
        ({"peak_sidelobe_db": -20}, "The error-free array itself fails"),
        ({"peak_sidelobe_db": -10}, "Nothing needs fixing. “b” has the least room"),
        ({"pointing_error_deg": 0.02}, "No one contributor is enough"),
    ],
)
def test_the_advice_fits_the_case(spec, sentence):
    budget = {"a": {"sigma_deg": 3}, "b": CHIP | {"sigma_deg": 3}}
    answer = evaluated({"N": 32, "K": 4}, budget=budget, spec=spec | {"yield": 0.9}).answer
    assert sentence in str(answer)


def test_the_advised_values_do_pass():
    keys = {"taper": "taylor", "spec": {"peak_sidelobe_db": -26, "yield": 0.95}}
    sweep = {"N": 64, "K": 4, "sidelobe_db": 30}
    advice = str(evaluated(sweep, budget={"chip": CHIP | {"sigma_deg": 5}}, **keys).answer)
    sigma = float(advice.split("σ = ")[1].split("°")[0])
    assert (
        evaluated(sweep, budget={"chip": CHIP | {"sigma_deg": sigma}}, **keys).answer.verdict
        == "pass"
    )
    assert (
        evaluated(sweep, budget={"chip": CHIP | {"sigma_deg": 1.2 * sigma}}, **keys).answer.verdict
        == "fail"
    )


def test_the_yield_as_independent_is_that_structure_s_own_wherever_it_comes_from():
    sweep, spec = {"N": 32, "K": 4, "sigma_deg": [4, 8]}, {"peak_sidelobe_db": -12.3}
    both = evaluated(sweep | {"structure": ["independent", "repeated"]}, spec=spec)
    alone = evaluated(sweep | {"structure": "repeated"}, spec=spec)
    expected = both.yields["yield"][:2].tolist()
    assert both.answers["yield_independent"].tolist() == 2 * expected
    assert alone.answers["yield_independent"].tolist() == expected


@pytest.mark.parametrize(
    ("passes", "trials", "expected"),
    [
        (7512, 10_000, ("75.1%", "74.2%", "76.0%")),
        (82, 100, ("82%", "73%", "89%")),
        (9999, 10_000, ("99.99%", "99.94%", "100%")),
        (500, 500, ("all 500", "99.2%", "100%")),
        (0, 2, ("0%", "0%", "85%")),
    ],
)
def test_yields_are_written_with_the_digits_that_the_trials_support(passes, trials, expected):
    ends = percent_range(*yield_interval(passes, trials)).split(" to ")
    assert (percent(passes / trials, trials), *ends) == expected
