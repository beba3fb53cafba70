"""The stages of a run, and what each depends on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from beamstat.exceptions import StudyError
from beamstat.study import limits
from beamstat.study.grid import Study
from beamstat.study.size import check_dimensions
from beamstat.study.templates import cell_template, spec_template


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A step of the workflow. Its rule and its script have its name.

    Attributes:
        unused: The files and folders at the top of the package that it never loads. A change
            to any other file there, be it code or data, makes the stage run again.
        keys: The keys of the study that can change its results.
        cells: For a stage with shards, the study whose cells they hold.
        wanted: Whether a study has the stage.
        other_scripts: Scripts that can take the place of its own.
    """

    unused: tuple[str, ...]
    keys: Callable[[Study], dict[str, Any]]
    cells: Callable[[Study], Study] | None = None
    wanted: Callable[[Study], object] = lambda _: True
    other_scripts: tuple[str, ...] = ()


def _cell_keys(study: Study) -> dict[str, Any]:
    # The split axes come from the wildcards, so a new value of one changes no other shard.
    return cell_template(study, study.split_axes)


def _trial_keys(study: Study) -> dict[str, Any]:
    simulation = {"trials": study.simulation.trials, "seed": study.simulation.seed}
    spec = spec_template(study)
    if spec and study.has_design_stage:  # the margins are then that stage's
        spec.pop("yield", None)
    return _cell_keys(study) | {"simulation": simulation, "spec": spec}


def _design_keys(study: Study, *also_without: str | None) -> dict[str, Any]:
    keys = _trial_keys(study) | cell_template(study, study.designs(*also_without).split_axes)
    # The prices are left out, so that changing one reruns no shard.
    doubt = study.resolved().get("doubt")
    keys |= {"spec": spec_template(study), "doubt": doubt, "rank_all": study.ranks_all}
    return keys | {"patterns": False}


def _tolerance_keys(study: Study) -> dict[str, Any]:
    axis = str(study.error_axis)
    return _design_keys(study.narrowed({axis: 0}), axis)


def _numerical_keys(study: Study) -> dict[str, Any]:
    return study.resolved() | {"dataset": None}


# Stages name what they do not use, so that a new module is covered without being listed.
_WAYS_IN = (
    "__main__.py",
    "cli.py",
    "terminal.py",
    "api.py",
    "evaluation.py",
    "plot.py",
    "units.py",
    "fitting",
)
_AFTER_PAGE = (*_WAYS_IN, "publish")
_AFTER_DRAWING = (*_AFTER_PAGE, "report")
_AFTER_TABLES = (*_AFTER_DRAWING, "figures")
_AFTER_DATASETS = (*_AFTER_TABLES, "tables")

STAGES = {
    "analytic": Stage(
        unused=(*_AFTER_DATASETS, "simulation", "design"),
        keys=_cell_keys,
        cells=lambda study: study,
    ),
    "simulation": Stage(
        unused=(*_AFTER_DATASETS, "theory", "paper", "design"),
        keys=_trial_keys,
        cells=lambda study: study,
        other_scripts=("simulation_part", "merge_parts"),
    ),
    "budget": Stage(
        unused=_AFTER_DATASETS,
        keys=_design_keys,
        cells=Study.designs,
        wanted=lambda study: study.has_design_stage,
    ),
    "tolerance": Stage(
        unused=_AFTER_DATASETS,
        keys=_tolerance_keys,
        cells=lambda study: study.designs(study.error_axis),
        wanted=lambda study: study.has_tolerance and study.ranks_all,
    ),
    "datasets": Stage(unused=_AFTER_DATASETS, keys=_numerical_keys),
    "tables": Stage(unused=_AFTER_TABLES, keys=_numerical_keys),
    "drawing": Stage(unused=_AFTER_DRAWING, keys=lambda _: {}),
    "page": Stage(unused=_AFTER_PAGE, keys=lambda _: {}),
    "bundle": Stage(unused=(), keys=Study.resolved),
}
"""Every stage, in the order in which they run."""

TARGETS = {"data": "tables", "figures": "drawing", "report": "page", "publish": "bundle"}
"""The last stage of each target."""


def stages_of(study: Study, target: str = "publish") -> list[str]:
    """Name a study's stages, up to a target."""
    names = list(STAGES)
    return [
        name for name in names[: names.index(TARGETS[target]) + 1] if STAGES[name].wanted(study)
    ]


def shard_studies(study: Study) -> dict[str, Study]:
    """Return, for each of a study's stages with shards, the study whose cells they hold."""
    return {name: cells(study) for name in stages_of(study) if (cells := STAGES[name].cells)}


def shard_jobs(study: Study) -> dict[str, int]:
    """Count the jobs of each rule that computes shards."""
    jobs = {
        stage: math.prod(len(cells.sweep[name]) for name in cells.split_axes)
        for stage, cells in shard_studies(study).items()
    }
    if (parts := study.simulation.parts) > 1:
        shards = jobs.pop("simulation")
        jobs |= {"simulation_part": shards * parts, "merge_parts": shards}
    return jobs


def count_jobs(study: Study) -> int:
    """Return the number of jobs that compute shards."""
    return sum(shard_jobs(study).values())


def check_jobs(study: Study) -> None:
    """Refuse a study that the workflow would cut into too many jobs, or could not store."""
    check_dimensions(study, limits.DIMENSIONS)
    if (jobs := count_jobs(study)) > limits.JOBS:
        raise StudyError(
            f"{jobs:,} jobs are past the limit of {limits.JOBS:,}",
            "Name fewer axes in split_by; the rest are batched inside each job",
            key="split_by",
        )
