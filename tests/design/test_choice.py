"""Prices, the cheapest design that passes, and doubt about a budget's sizes.

Two elements half a wavelength apart point to sin θ = (φ₁ − φ₂)/π, so their yield is known exactly.
"""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import beamstat
from beamstat.pipeline.plan import Plan
from beamstat.simulation.lattice import LatticeEngine as Engine
from beamstat.study.loading import study_from
from beamstat.terminal import study_of
from running import BEAMSTAT, ROOT, call, write_study

DATA = ("--target", "data")
SPEC = {"pointing_error_deg": 2, "yield": 0.9}
REACH_DEG = 180 * np.sin(np.radians(2)) / np.sqrt(2)
PRICED = {
    "sweep": {"N": 2},
    "budget": {"a": {"sigma_deg": [1, 2, 3]}, "b": {"sigma_deg": [0.5, 1.5, 2.5]}},
    "cost": {"a_sigma_deg": {1: 900, 2: 500, 3: 300}, "b_sigma_deg": {0.5: 300, 1.5: 80, 2.5: 0}},
    "spec": SPEC,
    "simulation": {"trials": 4000},
    "patterns": False,
}


def true_yield(*sigmas_deg):
    return 2 * stats.norm.cdf(REACH_DEG / np.sqrt(sum(np.square(sigmas_deg)))) - 1


def chosen(result, *axes):
    return result.options.query("chosen")[list(axes)].to_numpy().tolist()


def test_the_cheapest_design_that_truly_passes_is_chosen():
    result = beamstat.evaluate(PRICED)
    table = result.options
    assert table["cost"].tolist() == [1200, 980, 900, 800, 580, 500, 600, 380, 300]
    exact = true_yield(table["a_sigma_deg"], table["b_sigma_deg"])
    np.testing.assert_allclose(table["yield"], exact, atol=0.025)
    assert table["chosen"].tolist() == (table["cost"] == table["cost"][exact > 0.9].min()).tolist()
    assert chosen(result, "cost", "meets") == [[580, "pass"]]
    np.testing.assert_allclose(table["cost_per_good_unit"], table["cost"] / table["yield"])
    assert sorted(table["cost"][table["on_front"]]) == [300, 380, 500, 580, 800, 980, 1200]
    each = 580 / table["yield"][4]
    assert f"costs 580, or {each:.4g} for each good unit" in result.answer.headline
    assert result.answer.headline.endswith("a σ = 2°, b σ = 1.5°.")
    assert result.answer.verdict == "pass"


def test_a_free_axis_and_a_tie_go_to_the_higher_yield():
    result = beamstat.evaluate(PRICED | {"cost": {"a_sigma_deg": {1: 9, 2: 5, 3: 3}}})
    assert chosen(result, "a_sigma_deg", "b_sigma_deg") == [[2, 0.5]]
    assert "chosen freely: b σ." in str(result.answer)
    cost = {"a_sigma_deg": {1: 0.1, 2: 0.3, 3: 9}, "b_sigma_deg": {0.5: 9, 1.5: 0, 2.5: 9}}
    cost["b_sigma_deg"] |= {0.5: 0.2, 1.5: 0.2}
    tied = beamstat.evaluate(PRICED | {"cost": cost})
    assert chosen(tied, "a_sigma_deg", "b_sigma_deg", "cost") == [[1, 0.5, 0.3]]


def test_a_free_beam_is_pointed_out():
    result = beamstat.evaluate(PRICED | {"sweep": {"N": 2, "scan_deg": [0, 40]}})
    assert "every scan_deg, list that under “spec.over”" in str(result.answer)


