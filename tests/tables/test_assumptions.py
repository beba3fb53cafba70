"""The assumptions that stand beside a verdict, and the element's pull on the beam."""

import numpy as np
import pytest
from scipy.optimize import minimize

import beamstat
from beamstat.model.quantities import STATISTICS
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
