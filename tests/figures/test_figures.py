"""The figures of a run: which a study has, and what they show at the edges."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.text import Text

import beamstat
from beamstat.figures import style
from beamstat.figures.aperture import sharing_with_one
from beamstat.figures.catalogue import figures_of
from beamstat.figures.drawing import draw
from beamstat.figures.fonts import fallbacks_for
from beamstat.figures.patterns import parasitic_sines
from beamstat.model.aperture import Aperture, Lattice
from beamstat.model.array import Array
from beamstat.model.contributors import Sharing
from beamstat.storage.results import study_of
from beamstat.study.loading import study_from
from beamstat.tables.stored import StoredRun
from report.presenting import AWKWARD, stored

SIZES = {"simulation": {"trials": 60}, "patterns": {"angles": 33}}
SPEC = {"peak_sidelobe_db": -10, "yield": 0.8}
COLUMN_INCHES = 3.5
EDGES = {
    "one cell": {"sweep": {"N": 8, "bits": 4}, "spec": {"peak_sidelobe_db": -10}},
    "no errors": {"sweep": {"structure": "repeated", "M": 1, "K": 1, "delta_deg": 0}, "spec": SPEC},
    "endfire": {
        "sweep": {"M": [1, 2], "K": 1, "P": "inf", "delta_deg": 360, "scan_deg": 90},
        "spec": {"peak_sidelobe_db": -10},
    },
    "dead units under many planes": {
        "sweep": {"N": 2, "Ny": 2, "scan_deg": [0, 80]},
        "budget": {AWKWARD: {"failure_rate": 0.5}},
        "difference": "split",
        "spec": {
            "peak_sidelobe_db": -10,
            "masks": {
                f"{AWKWARD} of the Earth station in motion, rev. B": {
                    "planes_deg": [0, 20, 40, 60],
                    "points_db": [[70, 0], [80, -3]],
                },
                "gain": "fcc-25.209-ku",
            },
            "sectors": {"up": {"theta_deg": 0, "mean_dbi": 3}},
            "over": ["scan_deg"],
        },
        "patterns": False,
    },
    "an uneven line with no random error": {
        "sweep": {"scan_deg": 20},
        "positions": {"x_wavelengths": [0, 0.4, 1.13, 1.5, 2.37]},
        "budget": {"cables": {"phase_deg": [0, 9, -4, 3, 0]}},
        "difference": "split",
        "spec": {"null_depth_db": -30, "sectors": {"all": {"theta_deg": [-90, 90], "min_db": -50}}},
        "patterns": False,
    },
    "lines and panels": {
        "sweep": {"N": 4, "Ny": [1, 2], "K": 2, "scan_deg": [0, 20]},
        "budget": {
            AWKWARD: {"structure": ["sectional", "mirrored"], "bits": [2, 3, 4]},
            "warp": {"structure": "correlated", "radius": 1, "sigma_deg": 3},
            "rounding": {"rounding_bits": 3},
        },
        "spec": {"pointing_error_deg": 3, "over": ["scan_deg"]},
        "patterns": {"angles": 33, "map": 9},
    },
}


def run_of(keys, folder):
    return StoredRun(stored(SIZES | keys, folder)[1])


@pytest.mark.parametrize("case", EDGES)
@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_every_figure_is_drawn_whole_and_legible_in_one_column(case, tmp_path):
    run = run_of(EDGES[case], tmp_path)
    alike = ("peak_power", "directivity_loss", "_v")  # drawn by the code of the other statistics
    for name in (name for name in figures_of(run.study) if not name.endswith(alike)):
        with mpl.rc_context(style.THEME):
            figure = draw(name, run)
            drawn, page = figure.get_tightbbox(), figure.bbox_inches.padded(0.02)
        assert page.contains(*drawn.min), name
        assert page.contains(*drawn.max), name
        texts = [text for text in figure.findobj(Text) if text.get_text()]
        smallest = min(text.get_fontsize() for text in texts)
        assert smallest * COLUMN_INCHES / figure.get_figwidth() >= 6, name
        assert not any(text.get_parse_math() for text in texts if "$x" in text.get_text()), name


def test_only_a_sweep_has_a_figure_for_each_statistic():
    keys = {"budget": {"a": {"sigma_deg": 3}}, "spec": SPEC | {"over": ["scan_deg"]}}
    beams = {"N": 8, "scan_deg": [0, 20]}
    plain = figures_of(study_from(keys | {"sweep": beams}))
    swept = figures_of(study_from(keys | {"sweep": beams | {"N": [8, 16]}}))
    assert plain == ["budget", "yield", "sidelobes", "units", "failures", "aperture", "patterns"]
    assert {*plain, "pointing_variance", "agreement"} < set(swept)
    assert "pointing_variance_v" not in swept


def test_a_line_too_long_to_sample_has_no_figure_of_its_units():
    def has_them(spacing):
        sweep = {"structure": "independent", "N": 8192, "spacing": spacing, "bits": 4}
        return {"units", "failures"} & {*figures_of(study_from({"sweep": sweep, "spec": SPEC}))}

    assert [len(has_them(spacing)) for spacing in (8, 9)] == [2, 0]


def test_the_map_marks_each_design_with_its_verdict(tmp_path):
    sweep = {"structure": "independent", "N": [8, 16, 32], "sigma_deg": [1, 15, 25, 60]}
    run = run_of({"sweep": sweep, "spec": SPEC}, tmp_path)
    verdicts = run.table("answers")["meets"].to_numpy().reshape(3, 4)
    assert {"pass", "fail"} <= set(verdicts.flat)
    marks = {line.get_marker(): line for line in draw("passing", run).axes[0].lines}
    for marker, verdict in {"o": "pass", "_": "marginal", "x": "fail"}.items():
        assert (
            marks[marker].get_xydata()[:, ::-1].tolist()
            == np.argwhere(verdicts == verdict).tolist()
        )


def test_the_yield_figure_shows_a_design_that_the_errors_matter_to(tmp_path):
    sweep = {"M": 4, "K": 4, "bits": [3, 6], "sidelobe_db": [30, 20]}
    keys = {"sweep": sweep, "taper": "chebyshev", "spec": {"peak_sidelobe_db": -25}}
    assert "−30 dB" in draw("yield", run_of(keys, tmp_path)).get_suptitle()


def test_the_patterns_include_the_worst_beam(tmp_path):
    keys = {
        "sweep": {"N": 16, "K": 4, "scan_deg": [0, 1, 2, 3, 4, 5, 6]},
        "budget": {"a": {"sigma_deg": 1}, "b": {"rounding_bits": 2}},
        "spec": {"pointing_error_deg": 0.6, "over": ["scan_deg"]},
    }
    run = run_of(keys, tmp_path)
    worst = run.cells["scan_deg"][run.cells["yield"].idxmin()]
    assert worst % 2 == 1  # which an even spread would miss
    titles = [axes.get_title() for axes in draw("patterns", run).axes]
    assert any(title.startswith(f"Worst beam, scan = {worst:g}°") for title in titles)
    assert sum("Worst" in title for title in titles) == 1


def test_parasitic_lobes_are_marked_where_the_variance_peaks():
    axes = {"structure": "repeated", "M": 8, "K": 4, "delta_deg": 20, "scan_deg": 10}
    dataset = beamstat.predict(angles=4001, spacing=0.6, **axes)
    study, variance = study_of(dataset), dataset["field_variance_analytic"].squeeze()
    marks = parasitic_sines(study.cell(next(study.points(*study.sweep))))
    assert len(marks) == 3
    np.testing.assert_allclose(variance.interp(sin_theta=marks), variance.max(), rtol=1e-3)


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ("independent", [0, 0, 0, 0, 1, 0, 0, 0]),
        ("sectional", [0, 0, 0, 0, 1, 1, 0, 0]),
        ("repeated", [1, 0, 1, 0, 1, 0, 1, 0]),
        ("mirrored", [0, -1, 0, -1, 1, 0, 1, 0]),
    ],
)
def test_the_aperture_marks_the_elements_that_share_an_error(structure, expected):
    assert (
        sharing_with_one(Array(Aperture(Lattice(8, 2))), Sharing(structure, 2)).tolist() == expected
    )


def test_a_character_that_the_font_lacks_is_taken_from_another():
    assert fallbacks_for(AWKWARD) == []
    assert len(fallbacks_for("\N{SCRIPT SMALL G}\N{MATHEMATICAL BOLD FRAKTUR SMALL A}")) > 0


def test_a_font_that_matplotlib_lists_may_be_gone_or_damaged(tmp_path, monkeypatch):
    text = "\N{MATHEMATICAL BOLD FRAKTUR SMALL A}"
    expected = fallbacks_for(text)
    (tmp_path / "damaged.ttf").write_text("no font")
    stale = [
        font_manager.FontEntry(fname=str(tmp_path / f"{name}.ttf"), name=f"A {name}")
        for name in ("gone", "damaged")
    ]
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [*stale, *manager.ttflist])
    assert fallbacks_for(text) == expected
