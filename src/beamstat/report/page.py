"""Assembling the report from a run's files."""

import base64
import platform
from collections.abc import Mapping
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from beamstat import __version__
from beamstat.figures.catalogue import CATALOGUE
from beamstat.report import findings
from beamstat.report.design import tolerance_answer, yield_answer
from beamstat.report.explorer import explorer_data
from beamstat.storage.netcdf import PAPER_TITLE
from beamstat.storage.results import open_dataset
from beamstat.study.cautions import cautions
from beamstat.study.grid import Study
from beamstat.tables.comparison import Comparison
from beamstat.tables.summary import summary_table

_PACKAGES = ("numpy", "scipy", "xarray", "netCDF4", "snakemake")
_MOST_STUDY_CHARACTERS = 20_000


def _figure(path: Path) -> dict[str, Any]:
    png = path.read_bytes()
    width = int.from_bytes(png[16:20]) * 2 // 3  # shown smaller than drawn, to stay sharp
    return {
        **CATALOGUE[path.stem]._asdict(),
        "width": width,
        "data": base64.b64encode(png).decode(),
    }


def _study_text(study: Study) -> str | None:
    resolved = {key: value for key, value in study.resolved().items() if key != "dataset"}
    text = yaml.safe_dump(resolved, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return text if len(text) <= _MOST_STUDY_CHARACTERS else None


def render(title: str | None, inputs: Mapping[str, Any]) -> str:
    """Return the report's HTML.

    ``inputs`` gives the paths ``statistics``, ``verdicts``, ``formulas`` and ``figures``, and
    ``patterns`` and ``tolerance`` where the study has them.
    """
    comparison = Comparison.open(inputs["statistics"])
    study, counts = comparison.study, pd.read_csv(inputs["verdicts"])
    with open_dataset(inputs["patterns"]) if inputs.get("patterns") else nullcontext() as patterns:
        data = explorer_data(comparison, patterns)
    verdict, headline, evidence = findings.agreement(comparison, counts)
    environment = Environment(
        loader=PackageLoader("beamstat.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2").render(
        title=title or study.name,
        study=study,
        counted=findings.counted,
        cautions=cautions(study),
        yields=yield_answer(comparison) if study.spec else None,
        tolerance=tolerance_answer(study, pd.read_csv(inputs["tolerance"]))
        if study.yield_target
        else None,
        sweep=findings.sweep_table(study),
        verdict=verdict,
        headline=headline,
        evidence=evidence,
        cost=findings.cost_table(comparison),
        worst=findings.worst_table(comparison),
        figures=[_figure(Path(path)) for path in inputs["figures"]],
        data=data,
        summary=summary_table(comparison),
        counts=counts.replace("_", " ", regex=True).rename(
            columns=lambda c: c.replace("_", " ").capitalize()
        ),
        rules_here=findings.rules_in_study(comparison),
        rules=findings.rules_on_test_cases(pd.read_csv(inputs["formulas"])),
        study_text=_study_text(study),
        paper_title=PAPER_TITLE,
        versions={"beamstat": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
