import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamstat import StudyError, StudyWarning
from beamstat.reading.keys import pattern_keys
from reading.layouts import layouts

INPUTS = Path(__file__).parent / "inputs"
CST = (
    "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]   Abs(Theta)[dBi   ]  Phase(Theta)[deg.]  "
    "Abs(Phi  )[dBi   ]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n" + "-" * 130 + "\n"
)

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def direction(theta, phi):
    theta, phi = np.radians(theta), np.radians(phi)
    return np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)


def lopsided(theta, phi):
    x, y, z = direction(theta, phi)
    return 9 * z + 2 * x - y


def grid(keys):
    return np.meshgrid(keys["theta_deg"], keys["phi_deg"], indexing="ij")


def read(tmp_path, text, columns=None):
    (tmp_path / "p").write_text(text)
    return pattern_keys(tmp_path / "p", columns).keys


@pytest.mark.parametrize("name", ["element_cut_db.csv", "element_cut_linear.csv"])
def test_a_symmetric_cut_is_the_same_in_every_plane(name):
    keys = pattern_keys(INPUTS / name).keys
    assert list(keys) == ["theta_deg", "gain_db"]
    assert keys["theta_deg"] == list(range(0, 91, 15))
    relative = 10 ** ((np.array(keys["gain_db"]) - keys["gain_db"][0]) / 10)
    np.testing.assert_allclose(relative, np.cos(np.radians(keys["theta_deg"])) ** 2, atol=1e-3)


@settings(max_examples=40)
@given(
    layout=layouts,
    ranges=st.sampled_from(
        [
            ((0, 180), (0, 360)),
            ((0, 90), (-180, 135)),
            ((-180, 180), (0, 135)),
            ((-90, 90), (-90, 90)),
            ((0, 315), (0, 135)),
            ((-90, 90), (90, 90)),
        ]
    ),
    linear=st.booleans(),
    seed=st.integers(0, 99),
)
def test_any_convention_of_angles_gives_the_same_gains(tmp_path, layout, ranges, linear, seed):
    theta, phi = np.meshgrid(*(np.arange(low, high + 1, 45) for low, high in ranges))
    gains = 10 ** (lopsided(theta, phi) / 10) if linear else lopsided(theta, phi)
    header = ["Phi [deg]", "Theta [deg]", "gain_linear" if linear else "Gain (dBi)"]
    rows = np.random.default_rng(seed).permutation(np.stack([phi, theta, gains], -1).reshape(-1, 3))
    keys = pattern_keys(layout.write(tmp_path / "p", header, rows.round(9).tolist())).keys
    assert keys["theta_deg"] == list(range(0, min(ranges[0][1], 180) + 1, 45))
    assert keys["phi_deg"] == (list(range(0, 360, 45)) if np.ptp(phi) else [90, 270])
    np.testing.assert_allclose(keys["gain_db"], lopsided(*grid(keys)), atol=1e-6)


def test_a_cst_far_field_gives_its_total_and_reads_back_exactly(tmp_path):
    rows = [
        f"{theta:8.3f} {phi:14.3f} {lopsided(theta, phi):18.9e}   -3.0   12.5   -7.0   80.0   40.0"
        for phi in range(0, 360, 30)
        for theta in range(0, 181, 10)
    ]
    keys = read(tmp_path, CST + "\n".join(rows))
    np.testing.assert_allclose(keys["gain_db"], lopsided(*grid(keys)), atol=1e-6)
    clean = np.stack([*grid(keys), keys["gain_db"]], axis=-1).reshape(-1, 3).tolist()
    text = "theta_deg,phi_deg,gain_db\n" + "\n".join(",".join(map(repr, row)) for row in clean)
    assert read(tmp_path, text) == keys


def test_two_principal_planes_in_hfss_columns_are_mirrored(tmp_path):
    planes = ",".join(f"\"dB(GainTotal) [] - Freq='5GHz' Phi='{phi}deg'\"" for phi in (0, 90))
    keys = read(tmp_path, f'"Theta [deg]",{planes}\n0,6,6\n45,3,1\n90,-9,-20\n')
    assert keys["phi_deg"] == [0, 90, 180, 270]
    assert keys["gain_db"] == [[6] * 4, [3, 1, 3, 1], [-9, -20, -9, -20]]


def msi():
    angles = np.arange(360)
    signed = (angles + 180) % 360 - 180
    horizontal = np.minimum(12 * (signed / 65) ** 2, 30)
    vertical = np.minimum(12 * ((signed - 6) / 40) ** 2, 30)  # tilted down by 6°
    return "NAME Made up\nFREQUENCY 3500\nGAIN 8 dBi\n" + "".join(
        f"{name} 360\n" + "".join(f"{a}.0 {loss:.3f}\n" for a, loss in enumerate(losses))
        for name, losses in (("HORIZONTAL", horizontal), ("VERTICAL", vertical))
    )


def test_msi_cuts_are_summed_with_y_up(tmp_path):
    keys = read(tmp_path, msi())
    x, y, z = direction(*grid(keys))
    azimuth, elevation = np.degrees([np.arctan2(x, z), np.arcsin(y)])
    expected = -np.minimum(12 * (azimuth / 65) ** 2 + 12 * ((elevation + 6) / 40) ** 2, 30)
    np.testing.assert_allclose(keys["gain_db"], expected, atol=0.2)  # 1° steps round the corner


def test_a_gain_of_zero_stays_finite_and_a_field_is_squared(tmp_path):
    keys = read(tmp_path, "0,1\n60,0.1\n90,0\n", ["theta_deg", "amplitude"])
    assert keys["gain_db"] == pytest.approx([0, -20, -60])


def test_a_peak_far_from_broadside_is_warned_of(tmp_path):
    with pytest.warns(StudyWarning, match="25 dB below its peak"):
        read(tmp_path, "theta_deg,gain_db\n0,-20\n90,5\n180,-20\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,6\n45,3\n90,-9\n", "columns: [theta_deg, gain_db]"),
        ("theta,gain\n0,6\n45,3\n90,0.5\n", "may be in dB or linear"),
        ("theta,gain_db\n0,6\n0.8,3\n1.6,-9\n", "the theta column has no unit"),
        ("theta_deg,gain_db\n10,6\n90,3\n", "starts at θ = 10°"),
        ("port,theta_deg,gain_db\n1,0,6\n1,90,3\n2,0,5\n", "line 4: the direction of line 2"),
        ("theta_deg,phi_deg,gain_db\n90,0,6\n90,90,3\n", "no cut through broadside"),
        (msi().rpartition("359.0")[0], "VERTICAL cut should have 360 rows, but has 359"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_pattern_is_refused(tmp_path, text, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        read(tmp_path, text)
