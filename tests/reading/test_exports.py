"""Files in the layouts of real exports, through a whole study.

Their numbers are made up, and the expected results were worked out without this package.
"""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import beamstat
from beamstat import StudyError, StudyWarning
from beamstat.study.loading import study_from

INPUTS = Path(__file__).parent / "inputs"

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")


def directivity_dbi(**keys):
    theory = beamstat.predict(angles=2, **({} if "budget" in keys else {"sigma_deg": 0}), **keys)
    return theory.directivity_dbi_analytic.values.ravel()


def of_a_panel(name):
    return directivity_dbi(N=8, Ny=8, scan_deg=[0, 50], element={"file": INPUTS / name})


def with_taper(name, **axes):
    return study_from({"sweep": {"bits": 4, **axes}, "taper": {"file": name}}, INPUTS)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cut_copol_xpol.csv", [23.08, 20.93]),
        ("hfss_mag_directivity.csv", [23.08, 20.93]),
        ("cst_power_density.txt", [23.26, 21.27]),
        ("cst_linear.txt", [23.26, 21.27]),
        ("cst_zero_total.txt", [23.26, 21.27]),
        ("nec_block.txt", [23.26, 21.27]),
        ("hfss_angle_variable.csv", [23.26, 21.27]),
        ("hfss_field_planes.csv", [23.26, 21.27]),
        ("hfss_radian_planes.csv", [23.26, 21.27]),
        ("element.ffd", [23.26, 21.27]),
    ],
)
def test_an_element_gives_its_directivity(name, expected):
    assert of_a_panel(name) == pytest.approx(expected, abs=0.005)


def test_elevation_from_the_horizon_is_read_so_with_a_warning():
    with pytest.warns(StudyWarning, match="90° is broadside"):
        found = of_a_panel("cut_elevation.csv")
    assert found == pytest.approx([23.0825, 21.1537], abs=5e-4)  # by a dense sum over the sphere


def test_an_axial_ratio_is_no_pattern():
    with pytest.raises(StudyError, match="holds no gain"):
        of_a_panel("hfss_axial_ratio.csv")


def test_weights_that_sum_to_zero_are_sent_to_difference():
    with pytest.raises(StudyError, match="under difference"):
        with_taper("difference_halves.txt")


def test_octave_s_scalars_are_not_weights():
    assert with_taper("octave_text.mat").taper.weights == (0.3, 0.6, 0.8, 1, 1, 0.8, 0.6, 0.3)


def test_degrees_under_a_heading_of_radians_are_warned_of():
    with pytest.warns(StudyWarning, match="look like degrees"):
        with_taper("degrees_as_radians.csv")


def test_formulas_that_all_came_to_zero_were_calculated():
    study = with_taper("formulas_all_zero.xlsx")
    assert (study.sweep["N"], study.values("scan_deg")) == ((6,), (0,))


def test_a_finite_array_is_placed_by_its_labels():
    assert with_taper("hfss_finite_array.csv").taper.matrix.shape == (8, 8)
    found = directivity_dbi(taper={"file": INPUTS / "hfss_finite_array.csv"})
    assert found == pytest.approx([19.04], abs=0.005)


def test_a_flat_list_fills_a_panel_along_x_first():
    taper = {"file": str(INPUTS / "panel_pairs.txt"), "columns": ["amplitude", "phase_deg"]}
    study = study_from({"sweep": {"bits": 4, "N": 4, "Ny": 4}, "taper": taper})
    assert (study.sweep["scan_deg"], study.sweep["scan_phi_deg"]) == ((30,), (90,))
    assert directivity_dbi(N=4, Ny=4, taper=taper) == pytest.approx([11.82], abs=0.005)


def test_known_errors_may_be_real_and_imaginary_parts():
    budget = {"feed": {"file": INPUTS / "errors_real_imag.csv"}}
    assert directivity_dbi(N=4, budget=budget) == pytest.approx([5.89], abs=0.005)


def test_an_optimised_export_keeps_its_scan_and_its_sidelobes():
    taper = {"file": INPUTS / "hfss_optimised.csv"}
    theory = beamstat.predict(taper=taper, sigma_deg=0, angles=False)
    assert theory.scan_deg.item() == pytest.approx(20, abs=0.05)
    assert theory.peak_sidelobe_db_nominal.item() == pytest.approx(-27.96, abs=0.005)


def test_weights_at_sparse_positions_give_their_directivity():
    found = directivity_dbi(frequency_ghz=0.16, taper={"file": INPUTS / "sparse_on_grid.csv"})
    assert found == pytest.approx([24.17], abs=0.005)


def test_a_tile_s_positions_are_a_uniform_panel():
    positions = {"file": INPUTS / "tile_positions.txt", "unit": "wavelengths"}
    beam = {"scan_deg": [0, 40], "scan_phi_deg": 30}
    assert directivity_dbi(positions=positions, **beam) == pytest.approx(
        directivity_dbi(N=4, Ny=4, **beam)
    )


def test_halves_are_a_split_difference():
    kinds = ("split", {"file": INPUTS / "difference_halves.txt"})
    split, given = (beamstat.predict(N=16, sigma_deg=3, angles=33, difference=d) for d in kinds)
    np.testing.assert_allclose(given.to_dataarray(), split.to_dataarray(), atol=1e-12)


def test_a_sheet_s_row_of_units_may_end_before_its_labels(tmp_path):
    rows = [["name", "x_mm", "y_mm", "amplitude", "board"], [None, "mm", "mm", "-"]]
    rows += [["a", 0, 0, 1, "A1"], ["b", 15, 4, 1, "A1"], ["c", 31, 9, 1, "B"]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "layout.xlsx")
    keys = {"positions": {"file": "layout.xlsx"}, "groups": "board"}
    study = study_from(keys | {"sweep": {"bits": 4, "frequency_ghz": 10}}, tmp_path)
    assert (study.positions.x_mm, study.labels) == ((0, 15, 31), {"board": ["A1", "A1", "B"]})


def test_an_absurd_gain_is_refused_with_its_line(tmp_path):
    angles = (-90, 0, 90)
    rows = [f"{az},{el},{1e308 if az == el == -90 else 0}" for az in angles for el in angles]
    (tmp_path / "e.csv").write_text("\n".join(["az_deg,el_deg,gain_db", *rows]))
    with pytest.raises(StudyError, match=r"line 2: .* over 1,000 dB"):
        directivity_dbi(N=4, element={"file": tmp_path / "e.csv"})
