"""The assumptions that stand beside a verdict, and the element's pull on the beam."""

import numpy as np
import pytest
from scipy.optimize import minimize

import beamstat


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
