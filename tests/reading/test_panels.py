import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamstat import StudyError, StudyWarning
from beamstat.reading.keys import errors_keys, weights_keys
from reading.layouts import layouts

MATRIX = np.array([[0, 0.5, 0.6, 0.2], [0.4, 1, 0.9, 0.3], [0.1, 0.7, 0.8, 0]])
LEVELS = {
    "amplitude": lambda a: a,
    "Magnitude (dB)": lambda a: 20 * np.log10(a),
    "Power [mW]": lambda a: a**2,
    "attenuation_dB": lambda a: -20 * np.log10(a),
}

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def positions(N, Ny, dx, dy, triangular):
    j, i = np.indices((Ny, N))
    return (i - (N - 1) / 2 + triangular * (j % 2 - 0.5) / 2) * dx, (j - (Ny - 1) / 2) * dy


def write(path, header, *columns):
    table = np.stack([np.ravel(column) for column in columns], axis=1)
    np.savetxt(path, table, delimiter=",", header=header, comments="")
    return path


@settings(max_examples=120)
@given(
    layout=layouts,
    shape=st.tuples(st.integers(1, 5), st.integers(3, 6)),
    triangular=st.booleans(),
    level=st.sampled_from(list(LEVELS)),
    bits=st.sampled_from([None, 5, 7]),
    seed=st.integers(0, 999),
)
def test_a_steered_array_is_read_back_from_any_layout(
    tmp_path, layout, shape, triangular, level, bits, seed
):
    rng, (Ny, N) = np.random.default_rng(seed), shape
    triangular &= Ny > 1
    dx, dy = rng.uniform(0.35, 0.5, 2).round(3)
    x, y = positions(N, Ny, dx, dy, triangular)
    amplitudes, (u, v) = (
        rng.uniform(0.2, 1, shape),
        rng.uniform(0.1, 0.6, 2) * rng.choice([-1, 1], 2),
    )
    phases = -360 * (u * x + v * y)
    phases = np.round(phases / 360 * 2**bits) * 360 / 2**bits if bits else phases
    columns = {
        "x [wavelengths]": x,
        "y [wavelengths]": y,
        level: LEVELS[level](amplitudes),
        "Phase (°)": phases % 360,
    }
    header = rng.permutation(list(columns)).tolist()
    rows = rng.permutation(np.stack([columns[name].ravel() for name in header], axis=1))
    keys = weights_keys(layout.write(tmp_path / "w", header, rows.round(9).tolist()), {}).keys

    np.testing.assert_allclose(keys["taper"]["weights"], amplitudes.squeeze(), rtol=1e-7)
    assert keys.get("lattice") == ("triangular" if triangular else None)
    assert keys["sweep"]["spacing"] == (dx,)
    assert keys["sweep"].get("spacing_y") == ((dy,) if Ny > 1 else None)
    theta, phi = np.radians([*keys["sweep"]["scan_deg"], *keys["sweep"].get("scan_phi_deg", [0])])
    read = -360 * np.sin(theta) * (np.cos(phi) * x + np.sin(phi) * y)
    if "budget" in keys:
        assert bits
        read += np.reshape(keys["budget"]["weights_phase"]["phase_deg"], shape)
    assert np.ptp(read - phases) < 0.2


def test_a_matrix_in_any_form_is_a_panel(tmp_path):
    np.save(tmp_path / "w.npy", MATRIX)
    np.savetxt(tmp_path / "w.txt", MATRIX)
    j, i = np.nonzero(MATRIX)
    listed = write(tmp_path / "w.csv", "row,column,amplitude", j, i, MATRIX[j, i])
    for path in (tmp_path / "w.npy", tmp_path / "w.txt", listed):
        assert weights_keys(path, {}).keys == {"sweep": {}, "taper": {"weights": MATRIX.tolist()}}


def test_a_narrow_matrix_needs_the_study_s_word(tmp_path):
    np.savetxt(tmp_path / "w", MATRIX.T)
    with pytest.raises(StudyError, match=r"set sweep\.Ny to 4"):
        weights_keys(tmp_path / "w", {})
    for sweep, columns in (({"Ny": (4,)}, None), ({}, ["amplitude"])):
        keys = weights_keys(tmp_path / "w", sweep, columns).keys
        assert keys["taper"]["weights"] == MATRIX.T.tolist()


