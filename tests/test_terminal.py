"""``beamstat eval`` agrees with a file, takes its words in any order, and suggests with care."""

import json
import os
import re
import subprocess
import sys

import pytest

import beamstat
from beamstat.cli import main
from beamstat.exceptions import StudyError
from beamstat.study.loading import study_from
from beamstat.terminal import study_of
from running import ROOT

TILES = "N=64 K=8 taper=taylor sidelobe_db=-30 peak_sidelobe_db=-22"


def objects(capsys, words):
    assert main(["eval", *words.split()]) == 0
    return json.loads(capsys.readouterr().out)


def refusal(words):
    with pytest.raises(StudyError) as raised:
        study_of(words.split())
    return raised.value


@pytest.mark.parametrize("key", ["failure_rate", "amplitude_rms_db"])
def test_a_structure_that_would_be_ignored_is_refused_as_in_a_file(key):
    with pytest.raises(StudyError) as in_a_file:
        study_from({"sweep": {"N": 64, "K": 8, "structure": "sectional", key: 0.02}})
    assert str(refusal(f"{TILES} structure=sectional {key}=0.02")) == str(in_a_file.value)


def test_the_remedy_of_that_refusal_makes_whole_tiles_fail(capsys):
    pairs = refusal(f"{TILES} structure=sectional failure_rate=0.02").remedy.partition("write ")[2]
    (cell,) = objects(capsys, f"{TILES} {pairs} --json")
    # Only the loss of one of the two end tiles leaves the sidelobes low enough.
    assert 0.98**8 < cell["yield"] < 0.98**6 + 0.01


@pytest.mark.parametrize(
    "text", ["sweep: {N: 8}", "sweep: {N: 8, sigma_deg: 1}\npatterns: {angles: many}"]
)
def test_a_file_that_run_refuses_is_refused(text, tmp_path):
    (path := tmp_path / "s.yaml").write_text(text)
    with pytest.raises(StudyError) as in_python:
        beamstat.evaluate(path)
    assert str(refusal(str(path))) == str(in_python.value)


def test_weights_with_phases_get_no_further_contributor():
    path = ROOT / "tests/reading/inputs/rounded_phases.csv"
    in_a_file = study_from({"sweep": {}, "taper": {"file": str(path)}})
    assert study_of([f"taper.file={path}"]).contributors == in_a_file.contributors


def test_json_has_the_verdict_and_the_yield_of_each_cell_s_design(capsys):
    words = "N=16 bits=[3,6] scan_deg=[10,20] over=scan_deg peak_sidelobe_db=-12 yield=0.9"
    cells = objects(capsys, f"{words} trials=500 --json")
    designs = beamstat.evaluate(study_of([*words.split(), "trials=500"])).unit_yields
    assert [cell["verdict"] for cell in cells] == ["fail", "fail", "pass", "pass"]
    for name in ("yield", "yield_low", "yield_high"):
        assert [cell[f"unit_{name}"] for cell in cells] == designs[name].repeat(2).tolist()
    assert cells[0]["unit_yield"] < cells[0]["yield"]
    (cell,) = objects(capsys, "N=16 bits=3 peak_sidelobe_db=-12 trials=500 --json")
    assert (cell["verdict"], cell["unit_yield"]) == (None, cell["yield"])


def test_options_may_stand_anywhere(capsys):
    last = objects(capsys, "N=8 sigma_deg=3 trials=50 --json")
    assert objects(capsys, "N=8 --json sigma_deg=3 trials=50") == last
    assert objects(capsys, "--json N=8 sigma_deg=3 trials=50") == last
    for words in ("eval N=8 --jason trials=50", "check a.yaml b.yaml"):
        with pytest.raises(SystemExit):
            main(words.split())
        assert "unrecognized arguments" in capsys.readouterr().err


