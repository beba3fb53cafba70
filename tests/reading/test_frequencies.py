"""Element patterns with several frequencies."""

import numpy as np
import pytest

from beamstat.study.loading import study_from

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