def test_a_lucky_design_does_not_win():
    # Each size of a sweep draws its own units. All but the first fall just short of 90%.
    sizes = [2, *np.linspace(2.705, 2.72, 150).round(6)]
    assert true_yield(sizes[1]) < 0.9
    study = {key: PRICED[key] for key in ("spec", "patterns")} | {"simulation": {"trials": 400}}
    study |= {"sweep": {"N": 2, "sigma_deg": sizes}}
    result = beamstat.evaluate(study | {"cost": {"sigma_deg": {size: 1 / size for size in sizes}}})
    lucky = result.yields["meets"].eq("pass") & (result.yields["sigma_deg"] > 2)
    assert lucky.any()
    assert chosen(result, "sigma_deg") == [[2]]
    assert set(result.options["meets"][lucky]) == {"marginal"}
    assert re.search(rf"{lucky.sum()} designs? passed at first but not on", str(result.answer))
    again = beamstat.simulate(N=2, sigma_deg=2, trials=400, seed=2, spec={"pointing_error_deg": 2})
    assert result.options["fresh_yield"][0] == again["yield"].item()
    assert len(result.tolerance) == 1


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"pointing_error_deg": 0.5}, "none of the 9 designs passes. The nearest costs 1,200"),
        ({"directivity_dbi": 9}, "no unit passes in any of the 9 designs"),
    ],
)
def test_if_none_passes_the_nearest_is_named(spec, words):
    result = beamstat.evaluate(PRICED | {"spec": SPEC | spec})
    assert not result.options["chosen"].any()
    assert result.answer.verdict == "fail"
    assert words in result.answer.headline
    assert len(result.budget) == 3


BEAMS = PRICED | {"sweep": {"N": 2, "scan_deg": [0, 20]}, "spec": SPEC | {"over": "scan_deg"}}


@pytest.mark.parametrize("study", [PRICED, BEAMS], ids=["one beam", "two beams"])
def test_only_the_discussed_design_is_ranked_and_it_gets_the_same_numbers(study):
    few, every = (beamstat.evaluate(study | {"rank_all": flag}) for flag in (None, True))
    ((a, b),) = chosen(every, "a_sigma_deg", "b_sigma_deg")
    own = every.budget[(every.budget["a_sigma_deg"] == a) & (every.budget["b_sigma_deg"] == b)]
    assert len(every.budget) == 27
    pd.testing.assert_frame_equal(few.budget, own.reset_index(drop=True))
    pd.testing.assert_frame_equal(few.options, every.options)
    assert few.answer == every.answer


def test_200_designs_measure_few_more_units_than_their_simulations(monkeypatch):
    counts, measure = [], Engine.measure

    def counting(*arguments, **options):
        found = measure(*arguments, **options)
        counts.append(found.peak_power.size)
        return found

    monkeypatch.setattr(Engine, "measure", counting)
    sizes = {"a": np.linspace(1, 3, 20), "b": np.linspace(1, 3, 10)}
    budget = {name: {"sigma_deg": values} for name, values in sizes.items()}
    cost = {f"{name}_sigma_deg": {x: 1 / x for x in values} for name, values in sizes.items()}
    result = beamstat.evaluate(BEAMS | {"budget": budget, "cost": cost})
    assert result.options["chosen"].sum() == 1
    assert 1 < sum(counts) / (200 * 2 * 4000) < 1.25


@pytest.mark.slow
def test_a_run_writes_the_same_choice_and_a_new_price_reruns_no_shard(tmp_path):
    call(BEAMSTAT, "run", write_study(tmp_path, BEAMS), "--out", "out", *DATA, cwd=tmp_path)
    result, tables = beamstat.evaluate(BEAMS), tmp_path / "out/tables"
    for name in ("options", "budget"):
        written = pd.read_csv(tables / f"{name}.csv")
        pd.testing.assert_frame_equal(written, getattr(result, name), check_dtype=False)
    assert (tables / "answer.txt").read_text(encoding="utf-8") == f"{result.answer}\n"

    dearer = BEAMS | {"cost": BEAMS["cost"] | {"N": {2: 1000}}}
    before, after = (Plan(study_from(keys), tmp_path) for keys in (BEAMS, dearer))
    moved = {name for name in before.settings if before.settings[name] != after.settings[name]}
    assert "tables" in moved
    assert moved.isdisjoint(before.shards)


