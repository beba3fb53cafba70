"""Margins, the recheck and the advice, against the very units that `beamstat.sample` gives."""

import math
import re

import numpy as np
import pytest
from scipy.stats import binom

import beamstat
from beamstat.model.quantities import MARGIN_COLUMNS, RECHECK_COLUMNS, margin_variable
from beamstat.simulation import gridding, lattice
from beamstat.simulation.evaluate import Experiment
from beamstat.study.axes import CONTRIBUTOR_AXES, DELAY_AXES
from beamstat.study.loading import study_from

SPEC = {
    "peak_sidelobe_db": -22,
    "gain_dbi": 14.25,
    "beam_peak_error_deg": 0.2,
    "masks": {"own": {"points_db": [[10, -22], [90, -27]]}},
    "sectors": {"sky": {"theta_deg": [-60, -40], "mean_db": -31}},
}
BUDGET = {"shifter": {"bits": 5}, "channel": {"sigma_deg": 4, "amplitude_rms_db": 0.4}}
MOUNT = {"mount": {"structure": "sectional", "height_rms_wavelengths": 0.005}}


def study(spec=SPEC, budget=BUDGET, trials=500, **sweep):
    return {
        "sweep": {"N": 32, "K": 4, "sidelobe_db": -30} | sweep,
        "taper": "taylor",
        "budget": budget,
        "spec": spec,
        "patterns": False,
        "simulation": {"trials": trials},
    }


@pytest.mark.parametrize("budget", [BUDGET, BUDGET | MOUNT], ids=["rigid", "moving"])
@pytest.mark.parametrize(
    ("scans", "asked"), [([20], {}), ([0, 35], {"over": "scan_deg", "yield": 0.8})]
)
def test_margins_and_yields_are_those_of_the_sampled_units(budget, scans, asked):
    keys = study(SPEC | asked, budget, 2100 if budget is BUDGET else 300, scan_deg=scans)
    result, trials = beamstat.evaluate(keys), keys["simulation"]["trials"]
    beams, share = (
        [beamstat.sample(keys, scan_deg=scan) for scan in scans],
        asked.get("yield", 0.95),
    )
    assert result.yields["yield"].tolist() == [each["passes"].mean() for each in beams]
    passing = np.all([each["passes"] for each in beams], axis=0)
    assert 0 < result.answers["yield"].item() == passing.mean() < 1
    for row in result.margins.itertuples():
        sign = -1 if row.requirement in ("gain_dbi", "own") else 1
        worst = np.sort(np.max([sign * each[row.requirement] for each in beams], axis=0))
        low, high = sorted(
            sign * worst[binom.ppf([0.025, 0.975], trials, share).astype(int) - [1, 0]]
        )
        expected = [*sign * worst[[math.ceil(s * trials) - 1 for s in (0.5, share)]], low, high]
        found = row.median, row.at_yield, row.at_yield_low, row.at_yield_high
        np.testing.assert_allclose(found, expected, rtol=1e-4, err_msg=row.requirement)
        own = result.margins["yield"][row.Index]
        assert (
            np.mean(worst <= sign * row.limit) <= own <= np.mean(worst <= sign * row.limit + 1e-3)
        )


def test_a_smaller_sample_is_the_first_units():
    keys = study(budget=BUDGET | {"dead": {"failed": 1}, "steps": {"delta_deg": 9, "P": 2}} | MOUNT)
    every, first = beamstat.sample(keys), beamstat.sample(keys, 37)
    for name in first.drop_vars(["x", "y"]):
        np.testing.assert_allclose(first[name], every[name][:37], rtol=1e-5, err_msg=name)


def experiment_on(keys):
    checked = study_from(keys)
    trials, cell = checked.simulation.trials, checked.cell(checked.point_at(0))
    return Experiment(trials, 1, requirements=checked.requirements, margin_share=0.9), cell


