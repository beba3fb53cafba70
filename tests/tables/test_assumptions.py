"""The assumptions that stand beside a verdict, and the element's pull on the beam."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize

import beamstat
from beamstat.model.quantities import STATISTICS
from beamstat.study.cautions import cautions
from beamstat.study.loading import study_from
from report.presenting import reported


def direction(theta, phi):
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


@pytest.mark.parametrize(
    ("N", "Ny", "scan_deg", "scan_phi_deg", "exponent"),
    [
        (16, 16, 55, 0, 1),
        (12, 4, 40, 125, 2),
        (32, 2, 60, 80, 1.5),
        (8, 1, -70, 0, 2),
        (6, 6, 0, 0, 1),
    ],
)
def test_the_pull_is_that_of_a_direct_sum(N, Ny, scan_deg, scan_phi_deg, exponent):
    x, y = np.indices((N, Ny)).reshape(2, -1) / 2
    start = np.radians([scan_deg, scan_phi_deg])
    steered = direction(*start)

    def loss(angles):
        u, v, _ = direction(*angles) - steered
        field = np.exp(2j * np.pi * (u * x + v * y)).mean()
        return -(abs(field) ** 2) * np.cos(angles[0]) ** exponent

    top = direction(*minimize(loss, start, method="Nelder-Mead", tol=1e-10).x)
    found = beamstat.predict(
        N=N,
        Ny=Ny,
        scan_deg=scan_deg,
        scan_phi_deg=scan_phi_deg,
        sigma_deg=0,
        element={"power_exponent": exponent},
        angles=False,
    )["beam_peak_error_deg_nominal"].item()
    assert found == pytest.approx(np.degrees(np.arccos(min(1, top @ steered))), abs=1e-3)


BAND = {"frequency_ghz": [9.6, 10.4], "spacing_mm": 14}
PANEL = {"N": 16, "Ny": 16, "scan_deg": 55}
SAID = ("steered anew", "on the array factor", "radiates backward", "its own draw")


@pytest.mark.parametrize(
    ("sweep", "keys", "expected"),
    [
        ({"scan_deg": 30}, {}, None),
        (BAND | {"scan_deg": 30}, {}, "steered anew"),
        (BAND | {"scan_deg": 30}, {"spec": None}, "steered anew"),
        (BAND | {"scan_deg": 30, "frequency_ghz": 10}, {}, None),
        (BAND, {}, None),
        ({"spacing": [0.4, 0.5], "scan_deg": 30}, {}, None),
        (
            {"spacing": [0.4, 0.5], "scan_deg": 30},
            {"spec": {"peak_sidelobe_db": -9, "over": "spacing"}},
            "steered anew",
        ),
        (PANEL, {"element": "cosine", "spec": {"pointing_error_deg": 0.3}}, "on the array factor"),
        (PANEL, {"element": "cosine", "spec": {"pointing_error_deg": 10}}, None),
        (PANEL, {"element": "cosine"}, None),
        (PANEL, {"spec": {"pointing_error_deg": 0.3}}, "radiates backward"),
        (PANEL, {"spec": None}, "radiates backward"),
        ({"K": 4, "structure": "sectional", "failure_rate": 0.02}, {}, "its own draw"),
        ({"failure_rate": 0.02}, {}, None),
    ],
)
def test_an_assumption_stands_beside_the_verdict_only_where_it_applies(sweep, keys, expected):
    study = {"sweep": {"N": 16, "sigma_deg": 1} | sweep, "spec": {"peak_sidelobe_db": -9}}
    result = beamstat.evaluate(study | {"simulation": {"trials": 40}, "patterns": False} | keys)
    opening = repr(result).partition("Directivity, error-free")[0]
    assert [words for words in SAID if words in opening] == ([expected] if expected else [])
    if expected == "on the array factor":
        assert f"{result.data['beam_peak_error_deg_nominal'].item():.2f}° off" in opening


@pytest.mark.parametrize("spec", [None, {"peak_sidelobe_db": -9}])
def test_the_report_has_them_in_its_first_section(spec, tmp_path):
    study = {"sweep": BAND | {"N": 4, "Ny": 4, "scan_deg": 20}, "budget": {"a": {"sigma_deg": 1}}}
    study |= {"spec": spec, "simulation": {"trials": 40}, "patterns": False}
    reported(study, tmp_path, without=[*STATISTICS, "agreement", "yield", "sidelobes"])
    first = (tmp_path / "report.html").read_text(encoding="utf-8").partition('id="array"')[0]
    assert [words for words in SAID if words in first] == ["steered anew", "radiates backward"]


def transmitter(budget, **spec):
    return beamstat.evaluate(
        {
            "sweep": {"N": 256, "element_power_dbm": 10},
            "budget": budget,
            "spec": {"yield": 0.9, **spec},
            "simulation": {"trials": 400},
            "patterns": False,
        }
    )


@pytest.mark.parametrize("gain", [{"amplitude_rms_db": 2}, {"amplitude_range_db": 7}])
def test_the_eirp_that_gain_errors_add_is_said_and_is_that_of_the_units(gain):
    result = transmitter({"amp": gain}, eirp_dbm=58)
    (said,) = re.findall(r"raise the mean field, here by up to ([\d.]+) dB", str(result.answer))
    margins = result.margins.iloc[0]
    assert float(said) == pytest.approx(margins["median"] - margins["error_free"], abs=0.03)


@pytest.mark.parametrize(
    ("rms_db", "spec"),
    [
        (0.3, {"eirp_dbm": 58}),
        (2, {"gain_dbi": 20}),
        (2, {"masks": {"m": {"points_dbm": [[10, 50], [90, 50]]}}}),
    ],
)
def test_that_rise_is_not_said_where_it_helps_no_unit_to_pass(rms_db, spec):
    assert "mean field" not in str(
        transmitter({"amp": {"amplitude_rms_db": rms_db}}, **spec).answer
    )


def test_room_that_a_gain_error_buys_for_a_phase_error_is_said_and_the_remedy_shows_less():
    phase, gain = {"sigma_deg": 4}, {"amplitude_rms_db": 0.5}
    joined = transmitter({"channel": phase | gain}, eirp_dbm=57.7)
    apart = transmitter({"channel": phase, "amp": gain}, eirp_dbm=57.7)
    assert "room to grow of “channel” counts on the EIRP" in str(joined.answer)
    assert "room to grow of “channel”" not in str(apart.answer)
    assert "Other errors alone" in str(joined.answer)
    assert "room to grow of “amp” counts on the EIRP" in str(apart.answer)
    assert "Other errors alone" not in str(apart.answer)
    # A phase error σ costs 4.34σ² dB, so this scale takes the whole margin from the mean unit.
    most = np.sqrt((10 + 20 * np.log10(256) - 57.7) / 4.343) / np.radians(4)
    assert apart.budget["advised_scale"][0] < most < joined.budget["advised_scale"][0]


@pytest.mark.parametrize(
    ("spec", "remedies"),
    [
        ({"eirp_dbm": 60}, "its geometry, element_power_dbm, loss_db or the spec"),
        ({"eirp_dbm": 50, "peak_sidelobe_db": -20}, "its geometry or the spec"),
    ],
)
def test_an_array_that_fails_without_errors_is_pointed_to_what_would_mend_it(spec, remedies):
    assert remedies in str(transmitter({"channel": {"sigma_deg": 4}}, **spec).answer)


def test_room_to_grow_is_not_claimed_for_a_size_that_stays_as_it_is():
    result = transmitter({"shifter": {"bits": 4}}, eirp_dbm=58.05)
    assert 1 < result.budget["advised_scale"][0] < 2
    assert "the next larger size is not shown to pass" in str(result.answer)
    assert transmitter({"shifter": {"bits": 3}}, eirp_dbm=58.05).answer.verdict == "fail"


@pytest.mark.parametrize(
    ("tile", "warned"), [({"K": 2}, 1), ({"Ky": 2}, 1), ({"K": 2, "Ky": 1}, 0), ({}, 0)]
)
def test_a_round_panel_s_tile_with_one_side_left_out_gets_a_warning(tile, warned):
    study = study_from({"sweep": {"N": 8, "Ny": 8, "sigma_deg": 3, **tile}, "outline": "circle"})
    assert sum("one element long" in caution for caution in cautions(study)) == warned


def test_room_that_a_gain_error_buys_for_failures_is_said():
    budget = {"module": {"failure_rate": 0.001, "amplitude_rms_db": 0.5}}
    assert "Other errors alone" in str(transmitter(budget, eirp_dbm=57.7).answer)


def test_limits_that_equally_few_units_meet_are_all_named():
    budget = {"channel": {"sigma_deg": 4}}
    both = transmitter(budget, eirp_dbm=60, peak_sidelobe_db=-20, pointing_error_deg=1)
    assert re.search("limits that bind are the peak sidelobe and the EIRP[.]", str(both.answer))
    one = transmitter(budget, eirp_dbm=60, peak_sidelobe_db=-10)
    assert "The limit that binds is the EIRP." in str(one.answer)
