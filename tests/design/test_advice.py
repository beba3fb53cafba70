"""Advice is followed as it is printed, and must then work."""

import re

import numpy as np
import pytest

import beamstat
from beamstat.design.sizes import rounded_down
from beamstat.study.axes import CONTRIBUTOR_AXES

KEYS = {axis.symbol: key for key, axis in CONTRIBUTOR_AXES.items()}
LINE = {"N": 32, "K": 4, "sidelobe_db": -30, "scan_deg": 23}
SPEC = {"peak_sidelobe_db": -24, "yield": 0.9}


def evaluated(budget, sweep=LINE, spec=SPEC, trials=1000, seed=1):
    keys = {"sweep": sweep, "taper": "taylor", "budget": budget, "spec": spec, "patterns": False}
    return beamstat.evaluate(keys | {"simulation": {"trials": trials, "seed": seed}})


def typed(text):
    """Read ``σ = 1.8°, failure rate = 0.002`` as a user would."""
    pairs = re.findall(r"(?:^|, )([^=,]+) = ([\d.e−-]+)", text)
    return {KEYS[symbol]: float(value.replace("−", "-")) for symbol, value in pairs}


def followed(budget, answer):
    """Return the budget with the sizes that an answer advises."""
    one = re.search(r"“(\w+)”(?: down|[^“\n]*may grow) to [\d.]+ times its size \((.*?)\)", answer)
    advised = [one.groups()] if one else re.findall(r"“(\w+)”: ([^;)]*)", answer)
    assert advised, answer
    return budget | {name: budget[name] | typed(text) for name, text in advised}


def test_a_failure_rate_passes_as_it_is_printed():
    # The search alone gives 0.061, which is marginal on these very units.
    keys = {"sweep": {"N": 128, "sidelobe_db": -30}, "trials": 10_000}
    keys["spec"] = {"peak_sidelobe_db": -22, "yield": 0.95}
    budget = {"a": {"failure_rate": 0.1}}
    advised = followed(budget, str(evaluated(budget, **keys).answer))
    assert 0.055 < advised["a"]["failure_rate"] < 0.061
    assert evaluated(advised, **keys).answer.verdict == "pass"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    "budget",
    [
        {"a": {"failure_rate": 0.03}},
        {"a": {"structure": "sectional", "sigma_deg": 7.77, "amplitude_rms_db": 0.333}},
        {"a": {"delta_deg": 40, "P": 1, "amplitude_range_db": 2}},
        {"a": {"bits": 3}},
        {"a": {"rounding_bits": 2}, "b": {"sigma_deg": 2}},
        {"a": {"steering": "sectional"}, "b": {"sigma_deg": 2}},
        {"a": {"sigma_deg": 9}, "b": {"amplitude_rms_db": 1.4}},
        {"a": {"sigma_deg": 1}, "b": {"failure_rate": 0.0005}},
    ],
    ids=lambda budget: "+".join(key for keys in budget.values() for key in keys),
)
def test_advised_sizes_pass_as_they_are_printed(budget, seed):
    advised = followed(budget, str(evaluated(budget, seed=seed).answer))
    assert advised != budget
    assert evaluated(advised, seed=seed).answer.verdict == "pass"


@pytest.mark.parametrize("seed", range(1, 7))
@pytest.mark.parametrize("axis", ["sigma_deg", "delta_deg", "bits"])
def test_a_sweep_s_tolerance_passes_though_each_size_draws_other_units(axis, seed):
    sweep = LINE | {"structure": "independent"}
    answer = str(evaluated({}, sweep | {axis: 3}, seed=seed).answer)
    size = re.search(r"takes (\d+) bits" if axis == "bits" else r"up to . = ([\d.]+)°", answer)[1]
    assert evaluated({}, sweep | {axis: float(size)}, seed=seed).answer.verdict == "pass"


def test_a_listed_error_passes_at_its_advised_scale():
    phases = 9 * np.random.default_rng(5).standard_normal(32)
    budget = {"lines": {"phase_deg": phases}, "b": {"sigma_deg": 3}}
    answer = str(evaluated(budget).answer)
    scale = float(re.search(r"“lines” down to ([\d.]+) times", answer)[1])
    assert evaluated(budget | {"lines": {"phase_deg": scale * phases}}).answer.verdict == "pass"


@pytest.mark.parametrize(
    ("value", "expected"),
    [(0.0619, 0.061), (0.29, 0.29), (0.07, 0.07), (1234, 1200), (0.999, 0.99)],
)
def test_sizes_are_rounded_to_their_safe_side(value, expected):
    assert rounded_down(value) == expected


def test_the_first_to_fix_is_the_one_whose_halving_gains_most():
    # A dead tile fails a unit, so halving their rate wins back half of those units: 0.97⁸ = 78%
    # becomes 89%. Halving the phase error wins back nearly all of the fewer that it costs.
    budget = {
        "dead": {"structure": "sectional", "failure_rate": 0.03},
        "phase": {"sigma_deg": 6.35},
    }
    result = evaluated(budget, trials=10_000)
    rows = result.budget.set_index("contributor")
    assert rows["yield_without"]["dead"] > rows["yield_without"]["phase"] + 0.02
    assert rows["yield_halved"]["phase"] > rows["yield_halved"]["dead"] + 0.02
    assert result.answers["fix_first"].item() == "phase"
    assert "Fix “phase” first" in str(result.answer)
    assert "gains about as much" not in str(result.answer)
    assert repr(result).index("\nphase ") < repr(result).index("\ndead ")


def test_a_near_tie_names_both():
    budget = {"a": {"sigma_deg": 5}, "b": {"sigma_deg": 5}, "c": {"sigma_deg": 2}}
    answer = str(evaluated(budget, trials=4000).answer)
    named = re.findall(r"Fix “(.)” first|“(.)” gains about as much", answer)
    assert sorted(map("".join, named)) == ["a", "b"]