def test_the_default_structures_are_those_that_fit(tmp_path):
    (path := tmp_path / "w.csv").write_text("amplitude\n" + "1\n" * 12)
    for size in ("N=12", "N=[12,24]", f"taper.file={path}"):
        assert study_of([size, "K=4", "sigma_deg=3"]).sweep["structure"] == ("independent",)
        assert study_of([size, "K=3", "bits=3"]).sweep["structure"] == ("independent", "mirrored")
    assert "needs them in pairs" in refusal("N=12 K=4 sigma_deg=3 structure=mirrored").cause


@pytest.mark.parametrize("words", ["eval N=8 trials=50", "check", "--version"])
def test_a_closed_pipe_prints_nothing(words):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "beamstat", *words.split()]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert ended.stderr == ""
    assert ended.returncode in (0, 141)


@pytest.mark.parametrize(
    ("key", "offered"),
    [
        ("sigma_dge", ["sigma_deg"]),
        ("Sigma-Deg", ["sigma_deg"]),
        ("freq", ["frequency_ghz"]),
        ("scan_theta_deg", ["scan_deg"]),
        ("spacing_x", ["spacing"]),
        ("spacing_x_mm", ["spacing_mm"]),
        ("Nx", ["N"]),
        ("pointing_deg", ["pointing_error_deg"]),
        ("budget.a.amplitude", ["amplitude_db"]),
        ("budget.a.failure", ["failure_rate"]),
        ("budget.a.tilt_deg", ["tilt_rms_deg"]),
        ("budget.a.height_mm", ["height_rms_mm"]),
        ("budget.a.position_error_mm", ["position_rms_mm"]),
        ("budget.a.radius_wavelengths", ["radius"]),
        ("budget.a.radius_m", ["radius", "radius_mm"]),
        ("budget.a.position_rms_deg", []),
        ("eirp_db", ["eirp_dbm"]),
        ("masks.a.points_dbw", ["points_dbm"]),
        ("peak_sidelobe_dbi", []),
        *((key, []) for key in ("tilt_deg", "theta_deg", "beta_deg", "phase_deg", "error_deg")),
        *((key, []) for key in ("bias", "feed", "field", "Nz", "spacing_z", "edge_db", "tiles")),
    ],
)
def test_only_a_spelling_of_the_same_quantity_is_offered(key, offered):
    assert re.findall(r"'(\w+)'", refusal(f"N=8 {key}=3").remedy) == offered


@pytest.mark.parametrize(
    ("pair", "remedy"),
    [
        ("frequency_mhz=900", "'frequency_ghz', with the value in GHz"),
        ("sigma_rad=0.1", "'sigma_deg', with the value in degrees"),
        ("spec.sidelobe_db=-20", "Did you mean 'peak_sidelobe_db'"),
        ("height_rms_mm=1", "as in budget.mine.height_rms_mm=1"),
        ("bandwidth_mhz=200", "offset_mhz: [-100, 100]"),
        ("coupling_db=-20", "does not model mutual coupling"),
        ("budget.a.mutual_coupling=0.1", "does not model mutual coupling"),
        ("polarization=rhcp", "does not model polarisation"),
        ("spec.cross_pol_db=-20", "does not model polarisation"),
        ("element.vswr=2", "does not model mismatch"),
    ],
)
def test_a_remedy_names_another_unit_or_what_is_not_modelled(pair, remedy):
    assert remedy in refusal(f"N=8 {pair}").remedy


def test_a_key_inside_a_block_is_refused_with_a_path_that_works(tmp_path):
    (path := tmp_path / "study.yaml").write_text(
        "sweep: {N: 16, sigma_deg: 3}\nspec: {sectors: {jammer: {theta_deg: 20, max_db: -30}}}"
    )
    with pytest.raises(StudyError) as refused:
        study_of([str(path), "max_db=-45"])
    (pair,) = re.findall("'(.*)'", refused.value.remedy)
    assert study_of([str(path), pair]).limits == {"jammer": -45}
