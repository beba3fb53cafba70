import numpy as np
import pandas as pd
import pytest

import beamstat
import plain
from beamstat import paper
from beamstat.paper import formulas
from beamstat.theory import exact
from judging import line

TURN = 2 * np.pi


def closed_form_h(P, delta_deg):
    delta = np.radians(delta_deg)
    return np.sin((2 * P + 1) * delta / (4 * P)) / ((2 * P + 1) * np.sin(delta / (4 * P)))


def test_literal_sums_equal_the_general_expressions():
    M, K, P, delta, d = 3, 5, 2, 70, 0.7
    one, two = (
        line(name, 2 * M * K, K, P=P, delta_deg=delta, spacing=d, edge_drop=0.7)
        for name in ("independent", "mirrored")
    )
    a, z = 9 * one.array.amplitudes, plain.positions(one.array)
    h = closed_form_h(P, delta)
    s1, s2 = 1 - h**2, h**2 - closed_form_h(P, 2 * delta)
    variance = np.radians(delta) ** 2 * (P + 1) / (12 * P)
    half_a, half_z = a[M * K :].reshape(M, K), z[M * K :].reshape(M, K)
    pairs = half_a[:, None] * half_a
    minus, plus = half_z[:, None] - half_z, half_z[:, None] + half_z
    psi = TURN * np.linspace(-1, 1, 51)
    f0, peak = np.cos(np.outer(psi, z)) @ a, a.sum() ** 2
    D0 = peak / (a @ np.sinc(2 * (z[:, None] - z)) @ a)
    alpha = a @ a / peak

    eq_4 = f0**2 * h**2 + s1 * (a @ a)
    eq_4a = f0**2 * h**2 + [
        2 * np.sum(pairs * (np.cos(x * minus) * s1 - np.cos(x * plus) * s2)) for x in psi
    ]
    eq_12a = 1 - (1 - s1 + alpha * s1) / (1 - s1 + alpha * D0 * s1)
    eq_12b = 1 - (peak * h**2 + 2 * (s1 - s2) * pairs.sum()) / (
        peak * h**2 + 2 * D0 * np.sum(pairs * (s1 * np.sinc(2 * minus) - s2 * np.sinc(2 * plus)))
    )
    eq_15 = variance * np.sum(a**2 * z**2) / (a @ z**2) ** 2
    eq_15a = 4 * variance * np.sum(pairs * half_z[:, None] * half_z) / (a @ z**2) ** 2

    for case, power, loss, pointing in ((one, eq_4, eq_12a, eq_15), (two, eq_4a, eq_12b, eq_15a)):
        found = exact.statistics(case.cell)
        np.testing.assert_allclose(
            exact.patterns(case.cell, 51)["power_analytic"], power / peak, 1e-10
        )
        assert found["directivity_loss"] == pytest.approx(loss, rel=1e-10)
        assert found["pointing_variance"] * TURN**2 == pytest.approx(pointing, rel=1e-10)


def test_moments_equal_the_closed_forms_and_their_limits():
    assert paper.mean_phasor(3, 100) == pytest.approx(closed_form_h(3, 100), rel=1e-14)
    assert paper.mean_phasor(np.inf, 180) == pytest.approx(2 / np.pi, rel=1e-14)
    assert paper.mean_phasor(4, 0) == 1
    assert paper.sigma2_squared(1, 360) == pytest.approx(1 / 9 - 1)
    for moment in (paper.sigma1_squared, paper.sigma2_squared):
        assert moment(2, 1e-4) / paper.phase_variance(2, 1e-4) == pytest.approx(1, rel=1e-11)


def test_8a_converges_in_every_direction():
    def error(delta):
        case = line("mirrored", 24, 4, delta_deg=delta, spacing=1).cell
        rule = paper.mean_power_mirrored(
            TURN * np.linspace(-1, 1, 97), 3, 4, 1, case.random[0].phase_variance
        )
        return (
            np.abs(rule - exact.patterns(case, 97)["power_analytic"]).max()
            / case.random[0].phase_variance
        )

    assert error(10) < 2e-3
    assert error(10) / error(1) == pytest.approx(100, rel=0.01)


def rule_over_model(name, **axes):
    result = beamstat.predict(delta_deg=0.1, angles=False, **axes)
    return (result[f"{name}_published"] / result[f"{name}_analytic"]).to_numpy().ravel()


@pytest.mark.parametrize(
    ("name", "axes", "limit"),
    [
        ("pointing_variance", {"structure": "I", "M": 1, "edge_drop": 0.8}, 1),
        ("pointing_variance", {"structure": "II", "M": 1, "edge_drop": 0.8}, 1),
        ("pointing_variance", {"structure": "II", "M": 4}, 8 / 6.125),
        ("beam_broadening", {"structure": "I", "M": 1}, 3.7 / 3.7223),
        ("beam_broadening", {"structure": "II", "M": 1}, 3.7 / 3.7223 * 2 / 1.7477),
    ],
)
def test_rules_tend_to_their_limit_as_sections_grow(name, axes, limit):
    errors = np.abs(rule_over_model(name, K=[2, 8, 256], **axes) / limit - 1)
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 3e-4


