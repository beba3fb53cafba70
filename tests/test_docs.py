import doctest
import re

import pytest

from beamstat import paper
from beamstat.study.loading import load_study
from running import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def test_python_examples(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile("docs/python.md", module_relative=False, encoding="utf-8")
    assert outcome.attempted > 5
    assert outcome.failed == 0, capsys.readouterr().out
    exec(*blocks("README.md", "python"))
    assert float(capsys.readouterr().out) == pytest.approx(
        paper.parasitic_lobe(4, 8, paper.phase_variance(1e9, 30)), rel=0.03
    )


def test_example_studies(tmp_path):
    def study_in(page):
        (tmp_path / "study.yaml").write_text(*blocks(page, "yaml"))
        return load_study(tmp_path / "study.yaml")

    assert study_in("README.md") == load_study(ROOT / "config/tiles.yaml")
    assert study_in("docs/study.md").cells == 60


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
