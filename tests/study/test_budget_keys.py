"""Budgets, panels and elements as people write them."""

import json

import pytest
import yaml

import beamstat
from beamstat import StudyError
from beamstat.cli import main
from beamstat.study.loading import load_study, study_from
from beamstat.study.templates import cell_template, from_template

CLEAN = """\
sweep: {N: 8, Ny: 4, K: 2, scan_deg: [0, 30]}
element: cosine
budget:
  channel: {sigma_deg: 3}
  chip: {structure: sectional, sigma_deg: 2}
"""
MANY = "".join(f"  c{n}: {{bits: 6}}\n" for n in range(40))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "sigma_deg: 3",
            "sigma_dge: 3",
            "line 4: budget.channel.sigma_dge: unknown key. Did you mean 'sigma_deg'?",
        ),
        ("sigma_deg: 3", "sigma: 3", "budget.channel.sigma: the key lacks its unit"),
        ("sigma_deg: 3", "sigma_deg: -3", "line 4: budget.channel.sigma_deg: -3 is negative"),
        ("sigma_deg: 3", "sigma_deg: 0,5", "budget.channel.sigma_deg: '0,5' has a decimal comma"),
        ("{sigma_deg: 3}", "3", "budget.channel: '3' stands where keys are expected"),
        ("{sigma_deg: 3}", "", "budget.channel: the contributor has no error"),
        (
            "sigma_deg: 3",
            "sigma_deg: 3, bits: 5",
            "budget.channel.sigma_deg: bits and sigma_deg are two phase laws",
        ),
        ("sigma_deg: 3", "amplitude_rms_db: 1, amplitude_range_db: 1", "two gain laws"),
        ("sigma_deg: 3", "bits: 3, rounding_bits: 5", "a random and a known error"),
        ("sigma_deg: 3", "steering: sectional, rounding_bits: 5", "two kinds of known error"),
        ("sigma_deg: 3", "sigma_deg: 3, K: 4", "budget.channel.K: K goes only with a sectional"),
        ("sigma_deg: 3", "structure: correlated, sigma_deg: 3", "with sigma_deg and radius"),
        (
            "sigma_deg: 2",
            "sigma_deg: 2, K: 3",
            "line 5: budget.chip.K: N = 8 is not a multiple of K = 3",
        ),
        (
            "sigma_deg: 2",
            "sigma_deg: 2, Ky: [2, 3]",
            "budget.chip.Ky: Ny = 4 is not a multiple of Ky = 3",
        ),
        (
            "sectional,",
            "mirrored, K: 8,",
            "budget.chip: N = 8 with K = 8 is an odd number of sections",
        ),
        (
            "sigma_deg: 2",
            "phase_deg: [1, 2]",
            "budget.chip.phase_deg: there are 2 values, but the sectional structure has 16",
        ),
        ("K: 2, ", "", "budget.chip: K is missing"),
        ("chip", "spacing", "budget.spacing: the name 'spacing' clashes with an axis"),
        ("chip", "all", "budget.all: 'all' is the ranking's name"),
        ("chip", "'=1+1'", "cannot name a contributor"),
        (
            "budget:\n",
            "budget:\n  a b: {bits: [3]}\n  a-b: {bits: [4]}\n",
            "its axis a_b_bits clashes",
        ),
        (
            "]}\nelement: cosine\nbudget:\n  channel",
            "], bits: 3}\nbudget:\n  phase",
            "budget.phase: the name 'phase' clashes",
        ),
        pytest.param(
            "budget:\n",
            "budget:\n" + MANY,
            "budget.c32: 42 contributors are past the limit of 32",
            id="many",
        ),
        ("K: 2", "K: 2, structure: repeated", "structure goes only with a phase error"),
        ("K: 2", "K: 2, Ky: 3", "the tile does not divide the array"),
        (
            "K: 2",
            "K: 2, spacing: 0.5, spacing_mm: 5, frequency_ghz: 28",
            "both spacing and spacing_mm",
        ),
        ("K: 2", "K: 2, spacing_mm: 5", "spacing_mm goes only with frequency_ghz"),
        (
            "K: 2",
            "K: 2, spacing_mm: 0.005, frequency_ghz: 28",
            "0.000467 wavelengths. Check the units",
        ),
        (
            "K: 2",
            "K: 2, spacing: 15",
            "wavelengths between a panel's elements are past the limit of 8",
        ),
        ("N: 8, Ny: 4", "N: 512, Ny: 512", "262,144 elements are past the limit of 65,536"),
        ("30]", "90]", "scan = 90°, scan plane = 0° points toward a null of the element"),
        (
            "cosine",
            "{theta_deg: [0, 60], gain_db: [0, -3]}",
            "does not cover the view: θ runs from 0° to 60°",
        ),
        (
            "cosine",
            "{theta_deg: [0, 90], phi_deg: [0, 45, 90], gain_db: [[0, 0, 0], [1, 2, 3]]}",
            "φ has a gap of 270°",
        ),
        ("cosine", "{kind: 3gpp, power_exponent: 2}", "only a cosine element"),
        ("element: cosine", "taper: [[1, 2], [1]]", "the matrix is ragged: row 2 has 1 values"),
        ("element: cosine", "taper: [[1, 2], [1, 2]]", "there are 2 rows of 2 weights"),
        (
            "element: cosine",
            "spec: {directivity_dbi: 9, over: spacing}",
            "spec.over: 'spacing' is not an axis",
        ),
        ("element: cosine", "spec: {directivity_dbi: 9, over: N}", "spec.over: 'N' is not known"),
    ],
)
def test_a_bad_study_is_refused_with_its_place_and_cause(tmp_path, old, new, message):
    (tmp_path / "s.yaml").write_text(CLEAN.replace(old, new), encoding="utf-8")
    with pytest.raises(StudyError) as refusal:
        load_study(tmp_path / "s.yaml")
    assert message in str(refusal.value)


