"""Each unit's value of each requirement, against dense direct sums on that unit's hardware."""

import numpy as np
import pytest

import beamstat
import dense
from beamstat.study.standards import STANDARDS
from judging import assert_dense
from random_studies import ELEMENTS, random_study

CHANNEL = {"channel": {"sigma_deg": 6, "amplitude_rms_db": 0.6}}
MOVING = {
    "channel": {"sigma_deg": 4, "position_rms_wavelengths": 0.02, "height_rms_wavelengths": 0.03}
}
LINE = {"N": 24, "scan_deg": 20}
PANEL = {"N": 8, "Ny": 6, "scan_deg": 35, "scan_phi_deg": 25}


def study(sweep, spec, budget=CHANNEL, **keys):
    return {"sweep": sweep, "spec": spec, "budget": budget, "simulation": {"trials": 300}, **keys}


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 36))]
)
def test_a_random_study(seed):
    assert_dense(random_study(seed), 1)


@pytest.mark.parametrize(
    ("seed", "name"),
    [
        *((seed, "beam_peak_error_deg") for seed in (7000, 7023, 7026, 7052)),
        *(pytest.param(seed, None, marks=pytest.mark.slow) for seed in (7021, 7150)),
    ],
)
def test_a_top_beside_a_table_s_corner_and_other_hard_studies(seed, name):
    hard = random_study(seed)
    assert_dense(hard | {"spec": {name: hard["spec"][name]}} if name else hard)


def test_a_least_level_in_the_narrow_valley_of_a_null():
    hard = random_study(7063)
    assert_dense(hard | {"spec": {"sectors": {"thin": hard["spec"]["sectors"]["sky_min"]}}})


def test_a_sample_that_is_no_sidelobe_does_not_hide_a_lower_one_that_is():
    sweep = {"N": 6, "Ny": 6, "scan_deg": 40, "sidelobe_db": -20}
    keys = study(sweep, {"peak_sidelobe_db": -10}, {"c": {"sigma_deg": 3}}, taper="chebyshev")
    assert_dense(keys, 17)


def test_the_standards_are_those_of_the_rules():
    assert set(STANDARDS) == set(dense.STANDARDS)
    for name, planes in dense.STANDARDS.items():
        for rule, plane, (rows, start, excess) in zip(
            STANDARDS[name].rules, (0, 90), planes, strict=True
        ):
            assert [tuple(each) for each in rule.segments] == [(*row, 0, 0)[:5] for row in rows]
            assert (rule.planes_deg, rule.allowance) == ((plane,), (start, 0.1, excess))
            assert rule.spares_main_lobe == (plane == 90 and "25.209" in name)


@pytest.mark.parametrize("name", ["fcc-25.209-ku", "fcc-25.218-ka"])
@pytest.mark.parametrize("sides", [(32, 4), (4, 32)], ids=["wide", "tall"])
def test_each_plane_of_a_standard(name, sides):
    mask = {"standard": name} | ({"input_density_dbw": -22} if "218" in name else {})
    sweep = {"N": sides[0], "Ny": sides[1], "spacing": 0.45, "scan_deg": 10, "loss_db": 1}
    assert_dense(study(sweep, {"masks": {"licence": mask}}, element="cosine"), 1)


MASKS = {
    "notch": {"points_db": [[10, -5], [30, -5], [30.1, -45], [30.2, -5], [90, -5]]},
    "step down": {"points_db": [[1, 0], [5, 0], [5, -12], [90, -5]]},
    "step up": {"points_dbi": [[20, 10], [37.3, -30], [37.3, 10], [90, 10]]},
    "step at the start": {"points_db": [[25, -40], [25, -3], [90, -3]]},
    "step at the end": {"points_db": [[25, -3], [50, -3], [50, -40]]},
    "sliver": {"segments_dbm": [[41, 41.05, 0]]},
    "gap": {"segments_db": [[2, 3, 0], [40, 45, 10, -20]]},
    "horizon": {"points_db": [[60, 0], [180, -90]]},
}


@pytest.mark.parametrize("planes", [{}, {"planes_deg": [0, 50]}], ids=["all round", "planes"])
@pytest.mark.parametrize("sweep", [LINE, PANEL], ids=["line", "panel"])
def test_a_mask_that_binds_between_samples(sweep, planes):
    masks = {name: keys | planes for name, keys in MASKS.items()}
    sweep = sweep | {"element_power_dbm": 3} | ({"skew_deg": 17} if planes else {})
    assert_dense(study(sweep, {"masks": masks}), 1)