def test_prices_follow_any_spelling_and_a_key_that_is_held_at_one_value(tmp_path):
    path = write_study(tmp_path, PRICED)
    held = beamstat.evaluate(study_of([str(path), "a_sigma_deg=2.0", "cost.N={2.0: 1e3}"]))
    assert held.options["cost"].tolist() == [1800, 1580, 1500]
    assert study_from(held.study.resolved()).resolved() == held.study.resolved()
    sweep = {"N": 4, "K": 2, "bits": 5, "sidelobe_db": [-20, -30]}
    cost = {"structure": {"I": 1, "Mirrored": 2}, "sidelobe_db": {20: 10, "-30": 20}}
    study = {"sweep": sweep, "taper": "chebyshev", "budget": {}, "cost": cost}
    assert beamstat.evaluate(PRICED | study).options["cost"].tolist() == [21, 11, 22, 12]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cost": {"a_sigma_deg": {1: 9, 3: 5}}}, "cost.a_sigma_deg: the value 2 has no price"),
        ({"cost": {"a_sigma_dge": {1: 9}}}, "no such axis. Did you mean 'a_sigma_deg'"),
        ({"cost": {"scan_deg": {0: 1, 20: 2}}}, "it is in spec.over"),
        ({"cost": {"N": {2: -1}}}, "cost.N: -1 is negative"),
        ({"cost": {"N": {2: "9 EUR"}}}, "is not a number"),
        ({"cost": {"N": {2: 1, "2.0": 2}}}, "priced twice"),
        ({"cost": {"N": [1, 2]}}, "prices by value are expected"),
        ({"cost": 5}, "priced axes are expected"),
        ({"spec": {"pointing_error_deg": 2}}, "no yield is required"),
        ({"cost": None, "rank_all": False}, "every design is ranked"),
        ({"doubt": {"c": {"sigma_deg": [1, 2]}}}, "doubt.c: the budget has no such contributor"),
        ({"doubt": {"a": {"bits": [1, 2]}}}, "doubt.a.bits: .* use one of: sigma_deg"),
        ({"doubt": {"a": {"sigma_deg": [2.8, 3.2]}}}, "do not lie around 1"),
        ({"doubt": {"a": {"sigma_deg": 2}}}, "not the two ends"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(beamstat.StudyError, match=message):
        study_from(BEAMS | keys)


def doubted(sigmas_deg, factors, trials=40_000):
    budget = {name: {"sigma_deg": sigma} for name, sigma in zip("ab", sigmas_deg, strict=False)}
    doubt = {name: {"sigma_deg": factors} for name in budget}
    keys = {"budget": budget, "doubt": doubt, "cost": None, "simulation": {"trials": trials}}
    return beamstat.evaluate(PRICED | keys)


def test_doubt_about_one_size_gives_the_yields_at_its_ends():
    result = doubted([2.5], [0.8, 1.3])
    low, high = result.answers.loc[0, ["doubt_low", "doubt_high"]]
    assert [low, high] == pytest.approx(true_yield(2.5 * np.array([1.3, 0.8])), abs=0.006)
    assert result.yields["meets"].item() == "pass"
    shown = f"{np.floor(100 * low):.0f}% to {np.ceil(100 * high):.0f}%"
    assert re.match(f"Marginal: the yield is {shown}", result.answer.headline)


def test_the_range_for_two_sizes_is_that_of_drawing_both_from_their_doubt():
    factors = 1.2 ** (np.random.default_rng(0).standard_normal((2, 100_000)) / 1.96)
    expected = np.quantile(true_yield(*2 * factors), [0.025, 0.975])
    found = doubted([2, 2], [1 / 1.2, 1.2]).answers.loc[0, ["doubt_low", "doubt_high"]]
    assert found.tolist() == pytest.approx(expected, abs=0.008)


def test_advice_and_a_priced_choice_hold_with_the_doubt():
    sigma = float(re.search(r"σ = ([\d.]+)°", str(doubted([3], [0.8, 1.3], 4000).answer))[1])
    assert true_yield(1.3 * sigma) == pytest.approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / 4000))
    assert doubted([sigma], [0.8, 1.3], 4000).answer.verdict == "pass"
    result = beamstat.evaluate(PRICED | {"doubt": {"a": {"sigma_deg": [0.8, 1.25]}}})
    assert true_yield(2.5, 1.5) < 0.9 < true_yield(2.5, 0.5)
    assert chosen(result, "a_sigma_deg", "b_sigma_deg") == [[2, 0.5]]


def test_a_fit_states_its_own_intervals_as_doubt():
    fit = beamstat.fit(ROOT / "config/examples/made_up_bench.csv", K=4)
    table = fit.table.query("quantity == 'phase_deg'").set_index("structure")
    ends = fit.budget["sectional"]["sigma_deg"] * np.array(fit.doubt["sectional"]["sigma_deg"])
    np.testing.assert_allclose(ends, table.loc["sectional", ["low", "high"]].tolist(), rtol=1e-3)
    # One dead channel: the Poisson interval of a count of 1.
    np.testing.assert_allclose(fit.doubt["independent"]["failure_rate"], [0.0253, 5.57], rtol=0.01)
    assert fit.doubt.keys() == fit.budget.keys()
