import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

from beamstat import StudyError
from beamstat.fitting.api import fit
from fitting.made_up import design, draw, long_table, rows

RMS = {"independent": 3, "sectional": 4, "repeated": 2}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_balanced_design_gives_the_analysis_of_variance(rng):
    units, tiles, K = 15, 5, 4
    y = draw(rng, units, RMS, N=tiles * K, K=K) + rng.normal(0, 5, tiles * K)
    e = (y - y.mean(axis=0)).reshape(units, tiles, K)
    e -= e.mean(axis=(1, 2), keepdims=True)
    by_tile, by_place = e.mean(axis=2, keepdims=True), e.mean(axis=1, keepdims=True)
    freedom = (units - 1) * (tiles - 1) * (K - 1)
    within = np.sum((e - by_tile - by_place) ** 2) / freedom
    variances = [
        within,
        np.sum(by_tile**2) / ((units - 1) * (tiles - 1)) - within / K,
        np.sum(by_place**2) / ((units - 1) * (K - 1)) - within / tiles,
    ]
    found = rows(fit(long_table(phase_deg=y), K=K))
    np.testing.assert_allclose(found.rms[list(RMS)] ** 2, variances, rtol=1e-5)
    exact = np.sqrt(within * freedom / stats.chi2.isf([0.025, 0.975], freedom))
    np.testing.assert_allclose(found.loc["independent", ["low", "high"]].tolist(), exact, rtol=3e-3)


def textbook_reml(y, designs):
    """Maximise the Gaussian likelihood of the contrasts that no fixed effect reaches."""
    units, size = y.shape
    seen = ~np.isnan(y.ravel())
    effects = [np.kron(np.eye(units), np.ones((size, 1)))]
    effects += [np.kron(np.ones((units, 1)), np.eye(size))] * (units > 1)
    A = linalg.null_space(np.hstack(effects)[seen].T)
    z = A.T @ y.ravel()[seen]
    parts = np.array([A.T @ np.kron(np.eye(units), Z @ Z.T)[seen][:, seen] @ A for Z in designs])

    def deviance(variances):
        V = np.tensordot(variances, parts, 1)
        inverse = np.linalg.inv(V)
        slope = np.tensordot(parts, inverse - np.outer(inverse @ z, inverse @ z), 2)
        return np.linalg.slogdet(V)[1] + z @ inverse @ z, slope

    bounds = [(0.01, None)] + [(0, None)] * (len(parts) - 1)
    start = np.full(len(parts), 5.0)
    return optimize.minimize(deviance, start, jac=True, bounds=bounds, tol=1e-14).x


@pytest.mark.parametrize("quantity", ["phase_deg", "amplitude_db"])
@pytest.mark.parametrize(
    ("units", "array"),
    [
        (8, {"N": 16, "K": 4}),
        (5, {"N": 8, "Ny": 4, "K": 2, "Ky": 2}),
        (6, {"N": 6, "Ny": 6, "K": 3, "Ky": 3}),
        (1, {"N": 96, "K": 6}),
    ],
)
def test_a_table_with_gaps_gives_the_textbook_restricted_maximum(rng, units, array, quantity):
    signed = quantity == "phase_deg"
    truth = {"independent": 1, "sectional": 1, "repeated": 0.7, "mirrored": 0.7, "column": 0.5}
    y = draw(rng, units, truth, signed=signed, **array)
    y[rng.random(y.shape) < 0.15] = np.nan
    y[:, 5] = np.nan
    y[:, [0, -1]] = np.nan_to_num(y[:, [0, -1]])
    result = fit(long_table(**{quantity: y}), K=array["K"], N=array["N"], Ky=array.get("Ky", 1))
    assert result.excluded.empty
    found = rows(result, quantity).drop(index="fixed", errors="ignore")
    assert len(found) == (6 if "Ny" in array else 4)
    expected = textbook_reml(y, [design(name, signed=signed, **array) for name in found.index])
    np.testing.assert_allclose(found.rms**2, expected, rtol=1e-3, atol=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("fixed_rms", "missing"), [(2.0, 0.0), (0.0, 0.15)])
def test_intervals_cover_and_absent_structures_are_rarely_significant(rng, fixed_rms, missing):
    draws, fixed = 150, fixed_rms * stats.zscore(rng.normal(size=16))
    tables = []
    for _ in range(draws):
        y = draw(rng, 10, RMS, N=16, K=4) + fixed
        y[rng.random(y.shape) < missing] = np.nan
        tables.append(fit(long_table(phase_deg=y), K=4, N=16).table)
    found = pd.concat(tables, ignore_index=True)
    true = found.structure.map(RMS | {"fixed": fixed_rms}).fillna(0)
    misses = ~true.between(found.low, found.high)
    # The counts that the stated rates exceed once in a thousand times.
    assert misses.groupby(found.structure).sum().max() <= stats.binom.isf(1e-3, draws, 0.05)
    assert misses[true > 0].sum() >= stats.binom.ppf(1e-3, (true > 0).sum(), 0.05)
    assert found.significant[true == 0].sum() <= stats.binom.isf(1e-3, (true == 0).sum(), 0.01)


