import numpy as np
import pytest
from scipy import stats

from beamstat.model.quantities import STATISTICS
from beamstat.model.structures import STRUCTURES
from beamstat.tables.comparison import Comparison
from beamstat.tables.verdicts import DISAGREES, critical_z, judge, skew_bound, z_scores
from judging import both, verdicts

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
    wrong = precise.assign({f"{name}_analytic": 1.04 * precise[f"{name}_analytic"]})
    assert verdicts(wrong)["disagrees"][name] > 0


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
    counts = verdicts(both(trials, 33, structure=list(STRUCTURES), M=[1, 2], K=[1, 2], **errors))
    assert counts["disagrees"].sum() == 0
    assert (counts["agrees"].sum() > 0) == (trials >= 30)


def false_alarms(z, trials, axes):
    return judge(z, comparisons=1, trials=trials, skew=skew_bound([axes])) == DISAGREES


@pytest.mark.parametrize("trials", [30, 100, 300, 1000])
def test_false_alarm_rate_for_a_squared_normal_variable(trials):
    samples = np.random.default_rng(0).standard_normal((20_000, trials), dtype=np.float32) ** 2
    z = z_scores(np.ones(len(samples)), samples.mean(1), samples.std(1, ddof=1) / np.sqrt(trials))
    assert false_alarms(z, trials, {}).mean() < 5e-4
    if trials <= 100:  # the critical value alone would not do
        assert (abs(z) > critical_z(1, trials)).mean() > 1e-3


@pytest.mark.parametrize("rate", [1e-4, 1e-2, 0.5, 0.99])
def test_false_alarm_rate_for_rare_failures_by_exact_summation(rate):
    for trials in np.geomspace(30, 1e6, 60).astype(int):
        share = np.arange(trials + 1) / trials
        z = z_scores(np.array(rate), share, np.sqrt(share * (1 - share) / (trials - 1)))
        alarms = np.flatnonzero(false_alarms(z, trials, {"failure_rate": rate}))
        assert stats.binom.pmf(alarms, trials, rate).sum() < 2.5e-4