def test_a_complex_matrix_steers_on_the_study_s_lattice(tmp_path):
    x, y = positions(4, 3, 0.6, 0.6 * np.sqrt(3) / 2, triangular=True)
    np.save(tmp_path / "w.npy", MATRIX * np.exp(-1j * np.pi * (x - y) / np.sqrt(2)))
    keys = weights_keys(tmp_path / "w.npy", {"spacing": (0.6,)}, lattice="triangular").keys
    assert keys["sweep"] == {"scan_deg": (30,), "scan_phi_deg": (-45,)}


def test_a_cst_panel_is_placed_by_its_positions(tmp_path):
    x, y = positions(4, 3, 5, 6, triangular=False)
    lines = ["# unit: mm", "# design frequency: 29.9792458 GHz"]
    lines += ["# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma"]
    lines += [
        f"{i + 1},{j + 1}\t{x[j, i]}\t{y[j, i]}\t0\t{MATRIX[j, i]}\t0\t0\t0\t0"
        for i, j in np.argwhere(MATRIX.T)
    ]
    (tmp_path / "w").write_text("\n".join(lines))
    reading = weights_keys(tmp_path / "w", {})
    assert reading.keys["taper"]["weights"] == MATRIX.tolist()
    assert reading.keys["sweep"] == {"spacing": (0.5,), "spacing_y": (0.6,)}
    assert "2 of them not listed" in reading.note
    with pytest.raises(StudyError, match="not on a triangular lattice"):
        weights_keys(tmp_path / "w", {}, lattice="triangular")


def test_a_lattice_whose_first_row_lies_to_the_right_gains_a_column(tmp_path):
    x, y = positions(3, 2, 0.5, 0.4, triangular=True)
    keys = weights_keys(write(tmp_path / "w", "x,y,weight", -x, y, np.ones(6)), {}).keys
    assert keys["taper"]["weights"] == [[0, 1, 1, 1], [1, 1, 1, 0]]
    assert keys["sweep"] == {"spacing_y": (0.4,)}


def test_positions_without_a_unit_give_the_proportions(tmp_path):
    path = write(tmp_path / "w", "x,y,weight", *positions(4, 3, 10, 12, False), MATRIX)
    with pytest.warns(StudyWarning, match="10 apart"):
        assert weights_keys(path, {"spacing": (0.55,)}).keys["sweep"] == {"spacing_y": (0.66,)}


def test_positions_that_fit_no_lattice_come_back_as_they_are(tmp_path):
    x, y = (values.ravel() for values in positions(4, 3, 0.5, 0.5, False))
    ring = np.exp(2j * np.pi * np.arange(12) / 12)
    for points in (
        {"x": ring.real, "y": ring.imag},
        {"x": x + 0.1 * (np.arange(12) == 5), "y": y},
        {"x": x + 0.3 * y, "y": y},
        {"x": x, "y": y, "z": x**2},
        {"x": np.arange(12) ** 1.1},
    ):
        header = ",".join([*(f"{axis}_m" for axis in points), "weight"])
        keys = weights_keys(write(tmp_path / "w", header, *points.values(), MATRIX), {}).keys
        assert keys["taper"] == {"weights": MATRIX.ravel().tolist()}
        assert keys["positions"] == {
            f"{axis}_mm": pytest.approx(1000 * values) for axis, values in points.items()
        }


def test_clean_tables_are_read_back_exactly(tmp_path):
    values = np.random.default_rng(0).uniform(0.1, 30, (2, 6))
    line = write(tmp_path / "w", "element,amplitude", range(6), values[0])
    assert weights_keys(line, {}).keys["taper"]["weights"] == values[0].tolist()
    panel = write(tmp_path / "w", "row,column,amplitude", *np.indices((2, 6)), values)
    assert weights_keys(panel, {}).keys["taper"]["weights"] == values.tolist()
    errors = write(tmp_path / "e", "element,phase_deg,amplitude_db", range(6), *values)
    assert list(errors_keys(errors).keys.values()) == values.tolist()
