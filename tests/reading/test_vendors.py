"""Files in other tools' layouts. Their numbers are made up."""

import io
import re
import struct
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat, savemat
from scipy.signal.windows import chebwin

from beamstat import StudyError, StudyWarning
from beamstat.reading.keys import errors_keys, weights_keys
from beamstat.study.loading import study_from

INPUTS = Path(__file__).parent / "inputs"
with warnings.catch_warnings(action="ignore"):  # that it does not suit spectral analysis
    CHEBYSHEV = chebwin(12, 25)
STEERED = CHEBYSHEV * np.exp(-1j * np.pi * np.arange(12) * np.sin(np.radians(20)))


def assert_chebyshev(reading, **sweep):
    weights = np.array(reading.keys["taper"]["weights"])
    np.testing.assert_allclose(weights / weights.max(), CHEBYSHEV, atol=6e-5)
    assert reading.keys["sweep"] == {
        axis: (pytest.approx(value, abs=2e-3),) for axis, value in sweep.items()
    }
    assert "budget" not in reading.keys


@pytest.mark.parametrize(
    ("name", "columns", "sweep"),
    [
        ("sources_watts.csv", None, {"scan_deg": 20}),
        ("sources_volts.csv", None, {"scan_deg": 20}),
        ("sources_bare.csv", ["element", "power", "phase_deg"], {}),
        ("array_file.tsv", None, {"spacing": 0.6, "scan_deg": 20}),
        ("pairs.csv", ["amplitude", "phase_deg"], {"scan_deg": 20}),
        ("two_phase_units.csv", None, {"scan_deg": 20}),
        ("weights.mat", None, {}),
    ],
)
@pytest.mark.filterwarnings("error::beamstat.StudyWarning")
def test_an_export_gives_its_taper(name, columns, sweep):
    assert_chebyshev(weights_keys(INPUTS / name, {}, columns), **sweep)


@pytest.mark.parametrize(
    ("name", "warning", "is_chebyshev"),
    [
        (
            "sources_bare.csv",
            "may be powers: then give columns: [element, power, phase_deg]",
            False,
        ),
        ("sources_text_order.csv", "may be powers", True),
        ("slots.csv", "positions 20 mm apart", True),
        ("integer_pairs.csv", "may separate two columns", False),
        ("positions.txt", "only rises", False),
    ],
)
def test_a_doubt_is_warned_of(name, warning, is_chebyshev):
    with pytest.warns(StudyWarning) as doubts:
        reading = weights_keys(INPUTS / name, {})
    assert any(warning in str(doubt.message) for doubt in doubts)
    if is_chebyshev:
        assert_chebyshev(reading)


@pytest.mark.parametrize(
    ("name", "sweep", "message"),
    [
        ("sources_missing_port.csv", {}, "port 5 is missing"),
        ("pairs.csv", {}, "columns: [amplitude, phase_deg]"),
        ("formulas.xlsx", {}, "cell B1 was never calculated. Open the workbook"),
        ("element_cut_db.csv", {}, "element.file"),
        ("element_cut_linear.csv", {}, "element.file"),
        ("shifter_states.csv", {}, "a table of states"),
        ("difference_halves.txt", {}, "Name the file under difference"),
        ("array_file.tsv", {"spacing": (0.5,)}, "spacing conflicts with the positions"),
        ("rounded_phases.csv", {"scan_deg": (21,)}, "conflicts with the phases"),
        ("sources_watts.csv", {"spacing_mm": (5,), "frequency_ghz": (28, 30)}, "each frequency"),
    ],
)
@pytest.mark.filterwarnings("ignore::beamstat.StudyWarning")
def test_what_is_not_a_whole_taper_is_refused(name, sweep, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        weights_keys(INPUTS / name, sweep)


def test_told_columns_settle_the_commas():
    keys = weights_keys(INPUTS / "integer_pairs.csv", {}, ["amplitude", "phase_deg"]).keys
    assert keys["taper"]["weights"] == pytest.approx([1] * 8)
    assert keys["sweep"]["scan_deg"] == (pytest.approx(np.degrees(np.arcsin(-1 / 6)), abs=1e-3),)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["amplitude", "phase"], "Did you mean 'phase_deg'"),
        (["element", "amplitude", "phase_deg"], "the table has fewer"),
        (["amplitude", "amplitude"], "two columns give the amplitude"),
    ],
)
def test_told_columns_must_suit_the_file(columns, message):
    with pytest.raises(StudyError, match=message):
        weights_keys(INPUTS / "pairs.csv", {}, columns)


def test_positions_in_metres_follow_the_study_s_frequencies():
    reading = weights_keys(INPUTS / "array_file.tsv", {"frequency_ghz": (4.0, 6.0)})
    assert_chebyshev(reading, spacing_mm=35.975, scan_deg=20)
    assert "35.975 mm apart at 5 GHz" in reading.note


