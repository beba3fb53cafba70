"""Files of positions, and columns of labels."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamstat import StudyError, StudyWarning
from beamstat.reading.keys import positions_keys, weights_keys
from beamstat.reading.positions import read_positions
from reading.layouts import layouts

INPUTS = Path(__file__).parent / "inputs"
X, Y, Z = np.random.default_rng(0).uniform(-3, 3, (3, 9)).round(3)
LABELS = ["01", "1", "A", "a", "1", "01", "A", "1e3", "=B"]

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def saved(tmp_path, text):
    (tmp_path / "p").write_text(text)
    return tmp_path / "p"


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@settings(max_examples=60)
@given(
    layout=layouts,
    names=st.sampled_from(["xyz", ("East", "North", "Up"), "ENU", ("x", "y", "Height")]),
    unit=st.sampled_from([("mm", "mm", 1), ("m", "mm", 1e3), ("wavelengths", "wavelengths", 1)]),
    group=st.sampled_from(["board", "power_rail", "Row", "phase_centre"]),
    seed=st.integers(0, 99),
)
def test_a_layout_is_read_back_in_any_form(tmp_path, layout, names, unit, group, seed):
    labels = [label.replace("=", "") for label in LABELS]
    columns = {f"{n} ({unit[0]})": v.tolist() for n, v in zip(names, (X, Y, Z), strict=True)}
    columns |= {group: labels, "name": [f"ANT{n}" for n in range(9)]}
    header = np.random.default_rng(seed).permutation(list(columns)).tolist()
    path = layout.write(tmp_path / "p", header, zip(*map(columns.get, header), strict=True))
    assert positions_keys(path, {}, groups=[group]).keys == {
        "positions": {
            f"{axis}_{unit[1]}": pytest.approx(unit[2] * values)
            for axis, values in zip("xyz", (X, Y, Z), strict=True)
        },
        "groups": {group: labels},
    }


def test_bare_positions_take_the_unit_that_is_given():
    found = read_positions(INPUTS / "tile_positions.txt", unit="wavelengths")
    j, i = np.indices((4, 4)).reshape(2, -1)
    np.testing.assert_array_equal(found.positions.plane, np.c_[i, j] / 2 - 0.75)
    assert (found.positions.z, found.positions.unit, found.weights) == (None, "wavelengths", None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("z_cm\n0\n1\n3\n", {"x_mm": [0, 10, 30]}),
        ("x_m,y_m,z_mm\n0,0,2\n1,2,3\n", {"x_mm": [0, 1e3], "y_mm": [0, 2e3], "z_mm": [2, 3]}),
        ("x_mm,z_mm\n0,2\n9,3\n", {"x_mm": [0, 9], "z_mm": [2, 3]}),
        ("# unit: m\n# frequency: 299.792458 MHz\nx\n0\n2\n", {"x_wavelengths": [0, 2]}),
        ("x,y\n0mm,1cm\n5mm,0cm\n", {"x_mm": [0, 5], "y_mm": [10, 0]}),
    ],
)
def test_units_are_converted_and_heights_are_kept(tmp_path, text, expected):
    found = positions_keys(saved(tmp_path, text), {}).keys["positions"]
    assert found == {key: pytest.approx(values) for key, values in expected.items()}


def test_a_slope_over_free_positions_is_the_steering(tmp_path):
    amplitudes, (theta, phi) = np.linspace(0.3, 1, 9), np.radians([35, 120])
    phases = -360 * np.sin(theta) * (X * np.cos(phi) + Y * np.sin(phi)) % 360
    path = saved(tmp_path, table("x_m,y_m,amplitude,phase_deg", X, Y, amplitudes, phases))
    sweep = {"frequency_ghz": (0.299792458,)}
    for keys in (positions_keys(path, sweep).keys, weights_keys(path, sweep).keys):
        assert keys["sweep"] == {"scan_deg": (35,), "scan_phi_deg": (120,)}
        assert keys["taper"] == {"weights": pytest.approx(amplitudes)}
    with pytest.raises(StudyError, match="no frequency"):
        positions_keys(path, {})
    layout = read_positions(path).positions
    path = saved(tmp_path, table("amplitude,phase_deg", amplitudes, phases))
    assert weights_keys(path, sweep, positions=layout).keys["sweep"] == keys["sweep"]
    with pytest.raises(StudyError, match="2 weights, but 9 positions"):
        weights_keys(saved(tmp_path, "0.5\n1\n"), sweep, positions=layout)


def test_a_sparse_layout_in_a_weights_file_keeps_its_order():
    keys = weights_keys(INPUTS / "sparse_on_grid.csv", {"frequency_ghz": (0.16,)}).keys
    x, y, weights = np.loadtxt(INPUTS / "sparse_on_grid.csv", delimiter=",", skiprows=1).T
    assert keys["positions"] == {"x_mm": (1e3 * x).tolist(), "y_mm": (1e3 * y).tolist()}
    assert keys["taper"] == {"weights": weights.tolist()}


def test_the_labels_of_a_weights_file_follow_their_elements(tmp_path):
    text = "row,column,amplitude,Board\n2,2,4,02\n1,2,2,2\n1,1,1,A\n"
    keys = weights_keys(saved(tmp_path, text), {}, groups=["board", "row"]).keys
    assert keys["taper"]["weights"] == [[1, 2], [0, 4]]
    assert keys["groups"] == {"board": ["A", "2", "02", "02"], "row": ["1", "1", "2", "2"]}
    path = saved(tmp_path, table("", np.arange(9)[::-1], np.ones(9), LABELS))
    keys = weights_keys(path, {}, ["element", "amplitude", "rail"], groups=["rail"]).keys
    assert keys["groups"] == {"rail": LABELS[::-1]}


def test_a_row_of_units_leaves_a_group_its_name(tmp_path):
    path = saved(tmp_path, "x,board\nwavelengths,-\n0,A\n0.7,B\n")
    assert positions_keys(path, {}, groups=["board"]).keys == {
        "positions": {"x_wavelengths": [0, 0.7]},
        "groups": {"board": ["A", "B"]},
    }


def test_rows_out_of_their_numbers_order_are_warned_of(tmp_path):
    with pytest.warns(StudyWarning, match="keep the order of the rows"):
        found = read_positions(saved(tmp_path, "element,x_mm\n2,0\n1,9\n3,4\n"))
    assert found.positions.x.tolist() == [0, 9, 4]


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("x,y\n0,0\n1,2\n", {}, "the positions have no unit"),
        ("x,y\n0,0\n1,2\n", {"unit": "feet"}, "'feet' is not a unit of length"),
        ("x_mm,y_mm\n0,0\n1,2\n", {"unit": "m"}, "given as m, but the file says mm"),
        ("x_mm,y_wavelengths\n0,0\n1,2\n", {}, "different units"),
        ("x_m,y_m\n0,0\n1,2\n0,0\n", {}, "line 4: two elements are in one place"),
        ("x_m,y_m\n0,0\n1,\n2,2\n", {}, "line 3: there is a gap"),
        ("x_m\n0\n", {}, "count of positions"),
        ("x_m,y_m,z_m\n3826577,461022,5064892\n3826570,461020,5064899\n", {}, "of the Earth"),
        ("lat_deg,lon_deg\n52.1,6.8\n52.2,6.9\n", {}, "latitudes and longitudes"),
        ("lat,lon,height_m\n52.1,6.8,3\n52.2,6.9,4\n", {}, "latitudes and longitudes"),
        ("1,5,7\n2,3,9\n3,8,1\n", {"unit": "m"}, "columns: [element, x, y]"),
        ("5,7,0.5\n3,9,1\n8,1,0.5\n", {"unit": "m"}, "columns: [x, y, amplitude]"),
        ("x_m,board\n0,A\n1,\n2,B\n", {"groups": ["board"]}, "line 3: the row has no label"),
        ("x_m,board\n0,A\n1,B\n", {"groups": ["bord"]}, "Did you mean 'board'"),
    ],
    ids=lambda _: "",
)
def test_doubtful_positions_are_refused(tmp_path, text, keywords, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        read_positions(saved(tmp_path, text), **keywords)
