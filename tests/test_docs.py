"""Every command and snippet of the manual runs."""

import doctest
import re
import runpy
import shlex
import shutil

import pytest
import yaml

import beamstat
from beamstat.cli import main
from beamstat.study.loading import load_study, study_from
from beamstat.study.publishing import check_publishable
from running import BEAMSTAT, ROOT, SMALL, SNAKEMAKE, call, write_study

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW = dict.fromkeys(["example.md", "fitting.md"], pytest.mark.slow)
SET_UP = ("make install", "source .venv/bin/activate")  # which the tests run inside


def blocks(page, *languages):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"```(?:{'|'.join(languages)})\n(.*?)```", text, re.S)


def pages_with(*languages):
    chosen = [
        pytest.param(page, id=str(page.relative_to(ROOT)), marks=SLOW.get(page.name, ()))
        for page in PAGES
        if blocks(page, *languages)
    ]
    return pytest.mark.parametrize("page", chosen)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A folder with what the pages' commands read."""
    for name in ("config", "tests/format_1"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "results/my-array").mkdir(parents=True)
    shutil.copy(
        ROOT / "tests/release/0.1.0/bundle.zip", tmp_path / "results/my-array/publication.zip"
    )
    write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def output_of(command, capsys, *, in_full):
    """Run a command. Unless the page shows what it prints, a workflow is only planned."""
    program, *words = shlex.split(command, comments=True)
    if program == "snakemake":
        words = [str(ROOT / word) if word.startswith("config/") else word for word in words]
        return call(SNAKEMAKE, "-n", "-s", ROOT / "Snakefile", *words, cwd=".")
    assert program == "beamstat"
    if words[0] == "run":
        shutil.rmtree("results")
        return call(BEAMSTAT, "run", *["--dry-run"] * (not in_full), *words[1:], cwd=".")
    assert main(words) == 0
    return capsys.readouterr().out


@pages_with("sh", "console")
def test_commands(page, clone, capsys):
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n|\n)*)", block):
            printed = output_of(command, capsys, in_full=True)
            pieces = re.split(r"(?m)^\.\.\.\n", shown)
            assert re.fullmatch(".*".join(map(re.escape, pieces)), printed, re.S), printed
    for command in "".join(blocks(page, "sh")).splitlines():
        assert command in SET_UP or output_of(command, capsys, in_full=False)


@pages_with("pycon")
def test_python_examples(page, clone, capsys):
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert outcome.failed == 0, capsys.readouterr().out


def test_example_studies(clone):
    def study_in(page, number=0):
        (clone / "study.yaml").write_text(blocks(page, "yaml")[number])
        return load_study(clone / "study.yaml")

    assert study_in("docs/example.md") == load_study(ROOT / "config/examples/sign_off.yaml")
    assert study_in("docs/example.md", 1) == load_study(ROOT / "config/examples/choice.yaml")
    assert study_in("docs/study.md").cells == 60


@pytest.mark.parametrize("page", ["requirements", "beams", "apertures"])
def test_a_topic_s_example_is_a_study(page):
    (text,) = blocks(f"docs/{page}.md", "yaml")
    assert study_from(yaml.safe_load(text)).spec


def test_the_architecture_quotes_real_declarations():
    files = ("requirements/limits.py", "model/laws.py")
    for quoted, name in zip(blocks("docs/architecture.md", "python"), files, strict=True):
        assert quoted in (ROOT / "src/beamstat" / name).read_text(encoding="utf-8")


def test_the_reference_of_functions_is_current():
    generated = runpy.run_path(str(ROOT / "docs/generate.py"))["reference"]()
    assert generated == (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert all(
        f"## {name}\n" in generated
        for name in beamstat.__all__
        if name.islower() and name not in ("paper", "plot")
    )


def test_example_keys(clone):
    (clone / "weights.csv").write_text("amplitude\n1\n2\n")
    (clone / "errors.csv").write_text("1,9,3\n2,9,-4\n")
    shutil.copy(ROOT / "tests/reading/inputs/element_cut_db.csv", clone / "cut.csv")
    keys = yaml.safe_load(*blocks("docs/files.md", "yaml"))
    assert study_from({"sweep": {}} | keys).budget["feed"].phase_deg == (3, -4)
    (block,) = blocks("docs/publishing.md", "text")
    check_publishable(
        study_from(SMALL | yaml.safe_load(block.replace("YOUR-ORCID", "0000-0000-0000-0001")))
    )


@pytest.mark.parametrize("kind", ["line", "budget", "panel"])
def test_a_starter_stays_valid_with_its_hints_switched_on(kind, tmp_path):
    assert main(["init", str(tmp_path), f"--{kind}"]) == 0
    path = tmp_path / "study.yaml"
    hints = r"(?m)^  # (?=(warp|feed|pointing_error_deg|directivity_dbi|P|scan_deg):)"
    text, count = re.subn(hints, "  ", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    assert count
    assert load_study(path).has_panels == (kind == "panel")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(
        r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert heading in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]
