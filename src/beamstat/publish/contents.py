"""The files of a bundle: what each is, and its checksum."""

import hashlib
from pathlib import Path

from beamstat.figures.catalogue import CATALOGUE

CHECKSUMS = "SHA256SUMS"

DESCRIPTIONS = {
    "statistics.nc": "Each statistic by theory and by simulation, over the study's axes",
    "patterns.nc": "Mean power and field variance over the study's axes and sin(theta)",
    "maps.nc": "Error-free and mean power over the study's axes, v and u",
    "tables/comparison.csv": "Theory against simulation, for each case and statistic",
    "tables/pattern_comparison.csv": "For each case and pattern, the direction that agrees least",
    "tables/verdicts.csv": "Counts of the verdicts",
    "tables/summary.md": "The range of each statistic, in Markdown",
    "tables/summary.tex": "The range of each statistic, in LaTeX",
    "tables/data_sheet.tex": "Directivity, beamwidth, sidelobes and pointing, in LaTeX",
    "tables/yield.tex": "Each design's yield, in LaTeX",
    "tables/budget.tex": "Each design's ranking of the contributors, in LaTeX",
    "tables/formulas.csv": "The paper's short rules against the exact model",
    "tables/yield.csv": "The share of units that meet the spec",
    "tables/unit_yield.csv": "The share of units that meet the spec in every listed beam",
    "tables/budget.csv": "What each contributor scatters, and what it costs in yield",
    "tables/answers.csv": "For each design the verdict, the worst beam, and what to fix first",
    "tables/margins.csv": "For each design and requirement the limit, and what the units reach",
    "tables/margins.txt": "The margins of the design that the answer discusses, as text",
    "tables/margins.tex": "The margins of the design that the answer discusses, in LaTeX",
    "tables/recheck.csv": "The units nearest each limit, measured again by direct sums",
    "tables/options.csv": "Each design's cost and yield, and the cheapest that passes",
    "tables/answer.txt": "The answer in words",
    "tables/tolerance.csv": "The largest phase error that gives the required yield",
    "tables/yield_curves.csv": "The yield at error sizes around each tolerance",
    "tables/weights.csv": "The weights of the elements, as study.yaml has them",
    "tables/element.csv": "The pattern of the element, which study.yaml reads",
    "tables/known_errors.csv": "The known errors of each source, as study.yaml lists them",
    "report.html": "The report, for any browser",
    "study.yaml": "The study, from which all the rest is computed",
    "requirements.txt": "The versions of the software that computed and bundled the datasets",
    "README.md": "What this dataset is, with its data dictionary",
    "CITATION.cff": "How to cite it",
    "datacite.json": "DataCite 4.5 metadata",
    "zenodo.json": "Metadata for Zenodo's deposit API",
    "ro-crate-metadata.json": "RO-Crate metadata",
    CHECKSUMS: "The checksum of every other file",
}


def describe_file(name: str) -> str:
    """Say what a file of a bundle is."""
    return DESCRIPTIONS.get(name) or CATALOGUE[Path(name).stem].title


def files_in(folder: Path) -> dict[str, Path]:
    """Return all files under a folder, by their relative names."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in paths}


def sha256(path: Path) -> str:
    """Return a file's checksum."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
