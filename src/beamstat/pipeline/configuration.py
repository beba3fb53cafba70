"""From Snakemake's configuration to a plan."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.pipeline.plan import Plan
from beamstat.pipeline.sources import workflow_root
from beamstat.pipeline.stages import check_jobs
from beamstat.study.checks import check_publishable
from beamstat.study.loading import load_study, study_from

REFUSED = 2

_WORKFLOW_KEYS = ("out", "summary")
"""Keys of the configuration that steer the workflow, and are no part of the study."""


@contextmanager
def refusing() -> Iterator[None]:
    """Show a study's warnings as plain lines, and end the program if it is refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StudyWarning)
        try:
            yield
        except StudyError as error:
            print(f"beamstat: {error}", file=sys.stderr)
            raise SystemExit(REFUSED) from None
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)


def default_study_file() -> Path:
    """Return the study that runs when none is given."""
    return workflow_root() / "config" / "config.yaml"


def plan_for(config: Mapping[str, Any], workflow: Any) -> Plan:
    """Plan the study of ``--configfile``, of a module's ``config``, or else the default one.

    The default is never merged in, so none of its axes can leak into another study. A lone
    file is read again, for line numbers and for the duplicate keys that Snakemake drops.
    """
    is_main = workflow.modifier.is_main_snakefile()
    files = list(workflow.overwrite_configfiles) if is_main else []
    given = {key: value for key, value in config.items() if key not in _WORKFLOW_KEYS}
    if is_main and not files and "sweep" not in given:
        files = [default_study_file()]
    with refusing():
        if len(files) == 1:
            overrides = {**workflow.config_settings.config, **dict.fromkeys(_WORKFLOW_KEYS)}
            study = load_study(Path(files[0]), [check_jobs], overrides)
        else:
            study = study_from(given, Path(files[-1]).parent if files else Path(), [check_jobs])
    return Plan(study, Path(str(config.get("out") or Path("results", study.name))))


def publishable(plan: Plan) -> list[str]:
    """Return the results that go into a bundle, or refuse before any job starts."""
    with refusing():
        check_publishable(plan.study)
    return plan.results_up_to("report")
