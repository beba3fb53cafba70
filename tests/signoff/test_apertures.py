"""Free positions, groups, mechanical errors and a fixed number of failures."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import beamstat
import dense
from beamstat.simulation.engines import engine_for
from beamstat.simulation.lattice import LatticeEngine
from judging import axes_of, both, cell_of, faults_if_wrong, verdicts
from random_studies import random_study

SPIRAL = 0.35 * np.sqrt(np.arange(20) + 0.5) * np.exp(2.39996j * np.arange(20))
FREE = {
    "positions": {"x_wavelengths": SPIRAL.real.tolist(), "y_wavelengths": SPIRAL.imag.tolist()},
    "groups": {"board": list("AAAAABBBBBCCCCCDDDDD"), "rail": list("PQR" * 7)[:20]},
}
TILED = {"N": 6, "Ny": 4, "K": 3, "Ky": 2, "scan_deg": 40, "scan_phi_deg": 30}
TILE, WARP = {"structure": "sectional"}, {"structure": "correlated", "radius": 1.5}
STUDIES = {
    "shifts": {"sweep": TILED, "budget": {"a": TILE | {"position_rms_wavelengths": 0.05}}},
    "heights": {"sweep": TILED, "budget": {"a": {"height_rms_wavelengths": 0.04}}},
    "tilts": {"sweep": TILED, "budget": {"a": TILE | {"tilt_rms_deg": 4}}, "element": "3gpp"},
    "calibrated warp": {
        "sweep": TILED,
        "element": "cosine",
        "budget": {"a": WARP | {"height_rms_wavelengths": 0.2, "calibrated": True}},
    },
    "millimetres": {
        "sweep": {"N": 12, "K": 3, "scan_deg": 30, "frequency_ghz": 20, "offset_mhz": 900},
        "budget": {
            "a": TILE | {"height_rms_mm": 0.5, "tilt_rms_deg": 2, "calibrated": True},
            "b": {"structure": "correlated", "radius_mm": 30, "position_rms_mm": 0.6},
        },
    },
    "crossing groups": {
        "sweep": {"scan_deg": 25},
        **FREE,
        "budget": {
            "a": {"group": "board", "sigma_deg": 15, "tilt_rms_deg": 2},
            "b": {"group": "rail", "sigma_deg": 10, "amplitude_rms_db": 1},
            "c": WARP | {"sigma_deg": 8},
        },
    },
    "failed": {
        "sweep": TILED | {"N": 8, "Ny": 8, "K": 2},
        "outline": "circle",
        "budget": {"a": TILE | {"failed": 2, "sigma_deg": 8}, "b": {"failed": 3}},
    },
}


def assert_mean_pattern(study):
    design, found = (
        dense.Design(study),
        beamstat.predict(angles=21, map=9, **axes_of(study)).squeeze(),
    )
    phi, inside = np.radians(study["sweep"].get("scan_phi_deg", 0)), slice(1, -1)
    expected = [
        design.mean_power(np.arcsin(sine), phi)[0] for sine in found["sin_theta"].to_numpy()
    ]
    np.testing.assert_allclose(
        found["power_analytic"][inside], expected[inside], rtol=1e-6, atol=1e-15
    )
    if not design.is_line:
        expected = design.mean_power(np.arcsin(np.hypot(0.5, 0.25)), np.arctan2(0.25, -0.5))
        assert found["map_power_analytic"].sel(u=-0.5, v=0.25).item() == pytest.approx(
            expected[0], rel=1e-6
        )
    return design, found


@pytest.mark.parametrize("name", STUDIES)
def test_theory_is_the_plain_sum_over_pairs(name):
    design, found = assert_mean_pattern(STUDIES[name])
    at_beam = design.mean_power(
        *np.radians([design.sweep["scan_deg"], design.sweep.get("scan_phi_deg", 0)])
    )
    radiated = sum(share * design.mean_power(t, phi).sum() for t, phi, share in design.rings())
    close = 1e-3 if design.element == "3gpp" else 1e-6  # whose floor is a corner
    assert found["directivity_dbi_analytic"].item() == pytest.approx(
        dense.db(at_beam[0] / radiated), abs=close
    )


@pytest.mark.parametrize("seed", range(200, 210))
def test_a_random_study_s_mean_pattern(seed):
    assert_mean_pattern(random_study(seed))


def test_large_displacements_leave_the_mean_pattern_exact():
    rough = {"position_rms_wavelengths": 0.3, "height_rms_wavelengths": 0.3}
    assert_mean_pattern({"sweep": TILED, "budget": {"a": TILE | rough, "b": WARP | rough}})


@pytest.mark.parametrize("name", STUDIES)
def test_simulation_agrees_with_theory_and_would_catch_it_out(name):
    result = both(2500, 33, map=False, **axes_of(STUDIES[name]))
    assert verdicts(result)["disagrees"].sum() == 0
    for each, factor in (
        ("peak_power", 1.05),
        ("directivity_loss", 2),
        ("power", 1.1),
        ("field_variance", 1.3),
    ):
        assert faults_if_wrong(result, each, factor) == 1, each


@pytest.mark.parametrize("name", STUDIES)
def test_sampled_units_have_the_mean_pattern_of_the_definitions(name):
    design, units = dense.Design(STUDIES[name]), beamstat.sample(STUDIES[name], 1500)
    theta = np.arange(-80, 81, 20)
    power = beamstat.power(units, theta, 30)
    expected = [design.mean_power(*np.radians([each, 30]))[0] for each in theta]
    assert np.all(abs(power.mean("unit") - expected) < 4.5 * power.std("unit") / 1500**0.5 + 1e-8)


def test_the_longest_uneven_line():
    x = np.sort(np.random.default_rng(1).uniform(0, 990, 300))
    study = {"sweep": {"scan_deg": 40}, "positions": {"x_wavelengths": x}}
    _, found = assert_mean_pattern(study | {"budget": {"a": {"sigma_deg": 0}}})
    weights = np.exp(-2j * np.pi * np.sin(np.radians(40)) * x) / x.size
    radiated = weights @ np.sinc(2 * np.subtract.outer(x, x)) @ weights.conj()
    assert found["directivity_dbi_nominal"].item() == pytest.approx(-dense.db(radiated.real))


@pytest.mark.parametrize("scan", [0, 50])
def test_a_twentieth_of_a_wavelength_costs_0_43_db(scan):
    budget = {"a": {"position_rms_wavelengths": 0.05, "height_rms_wavelengths": 0.05}}
    found = beamstat.predict(N=1024, scan_deg=scan, budget=budget, angles=False)
    assert dense.db(found["peak_power_analytic"].item()) == pytest.approx(-0.43, abs=0.005)


def test_calibration_takes_back_heights_at_broadside_alone():
    budget = {"a": {"height_rms_wavelengths": 0.1, "calibrated": True}}
    units = beamstat.sample({"sweep": {"N": 16}, "budget": budget}, 20)
    np.testing.assert_allclose(beamstat.power(units, 0), 1, atol=1e-6)
    expected = np.exp(-2j * np.pi * units["displacement"].sel(axis="z")) / 16
    np.testing.assert_allclose(units["excitation"], expected, atol=1e-7)


@pytest.mark.parametrize("N", [8, 64])
def test_a_tilt_of_the_whole_array_is_its_pointing_error(N):
    budget = {"mount": TILE | {"tilt_rms_deg": 1.5}}
    spec = {"pointing_error_deg": 1}
    units = beamstat.sample({"sweep": {"N": N, "K": N}, "budget": budget, "spec": spec}, 400)
    slopes = np.polyfit(units["x"], units["displacement"].sel(axis="z").T, 1)[0]
    assert stats.kstest(slopes, stats.norm(0, np.radians(1.5)).cdf).pvalue > 1e-3
    # A beam is 100°/N wide, and some of these have left their main lobe.
    np.testing.assert_allclose(units["pointing_error_deg"], np.degrees(abs(slopes)), atol=1 / N)


@pytest.mark.parametrize("failed", [0, 1, 3])
@pytest.mark.parametrize(
    "keys",
    [FREE, {"groups": FREE["groups"], "sweep": {"N": 5, "Ny": 4}}],
    ids=["positions", "lattice"],
)
def test_failed_sources_of_crossing_groups_by_enumeration(keys, failed):
    budget = {"a": {"group": "board", "failed": failed}, "b": {"group": "rail", "failed": 1}}
    study = keys | {"sweep": keys.get("sweep", {}) | {"scan_deg": 25}, "budget": budget}
    design, found = dense.Design(study), beamstat.predict(angles=41, **axes_of(study)).squeeze()
    boards, rails = keys["groups"].values()
    working = [
        ~np.isin(boards, off) & ~np.isin(rails, rail)
        for off, rail in itertools.product(itertools.combinations("ABCD", failed), "PQR")
    ]
    d = dense.toward(np.arcsin(found["sin_theta"].to_numpy()))
    fields = (working * design.common) @ np.exp(2j * np.pi * design.places.T @ d)
    np.testing.assert_allclose(
        found["power_analytic"], np.mean(abs(fields) ** 2, axis=0), atol=1e-12
    )
    np.testing.assert_allclose(found["field_variance_analytic"], fields.var(axis=0), atol=1e-12)


def test_exactly_so_many_present_sources_fail_and_one_more_includes_them():
    study = STUDIES["failed"] | {"budget": {"dead": TILE | {"failed": [0, 1, 2, 5]}}}
    off = [beamstat.sample(study, 2000, dead_failed=k)["excitation"] == 0 for k in (0, 1, 2, 5)]
    for k, fewer, more in zip((1, 2, 5), off, off[1:], strict=False):
        assert np.all((more & ~off[0]).sum("element") == 4 * k)
        assert not np.any(fewer & ~more)
    tiles = dense.Design(STUDIES["failed"]).sources(TILE)[0]
    counts = np.bincount(tiles, (off[2] & ~off[0]).sum("unit")) / 4
    assert stats.chisquare(counts[counts > 0]).pvalue > 1e-3
    assert np.count_nonzero(counts) == 12


@pytest.mark.parametrize("lattice", ["rectangular", "triangular"])
@pytest.mark.parametrize("size", [{"N": 12}, {"N": 6, "Ny": 4}])
def test_positions_on_a_lattice_are_that_lattice(size, lattice):
    x, y, _ = dense.Design({"sweep": size, "lattice": lattice}).places
    positions = {"x_wavelengths": x + 3.3, "y_wavelengths": y - 7}
    budget = {
        "a": {"sigma_deg": 8, "failed": 1},
        "b": WARP | {"sigma_deg": 5},
        "c": {"rounding_bits": 4},
    }
    assert isinstance(engine_for(cell_of({}, positions=positions, budget=budget)), LatticeEngine)
    keys = {"scan_deg": 22, "budget": budget, "element": "cosine", "map": False}
    listed, regular = (
        both(200, 33, {"peak_sidelobe_db": -10}, **keys, **own).squeeze(drop=True)
        for own in ({"positions": positions}, size | {"lattice": lattice})
    )
    shared = [name for name in listed if "parasitic" not in name and "published" not in name]
    xr.testing.assert_allclose(listed[shared], regular[shared], rtol=1e-5, atol=1e-9)


def test_positions_a_hair_off_a_lattice_give_its_numbers_by_direct_sums():
    x, y, _ = dense.Design({"sweep": {"N": 6, "Ny": 4}}).places
    hair = 1e-5 * np.cos(np.arange(24) ** 2)
    keys = {"scan_deg": 22, "budget": {"a": {"sigma_deg": 8, "amplitude_rms_db": 1}}, "map": 9}
    cases = [{"x_wavelengths": x + each, "y_wavelengths": y} for each in (hair, 0)]
    assert not isinstance(
        engine_for(cell_of({}, positions=cases[0], budget=keys["budget"])), LatticeEngine
    )
    off, on = (both(300, 33, positions=each, element="cosine", **keys) for each in cases)
    for name in on:
        close = (
            {"atol": 0.02}
            if "sidelobe" in name
            else {"rtol": 0.03 if "stderr" in name else 2e-3, "atol": 2e-6}
        )
        np.testing.assert_allclose(off[name], on[name], err_msg=name, **close)


def test_a_slanted_line_is_refused_and_its_remedy_works():
    along = np.array([0, 0.6, 1.1, 1.9, 2.4])
    slanted = {"x_wavelengths": (0.8 * along).round(4), "y_wavelengths": (0.6 * along).round(4)}
    with pytest.raises(beamstat.StudyError, match=r"slanted line.*as x alone"):
        beamstat.predict(positions=slanted, budget={"a": {"sigma_deg": 3}})
    found = beamstat.predict(positions={"x_wavelengths": along}, budget={"a": {"sigma_deg": 3}})
    assert found["pointing_variance_analytic"].item() > 0
