"""A panel with a budget, input files and awkward names, run to its bundle."""

import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import beamstat
from beamstat.study.loading import load_study
from publish.checking import findings_of
from report.presenting import AWKWARD, assert_fits, browsing, column, pictures
from running import BEAMSTAT, call, write_study

STUDY = {
    "name": "panel",
    "sweep": {"N": 8, "Ny": 4, "K": 2, "Ky": 2, "scan_deg": [0, 30], "scan_phi_deg": 30},
    "lattice": "triangular",
    "element": {"file": "element.csv"},
    "budget": {
        AWKWARD: {"structure": "repeated", "sigma_deg": 9},
        "1": {"sigma_deg": 4},
        "NA": {"file": "errors.csv"},
    },
    "spec": {
        "peak_sidelobe_db": -10,
        "masks": {f"{AWKWARD}/{{x}}": {"planes_deg": [0], "points_db": [[40, -6], [90, -6]]}},
        "yield": 0.9,
        "over": ["scan_deg"],
    },
    "simulation": {"trials": 300},
    "patterns": {"angles": 129, "map": 33},
    "dataset": {"title": AWKWARD, "creators": ["Test group"], "license": "CC0-1.0"},
}
FIGURES = ["budget", "units", "mask_1", "failures", "aperture", "patterns", "maps"]
FIGURES += ["yield", "margins", "sidelobes"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    cut = "".join(f"{theta},{-((theta / 25) ** 2)}\n" for theta in range(0, 91, 10))
    (folder / "element.csv").write_text(f"theta_deg,gain_db\n{cut}")
    errors = "".join(f"{number},{3 * np.sin(number):.2f},0.1\n" for number in range(32))
    (folder / "errors.csv").write_text(f"element,phase_deg,amplitude_db\n{errors}")
    write_study(folder, STUDY)
    call(BEAMSTAT, "run", "--out", "out", "--target", "publish", cwd=folder)
    return folder


@pytest.fixture
def bundle(folder):
    return folder / "out/publication"


def test_the_report_keeps_names_as_text_and_says_how_files_were_read(folder, bundle):
    readings = list(load_study(folder / "study.yaml").readings)
    assert len(readings) == 2
    with browsing(bundle / "report.html") as page:
        assert page.inner_text("h1") == AWKWARD
        assert set(column(page, "ranking", 1)) == {*STUDY["budget"], "all"}
        assert page.locator("#readings li").all_inner_texts() == readings
        assert pictures(page) == FIGURES
        assert "Beamwidth across (deg)" in column(page, "data-sheet", 1)
        assert len(column(page, "cell-table", 1)) == 8
        assert_fits(page, "#answer")


def test_every_figure_is_bundled_in_three_formats(bundle):
    names = {path.name for path in bundle.glob("figures/*")}
    assert names == {f"{name}.{form}" for name in FIGURES for form in ("png", "svg", "pdf")}


def test_names_stay_text_in_svg_and_latex(bundle):
    texts = ElementTree.parse(bundle / "figures/budget.svg").findall(".//{*}text")
    assert set(STUDY["budget"]) < {text.text for text in texts}
    latex = (bundle / "tables/budget.tex").read_text(encoding="utf-8")
    assert r"a \$x\_1\$ $<$b$>$\&" in latex


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not on PATH")
def test_the_pdf_has_real_text_in_embedded_truetype(bundle):
    path = bundle / "figures/budget.pdf"
    assert AWKWARD in subprocess.check_output(["pdftotext", path, "-"], text=True)
    fonts = subprocess.check_output(["pdffonts", path], text=True).splitlines()[2:]
    assert fonts
    assert all("TrueType" in font and " yes " in font for font in fonts)
    assert len({font.split()[0].partition("+")[2] for font in fonts}) == len(fonts)


@pytest.mark.parametrize("name", ["statistics.nc", "patterns.nc", "maps.nc"])
def test_datasets_follow_cf(bundle, tmp_path, name):
    assert findings_of("cf:1.11", bundle / name, tmp_path) == []


def test_the_archive_verifies(folder):
    assert "all match" in call(BEAMSTAT, "verify", "out/publication.zip", cwd=folder)


def test_plot_takes_the_results_and_the_maps_file_alike(bundle):
    with beamstat.open_results(bundle) as results, xr.open_dataset(bundle / "maps.nc") as maps:
        expected = 10 * np.log10(maps["power_analytic"].sel(scan_deg=30).squeeze())
        for data in (results, maps):
            axes = beamstat.plot.map(data, Figure().add_subplot(), scan_deg=30)
            np.testing.assert_allclose(axes.images[0].get_array().filled(np.nan), expected)
