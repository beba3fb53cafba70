"""Complex weights, nulls, monopulse and bandwidth."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import beamstat
import dense
import sky
from beamstat.model.difference import Bayliss
from judging import assert_dense, axes_of, both, faults_if_wrong, verdicts
from random_studies import random_study

CHANNEL = {"channel": {"sigma_deg": 3, "amplitude_rms_db": 0.3}}
MONOPULSE = {"boresight_error_deg": 0.1, "null_depth_db": -30, "difference_sidelobe_db": -20}
X = np.arange(32) - 15.5


def cosecant_squared():
    """Woodward's synthesis of a field that falls as 1/u."""
    u = np.arange(11) / 16
    return 1 / (1 + 6 * u) @ np.exp(-1j * np.pi * np.outer(u, X))


def taper_of(weights):
    return {"weights": abs(weights).tolist(), "phase_deg": np.angle(weights, deg=True).tolist()}


SHAPED = {
    "flat-topped": {"weights": np.sinc(X / 4).tolist()},
    "spoiled": taper_of(np.exp(1j * np.radians(1.5 * X**2))),
    "cosecant-squared": taper_of(cosecant_squared()),
}


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_excitations_are_the_weights_the_delays_and_the_shifters(seed):
    study = random_study(seed)
    known = {name: keys for name, keys in study["budget"].items() if name == "rounding"}
    if "N" in study["sweep"] and "nulls" not in study and "weights" not in str(study.get("taper")):
        known |= {"tiles": {"steering": "sectional"}} if seed % 2 else {}
    study["budget"], study["spec"] = known | {"none": {"sigma_deg": 0}}, {"eirp_dbm": 0}
    del study["sweep"]["skew_deg"]
    units, design = beamstat.sample(study, 1), dense.Design(study)
    places = np.array([units["x"], units["y"]])
    centre = (places.min(axis=1) + places.max(axis=1)) / 2
    np.testing.assert_allclose(places - centre[:, None], design.places[:2], atol=1e-9)
    from_centre = units["excitation"][0] * np.exp(2j * np.pi * design.beam[:2] @ centre)
    np.testing.assert_allclose(from_centre, design.common, atol=1e-7)


@pytest.mark.parametrize("sweep", [{"N": 6}, {"N": 3, "Ny": 2, "scan_phi_deg": 30}])
def test_complex_weights_and_their_difference_by_enumeration(sweep):
    weights = np.array([0.4j, 1, 0.8 + 0.5j, 1, -0.2, 0.7]).reshape(sweep.get("Ny", 1), -1)
    budget = {"a": {"delta_deg": 80, "P": 1}, "b": {"structure": "column", "failure_rate": 0.2}}
    sweep = sweep | {"scan_deg": 20}
    factors, chance = sky.every_outcome(sky.Array(sweep | {"scan_deg": 0}, budget=budget))
    study = {"sweep": sweep, "taper": taper_of(weights), "budget": budget, "difference": "split"}
    design, found = dense.Design(study), beamstat.predict(angles=41, **axes_of(study)).squeeze()
    d = dense.toward(
        np.arcsin(found["sin_theta"].to_numpy()), np.radians(sweep.get("scan_phi_deg", 0))
    )
    terms = design.steering[:, None] * np.exp(2j * np.pi * design.places.T @ d)
    prefixes = ("", "difference_", "difference_v_")
    for prefix, own in zip(prefixes, [design.weights, *design.differences], strict=False):
        expected = chance @ abs(6 * factors * own @ terms) ** 2
        np.testing.assert_allclose(found[f"{prefix}power_analytic"], expected, atol=1e-12)


@pytest.mark.parametrize("name", SHAPED)
@pytest.mark.parametrize("moves", [{}, {"position_rms_wavelengths": 0.01}], ids=["rigid", "moving"])
def test_a_shaped_beam_is_held_to_masks_and_sectors(name, moves):
    spec = {"gain_dbi": 0, "masks": {"skirt": {"points_db": [[25, -3], [45, -20], [90, -20]]}}}
    spec["sectors"] = {
        "floor": {"theta_deg": [10, 18], "min_db": -3},
        "ceiling": {"theta_deg": [0, 30], "max_dbi": 9},
        "mean": {"theta_deg": [0, 30], "mean_dbi": 9},
    }
    budget = {"channel": CHANNEL["channel"] | moves}
    assert_dense(
        {"sweep": {"N": 32, "scan_deg": 10}, "taper": SHAPED[name], "budget": budget, "spec": spec}
    )


