"""The LaTeX tables, through pdflatex."""

import re
import shutil

import pandas as pd
import pytest

from beamstat.tables.latex import as_latex
from beamstat.tables.latex_text import escape_latex
from report.presenting import AWKWARD, stored
from running import call

SPEC = {"peak_sidelobe_db": -10, "yield": 0.5}
SIZES = {"simulation": {"trials": 40}, "patterns": False}
NAMES = [AWKWARD, "Zasilanie wstęgi þ 天线", "W" * 40]
STUDIES = {
    "the paper's": {"sweep": {"M": [1, 2], "K": 4, "P": [1, "inf"], "delta_deg": [0.01, 170]}},
    "one cell": {"sweep": {"N": 8}, "budget": {"a": {"sigma_deg": 3}}, "spec": SPEC},
    "four panels with long names": {
        "sweep": {"N": 4, "Ny": 2, "K": 2},
        "budget": {name: {"sigma_deg": [1.25, 2.5][: 1 + (name != AWKWARD)]} for name in NAMES},
        "spec": SPEC,
    },
    "many cells": {
        "sweep": {"N": 8, "scan_deg": [0, 10.5], "spacing": [0.45, 0.5]},
        "budget": {"a_&": {"sigma_deg": list(range(1, 12))}},
        "spec": {"peak_sidelobe_db": -10},
    },
}


def typeset(files, folder, size=10):
    """Compile some tables into an article, and fail if anything sticks out or is left out."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not on PATH")
    inputs = "\n\n".join(rf"\input{{{file.relative_to(folder)}}}" for file in files)
    article = rf"\documentclass[{size}pt]{{article}}\begin{{document}}{inputs}\end{{document}}"
    (folder / "article.tex").write_text(article)
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    call(["pdflatex", *options, "article.tex"], cwd=folder, errors="replace")
    log = (folder / "article.log").read_text(errors="replace")
    assert re.findall(r"Overfull.*|Missing character.*", log) == []


@pytest.fixture(scope="module", params=STUDIES)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("latex")
    stored(SIZES | STUDIES[request.param], folder)
    return folder


@pytest.mark.parametrize("size", [10, 12])
def test_the_tables_compile_and_fit_the_page(folder, size):
    files = sorted(folder.glob("tables/*.tex"))
    assert len(files) in (2, 5)
    typeset(files, folder, size)


def test_every_character_compiles_and_fits(tmp_path):
    codes = [*range(1, 0x250), *range(0x370, 0x460), *range(0x2010, 0x2040), 0x1EA1, 0x1F4E1]
    table = pd.DataFrame({"Name": [chr(code) * 9 for code in codes], "Yield": "95%"})
    (tmp_path / "all.tex").write_text(as_latex(table), encoding="utf-8")
    typeset([tmp_path / "all.tex"], tmp_path)


def test_a_table_that_is_cut_keeps_each_entry_under_its_heading_and_beside_its_name():
    names, headings = [f"row{n}" for n in range(50)], [f"Heading{n}" for n in range(12)]
    table = pd.DataFrame(
        {heading: [f"{n}/{heading[7:]}" for n in range(50)] for heading in headings}
    )
    found = pd.DataFrame(index=names, columns=headings, dtype=object)
    tabulars = as_latex(table.assign(Name=names)[["Name", *headings]]).split(r"\begin")[1:]
    assert len(tabulars) == 6
    for tabular in tabulars:
        header, *rows = filter(
            None, (re.findall(r"ragged\w+ (\S+)", r) for r in tabular.split("\n"))
        )
        for name, *entries in rows:
            found.loc[name, header[1:]] = entries
    assert found.to_numpy().tolist() == table.to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "escaped"),
    [
        ("σ = 3°, −25", r"$\sigma$ = 3$^\circ$, $-$25"),
        (r"\input{a_b} 5% & $", r"\textbackslash{}input\{a\_b\} 5\% \& \$"),
        ("a<b>", "a$<$b$>$"),
        ("x--y ''z", "x-{}-y '{}'z"),
        ("[1]*", "{[}1]{*}"),
        ("e\u0301\n\nж", r"é \beamstatletter{ж}{0436}{}"),
    ],
)
def test_text_stands_for_itself(text, escaped):
    assert escape_latex(text) == escaped
