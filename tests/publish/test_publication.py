"""One study run to its bundle: the report in a browser, the validators, and verification."""

import json
import re
import shutil
import socket
import subprocess
import sys
from datetime import date
from importlib.resources import files
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from datacite import schema45
from playwright.sync_api import expect

from beamstat import evaluate
from beamstat.publish import metadata
from beamstat.publish.bundle import write_bundle
from beamstat.publish.contents import files_in, sha256
from beamstat.publish.record import Record
from beamstat.study.loading import load_study, study_from
from publish.checking import TOOLS, findings_of
from report.presenting import assert_fits, browsing, column, pictures, sections
from running import (
    BEAMSTAT,
    ROOT,
    SMALL,
    assert_same_results,
    call,
    dry_beamstat,
    planned,
    run_data,
    write_study,
)

pytestmark = pytest.mark.slow

TITLE = '</title><script>document.title = "run"</script> & 50% _of_ {{ 7 * 7 }}'
STUDY = {
    "name": "tiles é",
    "sweep": {
        "structure": ["independent", "repeated"],
        "K": [2, 4],
        "sigma_deg": [3, 9],
        "spacing": 1,
    },
    "taper": {"file": "private name.csv"},
    "simulation": {"trials": 500},
    "patterns": {"angles": 129},
    "spec": {"pointing_error_deg": 0.1, "directivity_loss_db": 0.2, "yield": 0.9},
    "dataset": {
        "title": TITLE,
        "creators": [{"name": "Creator, Test", "affiliation": "Test lab"}, "Test group"],
        "publisher": "Test répository",
        "license": "cc by 4.0",
    },
    "split_by": [],
    "paper_figures": True,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("author")
    (folder / "private name.csv").write_text(f"# from {folder}\n1,2,3,4,5,6,7,8,8,7,6,5,4,3,2,2\n")
    write_study(folder, STUDY)
    call(BEAMSTAT, "run", "--out", "out", "--target", "publish", cwd=folder)
    return folder


@pytest.fixture
def bundle(folder):
    return folder / "out/publication"


@pytest.fixture
def page(folder):
    with browsing(folder / "out/report.html") as page:
        yield page


def test_report_shows_the_title_as_text_and_leads_with_the_answers(page, folder):
    assert page.title() == page.inner_text("h1") == TITLE
    assert sections(page)[0] == "answer"
    expect(page.locator(".caution").first).to_contain_text("grating lobe")
    assert sorted(pictures(page)) == sorted(path.stem for path in folder.glob("out/figures/*.png"))
    assert len(pictures(page)) == 16
    assert_fits(page, "#answer")


def test_each_advised_tolerance_passes_when_it_is_run_as_printed(page, folder):
    table = pd.read_csv(folder / "out/tables/tolerance.csv")
    shown = [float(text.split()[-1][:-1]) for text in column(page, "tolerances", 2)]
    study = load_study(folder / "study.yaml").resolved() | {"patterns": False}
    for size, row in zip(shown, table.itertuples(), strict=True):
        assert size == row.advised_sigma_deg <= row.assured_sigma_deg
        design = {"structure": row.structure, "K": row.K, "sigma_deg": size}
        rerun = evaluate(study | {"sweep": study["sweep"] | design}, progress=False)
        assert rerun.answer.verdict == "pass"


def test_picker_shows_the_chosen_cell(page, folder):
    page.click("#appendix summary")
    before = page.locator("#pattern .analytic").get_attribute("points")
    page.select_option("#picker", label="independent, K = 4, σ = 3°")
    assert page.locator("#pattern .analytic").get_attribute("points") != before
    rows = pd.read_csv(folder / "out/tables/comparison.csv")
    z = rows.query("structure == 'independent' and K == 4 and sigma_deg == 3")["z"]
    shown = [float(text.replace("−", "-")) for text in column(page, "cell-table", 6)]
    assert shown == pytest.approx(z.tolist(), rel=0.05)


def test_table_sorts_and_filters(page):
    page.click("#appendix summary")
    expect(page.locator("#row-count")).to_have_text("Rows 1 to 25 of 40")
    page.click("#next")
    expect(page.locator("#row-count")).to_have_text("Rows 26 to 40 of 40")
    page.fill("#filter", "repeated, k=4")
    assert {text.rpartition(",")[0] for text in column(page, "comparison-table", 1)} == {
        "repeated, K = 4"
    }
    for descending in (False, True):
        page.click("button[data-key=z]")
        z = [float(text.replace("−", "-")) for text in column(page, "comparison-table", 7)]
        assert len(z) == 10
        assert z == sorted(z, reverse=descending)
    page.select_option("#statistic-filter", "peak_power")
    assert column(page, "comparison-table", 2) == ["Peak power (dB)"] * 2


def test_tolerance_table(folder):
    table = pd.read_csv(folder / "out/tables/tolerance.csv")
    assert list(table)[:7] == [
        "structure",
        "N",
        "K",
        "spacing",
        "max_sigma_deg",
        "min_bits",
        "limited_by",
    ]
    assert table["limited_by"].tolist()[:2] == ["pointing_error_deg"] * 2
    assert table["max_sigma_deg"][2] > 2 * table["max_sigma_deg"][0]


@pytest.mark.parametrize("name", ["statistics.nc", "patterns.nc"])
def test_datasets_follow_cf_and_acdd(bundle, tmp_path, name):
    assert findings_of("cf:1.11", bundle / name, tmp_path) == []
    # These describe Earth observations, or are facts that this study does not give.
    inapplicable = "standard_name|geospatial|time_coverage|acknowledg|id |naming"
    inapplicable += "|(publisher|creator)_(url|email)"
    recommended = [
        message
        for weight, message in findings_of("acdd:1.3", bundle / name, tmp_path)
        if weight > 1
    ]
    assert [message for message in recommended if not re.match(inapplicable, message)] == []


def test_ro_crate_meets_the_required_level_and_the_recommended_one_but_for_addresses(
    bundle, tmp_path
):
    crate = shutil.copytree(bundle, tmp_path / "crate")
    metadata = json.loads((crate / "ro-crate-metadata.json").read_text(encoding="utf-8"))
    version = metadata["@context"].split("/")[-2]
    # Inlined, so that the validator needs no network.
    context = json.loads((files("rocrate") / "data/ro-crate.jsonld").read_text(encoding="utf-8"))
    (crate / "ro-crate-metadata.json").write_text(
        json.dumps(metadata | {"@context": context["@context"]})
    )
    words = [
        "validate",
        "-p",
        f"ro-crate-{version}",
        "--requirement-severity",
        "RECOMMENDED",
        "--offline",
        "-f",
        "json",
        "-o",
        "found.json",
        crate,
    ]
    subprocess.run(
        [TOOLS / "rocrate-validator", "-y", *words], cwd=tmp_path, capture_output=True, check=False
    )
    found = json.loads((tmp_path / "found.json").read_text())
    assert {(issue["severity"], issue["message"]) for issue in found["issues"]} == {
        ("RECOMMENDED", "The organization SHOULD have a URL.")
    }
    kinds = {entity.get("name"): entity for entity in metadata["@graph"]}
    assert kinds["Test group"]["@type"] == kinds["Test lab"]["@type"] == "Organization"
    assert (bundle / kinds["beamstat"]["url"]).exists()  # which the validator of 1.1 overlooks


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not on PATH")
def test_octave_reads_the_datasets_as_the_manual_says(bundle):
    manual = (ROOT / "docs/outputs.md").read_text(encoding="utf-8")
    snippet = re.search(r"```matlab\n(.*?)```", manual, re.S)[1].replace("mirrored", "repeated")
    snippet += "ncinfo('patterns.nc'); printf('%.17g ', loss); printf('|%s|', "
    snippet += "ncreadatt('statistics.nc', '/', 'publisher_name'))"
    output = call(["octave", "--no-init-file", "--quiet", "--eval", snippet], cwd=bundle)
    numbers, publisher, _ = output.split("|")
    with xr.open_dataset(bundle / "statistics.nc") as statistics:
        loss = statistics["directivity_loss_simulated"].sel(structure="repeated").to_numpy()
    assert [float(word) for word in numbers.split()] == loss.ravel(order="F").tolist()
    assert publisher == "Test répository"


def test_the_bundle_pins_the_versions_that_computed_it(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    for stage, numpy in (("analytic", "1.9.0"), ("simulation", "1.10.0"), ("tolerance", "1.8.0")):
        for shard in copy.glob(f"out/shards/{stage}/**/*.nc"):
            with netCDF4.Dataset(shard, "a") as file:
                file.computed_with = json.dumps({"python": ["3.0.1"], "numpy": [numpy]})
    output = run_data(copy)
    assert "computed with numpy 1.8.0 and 1.9.0 and 1.10.0" in output
    results = [copy / "out/statistics.nc"]
    study = load_study(copy / "study.yaml")
    write_bundle(study, results, copy / "out/publication", copy / "out/publication.zip")
    text = (copy / "out/publication/requirements.txt").read_text()
    assert "computed on Python 3.0.1" in text
    assert [line for line in text.splitlines() if line[0] != "#"] == [
        "numpy==1.10.0  # some shards with 1.8.0 and 1.9.0"
    ]
    assert "not all computed with" in (copy / "out/publication/README.md").read_text("utf-8")


def check_citations(*paths):
    schema = ["--builtin-schema", "vendor.citation-file-format", "--default-filetype", "yaml"]
    call([TOOLS / "check-jsonschema"], *schema, *paths, cwd=ROOT)


def test_the_citation_passes_its_schema(bundle):
    check_citations(bundle / "CITATION.cff")


def test_citations_pass_with_every_field_and_with_licences_newer_than_the_format(tmp_path):
    person = {"name": "Creator, Test", "orcid": "0000-0000-0000-0001", "email": "a@example.org"}
    fields = {"title": "T", "creators": [person], "doi": "10.5072/example.1", "version": 1.1}
    for licence in ("CC0-1.0", "CC-BY-NC-SA-3.0", "ODC-By-1.0", "MIT", "CDLA-Permissive-2.0"):
        study = study_from(SMALL | {"dataset": fields | {"license": licence}})
        content = metadata.citation(Record(study, date(2030, 1, 2)))
        assert licence in content.get("license", content.get("license-url"))
        (tmp_path / f"{licence}.cff").write_text(yaml.safe_dump(content))
    check_citations(*tmp_path.glob("*.cff"))


def test_metadata_says_what_the_study_says_and_no_more(bundle):
    datacite = json.loads((bundle / "datacite.json").read_text(encoding="utf-8"))
    zenodo = json.loads((bundle / "zenodo.json").read_text(encoding="utf-8"))["metadata"]
    citation = yaml.safe_load((bundle / "CITATION.cff").read_text(encoding="utf-8"))
    assert schema45.validate(datacite)
    assert datacite["titles"][0]["title"] == zenodo["title"] == citation["title"] == TITLE
    assert (citation["license"], zenodo["license"]) == ("CC-BY-4.0", "cc-by-4.0")
    assert citation["authors"] == [
        {"family-names": "Creator", "given-names": "Test", "affiliation": "Test lab"},
        {"name": "Test group"},
    ]
    assert "doi" not in {*datacite, *zenodo, *citation}
    readme = (bundle / "README.md").read_text(encoding="utf-8")
    assert "<script>" not in readme
    with netCDF4.Dataset(bundle / "statistics.nc") as file:
        assert all(f"| `{name}` |" in readme for name in file.variables)
    assert [creator["nameType"] for creator in datacite["creators"]] == [
        "Personal",
        "Organizational",
    ]
    pins = (bundle / "requirements.txt").read_text().splitlines()
    assert {f"numpy=={np.__version__}", f"pandas=={pd.__version__}"} < set(pins)


def test_nothing_of_the_machine_is_in_the_bundle(folder, bundle):
    private = [str(folder.parent), str(ROOT), sys.prefix, f"{Path.home()}/", "private name"]
    private += [name for name in [socket.gethostname()] if len(name) > 7]
    for name, path in files_in(bundle).items():
        content = path.read_bytes()
        assert [text for text in private if text.encode() in content] == [], name


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum is not on PATH")
def test_sha256sum_accepts_the_checksums(bundle):
    output = call(["sha256sum", "-c", "SHA256SUMS"], cwd=bundle)
    assert output.count(": OK") == len(files_in(bundle)) - 1


def test_the_archive_verifies(folder):
    assert "recomputed 8 cells: all match" in call(
        BEAMSTAT, "verify", "out/publication.zip", cwd=folder
    )


def test_verify_names_each_file_and_cell_that_differs(bundle, tmp_path):
    copy = shutil.copytree(bundle, tmp_path / "copy")
    (copy / "README.md").write_text("changed")
    (copy / "figures/cost.png").unlink()
    (copy / "extra.txt").touch()
    with netCDF4.Dataset(copy / "statistics.nc", "a") as file:
        file["directivity_loss_simulated"][1, 0, 1, 0, 0] *= 1.01
    sums = (copy / "SHA256SUMS").read_text()
    (copy / "SHA256SUMS").write_text(
        sums.replace(sha256(bundle / "statistics.nc"), sha256(copy / "statistics.nc"))
    )
    lines = call(BEAMSTAT, "verify", copy, cwd=tmp_path, status=1).splitlines()
    assert lines[:3] == [
        "README.md: differs from its checksum",
        "figures/cost.png: missing",
        "extra.txt: not listed in SHA256SUMS",
    ]
    assert lines[3].startswith(
        "cell repeated, N = 16, K = 4, σ = 3°, spacing = 1 λ: directivity_loss_simulated"
    )
    assert lines[4].endswith("4 differences.")


def test_the_bundled_study_alone_reproduces_the_dataset(bundle, tmp_path):
    shutil.copy(bundle / "study.yaml", tmp_path)
    (tmp_path / "tables").mkdir()
    shutil.copy(bundle / "tables/weights.csv", tmp_path / "tables")
    run_data(tmp_path)
    assert_same_results(tmp_path / "out", bundle)


def test_a_new_dataset_block_reruns_no_computation(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    write_study(copy, STUDY, dataset={"license": "CC0-1.0", "title": "Other"})
    output = dry_beamstat(copy, "run", "--out", "out", "--target", "publish", "-n")
    assert planned(output).keys() == {"stamp", "page", "bundle", "finish", "publish"}
    assert "publication.zip is OUT OF DATE" in run_data(copy)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"creators": []}, "needs dataset.creators"), ({"license": "open"}, "not an SPDX identifier")],
)
def test_missing_metadata_is_refused_before_any_job(tmp_path, change, message):
    write_study(tmp_path, dataset=STUDY["dataset"] | change)
    assert message in dry_beamstat(tmp_path, "run", "--target", "publish", status=2)
    assert not (tmp_path / "results").exists()