@pytest.mark.parametrize("name", SHAPED)
@pytest.mark.parametrize(
    "moves", [{}, {"position_rms_wavelengths": 0.003}], ids=["rigid", "moving"]
)
def test_a_shaped_beam_s_statistics_are_exact_or_absent(name, moves):
    budget = {
        "channel": CHANNEL["channel"] | moves,
        "tile": {"structure": "repeated", "sigma_deg": 2},
    }
    study = {"sweep": {"N": 32, "K": 4, "scan_deg": 10}, "taper": SHAPED[name], "budget": budget}
    design, result = dense.Design(study), both(4000, 33, **axes_of(study))

    def width(power):
        def above_half(sine):
            return power(np.arcsin(sine)).item() - power(np.radians(10)).item() / 2

        points = []
        for end in (-1, 1):
            steps = itertools.pairwise(np.linspace(design.beam[0], end, 200))
            points.append(brentq(above_half, *next(s for s in steps if above_half(s[1]) < 0)))
        return points[1] - points[0]

    ideal = design.error_free()
    broadening = width(design.mean_power) - width(lambda theta: ideal.power(dense.toward(theta)))
    assert result["beam_broadening_analytic"].item() == pytest.approx(broadening, rel=1e-5)
    at_beam = design.mean_power(np.radians(10)).item()
    radiated = sum(share * design.mean_power(t, phi).sum() for t, phi, share in design.rings())
    assert result["peak_power_analytic"].item() == pytest.approx(at_beam, rel=1e-9)
    assert result["directivity_dbi_analytic"].item() == pytest.approx(
        dense.db(at_beam / radiated), abs=1e-6
    )
    assert verdicts(result)["disagrees"].sum() == 0
    for each in ("peak_power", "parasitic_lobe", "power", "field_variance"):
        assert faults_if_wrong(result, each, 1.3) == 1, each
    predicted, simulated = (
        result[f"pointing_variance_{s}"].item() for s in ("analytic", "simulated")
    )
    assert np.isnan(predicted) or predicted == pytest.approx(simulated, rel=0.1)


def test_a_null_s_floor_and_the_rayleigh_law_of_its_depth():
    study = {"sweep": {"N": 48, "scan_deg": -10, "sidelobe_db": -30}, "taper": "taylor"}
    study |= {"nulls": [{"theta_deg": 30}], "budget": {"channel": {"sigma_deg": 2}}}
    floor = -np.expm1(-(np.radians(2) ** 2)) * np.sum(abs(dense.Design(study).weights) ** 2)
    at_null = beamstat.predict(angles=5, **axes_of(study)).sel(sin_theta=0.5)
    assert at_null["power_nominal"].item() < 1e-15
    assert at_null["power_analytic"].item() == pytest.approx(floor, rel=1e-9)
    spec = {"sectors": {"null": {"theta_deg": 30, "max_db": -40}}}
    depths = 10 ** (beamstat.sample(study | {"spec": spec}, 10_000)["null"] / 20)
    assert stats.kstest(depths, stats.rayleigh(scale=np.sqrt(floor / 2)).cdf).pvalue > 1e-3
    assert stats.kstest(depths, stats.rayleigh(scale=np.sqrt(floor / 1.8)).cdf).pvalue < 1e-3


@pytest.mark.parametrize("scan", [-40, 0, 10])
def test_nulls_stay_in_their_directions_and_absent_elements_absent(scan):
    sweep = {"N": 12, "Ny": 12, "K": 2, "Ky": 2, "scan_deg": scan, "sigma_deg": 0}
    nulls = [{"theta_deg": 35, "phi_deg": 20}, {"theta_deg": 50, "phi_deg": 120}]
    keys = {"sweep": sweep | {"structure": "independent"}, "outline": "circle", "nulls": nulls}
    units = beamstat.sample(keys, 1)
    assert beamstat.power(units, [35, 50], [20, 120]).max() < 1e-13
    assert np.count_nonzero(units["excitation"]) == 4 * 32


def test_bayliss_s_first_sidelobes():
    weights = Bayliss(-30, 6).amplitudes(64)
    np.testing.assert_allclose(weights, dense.bayliss(64, -30, 6), rtol=1e-12)
    power = abs(np.fft.rfft(weights, 1 << 14)) ** 2
    tops = power[1:-1][(power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])]
    assert dense.db(tops[1] / tops[0]) == pytest.approx(-30.3, abs=0.05)


def given_difference(shape):
    rng, keys = np.random.default_rng(1), {}
    for ending, places in zip(("_y", ""), np.indices(shape), strict=True):
        if places.any():
            keys[f"weights{ending}"] = np.sin(2.4 * (places / places.max() - 0.5)).tolist()
            keys[f"phase{ending}_deg"] = (90 + rng.normal(0, 2, shape)).tolist()
    return keys


@pytest.mark.parametrize("kind", ["split", "bayliss", "given"])
@pytest.mark.parametrize(
    ("sweep", "budget"),
    [
        ({"N": 24, "scan_deg": 55}, CHANNEL),
        ({"N": 15, "scan_deg": -20}, {"channel": {"sigma_deg": 25}}),
        ({"N": 24, "scan_deg": 40, "frequency_ghz": 10, "offset_mhz": 300}, CHANNEL),
        ({"N": 8, "Ny": 7, "scan_deg": 30, "scan_phi_deg": 60}, CHANNEL),
        (
            {"N": 6, "Ny": 6, "K": 6, "Ky": 6},
            CHANNEL | {"t": {"structure": "sectional", "tilt_rms_deg": 1}},
        ),
    ],
    ids=["line", "rough", "squinting", "panel", "tilted"],
)
def test_a_monopulse_s_units(kind, sweep, budget):
    difference = {
        "split": "split",
        "bayliss": {"kind": "bayliss", "sidelobe_db": -25, "nbar": 4},
        "given": given_difference((sweep.get("Ny", 1), sweep["N"])),
    }[kind]
    keys = {"sweep": sweep | {"sidelobe_db": -25}, "taper": "taylor", "difference": difference}
    assert_dense(keys | {"budget": budget, "spec": MONOPULSE, "element": "cosine"})


