"""Element patterns with several frequencies."""

import numpy as np
import pytest

from beamstat import StudyError, StudyWarning
from beamstat.study.loading import study_from
from reading import tools

pytestmark = pytest.mark.filterwarnings("error::beamstat.StudyWarning")

TABLE = {"theta_deg": [0, 90], "gain_db": [5, -5, 7, -13], "frequency_ghz": [9, 11]}


def horizon_db(study):
    """The element's power at the horizon over that at broadside, in each cell."""
    elements = [study.array(point).element for point in study.points(*study.sweep)]
    return [10 * np.log10(element.power(1, 0) / element.power(0, 0)) for element in elements]


def study_at(frequencies, element, folder=None):
    sweep = {"N": 4, "bits": 4, "spacing_mm": 10, "frequency_ghz": frequencies}
    return study_from({"sweep": sweep, "element": element}, folder)


def test_each_cell_has_the_pattern_of_its_frequency():
    study = study_at([8.8, 9, 9.5, 11], TABLE)
    assert horizon_db(study) == pytest.approx([-10, -10, -12.5, -20])


def own(frequencies):
    rows = [[1e3 * f, t, p, tools.true_db(t, p, f)] for f in frequencies for t, p in tools.GRID]
    return "Freq (MHz),theta_deg,phi_deg,gain_db\n" + tools.lines(rows, ",")


@pytest.mark.parametrize("write", [tools.ffd, tools.ffe, tools.grasp, tools.hfss_planes, own])
def test_a_file_s_frequencies_are_interpolated_and_the_note_says_so(tmp_path, write):
    (tmp_path / "p").write_text(write([14, 8, 10, 12]))
    study = study_at([7.5, 9.5, 10], {"file": "p"}, tmp_path)
    # The made-up element is 2 dB less its frequency in GHz there.
    assert horizon_db(study) == pytest.approx([-6, -7.5, -8], abs=1e-4)
    assert (
        "interpolated in dB between those at 8 and 10 GHz, or is the nearest" in study.readings[0]
    )
    study = study_at([3], {"file": "p", "frequency_ghz": 12}, tmp_path)
    assert horizon_db(study) == pytest.approx([-10], abs=1e-4)
    assert "Every cell has the pattern at 12 GHz" in study.readings[0]


def test_a_frequency_far_from_the_pattern_s_is_refused(tmp_path):
    (tmp_path / "p").write_text(tools.ffd([8, 10]))
    for element in ({"file": "p"}, TABLE):
        with pytest.raises(StudyError, match="13 GHz is more than 10% outside"):
            study_at([9, 13], element, tmp_path)
        with pytest.raises(StudyError, match="the study has no frequency"):
            study_from({"sweep": {"N": 4, "bits": 4}, "element": element}, tmp_path)
    with pytest.raises(StudyError, match="nothing at 9 GHz, only at 8 and 10 GHz"):
        study_at([9], {"file": "p", "frequency_ghz": 9}, tmp_path)


def test_a_lone_frequency_serves_everywhere_with_a_warning(tmp_path):
    (tmp_path / "p").write_text(tools.ffd([10]))
    with pytest.warns(StudyWarning, match="that at 10 GHz, but is used at 28 GHz"):
        study = study_at([28], {"file": "p"}, tmp_path)
    assert horizon_db(study) == pytest.approx([-8], abs=1e-4)


def test_a_scan_into_a_null_of_any_frequency_s_pattern_is_refused():
    element = {
        "theta_deg": [0, 60, 90],
        "frequency_ghz": [9, 10],
        "gain_db": [0, -3, -9, 0, -50, -9],
    }
    sweep = {"N": 8, "bits": 4, "spacing_mm": 15, "scan_deg": 60}
    assert study_from({"sweep": sweep | {"frequency_ghz": 9}, "element": element}).cells == 1
    with pytest.raises(StudyError, match="which is 50 dB down"):
        study_from({"sweep": sweep | {"frequency_ghz": [9, 10]}, "element": element})
