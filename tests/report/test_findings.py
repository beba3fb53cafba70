"""The report's findings, and tables of text, for studies at the edges."""

import re

import numpy as np
import pandas as pd
import pytest

import beamstat
from beamstat.report import explorer, findings
from beamstat.report.explorer import explorer_data
from beamstat.study.loading import study_from
from beamstat.tables import description
from beamstat.tables.comparison import Comparison
from beamstat.tables.latex import as_latex
from beamstat.tables.summary import as_markdown, summary_table
from beamstat.tables.units import shown
from judging import both
from report.presenting import stored


def compared(trials=100, **axes):
    dataset = both(trials, 33, **axes)
    return Comparison.of(dataset.drop_dims("sin_theta")), dataset


def test_engineers_units():
    cells = compared(structure="I", N=64, K=4, sigma_deg=6, scan_deg=[0, 60])[0].cells
    rms = np.degrees(np.sqrt(12 / 64**3) * np.radians(6) / np.pi)
    assert shown(cells, "pointing_variance", "analytic").tolist() == pytest.approx(
        [rms, 2 * rms], rel=1e-3
    )
    assert shown(cells, "parasitic_lobe", "analytic")[0] == pytest.approx(
        10 * np.log10(np.radians(6) ** 2 / 64), abs=0.03
    )


def test_findings_are_computed_or_left_out():
    comparison, _ = compared(M=[1, 4], K=16, delta_deg=[1, 2])
    cost = findings.cost_table(comparison).set_index("Against independent")["mirrored"]
    assert cost["Pointing spread (times)"] == f"{2**0.5:.2f} to {6.125**0.5:.2f}"
    worst = findings.worst_table(comparison).set_index("Statistic")["Case"]
    assert worst["Pointing spread (deg, 1σ)"] == "mirrored, M = 1, Δ = 2°"
    assert findings.cost_table(compared(structure="II", M=1, K=4, bits=3)[0]).empty
    assert findings.cost_table(compared(M=1, K=4, delta_deg=0)[0]).empty
    few, _ = compared(5, M=1, K=4, bits=3)
    assert findings.agreement(few, few.counts()).verdict == "undetermined"


def test_a_large_study_is_sampled_and_keeps_its_worst_cell(monkeypatch):
    monkeypatch.setattr(explorer, "MOST_CELLS", 10)
    comparison = Comparison.of(both(2, M=1, K=2, delta_deg=np.linspace(1, 90, 50)))
    cells = explorer_data(comparison, None)["cells"]
    assert len(set(cells)) == 10
    assert "mirrored, Δ = 90°" in cells


def test_summary_tables_hold_only_plain_text():
    table = summary_table(compared(M=1, K=4, bits=3)[0])
    assert as_latex(table).isascii()
    assert as_latex(table).count(r"\tabularnewline") == len(table) + 1
    assert {line.replace(r"\|", "").count("|") for line in as_markdown(table).splitlines()} == {7}


def test_the_summary_shows_no_rounding_noise_when_all_elements_share_one_error():
    axes = {"structure": "sectional", "N": 32, "K": 32, "bits": [3, 5], "scan_deg": [0, 30]}
    table = summary_table(compared(**axes)[0]).set_index("Statistic")
    assert set(table.drop("Parasitic lobe (dB)")[["Theory", "Simulation"]].stack()) == {"0"}
    table = summary_table(compared(**axes, failure_rate=0.05)[0])
    assert table["Largest |z|"].iloc[-1] == "over 1000"


def test_latex_tables_say_where_they_stop(tmp_path):
    keys = {
        "sweep": {"N": 8},
        "budget": {"a_&": {"sigma_deg": list(range(1, 43))}},
        "spec": {"peak_sidelobe_db": -10},
        "simulation": {"trials": 20},
        "patterns": False,
    }
    stored(keys, tmp_path)
    for name in ("data_sheet", "yield", "budget"):
        text = (tmp_path / f"tables/{name}.tex").read_text(encoding="utf-8")
        assert text.isascii()
        assert r"a\_\& $\sigma$ = 40$^\circ$" in text
        assert "= 41" not in text
        assert "nd 2 more" in text


@pytest.mark.parametrize("errors", [{"structure": "sectional", "K": 32}, {"K": 4, "bits": 32}])
def test_the_picker_shows_no_rounding_dust(errors):
    comparison, dataset = compared(**{"N": 32, "bits": 3, "scan_deg": [0, 30]} | errors)
    statistics = pd.DataFrame(explorer_data(comparison, dataset)["statistics"])
    values = np.array(statistics[["analytic", "simulated", "stderr"]].to_numpy().tolist(), float)
    assert not np.any((values != 0) & (np.abs(values) < 1e-9))


def test_every_kind_of_contributor_is_described_with_its_units():
    budget = {
        "warp": {"structure": "correlated", "radius": 3, "sigma_deg": [1, 2]},
        "step": {"delta_deg": 10, "P": 2, "amplitude_range_db": 1, "failure_rate": 0.01},
        "round": {"rounding_bits": 4},
        "tiles": {"steering": "sectional", "K": 4},
        "cables": {"structure": "sectional", "phase_deg": [3, -3, 3, -3]},
    }
    study = study_from({"sweep": {"N": 8, "K": 2}, "budget": budget})
    assert description.contributors_table(study).to_numpy().tolist() == [
        ["correlated; radius = 3 λ", "1°, 2° rms, Gaussian", "–", "–"],
        [
            "independent",
            "uniform over a range of 10°; on 2P + 1 levels, P = 2",
            "uniform over a range of 1 dB",
            "a rate of 0.01",
        ],
        ["–", "steering rounded to 4 bits", "–", "–"],
        ["per tile; K = 4", "that of the tile's centre", "–", "–"],
        ["per tile", "known, 3° rms", "–", "–"],
    ]


def test_the_bits_that_the_answer_asks_for_pass_and_one_fewer_do_not():
    def evaluated(bits):
        sweep = {"structure": "independent", "N": 16, "bits": bits}
        keys = {"spec": {"peak_sidelobe_db": -12, "yield": 0.9}, "simulation": {"trials": 500}}
        return beamstat.evaluate({"sweep": sweep, "patterns": False, **keys})

    bits = int(re.search(r"which takes (\d+) bits", str(evaluated(2).answer))[1])
    assert evaluated([bits - 1, bits]).yields["meets"].eq("pass").tolist() == [False, True]


def test_an_answer_about_a_failing_design_names_the_nearest_one_that_passes():
    keys = {
        "sweep": {"N": 16},
        "spec": {"pointing_error_deg": 0.2, "yield": 0.8},
        "simulation": {"trials": 200},
        "patterns": False,
    }

    def last_sentence(sizes):
        study = keys | {"budget": {"a": {"sigma_deg": sizes}}}
        return beamstat.evaluate(study, progress=False).answer.sentences[-1]

    # The beam's spread is σ·√(12/N³)/π = 0.0172 σ, so 6° gives a yield of 95% and 30° of 30%.
    assert last_sentence([1, 6, 30]).endswith("passes as it stands, such as a σ = 6°.")
    assert "as it stands" not in last_sentence([30, 40])