def test_a_split_line_s_boresight_has_the_textbook_variance():
    # Δ/Σ turns by πN/4 for a unit of u, and the phases give it the variance σ²/N.
    result = both(20_000, 33, N=32, difference="split", budget={"a": {"sigma_deg": 2}})
    expected = 16 * np.radians(2) ** 2 / (np.pi**2 * 32**3)
    assert result["boresight_variance_analytic"].item() == pytest.approx(expected, rel=1e-9)
    assert result["boresight_variance_simulated"].item() == pytest.approx(expected, rel=0.04)
    assert verdicts(result)["disagrees"].sum() == 0
    assert faults_if_wrong(result, "difference_power", 1.1) == 1


@pytest.mark.parametrize("size", [{"N": 64}, {"N": 64, "Ny": 4}])
@pytest.mark.parametrize("lattice", ["rectangular", "triangular"])
@pytest.mark.parametrize("degrees", [0.5, 1.5, 2, 8, 30])
def test_a_slope_in_listed_phases_takes_the_beam_however_far(size, lattice, degrees):
    x = dense.Design({"sweep": size, "lattice": lattice}).places[0]
    phases = (180 - 360 * np.sin(np.radians(degrees)) * x) % 360 - 180
    spec = dict.fromkeys(["pointing_error_deg", "beam_peak_error_deg", "boresight_error_deg"], 1)
    keys = {"sweep": size, "lattice": lattice, "difference": "split", "spec": spec}
    units = beamstat.sample(keys | {"budget": {"cables": {"phase_deg": phases}}}, 1)
    for name in spec:
        assert units[name].item() == pytest.approx(degrees, abs=1e-3), name


WIDEBAND = {"N": 64, "frequency_ghz": 10.5, "spacing_mm": 14, "scan_deg": 45}


@pytest.mark.parametrize("N", [16, 64, 512])
def test_a_beam_set_at_one_frequency_squints_at_another(N):
    sweep, spec = WIDEBAND | {"N": N, "offset_mhz": -500}, {"pointing_error_deg": 1}
    result = beamstat.evaluate({"sweep": sweep, "spec": spec, "simulation": {"trials": 2}})
    assert result.margins["median"].item() == pytest.approx(2.94, abs=0.005)
    assert result.margins["error_free"].item() == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("offset", [100, 330, 470, 800])
def test_a_level_is_over_the_beam_s_own_top_wherever_it_has_squinted(offset):
    # From 330 MHz on, only sidelobes are left where the beam should be.
    spec = {"sectors": {"target": {"theta_deg": 45, "min_db": -3}}}
    study = {"sweep": WIDEBAND | {"N": 128, "offset_mhz": offset}, "spec": spec, "budget": CHANNEL}
    units = beamstat.sample(study, 3)
    top = beamstat.power(units, np.linspace(35, 50, 1501)).max("theta_deg")
    np.testing.assert_allclose(
        units["target"], dense.db(beamstat.power(units, 45) / top), atol=0.05
    )


def test_a_wide_band_fails_without_delays_and_passes_with_them():
    sweep = WIDEBAND | {"offset_mhz": [-400, 0, 400], "sidelobe_db": -30}
    spec = {"peak_sidelobe_db": -24, "gain_dbi": 16, "over": "offset_mhz", "yield": 0.9}
    keys = {"sweep": sweep, "taper": "taylor", "budget": CHANNEL, "spec": spec, "patterns": False}
    keys["simulation"] = {"trials": 200}
    assert beamstat.evaluate(keys).unit_yields["yield"].item() == 0
    swept = beamstat.evaluate(keys | {"time_delay": {"K": [1, 16]}})
    assert swept.unit_yields["meets"].tolist() == ["pass", "fail"]


def test_an_offset_keeps_a_unit_s_rounding_and_a_scan_does_not():
    sweep = WIDEBAND | {"offset_mhz": [0, 300], "scan_deg": [45, 46]}
    study = {"sweep": sweep, "budget": {"shifter": {"bits": 4}}}

    def errors(**case):
        excitations = beamstat.sample(study, 5, **case)["excitation"]
        return excitations / dense.Design({"sweep": WIDEBAND | case}).common

    at_centre = errors(offset_mhz=0, scan_deg=45)
    np.testing.assert_allclose(errors(offset_mhz=300, scan_deg=45), at_centre, atol=1e-6)
    assert abs(errors(offset_mhz=0, scan_deg=46) - at_centre).max() > 0.1