@pytest.mark.parametrize(
    ("sweep", "planes"),
    [
        (LINE, {}),
        (PANEL, {"planes_deg": [0, 90]}),
        pytest.param(PANEL | {"N": 4, "Ny": 4}, {}, marks=pytest.mark.slow),
    ],
)
def test_an_allowance_binds_by_its_share_or_by_its_excess(sweep, planes):
    def mask(**allow):
        return {"points_db": [[30, -20], [180, -20]], **planes} | (
            {"allow": allow} if allow else {}
        )

    masks = {
        "none": mask(),
        "share": mask(from_deg=30, share=0.08, excess_db=40),
        "excess": mask(from_deg=30, share=0.9, excess_db=2),
    }
    units = assert_dense(study(sweep, {"masks": masks}), 1)
    np.testing.assert_allclose(units["excess"], units["none"] + 2, atol=0.01)
    assert 0.1 < units["share"] - units["none"] < 39


@pytest.mark.parametrize("budget", [CHANNEL, MOVING], ids=["rigid", "moving"])
@pytest.mark.parametrize(
    ("sweep", "keys"),
    [
        ({"N": 3, "scan_deg": 20}, {}),
        ({"N": 16, "spacing": 0.4, "scan_deg": 80}, {"element": ELEMENTS[3]}),
        ({"N": 8, "spacing": 2.3, "scan_deg": 20}, {}),
        (
            {"N": 6, "Ny": 4, "spacing": 0.45, "scan_deg": 85, "scan_phi_deg": 30},
            {"element": "cosine"},
        ),
        ({"scan_deg": 20}, {"positions": {"x_wavelengths": [0, 0.5, 2, 4.5, 5.5, 8.5]}}),
    ],
    ids=["three", "near endfire", "grating lobes", "panel near endfire", "thinned"],
)
def test_unusual_arrays(sweep, keys, budget):
    spec = {
        "peak_sidelobe_db": -10,
        "rms_sidelobe_db": -20,
        "gain_dbi": 1,
        "beam_peak_error_deg": 1,
    }
    spec["masks"] = {"own": {"points_db": [[0, 0], [10, -3], [20, -20], [180, -30]]}}
    spec["sectors"] = {
        "wide": {"theta_deg": [30, 90], "max_db": -10},
        "zenith": {"theta_deg": 0, "mean_dbi": 0},
    }
    assert_dense(study(sweep, spec, budget, **keys), 1)


@pytest.mark.parametrize("sweep", [LINE, PANEL], ids=["line", "panel"])
def test_no_unit_of_many_hides_a_lobe(sweep):
    # Fixed samples cannot overshoot, so the search must reach them in every unit.
    points = [[20, 5], [33, -2], [33, -9], [70, -12], [180, -12]]
    at_beam = {
        "theta_deg": sweep["scan_deg"],
        "phi_deg": sweep.get("scan_phi_deg", 0),
        "max_dbi": 0,
    }
    spec = {"masks": {"own": {"points_dbi": points}}, "sectors": {"beam": at_beam}}
    keys = study(sweep, spec, {"channel": {"sigma_deg": 15}}, element=ELEMENTS[2])
    units, design = beamstat.sample(keys), dense.Design(keys)
    alpha = np.append(np.linspace(20, 130, 2000 if design.is_line else 150), 33 + 1e-9)
    chi = np.linspace(0, 2 * np.pi, 2 if design.is_line else 300, endpoint=False)
    alpha, chi = (each.ravel() for each in np.meshgrid(alpha, chi))
    d = np.column_stack([design.beam, dense.toward(np.radians(alpha), chi, design.frame)])
    fields = units["excitation"].to_numpy() @ np.exp(2j * np.pi * design.places.T @ d)
    power = design.gain(d) * abs(fields) ** 2
    over = dense.db(
        (power[:, 1:] / 10 ** (np.interp(alpha, *np.transpose(points)) / 10)).max(axis=1)
    )
    sampled = dense.db(power[:, 0]) - units["beam"] - over
    assert -0.05 < (units["own"] - sampled).min() <= (units["own"] - sampled).max() < 0.005


@pytest.mark.parametrize("start", [100, 113, 131])
def test_a_lobe_just_inside_the_corner_of_a_small_sector(start):
    sector = {"theta_deg": [30, 32], "phi_deg": [start, start + 4], "max_dbi": 0}
    spec = {"sectors": {"patch": sector, "beam": {"theta_deg": 0, "max_dbi": 0}}}
    keys = study({"N": 10, "Ny": 10, "spacing": 0.6}, spec, {"channel": {"sigma_deg": 40}})
    units = beamstat.sample(keys)
    power = beamstat.power(units, np.linspace(30, 32, 21)[:, None], start + np.linspace(0, 4, 41))
    expected = dense.db(power.max(power.dims[1:]) / beamstat.power(units, 0))
    np.testing.assert_allclose(units["patch"] - units["beam"], expected, atol=0.02)


