"""Budgets, panels and elements, against calculations and figures from elsewhere."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.signal import windows

import beamstat
import sky
from beamstat.model.element import Tabulated, ThreeGpp
from beamstat.study.cautions import cautions
from beamstat.study.loading import load_study, study_from
from beamstat.theory import exact
from beamstat.theory.groupings import grouping_of
from judging import case_of, cell_of
from running import ROOT

REFERENCE = json.loads((Path(__file__).parent / "budgets.json").read_text())
NO_ERROR = {"sigma_deg": 0, "angles": False}


@pytest.mark.parametrize("case", REFERENCE)
def test_matches_a_full_covariance_calculation(case):
    keys = dict(case["study"])
    found = beamstat.predict(**keys.pop("sweep"), **keys, angles=False)
    for name, expected in case["analytic"].items():
        variable = name if name.endswith("_nominal") else f"{name}_analytic"
        assert found[variable].item() == pytest.approx(expected, rel=1e-6, abs=0), name


def three_levels(structure, **keys):
    return {"structure": structure, "delta_deg": 100, "P": 1, **keys}


@pytest.mark.parametrize(
    ("sweep", "keys"),
    [
        (
            {"N": 4, "K": 2},
            {
                "budget": {
                    "a": three_levels("mirrored", failure_rate=0.1),
                    "b": three_levels("repeated"),
                    "c": {"failure_rate": 0.2},
                }
            },
        ),
        (
            {"N": 6, "K": 3, "scan_deg": 17},
            {
                "element": "cosine",
                "budget": {
                    "a": three_levels("mirrored", K=1),
                    "b": three_levels("mirrored"),
                    "c": three_levels("sectional", K=2),
                    "d": {"rounding_bits": 2},
                },
            },
        ),
        (
            {"N": 4, "Ny": 2, "K": 2, "scan_deg": 30, "scan_phi_deg": 50},
            {
                "element": {"power_exponent": 2},
                "budget": {
                    "a": three_levels("mirrored"),
                    "b": three_levels("row"),
                    "c": {"structure": "sectional", "failure_rate": 0.3},
                    "d": {"steering": "sectional"},
                },
            },
        ),
        (
            {"N": 2, "Ny": 3, "K": 1, "Ky": 3, "spacing": 0.8, "edge_drop": 0.5},
            {
                "lattice": "triangular",
                "budget": {
                    "a": three_levels("repeated"),
                    "b": three_levels("column", failure_rate=0.2),
                    "c": {
                        "structure": "mirrored",
                        "phase_deg": [5, -20, 40],
                        "amplitude_db": [1, 0, -2],
                    },
                },
            },
        ),
    ],
)
def test_matches_enumeration_of_every_outcome(sweep, keys):
    cell, array = case_of(sweep, **keys)
    weights, chance = sky.every_outcome(array)
    peak = chance @ sky.power(array, weights, *array.beam)
    total = sum(
        chance[part] @ sky.radiated(array, weights[part], 24)
        for part in np.array_split(np.arange(len(chance)), 20)
    )
    found = exact.statistics(cell)
    assert found["peak_power"] == pytest.approx(peak, rel=1e-10)
    assert found["directivity_dbi"] == pytest.approx(10 * np.log10(peak / total), abs=1e-9)

    sines, plane = np.linspace(-1, 1, 9), [1, 0] if array.is_line else array.scan_plane
    fields, gain = (
        f(*np.outer(plane, sines)) for f in (lambda *d: sky.field(array, weights, *d), array.gain)
    )
    patterns = exact.patterns(cell, 9)
    np.testing.assert_allclose(
        patterns["power_analytic"], gain * (chance @ abs(fields) ** 2), atol=1e-13
    )
    variance = chance @ abs(fields - chance @ fields) ** 2
    np.testing.assert_allclose(patterns["field_variance_analytic"], gain * variance, atol=1e-13)
    u, v = np.meshgrid(sines, sines)
    expected = np.tensordot(chance, sky.power(array, weights, u, v), 1)
    expected[u**2 + v**2 > 1] = np.nan
    np.testing.assert_allclose(exact.maps(cell, 9)["map_power_analytic"], expected, atol=1e-13)


def test_large_groups_and_small_ones_give_the_same_lags(monkeypatch):
    cell = cell_of(
        {"N": 8, "Ny": 6, "K": 2, "Ky": 3},
        lattice="triangular",
        budget={"a": three_levels("mirrored")},
    )
    grouping = grouping_of(cell.array.sources(cell.random[0].sharing), signed=True)
    lags = []
    for limit in (0, 1000):
        monkeypatch.setattr("beamstat.theory.groupings._PAIRS_PER_SITE", limit)
        lags.append(grouping.lags(cell.array, np.exp(1j * np.arange(48.0) ** 2)))
    np.testing.assert_allclose(*lags, atol=1e-12)


def test_correlated_errors_tend_to_independent_ones_and_to_a_common_phase():
    axes = {"N": 12, "Ny": 4, "scan_deg": 20, "angles": False}
    smooth = beamstat.predict(
        **axes, budget={"warp": {"structure": "correlated", "radius": [0.01, 1e5], "sigma_deg": 20}}
    )
    rough = beamstat.predict(**axes, sigma_deg=20)
    for name in ("directivity_loss", "beam_broadening_v", "pointing_variance"):
        small, large = smooth[f"{name}_analytic"].to_numpy().ravel()
        assert small == pytest.approx(rough[f"{name}_analytic"].item(), rel=1e-10)
        assert abs(large) < 1e-6 * small


@settings(max_examples=20)
@given(
    structure=st.sampled_from([("row", "column"), ("sectional",) * 2, ("repeated",) * 2]),
    scan=st.floats(-60, 60),
    plane=st.floats(0, 90),
    element=st.sampled_from(["isotropic", "cosine"]),
)
def test_turning_a_panel_over_swaps_u_and_v(structure, scan, plane, element):
    def predicted(at, first, second, plane):
        sizes = {
            "N": first[0],
            "K": first[1],
            "spacing": first[2],
            "Ny": second[0],
            "Ky": second[1],
            "spacing_y": second[2],
        }
        budget = {"a": {"structure": structure[at], "sigma_deg": 9, "amplitude_range_db": 2}}
        return beamstat.predict(
            **sizes, scan_deg=scan, scan_phi_deg=plane, element=element, budget=budget, angles=False
        )

    x, y = (8, 4, 0.5), (6, 3, 0.55)
    one, other = predicted(0, x, y, plane), predicted(1, y, x, 90 - plane)
    for name in ("beam_broadening", "pointing_variance"):
        expected = one[f"{name}_v_analytic"].item()
        assert other[f"{name}_analytic"].item() == pytest.approx(
            expected, rel=1e-7, abs=1e-14, nan_ok=True
        )
    for name in ("directivity_dbi", "beamwidth_deg", "beamwidth_cross_deg", "peak_sidelobe_db"):
        assert other[f"{name}_nominal"].item() == pytest.approx(
            one[f"{name}_nominal"].item(), abs=1e-3, nan_ok=True
        )


def test_scatter_shares_of_errors_that_scatter_evenly():
    budget = {"a": {"sigma_deg": 1}, "b": {"sigma_deg": 2}, "c": {"phase_deg": [1, -1] * 8}}
    shares = exact.scatter_shares(cell_of({"N": 16}, budget=budget))
    assert shares == pytest.approx({"a": 1 / 6, "b": 4 / 6, "c": 1 / 6}, rel=1e-3)


@pytest.mark.parametrize("bits", [2, 3])
def test_rounding_raises_the_quantisation_lobe_of_a_staircase(bits):
    # Sixteen elements to a step. The lobe tends to the textbooks' 1/(2^b − 1) of the beam.
    period = 16 * 2**bits
    array = {"N": 4096, "scan_deg": np.degrees(np.arcsin(2 / period)), "sidelobe_db": -60}
    budget = {"shifter": {"rounding_bits": bits}}
    found = beamstat.simulate(**array, taper="chebyshev", budget=budget, trials=2, angles=False)
    expected = np.sin(np.pi / period) / np.sin(np.pi * (2**bits - 1) / period)
    assert found["peak_sidelobe_db_p50"].item() == pytest.approx(20 * np.log10(expected), abs=0.1)


def test_directivity_of_van_trees_s_chebyshev_panel():
    found = beamstat.predict(N=11, Ny=11, taper="chebyshev", sidelobe_db=-30, **NO_ERROR)
    assert 10 ** (found["directivity_dbi_nominal"].item() / 10) == pytest.approx(135.6, abs=0.05)
    assert found["peak_sidelobe_db_nominal"].item() == pytest.approx(-30, abs=1e-3)


def test_the_3gpp_element_alone_has_the_gain_that_sionna_finds():
    found = beamstat.predict(taper=[1, 0], element="3gpp", **NO_ERROR)
    assert found["directivity_dbi_nominal"].item() == pytest.approx(9.826, abs=5e-4)
    assert found["beamwidth_deg_nominal"].item() == pytest.approx(
        65 * np.sqrt(10 * np.log10(2) / 3)
    )


def test_gains_of_itu_r_m_2101_as_pycraf_tests_them():
    azimuth, elevation = np.radians([20, 10])
    alone = ThreeGpp().power(np.cos(elevation) * np.sin(azimuth), np.sin(elevation))
    assert 5 + 10 * np.log10(alone) == pytest.approx(3.57988, abs=1e-5)
    array, v = (
        cell_of({"N": 8, "Ny": 8, "bits": 9}, element="3gpp").array,
        np.sin(np.radians(65 / 3)),
    )
    power = array.element_power(0, v) * abs(array.field(np.array(0), np.array(v))) ** 2
    assert 5 + 10 * np.log10(64 * power) == pytest.approx(8.86833, abs=1e-5)


def test_the_widest_spacings_without_a_grating_lobe_to_sixty_degrees():
    def widest(lattice):
        sweep = {
            "N": 64,
            "Ny": 64,
            "bits": 9,
            "spacing": 0.8,
            "scan_deg": 60,
            "scan_phi_deg": [0, 30, 60, 90],
        }
        (caution,) = cautions(study_from({"sweep": sweep, "lattice": lattice}))
        return float(caution.split("below ")[1].split()[0])

    square, equilateral = widest("rectangular"), widest("triangular")
    assert square == 0.5359
    assert 1 - square**2 / (equilateral**2 * np.sqrt(3) / 2) == pytest.approx(0.134, abs=5e-4)


def test_figures_of_the_shipped_studies_match_a_separate_calculation():
    def predicted(name):
        study = load_study(ROOT / "config" / name)
        keys = {
            key: value
            for key, value in study.resolved().items()
            if key in ("taper", "element", "budget")
        }
        return beamstat.predict(**study.sweep, **keys, angles=False).squeeze()

    line, panel = predicted("budget.yaml"), predicted("panel.yaml")
    assert line["directivity_dbi_nominal"][0] == pytest.approx(17.15, abs=0.005)
    weights = windows.taylor(64, 4, 30)
    phases = 2 * np.pi * 0.4753 * (np.arange(64) - 31.5)
    half = brentq(lambda u: weights @ np.cos(phases * u) - weights.sum() / np.sqrt(2), 0, 0.03)
    sines = np.sin(np.radians([0, 20, 40, 60]))
    expected = np.degrees(np.arcsin(sines + half) - np.arcsin(sines - half))
    np.testing.assert_allclose(line["beamwidth_deg_nominal"], expected, rtol=1e-7)
    np.testing.assert_allclose(expected[[0, 3]], [2.118, 4.246], atol=1e-3)
    np.testing.assert_allclose(panel["directivity_dbi_nominal"], [27.68, 26.19], atol=5e-3)


@pytest.mark.parametrize("size", [{"N": 40}, {"N": 12, "Ny": 20, "scan_phi_deg": 40}])
def test_a_table_gives_the_results_of_the_law_that_it_samples(size):
    theta = np.linspace(0, 90, 361)
    table = {"theta_deg": theta, "gain_db": 7 + 20 * np.log10(np.cos(np.radians(theta)) + 1e-9)}
    axes = {"K": 4, "structure": "repeated", "sigma_deg": 8, "scan_deg": 25, "angles": False} | size
    listed, law = (
        beamstat.predict(**axes, element=each) for each in (table, {"power_exponent": 2})
    )
    pull = "beam_peak_error_deg_nominal"
    np.testing.assert_allclose(
        *(d.drop_vars(pull).to_dataarray() for d in (listed, law)), rtol=2e-4
    )
    # The pull follows the slope of ln cos θ, which straight lines hold to h/sin 2θ for a step h.
    step, scan = np.radians([0.25, 25])
    np.testing.assert_allclose(listed[pull], law[pull], rtol=step / np.sin(2 * scan))


def test_a_table_holds_at_its_last_angle_however_that_is_rounded():
    for last in range(1, 91):
        element = Tabulated((0, last), (0,), (0, -10))
        assert element.power(np.sin(np.radians(last)), 0) == pytest.approx(0.1), last


def test_a_table_over_phi_is_not_turned_or_mirrored():
    element = Tabulated((0, 90), (0, 90, 180, 270), (0, 0, 0, 0, -10, -20, -30, -40))
    levels = 10 * np.log10(element.power([1, 0, -1, 0, 0.5**0.5], [0, 1, 0, -1, -(0.5**0.5)]))
    np.testing.assert_allclose(levels, [-10, -20, -30, -40, -25], atol=1e-5)


def test_millimetres_and_a_matrix_of_weights_give_the_array_that_they_describe():
    errors = {"sigma_deg": 5, "scan_deg": 30, "scan_phi_deg": 20, "angles": 17, "map": 9}
    window = [1 - 0.6 * abs(np.arange(n) - (n - 1) / 2) / (n / 2) for n in (4, 6)]
    named = beamstat.predict(N=6, Ny=4, edge_drop=0.6, spacing=0.5, spacing_y=0.6, **errors)
    given = beamstat.predict(
        taper=np.outer(*window), frequency_ghz=29.9792458, spacing_mm=5, spacing_y_mm=6, **errors
    )
    for name in set(named) - {n for n in named if n.endswith("published")}:
        np.testing.assert_allclose(
            given[name].squeeze(), named[name].squeeze(), rtol=1e-7, atol=1e-20
        )


@pytest.mark.parametrize(("plane", "element"), [(45, "isotropic"), (90, "3gpp")])
def test_a_beam_on_the_horizon_has_no_beamwidth_and_a_warning(plane, element):
    sweep = {"N": 4, "Ny": 4, "spacing": 3, "scan_deg": 90, "scan_phi_deg": plane, "edge_drop": 1}
    keys = {"lattice": "triangular", "element": element}
    assert beamstat.predict(**sweep, **keys, **NO_ERROR)["beamwidth_deg_nominal"].isnull()
    assert "nan" not in cautions(study_from({"sweep": sweep | {"bits": 5}, **keys}))[0]
