"""Each tool's patterns, read by that tool's rules."""

import re
from pathlib import Path

import numpy as np
import pytest

from beamstat import StudyError, StudyWarning
from beamstat.reading.keys import pattern_keys
from reading import tools
from reading.tools import cst, ffd, ffe, grasp, hfss, own

INPUTS = Path(__file__).parent / "inputs"

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def power(first, second):
    return abs(first) ** 2 + abs(second) ** 2


def total_db(first, second):
    return 10 * np.log10(power(first, second))


def total_field(first, second):
    return np.sqrt(power(first, second))


def first_db(first, _):
    return 20 * np.log10(abs(first))


def second_db(_, second):
    return 20 * np.log10(abs(second))


def phase(first, _):
    return np.angle(first, deg=True)


def read(tmp_path, text):
    (tmp_path / "p").write_text(text)
    return pattern_keys(tmp_path / "p")


def assert_shape(keys, expected=tools.true_db, atol=1e-4):
    grid = np.meshgrid(keys["theta_deg"], keys["phi_deg"], indexing="ij")
    assert np.ptp(keys["gain_db"] - expected(*grid)) < atol


HALVES = [lambda a, _: a.real, lambda a, _: a.imag, lambda _, b: b.real, lambda _, b: b.imag]
TOTALS = [
    (cst(), "CST"),
    (cst("Grlz", "", 10, ("Left ", "Right")), "CST"),
    (cst("E", "V/m", 20, ("Cross", "Copol")), "CST"),
    (cst("E", "dB(V/m)"), "CST"),
    (cst("P", "W/m2", 10), "CST"),
    (re.sub(r"(?<=\d)\.", ",", cst()), "CST"),
    (hfss(("dB(GainTheta) []", first_db), ("dB(RealizedGainTotal) []", total_db)), "total dB(Real"),
    (hfss(("mag(DirTotal) []", power), ("dB(AxialRatioValue) []", first_db)), "HFSS"),
    (hfss(("dB(GainRHCP) []", first_db), ("dB(GainLHCP) []", second_db)), "the sum of"),
    (hfss(("rETotal [mV]", total_field), ("ang_deg(rETheta) [deg]", phase)), "HFSS"),
    (hfss(("dB10normalize(GainTotal) []", total_db)), "HFSS"),
    (hfss(("dB20(GainTotal) []", lambda *both: 2 * total_db(*both))), "HFSS"),
    (hfss(("dB10(rETotal) []", lambda *both: total_db(*both) / 2)), "HFSS"),
    (
        hfss(
            ("mag(rEL3X) [V]", lambda a, _: abs(a)), ("mag(rEL3Y) [mV]", lambda _, b: 1e3 * abs(b))
        ),
        "the sum of",
    ),
    (
        hfss(
            *zip(
                [f"{half}(rE{part}) [V]" for part in ("Theta", "Phi") for half in ("re", "im")],
                HALVES,
                strict=True,
            )
        ),
        "the sum of",
    ),
    (tools.hfss_planes(), "HFSS"),
    (ffd(), ".ffd"),
    (ffd((), ","), ".ffd"),
    (ffd(gap=","), ".ffd"),
    (ffe(), "the total Gain(Total)"),
    (ffe(result="Realised Gain"), "the total"),
    (ffe(result=""), "the sum of"),
    (grasp(), "the sum of Eco and Ecx"),
    (grasp(icomp=2, conical=True), "the sum of RHC and LHC"),
    (tools.nec(), "NEC"),
    (own("X-pol (dB),Total gain (dBi),Phase (deg)", second_db, total_db, phase), "columns"),
    (own("Gain theta (dB),Gain phi (dB)", first_db, second_db), "the sum of"),
    (own("Axial ratio (dB),Gain (dBi)", first_db, total_db), "columns"),
    (own("Power density (W/m2)", power), "columns"),
    (own("mag(Gain) linear", power), "columns"),
    (own("|E| (V/m)", total_field), "columns"),
    (own("Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)", *HALVES), "the sum of"),
]


@pytest.mark.parametrize(("text", "note"), TOTALS, ids=lambda _: "")
def test_the_pattern_is_the_total_power(tmp_path, text, note):
    reading = read(tmp_path, text)
    assert (reading.keys["theta_deg"], reading.keys["phi_deg"]) == ([*tools.THETA], [*tools.PHI])
    assert_shape(reading.keys)
    assert note in reading.note