@pytest.mark.parametrize("phi", [[0, 360], [10, 250], [10, 100], 40])
def test_a_mean_across_broadside_counts_each_direction_once(phi):
    sector = {"theta_deg": [-20, 60], "phi_deg": phi, "mean_db": -1}
    keys = study({"N": 6, "Ny": 6}, {"sectors": {"cap": sector}})
    units = beamstat.sample(keys, 1)
    (unit,) = dense.units_of(keys, units)
    assert units["cap"].item() == pytest.approx(unit.value("cap"), abs=0.01)


@pytest.mark.parametrize("phi", [{}, {"phi_deg": 159.858}, {"phi_deg": [10, 50]}])
def test_an_element_that_is_dark_at_the_horizon_fails_any_least_level_there(phi):
    # cos^0.3 θ is still 1% of its peak at a ten-millionth of a radian from the horizon.
    sectors = {
        "rim": {"theta_deg": [88, 90], "min_db": -80, **phi},
        "short": {"theta_deg": [88, 89.9], "min_db": -80, **phi},
    }
    sweep = {"N": 2, "Ny": 2, "spacing": 0.3}
    units = beamstat.sample(study(sweep, {"sectors": sectors}, element=ELEMENTS[3]), 3)
    assert np.all(units["rim"] == -np.inf)
    assert np.all(units["short"] > -20)


@pytest.mark.parametrize("element", ELEMENTS[4:], ids=["over θ", "over θ and φ"])
@pytest.mark.parametrize("scan", [0, 30, 40])
@pytest.mark.parametrize("size", [{"N": 8}, {"N": 6, "Ny": 4, "scan_phi_deg": 90}])
def test_a_beam_s_top_on_a_corner_of_the_element_s_table(element, scan, size):
    keys = study(size | {"scan_deg": scan}, {"beam_peak_error_deg": 1}, element=element)
    units = beamstat.sample(keys, 3)
    expected = [unit.beam_peak_error_deg() for unit in dense.units_of(keys, units)]
    np.testing.assert_allclose(units["beam_peak_error_deg"], expected, atol=0.02)  # of 13° or more


def test_a_long_line_against_one_transform():
    points, sweep = [[0.2, -10], [1, -30], [90, -40]], {"N": 4096, "scan_deg": 30}
    spec = {"masks": {"own": {"points_db": points}}}
    spec["sectors"] = {"sky": {"theta_deg": [40, 41], "max_db": -1}}
    units = beamstat.sample(study(sweep, spec), 1)
    power = abs(np.fft.ifft(units["excitation"][0], 64 * 4096)) ** 2
    theta, level = (
        np.degrees(np.arcsin(2 * np.fft.fftfreq(power.size))),
        dense.db(power / power.max()),
    )
    margins = np.interp(abs(theta - 30), *np.transpose(points), np.inf, np.inf) - level
    assert units["own"].item() == pytest.approx(margins.min(), abs=0.05)
    assert units["sky"].item() == pytest.approx(level[abs(theta - 40.5) <= 0.5].max(), abs=0.05)


def test_eirp_grows_with_the_square_of_the_elements():
    # N isotropic elements half a wavelength apart take N times the power, and have the gain N.
    sweep = {"N": 20, "element_power_dbm": 7, "loss_db": 2}
    units = beamstat.sample(
        study(sweep, {"eirp_dbm": 0, "gain_dbi": 0}, {"dead": {"failed": 4}}), 5
    )
    np.testing.assert_allclose(units["gain_dbi"], dense.db(16) - 2, atol=1e-4)
    np.testing.assert_allclose(units["eirp_dbm"], 7 + dense.db(16**2) - 2, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_power_is_the_plain_sum_all_round_the_sphere(seed):
    keys = random_study(seed) | {"spec": {"gain_dbi": 0, "eirp_dbm": 0}}
    del keys["sweep"]["skew_deg"]
    units, theta, phi = beamstat.sample(keys, 2), np.arange(-85, 180, 17)[:, None], [0, 33, 200]
    d = dense.toward(np.radians(theta), np.radians(phi))
    expected = [unit.power(d) for unit in dense.units_of(keys, units)]
    np.testing.assert_allclose(beamstat.power(units, theta, phi), expected, rtol=1e-8, atol=1e-15)