def test_17b_converges_as_sections_multiply():
    axes = {"structure": "II", "M": [4, 32, 256], "K": 8, "edge_drop": 0.9, "taper": "stepped"}
    errors = np.abs(rule_over_model("pointing_variance", **axes) - 1)
    assert errors[0] > 5 * errors[1] > 25 * errors[2]


@pytest.mark.parametrize(
    ("M", "pointing", "broadening"),
    [
        (1, 2.000, 1.748),
        (2, 3.250, 2.955),
        (4, 6.125, 5.660),
        (8, 12.06, 11.20),
        (32, 48.02, 44.64),
    ],
)
def test_corrected_factors_match_the_reference_table(M, pointing, broadening):
    result = beamstat.predict(M=M, K=16, delta_deg=np.degrees(0.05), angles=False)
    ratio = (result.sel(structure="mirrored") / result.sel(structure="independent")).squeeze()
    assert ratio["pointing_variance_analytic"] == pytest.approx(pointing, rel=5e-4)
    assert ratio["beam_broadening_analytic"] == pytest.approx(broadening, rel=5e-4)
    assert paper.pointing_ratio_corrected(M) == pytest.approx(pointing, rel=1e-3)
    assert paper.broadening_ratio_corrected(M) == pytest.approx(broadening, rel=1e-3)


def test_the_formula_table_shows_each_rule_right_or_by_what_factor_it_is_off():
    table = pd.DataFrame(formulas.rows())
    table = table[(table["delta_deg"] < 10) | table["rule"].str.startswith("13")]
    printed = (table["published"] / table["exact"]).groupby(table["rule"]).agg(list)
    for rule in ("13", "13a"):
        assert printed[rule] == pytest.approx([1, 1], rel=1e-12)
    for rule in ("8a", "17", "17a", "17b", "20"):
        np.testing.assert_allclose(printed[rule], 1, rtol=0.01)
    assert printed["10"][:2] == pytest.approx([1, 1 / 2], rel=1e-3)
    assert printed["10"][2] > 1000
    assert printed["19"] == pytest.approx([1, 1 / 2], rel=1e-3)
    assert printed["22"] == pytest.approx([0.29 / 0.592], rel=2e-3)
    assert printed["21"] == pytest.approx([0.26 / 0.525], rel=2e-3)
    changed = table[(table["corrected"] != table["published"]) & (table["corrected"] > 0)]
    assert set(changed["rule"]) == {"10", "text", "19", "20a", "21", "22"}
    np.testing.assert_allclose(changed["corrected"], changed["exact"], rtol=2e-3)


@pytest.mark.parametrize(
    ("axes", "filled"),
    [
        ({"structure": "I"}, "directivity_loss beam_broadening pointing_variance"),
        ({}, "peak_power directivity_loss parasitic_lobe beam_broadening pointing_variance"),
        ({"spacing": 0.7}, "peak_power parasitic_lobe beam_broadening pointing_variance"),
        ({"K": 1}, "peak_power directivity_loss beam_broadening pointing_variance"),
        ({"structure": "I", "edge_drop": 0.5}, "pointing_variance"),
        ({"M": 1, "edge_drop": 0.5}, "pointing_variance"),
        ({"edge_drop": 0.5, "taper": "stepped"}, "pointing_variance"),
        ({"edge_drop": 0.5}, ""),
        ({"structure": "I", "edge_drop": 0.5, "taper": "stepped"}, ""),
        ({"structure": "repeated"}, ""),
        ({"scan_deg": 10}, ""),
        ({"failure_rate": 0.01}, ""),
        ({"taper": "taylor", "sidelobe_db": 30}, ""),
    ],
)
def test_published_is_filled_where_a_rule_applies_and_nowhere_else(axes, filled):
    result = beamstat.predict(
        **{"structure": "II", "M": 2, "K": 4, "delta_deg": 10} | axes, angles=False
    )
    names = [
        name for name in result if name.endswith("_published") and result[name].notnull().all()
    ]
    assert [name.removesuffix("_published") for name in names] == filled.split()


def test_rule_21_is_half_of_shifrin_s_and_of_the_exact_model():
    warp = {"structure": "correlated", "radius": 1, "sigma_deg": 1}
    found = beamstat.predict(N=256, budget={"warp": warp}, angles=False)
    unit = paper.broadening_continuous_aperture(2 / 128, np.radians(1) ** 2, 128) / 0.26
    assert found["beam_broadening_analytic"].item() / unit == pytest.approx(0.523, abs=5e-4)
    assert found["beam_broadening_analytic"].item() / unit == pytest.approx(1.63 / np.pi, rel=0.01)