@pytest.mark.parametrize(
    "text",
    [
        hfss(("dB(GainRHCP) []", first_db)),
        own("X-pol (dB),Co-pol (dB)", second_db, first_db),
        own("Gain LHCP (dBic),AR (dB)", first_db, second_db),
    ],
    ids=lambda _: "",
)
def test_a_lone_co_polar_gain_serves_and_the_note_says_so(tmp_path, text):
    reading = read(tmp_path, text)
    assert_shape(reading.keys, lambda *at: first_db(*tools.fields(*at)))
    assert "alone, as if no power were in the other polarisation" in reading.note


def test_the_output_of_nec2c_is_that_of_a_dipole_over_ground():
    keys = pattern_keys(INPUTS / "nec2c.out", pick_ghz=0.29).keys
    theta, phi = np.radians(np.meshgrid(keys["theta_deg"][:-1], keys["phi_deg"], indexing="ij"))
    k, along = 2 * np.pi * 0.29 / 0.2998, np.sin(theta) * np.cos(phi)  # 0.48 m long, 0.25 m up
    dipole = (np.cos(0.24 * k * along) - np.cos(0.24 * k)) / np.sqrt(1 - along**2)
    expected = 20 * np.log10(dipole * np.sin(0.25 * k * np.cos(theta)))
    assert np.ptp(keys["gain_db"][:-1] - expected) < 0.25  # the current is not quite a sine


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hfss(("dB(GainCrossPolar) []", second_db)), "holds no gain"),
        (hfss(("ang_deg(rETheta) [deg]", phase)), "holds no gain"),
        (hfss(("re(rETheta) [V]", HALVES[0])), "holds no gain"),
        (hfss(("GainTotal []", total_db)), "negative, but is not in dB"),
        (hfss(("dB(GainTotal) []", total_db), ("dB(DirTotal) []", first_db)), "different patterns"),
        (own("Cross-pol (dB)", second_db), "holds no gain"),
        (own("Axial ratio (dB),Phase (deg)", first_db, phase), "holds no gain"),
        ("theta_deg,gain_db\n0,6\n90,inf\n", "line 3: the gain is not finite"),
        (cst("RCS", "dBsm"), "is no gain, power density or field"),
        (cst()[:-20], "the row has 7 values, where the format has 8"),
        (ffe(result="RCS"), "a scattered field"),
        (ffe().rsplit("\n", 2)[0], "should have 28 rows, but has 27"),
        (ffd().rsplit("\n", 2)[0], "should have 28 rows, but has 27"),
        (ffd().replace("Frequencies 1", "Frequencies 2"), "should have 2 frequencies"),
        (grasp().rsplit("\n", 2)[0], "should have 13 rows, but has 12"),
        (grasp(icomp=7), "only ratios of polarisations"),
        (grasp().replace(" 1 2\n", " 1 3\n"), "near field"),
    ],
    ids=lambda _: "",
)
def test_what_is_no_whole_pattern_is_refused(tmp_path, text, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("theta_deg,gain_db\n0,2\n45,3\n90,5\n", "3.0 dB stronger at the horizon"),
        ("theta_deg,phi_deg,gain_db\n0,0,6\n90,0,0\n0,90,2\n90,90,0\n", "varies with φ by 4.0 dB"),
        ("Theta [deg],dB(GainTotal) [],dB(DirTotal) []\n0,6,\n90,0,\n", "Column 3 .* no values"),
        ("Theta (deg),Gain theta (dB)\n0,6\n90,0\n", "one linear component"),
    ],
)
def test_an_unlikely_element_is_warned_of(tmp_path, text, message):
    with pytest.warns(StudyWarning, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("reach", [90, 180])
def test_a_grid_over_azimuth_and_elevation(tmp_path, reach):
    azimuth, elevation = np.meshgrid(np.arange(-reach, reach + 1, 3), np.arange(-90, 91, 3))
    az, el = np.radians([azimuth, elevation])
    u, v, w = np.cos(el) * np.sin(az), np.sin(el), np.cos(el) * np.cos(az)
    rows = np.stack([azimuth, elevation, 10 * w + 2 * u - v], axis=-1).reshape(-1, 3)
    keys = read(tmp_path, "Az (deg),El (deg),Gain (dBi)\n" + tools.lines(rows, ",")).keys
    assert keys["theta_deg"][-1] == reach
    assert_shape(keys, atol=0.02)
