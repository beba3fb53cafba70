"""Which changes to a budget or a panel make which stages run again."""

import pytest

from beamstat.pipeline.settings import Settings
from beamstat.study.loading import study_from
from running import PANEL

STAGES = {"analytic", "simulation", "budget"}
OWN, DRIFT = PANEL["budget"].values()


@pytest.mark.parametrize(
    ("changes", "reruns"),
    [
        ({"budget": {"LO drift": DRIFT, "own": OWN}}, STAGES),  # their shards go by position
        ({"budget": {"own": {"bits": 6}, "LO drift": DRIFT}}, STAGES),
        ({"budget": {"own": OWN, "LO drift": DRIFT | {"sigma_deg": [2, 4, 8]}}}, set()),
        ({"element": "3gpp"}, STAGES),
        ({"lattice": "triangular"}, STAGES),
        ({"spec": PANEL["spec"] | {"yield": 0.5}}, {"budget"}),
        ({"patterns": {"angles": 65, "map": 33}}, STAGES - {"budget"}),
    ],
)
def test_a_change_reruns_what_it_affects(changes, reruns):
    old, new = study_from(PANEL), study_from(PANEL | changes)
    changed = {
        name for name in STAGES if Settings.of(old, name).digest != Settings.of(new, name).digest
    }
    assert changed == reruns
