"""Figures and findings for studies at the edges."""

import json

import numpy as np
import pytest

from beamstat.figures import agreement, design, sweeps
from beamstat.figures.patterns import parasitic_sines, patterns_figure
from beamstat.report import findings
from beamstat.report.explorer import MOST_CELLS, explorer_data
from beamstat.tables.comparison import Comparison
from beamstat.tables.summary import as_latex, as_markdown, escape_latex, summary_table
from beamstat.tables.units import shown
from judging import both


def compared(trials=100, **axes):
    dataset = both(trials, 33, **axes)
    return Comparison.of(dataset.drop_dims("sin_theta")), dataset


@pytest.mark.parametrize(
    "axes",
    [
        {"structure": "repeated", "M": 1, "K": 1, "delta_deg": 0},
        {"M": [1, 2], "K": 1, "P": [1, "inf"], "delta_deg": 360, "scan_deg": 90},
    ],
)
@pytest.mark.filterwarnings("error")
def test_figures_are_drawn_when_statistics_are_zero_or_missing(axes):
    comparison, dataset = compared(**axes, spec={"peak_sidelobe_db": -10})
    figures = [
        *(
            sweeps.statistic_figure(comparison, name)
            for name in ("parasitic_lobe", "beam_broadening")
        ),
        agreement.agreement_figure(comparison),
        agreement.z_figure(comparison),
        design.yield_figure(comparison, None),
        design.sidelobes_figure(comparison),
        patterns_figure(comparison.study, dataset),
    ]
    for figure in figures:
        figure.draw_without_rendering()
        assert all(axes.get_position().width > 0.15 for axes in figure.axes)
        assert figure.legends[0].get_window_extent().width < figure.bbox.width
    json.dumps(explorer_data(comparison, dataset), allow_nan=False)


def test_parasitic_lobes_are_marked_where_the_variance_peaks():
    axes = {
        "structure": "repeated",
        "M": 8,
        "K": 4,
        "delta_deg": 20,
        "scan_deg": 10,
        "spacing": 0.6,
    }
    dataset = both(2, 4001, **axes)
    study = Comparison.of(dataset.drop_dims("sin_theta")).study
    variance = dataset["field_variance_analytic"].squeeze()
    marks = parasitic_sines(study.cell(next(study.points(*study.sweep))))
    assert len(marks) == 3
    np.testing.assert_allclose(variance.interp(sin_theta=marks), variance.max(), rtol=1e-3)


def test_the_yield_figure_shows_a_design_that_the_errors_matter_to():
    axes = {"M": 4, "K": 4, "bits": [3, 6], "sidelobe_db": [30, 20], "taper": "chebyshev"}
    comparison, _ = compared(200, **axes, spec={"peak_sidelobe_db": -25})
    assert "−30 dB" in design.yield_figure(comparison, None).get_suptitle()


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
    assert cost["Pointing error, rms (×)"] == f"{2**0.5:.2f} to {6.125**0.5:.2f}"
    worst = findings.worst_table(comparison).set_index("Statistic")["Cell"]
    assert worst["Pointing error (deg rms)"] == "mirrored, M = 1, Δ = 2°"
    assert findings.cost_table(compared(structure="II", M=1, K=4, bits=3)[0]).empty
    assert findings.cost_table(compared(M=1, K=4, delta_deg=0)[0]).empty
    few, _ = compared(5, M=1, K=4, bits=3)
    assert findings.agreement(few, few.counts())[0] == "undetermined"


def test_a_large_study_is_sampled_and_keeps_its_worst_cell():
    comparison = Comparison.of(both(2, M=1, K=2, delta_deg=np.linspace(1, 90, 600)))
    cells = explorer_data(comparison, None)["cells"]
    assert len(set(cells)) == MOST_CELLS
    assert "mirrored, Δ = 90°" in cells


def test_summary_tables_hold_only_plain_text():
    table = summary_table(compared(M=1, K=4, bits=3)[0])
    assert as_latex(table).isascii()
    assert as_latex(table).count(r"\\") == len(table) + 1
    assert {line.replace(r"\|", "").count("|") for line in as_markdown(table).splitlines()} == {7}
    assert escape_latex(r"\input{a_b} 5% & $") == r"\textbackslash{}input\{a\_b\} 5\% \& \$"


def test_the_summary_shows_no_rounding_noise_when_all_elements_share_one_error():
    axes = {"structure": "sectional", "N": 32, "K": 32, "bits": [3, 5], "scan_deg": [0, 30]}
    table = summary_table(compared(**axes)[0]).set_index("Statistic")
    assert set(table.drop("Parasitic lobe (dB)")[["Theory", "Simulation"]].stack()) == {"0"}
    table = summary_table(compared(**axes, failure_rate=0.05)[0])
    assert table["Largest |z|"].iloc[-1] == "over 1000"
