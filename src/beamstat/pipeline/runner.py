"""Driving the workflow from the command line."""

import json
import logging
import sys
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path

from snakemake.cli import main as snakemake_main
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from beamstat.pipeline import recovery
from beamstat.pipeline.plan import PRIVATE, Plan
from beamstat.pipeline.sources import workflow_root
from beamstat.storage.atomic import write_text


def _is_progress_or_trouble(record: logging.LogRecord) -> bool:
    return record.levelno > logging.INFO or getattr(record, "event", None) == LogEvent.PROGRESS


def run(plan: Plan, target: str, cores: str, extra: Sequence[str], *, slurm: bool = False) -> int:
    """Run Snakemake inside the results folder, and return its exit status.

    It runs in this process, so the folder's lock lives exactly as long as it does.
    """
    root, folder = workflow_root(), plan.folder.resolve()
    recovery.claim(folder)
    recovery.restore_earlier(folder)
    for reason in recovery.clear_debris(plan):
        print(reason, file=sys.stderr)
    study_file = folder / PRIVATE / "study.json"
    write_text(study_file, json.dumps(plan.study.resolved() | {"out": ".", "summary": False}))

    profiles = root / "workflow" / "profiles"
    arguments = [
        target,
        *("--snakefile", str(root / "Snakefile")),
        *("--directory", str(folder)),
        *("--configfile", str(study_file)),
        *("--workflow-profile", str(profiles / "default")),
        *(("--profile", str(profiles / "slurm")) if slurm else ()),
        *("--local-cores" if slurm else "--cores", cores),
        # The folder is locked already, and an output that exists is whole.
        *("--nolock", "--ignore-incomplete"),
        *extra,
    ]
    if not extra:  # whoever passes options to Snakemake wants to hear from it
        logger.addFilter(_is_progress_or_trouble)
    try:
        with chdir("."):
            snakemake_main(arguments)
    except SystemExit as ending:
        return int(ending.code or 0) if not isinstance(ending.code, str) else 1
    finally:
        recovery.restore_earlier(folder)
    return 0


def reached_verdicts(plan: Plan, target: str) -> bool:
    """Tell whether a target's results are all there, and its verdicts are of this study."""
    if not all(Path(path).exists() for path in plan.needs_of(target)):
        return False
    inputs = [plan.settings_file("tables"), plan.results["statistics"]]
    judged = Path(plan.results["verdicts"]).stat().st_mtime
    return all(Path(path).stat().st_mtime <= judged for path in inputs)
