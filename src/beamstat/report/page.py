"""Assembling the report from a run's files."""

import base64
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined

from beamstat.figures.catalogue import entry_of
from beamstat.figures.selection import beams_of
from beamstat.report import answer, findings
from beamstat.report.explorer import explorer_data
from beamstat.storage.dates import today
from beamstat.storage.identity import digest_of
from beamstat.storage.netcdf import PAPER_TITLE
from beamstat.storage.software import software_in
from beamstat.study.cautions import cautions
from beamstat.study.grid import Study
from beamstat.tables import description
from beamstat.tables.caveats import caveats
from beamstat.tables.readable import with_names
from beamstat.tables.stored import StoredRun, read_table
from beamstat.tables.summary import summary_table
from beamstat.tables.units import counted

_MOST_STUDY_CHARACTERS = 20_000
_NOT_NUMERICAL = ("name", "dataset", "readings", "split_by", "paper_figures")


def _figure(study: Study, path: Path) -> dict[str, Any]:
    data = base64.b64encode(path.read_bytes()).decode()
    return {**entry_of(study, path.stem)._asdict(), "data": data}


def _study_text(study: Study) -> str | None:
    resolved = {key: value for key, value in study.resolved().items() if key != "dataset"}
    text = yaml.safe_dump(resolved, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return text if len(text) <= _MOST_STUDY_CHARACTERS else None


def fingerprint_of(study: Study) -> str:
    """Return a short hash of all that decides a study's numbers, with the contents of its files."""
    keys = {key: value for key, value in study.resolved().items() if key not in _NOT_NUMERICAL}
    return digest_of(keys)[:8]


def _versions(run: StoredRun, statistics: Path) -> dict[str, list[str]]:
    """Return the versions that computed the numbers, which need not be those installed."""
    with run.dataset("statistics") as dataset:
        return {"beamstat": [dataset.attrs["software_version"]]} | software_in(statistics)


def render(title: str | None, inputs: Mapping[str, Any]) -> str:
    """Return the report's HTML.

    ``inputs`` gives the paths of the datasets and the tables by name, and a list of ``figures``.
    """
    run = StoredRun(inputs)
    study, comparison = run.study, run.comparison
    counts = comparison.existing(read_table(inputs["verdicts"]))
    with run.dataset("patterns") if study.angles else nullcontext() as patterns:
        data = explorer_data(comparison, patterns, beams_of(run))
    # It comes last among the yields, or among the patterns if the spec does not limit it.
    pictures = sorted(map(Path, inputs["figures"]), key=lambda path: path.stem == "sidelobes")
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
        date=today().isoformat(),
        fingerprint=fingerprint_of(study),
        counted=counted,
        cautions=cautions(study),
        caveats=caveats(study, run.cells),
        answer=answer.answer(run),
        margins=answer.margins(run),
        recheck=answer.recheck(run),
        options=answer.options(run),
        ranking=answer.ranking(run),
        tolerances=answer.tolerances(run),
        sheet=answer.data_sheet(run),
        facts=description.array_facts(study),
        contributors=with_names(description.contributors_table(study), "Contributor"),
        structures=description.structure_meanings(study),
        assumptions=description.assumptions(study),
        agreement=findings.agreement(comparison, counts),
        cost=findings.cost_table(comparison),
        worst=findings.worst_table(comparison),
        figures={path.stem: _figure(study, path) for path in pictures},
        lead=answer.lead(run, [path.stem for path in pictures]),
        data=data,
        summary=summary_table(comparison),
        counts=findings.verdicts_table(study, counts),
        rules_here=findings.rules_in_study(comparison),
        rules=findings.rules_on_test_cases(read_table(inputs["formulas"])),
        study_text=_study_text(study),
        paper_title=PAPER_TITLE,
        versions=_versions(run, Path(inputs["statistics"])),
    )
