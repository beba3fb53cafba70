"""The report in a real browser: a line with a budget, a sweep, and the default study."""

import json
import re

import netCDF4
import pytest
import yaml

from beamstat.model.quantities import STATISTICS
from beamstat.report.page import fingerprint_of, render
from beamstat.study.loading import study_from
from beamstat.tables.stored import read_table
from report.presenting import (
    AWKWARD,
    NARROW,
    assert_fits,
    browsing,
    column,
    pictures,
    reported,
    sections,
)
from running import ROOT


def shipped(name, trials):
    keys = yaml.safe_load((ROOT / f"config/{name}.yaml").read_text(encoding="utf-8"))
    return keys | {"simulation": {"trials": trials}, "patterns": {"angles": 257}}


@pytest.fixture(scope="module")
def budget(tmp_path_factory):
    folder = tmp_path_factory.mktemp("budget")
    return folder, *reported(shipped("budget", 1000), folder)


def test_a_budget_leads_with_its_answer(budget):
    folder, result, _ = budget
    with browsing(folder / "report.html") as page:
        assert sections(page)[:5] == ["answer", "units", "array", "patterns", "yield"]
        assert page.inner_text("#answer h2") == f"✗ {result.answer.headline}"
        assert result.answer.headline.startswith("Fail")
        assert page.locator("#answer li").all_inner_texts() == result.answer.sentences
        assert column(page, "ranking", 1) == ["chip", "channel", "shifter", "all"]
        assert pictures(page) == [
            "budget",
            "units",
            "failures",
            "aperture",
            "patterns",
            "yield",
            "sidelobes",
        ]
        sheet = dict(zip(*(column(page, "data-sheet", at) for at in (1, 2)), strict=True))
        assert sheet["Directivity, error-free (dBi)"] == "17.15"
        assert page.locator("#answer > *").nth(1).locator("#margins").count() == 1
        assert column(page, "margins", 1) == ["Peak sidelobe"]
        assert "measured again by direct sums" in page.inner_text("#margins-note")
        assert column(page, "contributors", 4) == ["–", "0.5 dB rms", "0.3 dB rms"]
        assert "no quantisation lobes" in page.inner_text("#assumptions")
        assert page.locator(".alarm").count() == 0
        assert_fits(page, "#answer")
        page.emulate_media(media="print")
        assert page.is_visible("#answer")
        assert not page.is_visible("#browser")


def test_a_disagreement_comes_first_and_takes_the_colour_from_the_verdict(budget, tmp_path):
    _, _, paths = budget
    counts = read_table(paths["verdicts"])
    counts.loc[0, ["agrees", "disagrees"]] = 3, 1
    counts.to_csv(tmp_path / "verdicts.csv", index=False)
    html = render(None, paths | {"verdicts": tmp_path / "verdicts.csv"})
    alarm = re.search(r'<main>\s*<p class="alarm"[^>]*>(.*?)</p>', html)[1]
    assert "(peak power)" in alarm
    assert "do not rely" in alarm
    assert '<h2 class="verdict ">Fail' in html


def test_with_a_spec_the_self_check_is_a_sentence_and_a_folded_appendix(budget):
    folder, result, _ = budget
    existing = result.comparison["analytic"].count() + len(result.directions)
    with browsing(folder / "report.html") as page:
        sentence = page.inner_text("#agreement")
        assert sentence.count(".") == 1
        assert f" {existing} comparisons" in sentence
        assert not page.is_visible("#comparison")
        page.click("#agreement a")
        assert page.is_visible("#comparison")
        prose = page.inner_text("main").replace(page.inner_text("pre"), "")
    assert not re.findall(
        r"(?i)\bcells?\b|sectional|scatter share|along v|× ?\d|even without", prose
    )


def test_the_report_is_dated_and_its_fingerprint_follows_the_numbers(budget, monkeypatch):
    _, result, paths = budget
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    own = fingerprint_of(result.study)
    assert f"<time>1970-01-02</time>, study <code>{own}</code>" in render(None, paths)
    keys = shipped("budget", 1000)
    assert fingerprint_of(study_from(keys | {"name": "another"})) == own
    assert fingerprint_of(study_from(shipped("budget", 1001))) != own


def test_the_versions_are_those_that_computed_the_data(budget, tmp_path):
    folder, _, paths = budget
    (copy := tmp_path / "statistics.nc").write_bytes((folder / "statistics.nc").read_bytes())
    with netCDF4.Dataset(copy, "a") as file:
        file.software_version = "0.0.7"
        file.computed_with = json.dumps({"numpy": ["1.8.0", "1.9.0"]})
    html = render(None, paths | {"statistics": copy})
    assert "Computed with beamstat 0.0.7, numpy 1.8.0 and 1.9.0.</p>" in html


def test_a_mask_that_the_error_free_pattern_breaks_leads_under_its_own_name(tmp_path):
    masks = {
        "wide": {"points_db": [[20, -5], [90, -5]]},
        AWKWARD: {"points_db": [[8, -16], [90, -16]]},
    }
    keys = {
        "sweep": {"N": 16},
        "budget": {"a": {"sigma_deg": 2}},
        "spec": {"masks": masks},
        "simulation": {"trials": 50},
        "patterns": False,
    }
    reported(keys, tmp_path, without=["margins", "failures"])
    with browsing(tmp_path / "report.html") as page:
        assert pictures(page) == ["mask_2", "mask_1", "aperture", "sidelobes", "budget"]
        assert page.inner_text("#answer figcaption b") == f"Mask “{AWKWARD}”."
        assert "decides no verdict" in page.inner_text("#figure-sidelobes")
        page.set_viewport_size(NARROW)
        margin = page.locator("#margins th", has_text="Margin").bounding_box()
        assert margin["x"] + margin["width"] <= NARROW["width"]


def test_the_default_study_leads_with_the_comparison(tmp_path):
    keys = shipped("config", 50)
    swept = ("structure", "M", "delta_deg")
    keys["sweep"] = {name: each[: 1 + (name in swept)] for name, each in keys["sweep"].items()}
    reported(keys, tmp_path, without=[*STATISTICS.keys() - {"pointing_variance"}, "z_scores"])
    with browsing(tmp_path / "report.html") as page:
        assert sections(page)[:2] == ["agreement", "array"]
        assert page.inner_text("#agreement h2") == "Theory and simulation agree"
        assert {"cost", "pointing_variance", "agreement"} < set(pictures(page))
        assert page.locator("#picker option").count() == 8
        assert page.is_visible("#rules")
        assert_fits(page, "#agreement")


@pytest.mark.slow
def test_a_large_sweep_shows_a_map_and_no_long_table(tmp_path):
    sizes = {"start": 0.5, "stop": 12, "num": 6}
    keys = {
        "sweep": {"N": 16, "K": 4, "sidelobe_db": -30},
        "taper": "taylor",
        "budget": {"1": {"sigma_deg": sizes}, "NA": {"structure": "sectional", "sigma_deg": sizes}},
        "spec": {"peak_sidelobe_db": -24, "yield": 0.8},
        "simulation": {"trials": 100},
        "patterns": False,
    }
    reported(keys, tmp_path, without=[*STATISTICS, "agreement", "z_scores"])
    with browsing(tmp_path / "report.html") as page:
        assert page.inner_text("#answer h2").startswith("± Of 36 designs: pass")
        assert pictures(page)[0] == "passing"
        assert sorted(column(page, "ranking", 1)) == ["1", "NA", "all"]
        rows = page.locator("main > section table").evaluate_all(
            "all => all.map(table => table.rows.length)"
        )
        assert max(rows) < 12
        assert_fits(page, "#answer")
