"""Weights whose signs or phases are off the slope, and difference channels."""

from pathlib import Path

import numpy as np
import pytest

from beamstat import StudyError, StudyWarning
from beamstat.reading.keys import difference_keys, weights_keys

INPUTS = Path(__file__).parent / "inputs"
X = (np.arange(24) - 11.5) / 2
FLAT_TOP = np.sinc(0.6 * X)
ODD = np.sin(2 * np.pi * X / 12)

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def saved(tmp_path, weights):
    np.save(tmp_path / "w.npy", np.asarray(weights, dtype=complex))
    return tmp_path / "w.npy"


def steering(scan_deg, x=X):
    return np.exp(-2j * np.pi * x * np.sin(np.radians(scan_deg)))


def listed(keys):
    return np.multiply(keys["weights"], np.exp(1j * np.radians(keys.get("phase_deg", 0))))


def assert_alike(found, expected):
    """Equal, but for a phase that all share."""
    turn = np.vdot(found, expected)
    np.testing.assert_allclose(found * turn / abs(turn), expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("Ny", [1, 6])
def test_the_keys_give_back_the_file_and_point_at_its_top(tmp_path, seed, Ny):
    rng, (j, i) = np.random.default_rng(seed), np.indices((Ny, 10))
    lattice = "triangular" if seed % 2 and Ny > 1 else None
    x, y = 0.45 * (i + (j % 2) / 2 * bool(lattice)), 0.4 * j
    u, v = rng.uniform(-0.6, 0.6, 2)
    phases = rng.normal(0, 0.4, x.shape) - 2 * np.pi * (u * x + v * y)
    weights = rng.uniform(0.3, 1, x.shape) * np.exp(1j * phases)
    sweep = {"spacing": (0.45,), "spacing_y": (0.4,), "Ny": (Ny,)}
    reading = weights_keys(saved(tmp_path, weights), sweep, lattice=lattice)
    assert "top of their pattern" in reading.note
    axes = reading.keys["sweep"]
    theta, phi = np.radians([*axes["scan_deg"], *axes.get("scan_phi_deg", [0])])
    beam = np.exp(-2j * np.pi * np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)))
    assert_alike(listed(reading.keys["taper"]) * beam, weights)
    grid = np.linspace(-1, 1, 401)[:, None]
    along_x, along_y = (np.exp(2j * np.pi * grid * places.ravel()) for places in (x, y))
    highest = np.abs(along_x * weights.ravel() @ along_y.T).max()
    assert abs(np.vdot(beam, weights)) >= highest * (1 - 1e-8)


def test_an_optimised_export_keeps_its_sidelobes():
    keys = weights_keys(INPUTS / "hfss_optimised.csv", {}).keys
    assert keys["sweep"] == {"scan_deg": (pytest.approx(20, abs=0.05),)}
    u = np.linspace(-1, 1, 8001) - np.sin(np.radians(keys["sweep"]["scan_deg"]))
    field = np.abs(np.exp(1j * np.pi * u[:, None] * np.arange(32)) @ listed(keys["taper"]))
    assert 20 * np.log10(field[abs(u) > 0.1].max() / field.max()) == pytest.approx(-27.96, abs=0.01)


@pytest.mark.parametrize("scan", [0, 25])
def test_a_flat_top_points_at_its_middle_and_not_at_a_ripple(tmp_path, scan):
    path = saved(tmp_path, FLAT_TOP * steering(scan))
    keys = weights_keys(path, {}, ["amplitude"]).keys
    assert keys["sweep"] == ({"scan_deg": (scan,)} if scan else {})
    assert keys["taper"] == {"weights": pytest.approx(FLAT_TOP)}


def test_the_study_may_name_any_direction_on_a_shaped_beam(tmp_path):
    path = saved(tmp_path, weights := FLAT_TOP * steering(25))
    keys = weights_keys(path, {"scan_deg": (18,)}).keys
    assert_alike(listed(keys["taper"]) * steering(18), weights)
    for scans in ((0,), (20, 25)):
        with pytest.raises(StudyError, match=r"steer to 25\.00°"):
            weights_keys(path, {"scan_deg": scans})


def test_signs_without_a_unit_are_warned_of(tmp_path):
    np.savetxt(tmp_path / "w", FLAT_TOP)
    with pytest.warns(StudyWarning, match="if they are levels, amplitude_db"):
        assert weights_keys(tmp_path / "w", {}).keys["taper"] == {"weights": FLAT_TOP.tolist()}


def test_a_steered_taper_whose_sum_is_zero_is_still_a_taper(tmp_path):
    keys = weights_keys(saved(tmp_path, [1, -1j, -1, 1j] * 2), {}).keys
    assert keys == {"sweep": {"scan_deg": (30,)}, "taper": {"weights": [1] * 8}}


@pytest.mark.parametrize(
    "weights",
    [np.sign(X), ODD, -X, ODD * steering(30), np.outer(ODD[::4], np.ones(8)), [1, 1, -1, -1]],
)
def test_a_difference_beam_is_no_taper(tmp_path, weights):
    with pytest.raises(StudyError, match=r"null toward the beam.*under difference"):
        weights_keys(saved(tmp_path, weights), {"Ny": (len(np.atleast_2d(weights)),)})


def test_difference_weights_keep_their_signs(tmp_path):
    assert difference_keys(INPUTS / "difference_halves.txt", {}).keys == {
        "weights": [-1] * 8 + [1] * 8
    }
    assert difference_keys(saved(tmp_path, X), {}).keys == {"weights": X.tolist()}
    rows = (f"{abs(w)},{90 * np.sign(w)}" for w in ODD)
    (tmp_path / "d").write_text("\n".join(["amplitude,phase_deg", *rows]))
    keys = difference_keys(tmp_path / "d", {}).keys
    assert list(keys) == ["weights"]
    assert_alike(listed(keys), ODD)
    panel = np.outer(np.sign(X[::4] + 1), np.ones(8))
    reading = difference_keys(saved(tmp_path, panel), {"Ny": (6,)})
    assert reading.keys == {"weights": panel.tolist()}
    assert "null along y" in reading.note


def test_difference_weights_keep_their_flaws_and_lose_their_steering(tmp_path):
    flawed = ODD * np.exp(0.03j * np.sign(X))
    keys = difference_keys(saved(tmp_path, flawed * steering(30)), {"scan_deg": (30,)}).keys
    assert_alike(listed(keys), flawed)
    assert_alike(listed(difference_keys(saved(tmp_path, flawed), {"scan_deg": (30,)}).keys), flawed)


@pytest.mark.parametrize(
    ("weights", "sweep", "message"),
    [
        (np.abs(ODD), {}, "no null between two lobes"),
        (steering(30), {}, "no null between two lobes"),
        (ODD * steering(30), {}, "neither at broadside"),
        (ODD * steering(30), {"scan_deg": (20,)}, "neither at broadside"),
    ],
)
def test_other_weights_are_no_difference_channel(tmp_path, weights, sweep, message):
    with pytest.raises(StudyError, match=message):
        difference_keys(saved(tmp_path, weights), sweep)