@pytest.mark.parametrize("sweep", [{}, {"scan_deg": (20,)}])
def test_rounded_phases_are_the_steering_and_a_known_error(sweep):
    keys = weights_keys(INPUTS / "rounded_phases.csv", sweep).keys
    (scan,), rest = keys["sweep"]["scan_deg"], keys["budget"]["weights_phase"]["phase_deg"]
    assert scan == pytest.approx(20, abs=0.1)
    phases = np.loadtxt(INPUTS / "rounded_phases.csv", delimiter=",", skiprows=1)[:, 2]
    turned = np.exp(1j * np.radians(rest - phases - 180 * np.arange(12) * np.sin(np.radians(scan))))
    np.testing.assert_allclose(turned, turned[0], atol=1e-6)


def test_a_hidden_sheet_is_passed_over():
    weights = weights_keys(INPUTS / "hidden_sheet.xlsx", {}).keys["taper"]["weights"]
    assert weights == [0.3, 0.6, 0.8, 1, 1, 0.8, 0.6, 0.3]


def test_an_uncalculated_formula_matters_only_where_it_is_read(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [["amplitude", "check"], *([weight, "=1+1"] for weight in CHEBYSHEV)]:
        workbook.active.append(row)
    workbook.save(tmp_path / "w.xlsx")
    assert_chebyshev(weights_keys(tmp_path / "w.xlsx", {}))
    with pytest.raises(StudyError, match="cell B2 was never calculated"):
        weights_keys(tmp_path / "w.xlsx", {}, ["skip", "amplitude"])


@pytest.mark.parametrize(
    "spell",
    [
        lambda a: f"{a**2 * 100:.6f}mW",
        lambda a: f"{20 * np.log10(a) + 10:.5f}dBm",
        lambda a: f"{a**2:.8f} W" if a > 0.7 else f"{a**2 * 1000:.5f} mW",
        lambda a: f"{a * 1000:.3f}mV",
    ],
)
def test_units_in_cells_are_converted(tmp_path, spell):
    rows = [
        f"Port{n + 1}_T{n + 1},{spell(abs(w))},{np.angle(w):.6f}rad" for n, w in enumerate(STEERED)
    ]
    (tmp_path / "w").write_text("\n".join(["Source,Magnitude,Phase", *sorted(rows)]))
    assert_chebyshev(weights_keys(tmp_path / "w", {}), scan_deg=20)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Source,Magnitude\nP1,1W\nP2,1V\nP3,1W\n", "line 3: the units of '1V' and '1W'"),
        ("Source,Magnitude\nA1B1,1V\nA1B2,1V\nA2B1,1V\nA2B2,1V\n", "count in two ways"),
        ("port,weight\nP1,1\nP2,2\nP3,2\nP4,1\nTotal,6\n", "line 6: the row 'Total' sums up"),
        ("port,weight\nP1,1\nP2,2\nP3,2\nP4,1\nRef,6\n", "line 6: the label 'Ref' is unlike"),
        ("about 0,1,2,1\n1,2,3,1\n1,3,2,2\n1,2,2,1\n", "line 1: 'about 0' is not a number"),
        ("Freq (GHz),S21 (dB)\n1,-3\n2,-4\n3,-6\n", "a sweep over frequency"),
        ("Angle (deg),Gain\n-40,0.5\n0,1\n40,0.5\n", "element.file"),
        ("HORIZONTAL 2\n0 0\n180 20\n", "element.file"),
        ("amplitude,phase_deg,phase_rad\n1,0,0\n1,10,1\n", "columns give different weights"),
        ("x,y\n0,0\n1,0\n", "no column gives the weights"),
        ("0,0,1,0\n1,0,1,0\n0,1,1,0\n1,1,1,0\n", "columns: [x, y, amplitude, phase_deg]"),
    ],
)
def test_a_table_of_something_else_is_refused(tmp_path, content, message):
    (tmp_path / "w").write_text(content)
    with pytest.raises(StudyError, match=re.escape(message)):
        weights_keys(tmp_path / "w", {})


@pytest.mark.parametrize(
    "variables",
    [
        {"w": STEERED, "fc": 28e9, "note": "text"},
        {"amplitude": CHEBYSHEV, "phase_rad": np.angle(STEERED)},
    ],
)
def test_matlab_gives_complex_weights(tmp_path, variables):
    savemat(tmp_path / "w.mat", variables, do_compression=True)
    assert_chebyshev(weights_keys(tmp_path / "w.mat", {}), scan_deg=20)


def test_a_matlab_file_that_cannot_be_used_says_why(tmp_path):
    savemat(buffer := io.BytesIO(), {"w": CHEBYSHEV, "scan": [1, 2]})
    for content, message in (
        (buffer.getvalue(), r"different shapes \(w, scan\)"),
        (buffer.getvalue()[:150], "cannot be read"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "version 7.3.*'-v7'"),
    ):
        (tmp_path / "w.mat").write_bytes(content)
        with pytest.raises(StudyError, match=message):
            weights_keys(tmp_path / "w.mat", {})


