"""Driving the workflow from the command line."""

import io
import json
import logging
import os
import sys
import tempfile
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from beamstat.exceptions import ResultsError
from beamstat.pipeline import recovery
from beamstat.pipeline.plan import PRIVATE, Plan
from beamstat.pipeline.progress import Progress, showing
from beamstat.pipeline.sources import workflow_root
from beamstat.storage.atomic import write_text

_STUDY_FILE = f"{PRIVATE}/study.json"
_SITE_PROFILE = "SNAKEMAKE_PROFILE"
_ONLY_DESCRIBE = (
    "dag",
    "rulegraph",
    "filegraph",
    "d3dag",
    "lint",
    "list_rules",
    "list_target_rules",
)


class _WarningRelay(logging.Filter):
    """Repeats Snakemake's warnings and errors on the terminal, while its log goes to a file."""

    def __init__(self, folder: Path, terminal: TextIO) -> None:
        super().__init__()
        self._folder, self._terminal, self._job_failed = folder, terminal, False

    def filter(self, record: Any) -> bool:
        if getattr(record, "event", None) == LogEvent.JOB_ERROR:
            self._job_failed = True
            logs = ", ".join(str(self._folder / log) for log in record.log)
            tqdm.write(f"A job of {record.rule_name} failed; see {logs}.", self._terminal)
        elif record.levelno > logging.INFO and not self._job_failed:
            message = record.getMessage()
            # A script has named its own fault, of which Snakemake knows only the exit status.
            if "CalledProcessError" not in message:
                tqdm.write(message, self._terminal)
        return True


@contextmanager
def _watched_by(watcher: logging.Filter) -> Iterator[None]:
    logger.addFilter(watcher)
    try:
        yield
    finally:
        logger.removeFilter(watcher)


@contextmanager
def _without_site_profile() -> Iterator[None]:
    """Hide the environment's profile from Snakemake, as it could send a plain run to a cluster."""
    profile = os.environ.pop(_SITE_PROFILE, None)
    try:
        yield
    finally:
        if profile is not None:
            os.environ[_SITE_PROFILE] = profile


@contextmanager
def _cancelling_timers() -> Iterator[None]:
    """Cancel the timers that Snakemake's limit on its rate of jobs leaves behind.

    Python would wait for them as it exits, for a second or for all of a site's longer span.
    """
    before = set(threading.enumerate())
    try:
        yield
    finally:
        for thread in set(threading.enumerate()) - before:
            if isinstance(thread, threading.Timer):
                thread.cancel()


def _for_slurm(workflow: Path, cores: int) -> list[str]:
    """Return the options that submit jobs, with the site's profile laid over our own."""
    words = ["--profile", str(workflow / "profiles" / "slurm")]
    if (site := os.environ.get(_SITE_PROFILE)) and site != "none":
        words += ["--profile", site]
    # Snakemake 9.27 never reads --local-cores. The local jobs run one after another, and every
    # submitted one has one thread, so a cap on threads limits just the login node.
    return [*words, "--executor", "slurm", "--max-threads", str(cores)]


def _mirror(folder: Path, scratch: Path) -> None:
    """Show a results folder in a scratch one, where Snakemake may make its working files."""
    shown = [path for path in folder.glob("*") if path.name not in (".snakemake", PRIVATE)]
    shown += [path for path in folder.glob(f"{PRIVATE}/*") if path.is_dir()]
    for path in [*shown, *folder.glob(".snakemake/metadata")]:
        link = scratch / path.relative_to(folder)
        link.parent.mkdir(exist_ok=True)
        link.symlink_to(path)
        times = path.lstat()  # Snakemake goes by a link's own time
        os.utime(link, ns=(times.st_atime_ns, times.st_mtime_ns), follow_symlinks=False)


@dataclass(frozen=True)
class Invocation:
    """A call of Snakemake. It runs in this process, so the folder's lock lives as long as it."""

    plan: Plan
    parser: ArgumentParser
    arguments: Namespace

    @classmethod
    def of(
        cls, plan: Plan, target: str, cores: int, extra: Sequence[str], *, slurm: bool = False
    ) -> "Invocation":
        """Let Snakemake read the options, since only it knows all their spellings."""
        workflow = workflow_root() / "workflow"
        words = [
            target,
            *("--snakefile", str(workflow / "Snakefile")),
            *("--workflow-profile", str(workflow / "profiles" / "default")),
            *(_for_slurm(workflow, cores) if slurm else ("--cores", str(cores))),
            # The folder is locked already, and an output that exists is whole.
            *("--nolock", "--ignore-incomplete"),
            *extra,
        ]
        remarks = io.StringIO()
        try:
            # Snakemake would print the names of its profiles, which mean nothing to a user.
            with redirect_stderr(remarks), _without_site_profile():
                parser, arguments = parse_args(words)
        except SystemExit:
            print(remarks.getvalue(), end="", file=sys.stderr)
            raise
        except Exception as error:  # noqa: BLE001 - a bad profile can raise anything
            raise ResultsError(f"Snakemake cannot use its options: {error}") from None
        if arguments.directory or arguments.configfile:
            raise ResultsError(
                "beamstat run sets Snakemake's --directory and --configfile itself. "
                "Name the study as its argument, and the folder with --out."
            )
        return cls(plan, parser, arguments)

    @property
    def is_dry_run(self) -> bool:
        """Whether jobs are only listed."""
        return bool(self.arguments.dryrun or self.arguments.executor == "dryrun")

    @property
    def only_describes(self) -> bool:
        """Whether the workflow is only shown, in one way or another."""
        return self.is_dry_run or any(getattr(self.arguments, name) for name in _ONLY_DESCRIBE)

    def _call_in(self, folder: Path) -> int:
        study = self.plan.study.resolved() | {"out": ".", "summary": False, "resolved": True}
        write_text(folder / _STUDY_FILE, json.dumps(study))
        self.arguments.directory, self.arguments.configfile = folder, [folder / _STUDY_FILE]
        try:
            with chdir("."), _cancelling_timers():
                return 0 if args_to_api(self.arguments, self.parser) else 1
        except Exception as error:  # noqa: BLE001 - as Snakemake's own command does
            print_exception(error)
            return 1

    def describe(self) -> tuple[int, float]:
        """Leave the results folder as it is; return the status, and the core seconds to come."""
        folder = self.plan.folder.resolve()
        recovery.refuse_foreign_files(folder)
        for _, reason in recovery.unsound_shards(self.plan):
            print(reason, end="", file=sys.stderr)
        progress = Progress(self.plan.study, folder)
        with tempfile.TemporaryDirectory() as scratch, _watched_by(progress):
            _mirror(folder, Path(scratch))
            return self._call_in(Path(scratch)), progress.core_seconds

    def run(self, *, verbose: bool) -> int:
        """Run the jobs inside the results folder, and return the exit status."""
        folder = self.plan.folder.resolve()
        recovery.claim(folder)
        recovery.restore_earlier(folder)
        print(*recovery.remove_leftovers(self.plan), sep="", end="", file=sys.stderr)
        with ExitStack() as stack:
            stack.callback(recovery.restore_earlier, folder)
            if not verbose:
                progress, log = Progress(self.plan.study, folder), Path(self.plan.log("snakemake"))
                log.parent.mkdir(exist_ok=True)
                stack.enter_context(_watched_by(progress))
                stack.enter_context(_watched_by(_WarningRelay(self.plan.folder, sys.stderr)))
                stack.enter_context(showing(progress, sys.stderr))
                file = stack.enter_context(log.open("w", encoding="utf-8", buffering=1))
                stack.enter_context(redirect_stderr(file))
            return self._call_in(folder)
