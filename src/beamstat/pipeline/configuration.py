"""From Snakemake's configuration to a plan."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from beamstat.exceptions import StudyError
from beamstat.pipeline.plan import Plan
from beamstat.pipeline.refusal import refusing
from beamstat.pipeline.rereading import as_written, merged, read_arguments, read_file
from beamstat.pipeline.sources import default_study_file
from beamstat.pipeline.stages import check_jobs
from beamstat.study.grid import Study
from beamstat.study.loading import load_study, study_from
from beamstat.study.publishing import check_publishable

_WORKFLOW_KEYS = ("out", "summary", "resolved")
"""Keys of the configuration that steer the workflow, and are no part of the study."""


def _refuse_storage_provider(workflow: Any) -> None:
    if provider := workflow.storage_settings.default_storage_provider:
        raise StudyError(
            f"beamstat cannot keep its results with the storage provider '{provider}', since it "
            "locks, lists and renames files in their folder",
            "Leave out --default-storage-provider, and set out to a folder that all jobs share",
        )


def _study_of_files(paths: Sequence[Path], overrides: Mapping[str, Any]) -> tuple[Study, Any]:
    """Return the study of some files, each laid over those before it, and its ``out``."""
    files = [read_file(path) for path in paths]
    # A study of several files is named after none of them.
    unnamed = {"name": "study"} if len(files) > 1 else {}
    data = merged(unnamed, *(file.data for file in files), overrides)
    changes = (data if len(files) > 1 else dict(overrides)) | dict.fromkeys(_WORKFLOW_KEYS)
    try:
        return load_study(paths[-1], [check_jobs], changes), data.get("out")
    except StudyError as error:
        homes = [file for file in files if error.key in file.lines]
        if homes and error.file == str(paths[-1]):
            error.file, error.line = str(homes[-1].path), homes[-1].lines[error.key]
        raise


def _study_for(config: Mapping[str, Any], workflow: Any) -> tuple[Study, Any]:
    is_main = workflow.modifier.is_main_snakefile()
    overrides = read_arguments(workflow.config_settings) if is_main else {}
    if is_main and config.get("resolved") is True and len(workflow.overwrite_configfiles) == 1:
        # beamstat wrote this file, whose tables can take it past the limits of one that is typed.
        data = merged(json.loads(Path(workflow.overwrite_configfiles[0]).read_bytes()), overrides)
        keys = {key: value for key, value in data.items() if key not in _WORKFLOW_KEYS}
        return study_from(keys, Path(), [check_jobs]), data["out"]
    if is_main and (workflow.overwrite_configfiles or "sweep" not in config):
        paths = [Path(path) for path in workflow.overwrite_configfiles]
        return _study_of_files(paths or [default_study_file()], overrides)
    given = merged(as_written(config, map(Path, workflow.configfiles)), overrides)
    if "study" in given:
        return _study_of_files([Path(str(given.pop("study")))], given)
    keys = {key: value for key, value in given.items() if key not in _WORKFLOW_KEYS}
    return study_from(keys, Path(), [check_jobs]), given.get("out")


def plan_for(config: Mapping[str, Any], workflow: Any) -> Plan:
    """Plan the study of ``--configfile``, of a module's ``config``, or else the default one.

    The default is never merged in, so none of its axes can leak into another study.
    """
    with refusing():
        _refuse_storage_provider(workflow)
        study, out = _study_for(config, workflow)
    return Plan(study, Path(str(out or Path("results", study.name))))


def publishable(plan: Plan) -> list[str]:
    """Return the results that go into a bundle, or refuse before any job starts."""
    with refusing():
        check_publishable(plan.study)
    return plan.results_up_to("report")
