import numpy as np
import pytest
import yaml
from scipy import stats

from beamstat.model.quantities import STATISTICS
from beamstat.model.structures import STRUCTURES
from beamstat.tables.comparison import Comparison
from beamstat.tables.verdicts import DISAGREES, Tails, Thresholds, z_scores
from judging import both, faults_if_wrong, verdicts
from running import ROOT

EXACT = [
    name for name, statistic in STATISTICS.items() if statistic.exact and not statistic.panels_only
]


def test_z_is_standard_normal_for_the_exact_statistics():
    axes = {"M": [1, 2, 4], "K": [4, 8], "P": [1, 4, "inf"], "delta_deg": [10, 30, 60, 90]}
    cells = Comparison.of(both(2000, edge_drop=[0, 0.3, 0.6, 0.9], **axes)).cells
    for name in EXACT:
        z = cells[f"{name}_z"]
        assert abs(z.mean()) < 4 / np.sqrt(len(z)), name
        assert abs(z.std() - 1) < 4 / np.sqrt(2 * len(z)), name


@pytest.fixture(scope="module")
def precise():
    return both(100_000, angles=65, M=2, K=4, delta_deg=30)


@pytest.mark.parametrize("name", [*EXACT, "power", "field_variance"])
def test_a_formula_wrong_by_four_percent_is_caught(precise, name):
    assert verdicts(precise)["disagrees"].sum() == 0
    assert faults_if_wrong(precise, name, 1.04) > 0


def shipped_budget(failure_rate):
    study = yaml.safe_load((ROOT / "config/budget.yaml").read_text(encoding="utf-8"))
    study["budget"]["chip"]["failure_rate"] = failure_rate
    return both(10_000, 257, **study["sweep"], taper=study["taper"], budget=study["budget"])


def test_rare_failures_leave_the_check_its_power():
    dataset = shipped_budget(0.002)
    counts = verdicts(dataset)
    assert counts["disagrees"].sum() == 0
    for name in ("peak_power", "directivity_loss"):
        assert faults_if_wrong(dataset, name, 1.25) == faults_if_wrong(dataset, name, 0.75) == 4
    for name in ("beam_broadening", "power", "field_variance"):
        assert counts.loc[name, "agrees"] == faults_if_wrong(dataset, name, 100) == 4


@pytest.mark.parametrize("failure_rate", [3e-4, 1e-6])
def test_where_failures_may_all_be_missed_only_the_beam_is_judged(failure_rate):
    dataset = shipped_budget(failure_rate)
    counts = verdicts(dataset)
    for name in ("peak_power", "directivity_loss"):
        assert counts.loc[name, "agrees"] == faults_if_wrong(dataset, name, 1.25) == 4
    for name in ("beam_broadening", "power", "field_variance"):
        assert counts.loc[name, "undetermined"] == 4
    cells = Comparison.of(dataset.drop_dims("sin_theta")).cells
    assert np.isinf(cells["beam_broadening_detectable"]).all()


def test_the_detectable_difference_is_where_the_verdict_turns(precise):
    scalars = precise.drop_dims("sin_theta")
    least = Comparison.of(scalars).cells["peak_power_detectable"]
    least = least.to_numpy().reshape(scalars["peak_power_simulated"].shape)
    for share, verdict in ((0.99, "undetermined"), (1.01, "disagrees")):
        moved = scalars["peak_power_simulated"] + share * least
        cells = Comparison.of(scalars.assign(peak_power_analytic=moved)).cells
        assert set(cells["peak_power_verdict"]) == {verdict}


def test_an_approximation_is_never_a_fault():
    counts = verdicts(both(50_000, M=2, K=4, delta_deg=[5, 120])).loc["pointing_variance"]
    assert counts.to_dict() == {
        "agrees": 2,
        "beyond_approximation": 2,
        "disagrees": 0,
        "undetermined": 0,
    }


@pytest.mark.parametrize("trials", [2, 30, 400])
@pytest.mark.parametrize(
    "errors",
    [
        {"P": [1, "inf"], "delta_deg": [0, 0.001, 40, 360]},
        {"sigma_deg": [0, 20], "failure_rate": [0.001, 0.5], "amplitude_rms_db": [0, 8]},
    ],
)
def test_degenerate_and_skewed_cells_raise_no_alarm(trials, errors):
    dataset = both(trials, 33, structure=list(STRUCTURES), M=[1, 2], K=[1, 2], **errors)
    counts = verdicts(dataset)
    assert counts["disagrees"].sum() == 0
    assert (counts["agrees"].sum() > 0) == (trials >= 30)
    # Wherever they are said to agree, the check could have failed.
    agreed = counts.loc["peak_power", "agrees"]
    assert (agreed > 0) == (trials >= 30)
    assert faults_if_wrong(dataset, "peak_power", 100) >= agreed


def alarms(quantity, mean, estimates, stderr, trials, keys):
    analytic = np.full(estimates.shape, mean)
    found = Thresholds(1, trials).judge(quantity, analytic, estimates, stderr, Tails.of([keys]))
    return found.verdict == DISAGREES


@pytest.mark.parametrize("trials", [30, 100, 300, 1000])
@pytest.mark.parametrize(
    ("term", "mean", "keys"),
    [
        (lambda phi: phi**2, 1.0, {}),
        (lambda phi: phi**4, 3.0, {"sigma_deg": 1}),
        (lambda phi: (phi**2 - 1) ** 2, 2.0, {"sigma_deg": 1}),
        (lambda x: 10 ** (0.3 * x), np.exp((0.3 * np.log(10)) ** 2 / 2), {"amplitude_rms_db": 3}),
    ],
    ids=["square", "fourth power", "variance of a square", "log-normal"],
)
def test_false_alarm_rate_for_skewed_terms(term, mean, keys, trials):
    samples = term(np.random.default_rng(0).standard_normal((20_000, trials), dtype=np.float32))
    found = samples.mean(1), samples.std(1, ddof=1) / np.sqrt(trials)
    assert alarms("power", mean, *found, trials, keys).mean() < 2.5e-4
    if trials <= 100:  # the critical value alone would not do
        assert (
            abs(z_scores(np.array(mean), *found)) > Thresholds(1, trials).critical
        ).mean() > 1e-3
    if trials >= 300:
        assert alarms("power", 100 * mean, *found, trials, keys).mean() > 0.99


@pytest.mark.parametrize("quantity", ["power", "peak_power"])
@pytest.mark.parametrize("rate", [1e-4, 1e-2, 0.5, 0.99])
def test_false_alarm_rate_for_rare_failures_by_exact_summation(rate, quantity):
    for trials in np.geomspace(30, 3e5, 40).astype(int):
        share = np.arange(trials + 1) / trials
        found = share, np.sqrt(share * (1 - share) / (trials - 1)), trials, {"failure_rate": rate}
        chances = stats.binom.pmf(np.arange(trials + 1), trials, rate)
        assert chances[alarms(quantity, rate, *found)].sum() < 2.5e-4
    assert chances[alarms(quantity, 10 * rate, *found)].sum() > 0.99
