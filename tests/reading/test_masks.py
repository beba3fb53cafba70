import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beamstat import StudyError
from beamstat.reading.masks import read_mask
from reading.layouts import layouts

POINTS = [[2.5, -12.5], [12, -24], [12, -27.25], [90, -31]]

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def read(tmp_path, text, columns=None):
    (tmp_path / "m").write_text(text)
    return read_mask(tmp_path / "m", columns).keys


@settings(max_examples=60)
@given(
    layout=layouts,
    angle=st.sampled_from(["angle_deg", "Theta [deg]", "Off-axis_angle", "Angle (°)"]),
    level=st.sampled_from(
        [
            ("level_db", "db"),
            ("Limit (dBc)", "db"),
            ("Relative_gain (dB)", "db"),
            ("Gain (dBi)", "dbi"),
            ("max_dbi", "dbi"),
            ("EIRP [dBm]", "dbm"),
        ]
    ),
    order=st.sampled_from([1, -1]),
)
def test_a_mask_is_read_back_from_any_layout(tmp_path, layout, angle, level, order):
    rows = [row[::order] for row in POINTS]
    mask = read_mask(layout.write(tmp_path / "m", [angle, level[0]][::order], rows))
    assert mask.keys == {f"points_{level[1]}": POINTS}


def test_units_may_stand_in_the_cells_or_in_columns(tmp_path):
    expected = {"points_dbm": [[5, 30], [90, -3]]}
    assert read(tmp_path, "angle,limit\n5°,30 dBm\n90°,-3 dBm\n") == expected
    assert read(tmp_path, "5,30\n90,-3\n", ["angle_deg", "level_dbm"]) == expected
    assert read(tmp_path, f"rad,dBm\n{np.radians(5):.4f},30\n1.5708,-3\n") == expected


def test_a_mask_over_both_sides_is_folded(tmp_path):
    text = "angle_deg,level_db\n-90,-30\n-8,-20\n-8,0\n8,0\n8,-20\n90,-30\n"
    assert read(tmp_path, text) == {"points_db": [[0, 0], [8, 0], [8, -20], [90, -30]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("angle_deg,level_db\n5,-20\n30,-25\n20,-30\n", "line 4: the angles fall, from 30° to 20°"),
        (
            "angle_deg,level_db\n5,-20\n9,-21\n9,-22\n9,-23\n",
            "line 5: the angle 9° is listed three",
        ),
        ("angle_deg,level_db\n5,-20\n5,-25\n", "one angle"),
        ("angle_deg,level_db\n5,-20\n360,-25\n", "line 3: 360°"),
        ("angle_deg,level_db\n5,inf\n90,-25\n", "line 2: 5° and inf"),
        ("angle_deg,level_db\n5,-20\n30,\n90,-25\n", "line 3: there is a gap"),
        ("angle_deg,level_db\n-90,-20\n90,-25\n", "two sides of the mask differ"),
        ("angle_deg,Gain (dB)\n5,-2\n90,-25\n", "over the beam's peak, in dBi or in dBm"),
        ("angle_deg,EIRP (dBW)\n5,20\n90,-25\n", "dBW + 30"),
        ("angle_deg,EIRP (dBm/MHz)\n5,20\n90,-25\n", "not dB, dBi or dBm"),
        ("angle,level\n5,20 dBi\n90,-25 dB\n", "different units"),
        ("angle,level_db\n0.1,-20\n1.5,-25\n", "the angle column has no unit"),
        ("angle_deg,Co-pol (dBi),X-pol (dBi)\n5,20,9\n90,0,-9\n", "several columns give a level"),
        ("From (deg),To (deg),Limit (dB)\n5,20,-20\n20,90,-25\n", "ranges of angles"),
        ("5,-20\n90,-25\n", "columns: [angle_deg, level_dbi]"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_mask_is_refused(tmp_path, text, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        read(tmp_path, text)