def labelled(y, **groups):
    table = long_table(phase_deg=y)
    return table.assign(
        **{name: np.array(labels)[table.element] for name, labels in groups.items()}
    )


def members(labels):
    return (np.c_[labels] == np.unique(labels)) * 1.0


BOARD = [f"0{n}" for n in np.repeat(range(5), [3, 7, 5, 6, 3])]
RAIL = list("ABCACBBAACBCABBCAACBCCAB")


def draw_groups(rng, units, **rms):
    groups = {"board": members(BOARD), "rail": members(RAIL)}
    shared = (rng.normal(0, rms.pop(n), (units, Z.shape[1])) @ Z.T for n, Z in groups.items())
    return sum(shared) + draw(rng, units, rms, N=24, K=4)


@pytest.mark.parametrize(("units", "missing"), [(9, 0), (9, 0.15), (2, 0.1)])
def test_irregular_groups_that_cross_give_the_textbook_restricted_maximum(rng, units, missing):
    y = draw_groups(rng, units, board=2, rail=1.5, independent=1, sectional=1)
    y[1:][rng.random(y[1:].shape) < missing] = np.nan
    result = fit(labelled(y, board=BOARD, rail=RAIL), K=4, groups=["board", "rail"])
    assert result.excluded.empty
    found = rows(result).drop(index="fixed")
    assert list(found.index[-2:]) == ["board", "rail"]
    designs = [design(name, N=24, K=4) for name in found.index[:-2]]
    expected = textbook_reml(y, [*designs, members(BOARD), members(RAIL)])
    np.testing.assert_allclose(found.rms**2, expected, rtol=1e-3, atol=2e-4)


def test_a_group_that_is_a_structure_gives_that_structure_s_fit(rng):
    y = draw(rng, 8, {"independent": 2, "sectional": 3}, N=21, K=7) + rng.normal(0, 1, 21)
    y[1:][rng.random(y[1:].shape) < 0.1] = np.nan
    chip, place = np.divmod(np.arange(21), 7)
    as_tiles = fit(long_table(phase_deg=y), K=7, groups={"chip": chip})
    as_groups = fit(long_table(phase_deg=y), K=1, groups={"chip": chip, "place": place})
    assert "chip errors cannot be told apart from sectional" in repr(as_tiles)
    pd.testing.assert_frame_equal(
        as_groups.table.iloc[:, 1:], as_tiles.table.iloc[:, 1:], atol=1e-3
    )
    assert as_groups.budget["chip"] == {
        "group": "chip",
        "sigma_deg": as_tiles.budget["sectional"]["sigma_deg"],
    }
    assert as_groups.groups == {"chip": list(map(str, chip))}


def test_each_unit_may_have_its_own_labels_if_they_part_the_elements_alike(rng):
    table = labelled(draw_groups(rng, 6, board=4, rail=0, independent=1), board=BOARD)
    assert "The column 'board' parts the elements into sets" in repr(fit(table, K=4))
    serials = table.assign(board=table.unit + table.board)
    plain, by_serial = (fit(each, K=4, groups="board") for each in (table, serials))
    assert plain.groups == {"board": BOARD}
    pd.testing.assert_frame_equal(plain.table, by_serial.table, atol=1e-3)
    table.loc[30, "board"] = "04"
    with pytest.raises(StudyError, match="do not part the elements alike"):
        fit(table, K=4, groups="board")


def test_a_dead_group_is_one_failure(rng):
    gains = rng.normal(0, 0.3, (10, 24))
    gains[2, 3:10] = gains[5, 0] = -60
    budget = fit(long_table(gain_db=gains), K=4, groups={"board": BOARD}).budget
    assert budget["board"] == {"group": "board", "failure_rate": 1 / 50}
    assert budget["independent"]["failure_rate"] == pytest.approx(1 / 233, rel=1e-3)
    assert "sectional" not in budget


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["bord"], "Did you mean 'board'"),
        (["board"], "element 5 has no label in the group 'board'"),
        ({"rail": RAIL[1:]}, "23 labels, for 24 elements"),
        ({"fixed": RAIL}, "the name of a structure"),
        ({"K": RAIL}, "clashes with an axis"),
    ],
)
def test_groups_that_do_not_suit_the_data_are_refused(rng, groups, message):
    table = labelled(rng.normal(size=(3, 24)), board=BOARD).query("element != 5")
    with pytest.raises(StudyError, match=message):
        fit(table, K=4, groups=groups)