def test_lists_become_axes_under_any_name_and_survive_a_job_s_template():
    budget = {
        "LO drift é": {"structure": ["row", "column"], "delta_deg": [9], "P": [2, "inf"]},
        "5G": {"rounding_bits": {"start": 3, "stop": 5, "num": 3}},
    }
    study = study_from({"sweep": {"N": 4, "Ny": [1, 2]}, "budget": budget})
    axes = [
        "N",
        "Ny",
        "LO_drift_e_structure",
        "LO_drift_e_P",
        "LO_drift_e_delta_deg",
        "c5G_rounding_bits",
    ]
    assert list(study.sweep) == axes
    assert study_from(json.loads(json.dumps(study.resolved()))).resolved() == study.resolved()
    job = from_template(cell_template(study, ["Ny", axes[3]]), {"Ny": "1", axes[3]: "inf"})
    assert job.sweep == study.narrowed({"Ny": 1, axes[3]: float("inf")}).sweep
    assert job.map_points == study.map_points


def test_files_become_values_and_a_note_on_how_each_was_read(tmp_path):
    (tmp_path / "w.csv").write_text("1, 0\n2, -90\n2, 180\n1, 90\n")
    (tmp_path / "e.csv").write_text("channel,phase_deg\n1,4\n2,-3\n")
    (tmp_path / "p.csv").write_text("theta_deg,gain_db\n0,5\n45,2\n90,-20\n")
    keys = {
        "sweep": {"K": 2},
        "taper": {"file": "w.csv", "columns": ["amplitude", "phase_deg"]},
        "element": {"file": "p.csv"},
        "budget": {"lines": {"structure": "repeated", "file": "e.csv"}},
    }
    study = study_from(keys, tmp_path)
    assert study.sweep == {"N": (4,), "K": (2,), "scan_deg": (30,)}
    assert study.budget["lines"].phase_deg == (4, -3)
    assert study.element.gain_db == (5, 2, -20)
    assert [note.split(":")[0] for note in study.readings] == [
        "taper.file",
        "element.file",
        "budget.lines.file",
    ]
    assert study_from(study.resolved()).resolved() == study.resolved()


def printed(capsys, *words, status=0):
    try:
        assert main(["eval", *map(str, words)]) == status
    except SystemExit as ending:
        assert ending.code == status  # noqa: PT017
    return "".join(capsys.readouterr())


def test_eval_gives_the_numbers_of_the_functions_as_json(capsys):
    cells = json.loads(printed(capsys, "N=64", "sigma_deg=[3, 5]", "trials=500", "--json"))
    expected = beamstat.simulate(N=64, sigma_deg=[3, 5], trials=500, angles=False).squeeze()
    assert [cell["sigma_deg"] for cell in cells] == [3, 5]
    assert [cell["peak_power_simulated"] for cell in cells] == expected[
        "peak_power_simulated"
    ].to_numpy().tolist()
    assert cells[0]["directivity_dbi_nominal"] == pytest.approx(18.0618, abs=1e-4)
    assert cells[0]["parasitic_lobe_analytic"] is None


def test_eval_changes_a_study_file_and_leaves_no_file(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text(CLEAN)
    changes = [
        "chip_sigma_deg=9",
        "element.power_exponent=2",
        "spec.pointing_error_deg=0.5",
        "yield=99%",
        "trials=1000",
        "scan_deg=0",
    ]
    output = printed(capsys, "s.yaml", *changes)
    keys = yaml.safe_load(CLEAN.replace("sigma_deg: 2", "sigma_deg: 9").replace("[0, 30]", "0"))
    keys |= {"element": {"power_exponent": 2}, "spec": {"pointing_error_deg": 0.5, "yield": 0.99}}
    result = beamstat.evaluate(keys | {"simulation": {"trials": 1000}, "patterns": False})
    assert output == f"{result!r}\n"
    assert output.startswith("Fail: the yield is")
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]


def test_eval_needs_no_error_to_give_a_data_sheet(capsys):
    assert "18.06" in printed(capsys, "N=64", "K=4")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("N=64 sigma_dge=3", "sigma_dge: unknown key. Did you mean 'sigma_deg'?"),
        ("N=64 spec.peak_sidlobe_db=-3", "Did you mean 'peak_sidelobe_db'?"),
        ("N=64 sigma_deg=0,5", "decimal comma"),
        ("N=64 N=32", "the key is given twice"),
        ("N=64 scan_deg=[0, 30]", "not valid YAML"),
        ("missing.yaml", "the file cannot be read"),
        ("N=4096 sigma_deg=3 trials=1e9", "Give it to 'beamstat run'"),
    ],
)
def test_eval_refuses_clearly(capsys, words, message):
    assert message in printed(capsys, *words.split(), status=2)


def test_a_notebook_shows_names_as_text():
    result = beamstat.evaluate(
        {
            "sweep": {"N": 4},
            "budget": {"a <b>": {"bits": [3, 4]}},
            "spec": {"pointing_error_deg": 2},
            "simulation": {"trials": 99},
        }
    )
    assert "a &lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
