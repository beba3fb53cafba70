"""A study's files, made in this process, and its report in a real browser."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

import beamstat
from beamstat.figures.catalogue import figures_of
from beamstat.figures.drawing import save_all
from beamstat.pipeline.outputs import OUTPUTS
from beamstat.report.page import render
from beamstat.storage.variables import MAP_PREFIX
from beamstat.tables.writing import write_tables

WIDE, NARROW = {"width": 1366, "height": 768}, {"width": 375, "height": 700}
AWKWARD = 'a $x_1$ <b>&"é" ж'


def stored(keys, folder):
    """Evaluate a study, write its datasets and tables, and return it with their paths."""
    result = beamstat.evaluate(keys, progress=False)
    data, study = result.data, result.study
    wanted = {name: output for name, output in OUTPUTS.items() if output.wanted(study)}
    paths = {
        stage: {name: str(folder / o.path) for name, o in wanted.items() if o.stage == stage}
        for stage in ("datasets", "tables")
    }
    maps = {name: name.removeprefix(MAP_PREFIX) for name in data if name.startswith(MAP_PREFIX)}
    datasets = {
        "statistics": result.statistics,
        "patterns": data[[name for name in data if "sin_theta" in data[name].dims]],
        "maps": data[list(maps)].rename(maps),
    }
    for name, path in paths["datasets"].items():
        datasets[name].to_netcdf(path)
    write_tables(result, paths["tables"])
    return result, paths["datasets"] | paths["tables"]


def reported(keys, folder, without=()):
    """The same, with report.html and its pictures, less some that a test can spare."""
    result, paths = stored(keys, folder)
    names = [name for name in figures_of(result.study) if name not in without]
    pictures = [str(folder / f"figures/{name}.png") for name in names]
    save_all(paths, pictures, 1)
    paths["figures"] = pictures
    (folder / "report.html").write_text(render(None, paths), encoding="utf-8")
    return result, paths


@contextmanager
def browsing(report):
    """Open a report, and fail on any error, message or request for another file."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH")
    troubles, address = [], report.as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport=WIDE)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("request", lambda request: request.url == address or troubles.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert troubles == []


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_inner_texts()


def sections(page):
    return page.locator("main > section").evaluate_all("all => all.map(s => s.id)")


def pictures(page):
    """The names of the figures that the browser could decode."""
    loaded = "all => all.filter(f => f.querySelector('img').naturalWidth).map(f => f.id.slice(7))"
    return page.locator("figure").evaluate_all(loaded)


def assert_fits(page, lead):
    """Check both screens for sideways scrolling, and that the first screen has the verdict.

    On the wide one it also has the margins; or without a spec, all of the lead.
    """
    whole = "#margins" if lead == "#answer" else lead
    for size in (NARROW, WIDE):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        box = page.locator(whole if size is WIDE else f"{lead} h2").bounding_box()
        assert box["y"] + box["height"] <= size["height"]