def columns(results, names):
    return np.array([[results[margin_variable(c, at)] for c in names] for at in range(len(SPEC))])


@pytest.mark.parametrize("budget", [BUDGET, BUDGET | MOUNT], ids=["rigid", "moving"])
def test_parts_merge_to_the_same_margins(budget):
    experiment, cell = experiment_on(study(budget=budget, trials=4200))
    whole = experiment.simulate(cell, rechecking=True)
    tallies = [experiment.tally(cell, part, 4).packed() for part in (2, 0, 3, 1)]
    merged = experiment.merge(cell, tallies, rechecking=True)
    names = (*MARGIN_COLUMNS, *RECHECK_COLUMNS)
    np.testing.assert_array_equal(columns(merged, names), columns(whole, names))
    assert merged["yield"] == whole["yield"]


def rechecked(budget, spec=SPEC):
    experiment, cell = experiment_on(study(spec, budget))
    return columns(experiment.simulate(cell, rechecking=True), RECHECK_COLUMNS).T


@pytest.mark.parametrize("budget", [BUDGET, BUDGET | MOUNT], ids=["rigid", "moving"])
def test_the_recheck_finds_spoilt_fields(budget, monkeypatch):
    units, differences, changed = rechecked(budget)
    assert units.min() >= 1
    assert differences.max() < 0.01
    assert not changed.any()
    honest = gridding.Gridding.field
    ripple = 1 + 0.02 * np.cos(np.arange(32) ** 2, dtype=np.float32)
    monkeypatch.setattr(
        gridding.Gridding, "field", lambda self, e, moves: honest(self, e * ripple, moves)
    )
    assert rechecked(budget)[1][-2:].min() > 0.05


def test_the_recheck_finds_a_spoilt_lattice_kernel(monkeypatch):
    honest = lattice.Realisations

    def optimistic(*given, sidelobe_power, **found):
        return honest(*given, sidelobe_power=0.5 * sidelobe_power, **found)

    monkeypatch.setattr(lattice, "Realisations", optimistic)
    _, differences, changed = rechecked(BUDGET, SPEC | {"peak_sidelobe_db": -26})
    assert differences[0] == pytest.approx(-10 * np.log10(0.5), abs=0.01)
    assert changed[0] > 0


def typed(answer, keys):
    """Return the study with the advised sizes of an answer typed in."""
    name, text = re.search(
        r"“(\w+)”(?: down|[^“\n]*may grow) to [\d.]+ times its size \((.*?)\)", answer
    ).groups()
    axes, sizes = CONTRIBUTOR_AXES | DELAY_AXES, {}
    for symbol, value, unit in re.findall(r"(?:^|, )([^=,]+) = ([\d.]+) ?(mm|λ)?", text):
        (key,) = (
            k
            for k, axis in axes.items()
            if axis.symbol == symbol
            and k.endswith({"mm": "_mm", "λ": "_wavelengths", "": ""}[unit])
        )
        sizes[key.removeprefix("time_delay_")] = float(value)
    assert sizes, answer
    if name == "squint":
        return keys | {"time_delay": sizes}
    return keys | {"budget": keys["budget"] | {name: keys["budget"][name] | sizes}}


RADAR = {"peak_sidelobe_db": -24, "yield": 0.9}
SMALL = {"channel": {"sigma_deg": 2}}


@pytest.mark.parametrize(
    "errors",
    [
        {"structure": "sectional", "height_rms_mm": 0.9, "tilt_rms_deg": 1},
        {"position_rms_mm": 1.7},
        {
            "structure": "correlated",
            "radius_mm": 40,
            "height_rms_wavelengths": 0.3,
            "calibrated": True,
        },
        {"structure": "sectional", "height_rms_mm": 0.03},
    ],
    ids=["mount", "shifts", "warp", "room to grow"],
)
def test_advised_mechanical_sizes_pass_as_they_are_printed(errors):
    keys = study(RADAR, SMALL | {"a": errors}, 200, scan_deg=30, frequency_ghz=10, spacing_mm=14)
    advised = typed(str(beamstat.evaluate(keys).answer), keys)
    assert advised != keys
    assert beamstat.evaluate(advised).answer.verdict == "pass"


