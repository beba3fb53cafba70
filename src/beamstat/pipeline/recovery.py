"""Keeping a results folder sound through crashes, failed jobs and rival runs."""

import os
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from beamstat.exceptions import ResultsError
from beamstat.pipeline.plan import PRIVATE, RESULTS, SETTINGS, Plan
from beamstat.pipeline.settings import SHARD_STAGES, shard_stages
from beamstat.pipeline.sources import STAGES
from beamstat.storage.atomic import PARTIAL_SUFFIX

_EARLIER = f"{PRIVATE}/earlier"


def _refuse_foreign_files(folder: Path) -> None:
    """Refuse a folder that is new to beamstat, and has a file that a run would replace."""
    if (folder / PRIVATE).exists() or (folder / "shards/analytic").exists():
        return
    for name in (*RESULTS.values(), "publication"):
        if (folder / name).exists():
            raise ResultsError(
                f"{folder / name} is not from a run in this folder, and a run could replace it. "
                "Move it, or choose another results folder."
            )


@cache
def _lock(folder: Path) -> BaseFileLock:
    _refuse_foreign_files(folder)
    (folder / PRIVATE).mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / PRIVATE / "lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise ResultsError(
            f"Another run is using {folder}. Wait for it to end, or choose another folder."
        ) from None
    return lock


def claim(folder: Path) -> None:
    """Lock a folder until this process ends, however it ends; so no lock is ever stale."""
    _lock(folder.resolve())


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def forget_earlier(folder: Path) -> None:
    """Drop the links to earlier results."""
    _remove(folder / _EARLIER)


def restore_earlier(folder: Path) -> None:
    """Put back each earlier result that a failed job did not replace."""
    for name in RESULTS.values():
        earlier, result = folder / _EARLIER / name, folder / name
        if earlier.exists() and not result.exists():
            # Snakemake records a failed job's inputs as if it had succeeded, and would take the
            # earlier result for current. Fresh settings make it run the job again.
            for stage in set(STAGES) - set(SHARD_STAGES):
                _remove((folder / SETTINGS.format(stage=stage, digest="")).parent)
            result.parent.mkdir(exist_ok=True)
            earlier.rename(result)
    forget_earlier(folder)


def begin(plan: Plan) -> None:
    """Claim a folder and hard-link its results, which Snakemake deletes before it remakes them.

    Links take no space. Snakemake's own ``update`` flag copies, which a full disk truncates.
    """
    folder = plan.folder
    claim(folder)
    restore_earlier(folder)
    for result in map(Path, plan.results.values()):
        earlier = folder / _EARLIER / result.relative_to(folder)
        if result.exists():
            with suppress(OSError):  # a file system without hard links gets no such safety
                earlier.parent.mkdir(parents=True, exist_ok=True)
                os.link(result, earlier)


def clear_debris(plan: Plan) -> list[str]:
    """Remove half-written files, and the shards that would be refused; return the reasons."""
    from beamstat.storage.shards import (
        fault_of,
    )  # netCDF is slow to import, and planning needs none

    for place in (".", "tables", "figures", "shards/**"):
        for partial in list(plan.folder.glob(f"{place}/.*{PARTIAL_SUFFIX}")):
            _remove(partial)
    reasons = []
    for stage in shard_stages(plan.study):
        if not Path(plan.settings_file(stage)).exists():
            continue  # the settings are new, so every shard is computed anyway
        written = Path(plan.settings_file(stage)).stat().st_mtime
        for _, shard in plan.settings["datasets"].shards(stage, plan.shards(stage)):
            if shard.path.exists() and (fault := fault_of(shard)):
                if shard.path.stat().st_mtime >= written:
                    reasons.append(f"The shard {shard.path} {fault}, and will be computed again.")
                shard.path.unlink()
    return reasons