def test_references_and_wraps_change_no_random_component(rng):
    y = draw(rng, 12, RMS, N=24, K=4)
    y[rng.random(y.shape) < 0.1] = np.nan
    turned = (y + rng.uniform(0, 360, (12, 1)) + rng.uniform(0, 360, 24)) % 360
    plain, wrapped = (rows(fit(long_table(phase_deg=values), K=4)) for values in (y, turned))
    pd.testing.assert_frame_equal(plain.drop("fixed"), wrapped.drop("fixed"), atol=1e-3)


def test_the_fixed_error_is_found_without_the_noise_of_the_mean(rng):
    fixed = 2 * stats.zscore(rng.normal(size=512))
    result = fit(long_table(phase_deg=fixed + rng.normal(0, 4, (4, 512))), K=1)
    table = np.array(result.budget["fixed"]["phase_deg"])
    assert table.std() == pytest.approx(2, rel=0.15)  # the plain mean has 2.83
    assert np.corrcoef(table, fixed)[0, 1] > 0.6


def test_faults_are_named_and_do_not_swell_an_rms(rng):
    phases, gains = draw(rng, 20, RMS, N=32, K=4), draw(rng, 20, RMS, N=32, K=4) / 10
    bad_phases, bad_gains = phases.copy(), gains.copy()
    for unit, elements, phase, gain in [
        (2, [5], 130, -35),
        (3, [9], 0, -np.inf),
        (4, range(8, 12), 77, -50),
        (7, [20], 40, 0),
        (9, range(12, 16), 180, 0),
        (11, [3], 0, 4),
        (slice(None), [30], 0, -45),
    ]:
        bad_phases[unit, elements] += phase
        bad_gains[unit, elements] += gain
        phases[unit, elements] = np.nan if phase or gain < 0 else phases[unit, elements]
        gains[unit, elements] = np.nan if gain else gains[unit, elements]
    result = fit(long_table(phase_deg=bad_phases, gain_db=bad_gains), K=4)
    without = fit(long_table(phase_deg=phases, gain_db=gains), K=4)
    pd.testing.assert_frame_equal(result.table, without.table, atol=1e-3)
    assert len(result.excluded.query("reason == 'dead'")) == 6 + 20
    assert "unit SN7 element 20" in repr(result)
    assert "Dead in every unit: element 30" in repr(result)
    assert result.budget["independent"]["failure_rate"] == pytest.approx(2 / (620 - 4), rel=1e-3)
    assert result.budget["sectional"]["failure_rate"] == pytest.approx(1 / 160)


@pytest.mark.parametrize(
    ("units", "K", "absent", "note"),
    [
        (1, 4, "fixed", "With one unit"),
        (6, 1, "sectional", "sectional errors cannot be told apart from independent"),
        (6, 16, "repeated", "repeated errors cannot be told apart from independent"),
        (6, 16, "sectional", "sectional errors are the same in every element"),
    ],
)
def test_what_cannot_be_told_apart_is_said(rng, units, K, absent, note):
    result = fit(long_table(phase_deg=rng.normal(0, 3, (units, 16))), K=K)
    assert absent not in set(result.table.structure)
    assert note in repr(result)


def test_a_mistyped_serial_is_named(rng):
    table = long_table(phase_deg=rng.normal(size=(4, 8)))
    table.loc[3, "unit"] = "SNO"
    assert "mistyped serial: unit SNO" in repr(fit(table, K=2))


def test_a_structure_without_independent_errors_is_found(rng):
    y = draw(rng, 30, {"sectional": 4}, N=24, K=4)
    result = fit(long_table(phase_deg=y, gain_db=0 * y), K=4)
    assert list(result.budget) == ["sectional"]
    assert result.budget["sectional"]["sigma_deg"] == pytest.approx(4, rel=0.2)
    assert "amplitude_db holds no random error" in repr(result)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((3, 10), {"K": 4}, "do not fill the 10 elements"),
        ((3, 10), {"K": 0}, "K: 0 is not a count"),
        ((3, 10), {"K": 2, "Ky": 2}, "give N for a panel"),
        ((3, 10), {"K": 2, "N": 4}, "not whole rows"),
        ((3, 10), {"K": 2, "N": 100}, "only 10% of"),
        ((1, 5000), {"K": 2}, "past the limit of 4,096 elements"),
    ],
)
def test_an_array_that_does_not_suit_the_data_is_refused(rng, shape, options, message):
    with pytest.raises(StudyError, match=message):
        fit(long_table(phase_deg=rng.normal(size=shape)), **options)


def test_units_that_share_no_element_are_refused(rng):
    y = rng.normal(size=(4, 8))
    y[:2, :4] = y[2:, 4:] = np.nan
    with pytest.raises(StudyError, match="in common with the others"):
        fit(long_table(phase_deg=y), K=2)