def test_a_table_of_known_errors():
    assert errors_keys(INPUTS / "channel_errors.csv").keys == {
        "phase_deg": [0, 4.1, -2.7, 6.3, -5.2, 1.9, -3.8, 2.4],
        "amplitude_db": [0.3, -0.4, 0.1, 0.6, -0.2, -0.7, 0.5, 0],
    }


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("tile,loss_db\n2,0.5\n1,0.25\n", {"amplitude_db": [-0.25, -0.5]}),
        ("element,magnitude\n0,1\n1,0.1\n", {"amplitude_db": [0, -20]}),
        ("row,col,phase_deg\n2,1,3\n1,2,2\n1,1,1\n2,2,4\n", {"phase_deg": [1, 2, 3, 4]}),
    ],
)
def test_errors_come_in_the_order_of_their_sources(tmp_path, content, expected):
    (tmp_path / "e").write_text(content)
    assert errors_keys(tmp_path / "e").keys == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5\n-2\n", "columns: [phase_deg]"),
        ("channel,gain\n1,0.9\n2,1.1\n", "columns: [element, gain_db]"),
        ("channel,amplitude\n1,1\n2,0\n", "line 3: the error is not finite"),
        ("state,phase_deg\n0,1\n1,44\n", "a table of states"),
    ],
)
def test_doubtful_errors_are_refused(tmp_path, content, message):
    (tmp_path / "e").write_text(content)
    with pytest.raises(StudyError, match=re.escape(message)):
        errors_keys(tmp_path / "e")


@pytest.mark.parametrize(
    ("name", "sweep"),
    [
        ("octave_objects.mat", {}),
        ("octave_complex.mat", {"scan_deg": (30,)}),
        ("octave_vectors.mat", {"scan_deg": (30,)}),
    ],
)
def test_octave_s_own_files_give_their_weights(name, sweep):
    weights = pytest.approx([0.3, 0.6, 0.8, 1, 1, 0.8, 0.6, 0.3])
    assert weights_keys(INPUTS / name, {}).keys == {"sweep": sweep, "taper": {"weights": weights}}


def matlab_element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def test_matlab_s_objects_and_their_store_are_passed_over(tmp_path):
    """A string or a table is an opaque variable without a size, and its data have no name."""
    flags = matlab_element(6, struct.pack("<II", 17, 0))
    names = b"".join(matlab_element(1, name) for name in (b"label", b"MCOS", b"string"))
    savemat(inner := io.BytesIO(), {"x": np.arange(6, dtype=np.uint32)[:, None]})
    opaque = matlab_element(14, flags + names + inner.getvalue()[128:])
    store = matlab_element(6, struct.pack("<II", 9, 0)) + matlab_element(
        5, struct.pack("<ii", 1, 968)
    )
    store = matlab_element(14, store + matlab_element(1, b"") + matlab_element(2, bytes([7] * 968)))
    savemat(plain := io.BytesIO(), {"w": CHEBYSHEV})
    (tmp_path / "w.mat").write_bytes(plain.getvalue() + opaque + store)
    assert "__function_workspace__" in loadmat(tmp_path / "w.mat")
    assert_chebyshev(weights_keys(tmp_path / "w.mat", {}))
    (tmp_path / "w.mat").write_bytes(plain.getvalue()[:128] + opaque + store)
    with pytest.raises(StudyError, match="holds no plain array"):
        weights_keys(tmp_path / "w.mat", {})


def test_a_column_without_values_is_named(tmp_path):
    (tmp_path / "f").write_text("element,amplitude,phase_deg\n0,1,\n1,0.1,\n")
    with pytest.warns(StudyWarning, match="'phase_deg', has no values"):
        assert errors_keys(tmp_path / "f").keys == {"amplitude_db": [0, -20]}
    with pytest.warns(StudyWarning, match="'phase_deg', has no values"):
        assert weights_keys(tmp_path / "f", {}).keys["taper"] == {"weights": [1, 0.1]}


@pytest.mark.parametrize(
    ("array", "structure"),
    [
        ({"N": 3, "Ny": 2}, "independent"),
        ({"N": 6, "Ny": 6, "K": 2, "Ky": 3}, "sectional"),
        ({"N": 6, "Ny": 6, "K": 3, "Ky": 2}, "repeated"),
    ],
)
def test_known_errors_must_have_the_shape_of_their_sources(tmp_path, array, structure):
    study = {"sweep": array, "budget": {"feed": {"file": "e", "structure": structure}}}
    rows = "".join(f"{j},{i},{3 * j + i}\n" for i, j in np.ndindex(3, 2))
    (tmp_path / "e").write_text("row,column,phase_deg\n" + rows)
    assert study_from(study, tmp_path).budget["feed"].phase_deg == tuple(range(6))
    (tmp_path / "e").write_text("column,row,phase_deg\n" + rows)
    with pytest.raises(StudyError, match=r"3 row\(s\) of 2 errors, but .* stand in 2 of 3"):
        study_from(study, tmp_path)