@pytest.mark.parametrize(
    "blocks", [{}, {"time_delay": {"K": 16}}], ids=["no delays", "large blocks"]
)
@pytest.mark.parametrize(
    "rows", [{}, {"N": 16, "Ny": 8, "scan_phi_deg": 45}], ids=["line", "panel"]
)
def test_advised_blocks_of_delay_pass_as_they_are_printed(blocks, rows):
    band = {"frequency_ghz": 10, "spacing_mm": 13, "offset_mhz": [-500, 500], "scan_deg": 40}
    spec = RADAR | {"peak_sidelobe_db": -22, "pointing_error_deg": 0.6, "over": "offset_mhz"}
    keys = study(spec, SMALL, 200, **band, **rows) | blocks
    answer = beamstat.evaluate(keys).answer
    assert answer.verdict == "fail"
    assert beamstat.evaluate(typed(str(answer), keys)).answer.verdict == "pass"


def test_the_advised_block_of_delay_is_the_largest_that_passes():
    band = {"frequency_ghz": 10, "spacing_mm": 13, "offset_mhz": [-100, 100], "scan_deg": 45}
    spec = RADAR | {"peak_sidelobe_db": -22, "pointing_error_deg": 0.04, "over": "offset_mhz"}
    keys = study(spec, SMALL, 200, N=64, **band)
    advised = typed(str(beamstat.evaluate(keys).answer), keys)["time_delay"]["K"]
    swept = beamstat.evaluate(keys | {"time_delay": {"K": [1, 2, 4, 8, 16, 32]}}).unit_yields
    assert 1 < advised == swept["time_delay_K"][swept["meets"] == "pass"].max()


@pytest.mark.parametrize("given", [0, 20])
def test_the_most_that_may_fail(given):
    def keys(failed):
        return study(
            {"peak_sidelobe_db": -22, "yield": 0.9},
            SMALL | {"dead": {"failed": failed}},
            100,
            N=128,
        )

    result = beamstat.evaluate(keys(given))
    most = int(result.budget.set_index("contributor")["max_failed"]["dead"])
    assert f"up to {most} of the 128 sources" in str(result.answer)
    meets = beamstat.evaluate(keys(list(range(most + 2)))).yields["meets"]
    assert (meets == "pass").tolist() == [True] * (most + 1) + [False]
    if given > most:
        assert beamstat.evaluate(typed(str(result.answer), keys(given))).answer.verdict == "pass"


def test_a_gain_allows_as_many_failures_as_arithmetic_says():
    # N − k elements half a wavelength apart have the gain N − k.
    spec = {"gain_dbi": 10 * np.log10(26.5), "yield": 0.9}
    keys = {"sweep": {"N": 32}, "budget": {"dead": {"failed": 1}}, "spec": spec}
    assert beamstat.evaluate(keys | {"simulation": {"trials": 100}}).budget["max_failed"][0] == 5


@pytest.mark.parametrize("given", [-40, 0])
def test_the_highest_input_density_is_the_highest_that_passes(given):
    def result(density):
        mask = {"standard": "fcc-25.218-ku", "input_density_dbw": density}
        spec = {"masks": {"licence": mask}, "over": "skew_deg", "yield": 0.9}
        return beamstat.evaluate(study(spec, BUDGET, 100, N=8, Ny=8, skew_deg=[0, 30], scan_deg=30))

    text = re.search(r"input density of (\S+) dBW", str(result(given).answer))[1]
    highest = float(text.replace("−", "-"))
    assert result(highest).answer.verdict == "pass"
    assert result(highest + 0.02).answer.verdict != "pass"
