import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamstat import StudyError, StudyWarning
from beamstat.reading import limits
from beamstat.reading.measurements import read_measurements
from reading.layouts import layouts

SERIALS = ["007", "7", "A-12"]
PHASES, GAINS = np.random.default_rng(0).normal(0, [[[60]], [[1]]], (2, 3, 8)).round(2)
LONG = "unit,element,phase_deg\nA,0,1.5\nA,1,2\nB,0,3\nB,1,4\n"

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def by_unit(measured, quantity="phase_deg"):
    table = np.full((3, 8), np.nan)
    table[measured.unit, measured.element - measured.element.min()] = measured.values[quantity]
    if set(measured.serials) == set(SERIALS):
        return table[[measured.serials.index(serial) for serial in SERIALS]]
    return table


@settings(max_examples=80)
@given(
    layout=layouts,
    unit=st.sampled_from(["unit", "Serial_No", "S/N", "DUT", "board_id"]),
    element=st.sampled_from([("element", "{}"), ("Channel", "CH{}"), ("port", "P{}:1")]),
    phase=st.sampled_from([("Phase (deg)", 1), ("phase_deg", 1), ("Phase [rad]", np.pi / 180)]),
    seed=st.integers(0, 999),
)
def test_a_long_table_is_read_back_from_any_layout(tmp_path, layout, unit, element, phase, seed):
    rng = np.random.default_rng(seed)
    kept = rng.permutation(24)[2:]
    rows = [
        [SERIALS[u], element[1].format(n + 1), float(PHASES[u, n] * phase[1]), GAINS[u, n], 25]
        for u, n in zip(*np.unravel_index(kept, (3, 8)), strict=True)
    ]
    header, order = [unit, element[0], phase[0], "Gain (dB)", "Temp (°C)"], rng.permutation(5)
    header, *rows = ([row[at] for at in order] for row in [header, *rows])
    measured = read_measurements(layout.write(tmp_path / "m", header, rows))
    assert sorted(measured.serials) == SERIALS
    mask = np.where(np.isin(np.arange(24), kept), 1, np.nan).reshape(3, 8)
    np.testing.assert_allclose(by_unit(measured), PHASES * mask)
    np.testing.assert_allclose(by_unit(measured, "amplitude_db"), GAINS * mask)


@settings(max_examples=60)
@given(
    layout=layouts,
    form=st.sampled_from(["{}", "e{}", "ch_{}", "phase_{}_deg"]),
    turned=st.booleans(),
)
def test_a_wide_table_is_read_back_from_any_layout(tmp_path, layout, form, turned):
    header = ["serial", *map(form.format, range(8))]
    rows = [[serial, *row] for serial, row in zip(SERIALS, PHASES.tolist(), strict=True)]
    if turned:
        header = ["element", "SN1", "SN2", "SN3"]
        rows = [[n, *row] for n, row in enumerate(PHASES.T.tolist())]
    measured = read_measurements(layout.write(tmp_path / "m", header, rows))
    np.testing.assert_array_equal(by_unit(measured), PHASES)


def test_a_wide_table_may_hold_gains_too_or_have_no_header(tmp_path):
    names = [f"Ch{n} {what}" for what in ("Phase (deg)", "Gain (dB)") for n in range(1, 9)]
    frame = pd.DataFrame(np.hstack([PHASES, GAINS]), SERIALS, names)
    np.testing.assert_array_equal(by_unit(read_measurements(frame), "amplitude_db"), GAINS)
    np.testing.assert_array_equal(by_unit(read_measurements(pd.DataFrame(PHASES))), PHASES)
    for table in (PHASES, np.c_[[1001, 1002, 1005], PHASES]):
        np.savetxt(tmp_path / "m", table, "%g", ",")
        np.testing.assert_array_equal(by_unit(read_measurements(tmp_path / "m")), PHASES)


def test_numbered_columns_beside_a_long_table_do_not_make_it_wide():
    unit, element = np.indices(PHASES.shape).reshape(2, -1)
    frame = pd.DataFrame({"unit": unit, "element": element, "phase_deg": PHASES.ravel()})
    measured = read_measurements(frame.assign(T1=25, T2=26, T3=27))
    np.testing.assert_array_equal(by_unit(measured), PHASES)


def test_small_wide_phases_may_be_radians(tmp_path):
    pd.DataFrame(np.radians(PHASES), SERIALS).to_csv(tmp_path / "m")
    with pytest.warns(StudyWarning, match="all lie within"):
        read_measurements(tmp_path / "m")
    told = read_measurements(tmp_path / "m", ["unit", "phase_rad"])
    np.testing.assert_allclose(by_unit(told), PHASES)


@pytest.mark.parametrize("places", [["row", "column"], ["y_mm", "x_mm"]])
def test_a_panel_is_placed_by_rows_or_positions(places):
    unit, j, i = np.indices((3, 2, 4)).reshape(3, -1)
    frame = pd.DataFrame(
        {"unit": unit, places[0]: j + 1, places[1]: i, "phase_deg": PHASES.ravel()}
    )
    found = read_measurements(frame).element
    np.testing.assert_array_equal([found.j, found.i], [j, i])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "A,1,2.5\n", "line 6: element 1 of unit 'A' is listed twice, first in line 3"),
        (LONG.replace("B,0,3", "B,0,fail"), "line 4: 'fail' is not a number under 'phase_deg'"),
        (LONG.replace("A,0,1.5", "A,0,fail"), "line 2: 'fail' is not a number"),
        (LONG.replace("B,1,4", "B,1,fail"), "line 5: 'fail' is not a number"),
        (LONG.replace("B,0,3", "B,0,9.9e37"), "line 4: 9.9e+37 is no measurement"),
        (LONG.replace("B,1", ",1"), "line 5: the row names no unit"),
        (LONG.replace("B,1", "B,1.5"), "line 5: element 1.5 is not a whole number"),
        (LONG.replace("1.5", "1,5"), "line 2: the row has more values"),
        (LONG.replace("phase_deg", "phase"), "columns: [unit, element, phase_deg]"),
        (LONG.replace("phase_deg", "gain"), "line 1: the amplitude column may be in dB or linear"),
        (LONG.replace("unit", "thing"), "Head the column of serial numbers 'unit'"),
        (LONG.partition("\n")[2], "columns: [unit, element, phase_deg]"),
        ("unit,e1,e2,e3\nA,10,2,3\nB,4,bad,6\n", "line 3: 'bad' is not a number"),
        ("unit,e1,e2,e3\nA,10,2,3\nA,4,5,6\n", "line 3: element 1 of unit 'A' is listed twice"),
        ("unit,,2,3,4\nA,10,2,3,1\nB,4,5,6,1\n", "line 1: column 2, '', is not numbered"),
        ("unit,1.0,2.0,3.0\nA,10,2,3\nB,4,5,7\nMean,7,3.5,5\n", "line 4: the row 'Mean'"),
        ("unit,gain1,gain2,gain3\nA,1,2,3\n", "columns: [unit, gain_db]"),
        ("1,2\n" * (limits.TABLE_ROWS + 1), "past the limit of 500,000 rows"),
    ],
    ids=lambda _: "",
)
def test_a_fault_is_refused_with_its_row(tmp_path, text, message):
    (tmp_path / "m").write_text(text)
    with pytest.raises(StudyError, match=re.escape(message)):
        read_measurements(tmp_path / "m")
