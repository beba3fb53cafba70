"""Keeping a results folder sound through crashes, failed jobs and concurrent runs."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from beamstat.exceptions import ResultsError
from beamstat.pipeline import stamps
from beamstat.pipeline.outputs import OUTPUTS
from beamstat.pipeline.plan import PRIVATE, STAMPS, Plan
from beamstat.storage.atomic import PARTIAL_SUFFIX

_EARLIER = f"{PRIVATE}/earlier"


def refuse_foreign_files(folder: Path) -> None:
    """Refuse a folder that is new to beamstat, and has a file that a run would replace."""
    if (folder / PRIVATE).exists() or (folder / "shards/analytic").exists():
        return
    for name in (*(output.path for output in OUTPUTS.values()), "publication"):
        if (folder / name).exists():
            raise ResultsError(
                f"{folder / name} is not from a run in this folder, and a run could replace it. "
                "Move it, or choose another results folder."
            )


@cache
def _lock(folder: Path) -> BaseFileLock:
    refuse_foreign_files(folder)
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
    for output in OUTPUTS.values():
        earlier, result = folder / _EARLIER / output.path, folder / output.path
        if earlier.exists() and not result.exists():
            # Snakemake records a failed job's inputs as if it had succeeded, and would take the
            # earlier result for current.
            stamps.renew(folder / STAMPS / output.stage)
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


def unsound_shards(plan: Plan) -> Iterator[tuple[Path, str]]:
    """Yield each shard that a merge would refuse, with a line to tell the user if it is news."""
    for stage, paths in plan.shards.items():
        stamp = Path(plan.stamp(stage))
        if not stamp.exists():
            continue  # the settings are new, so every shard is computed anyway
        from beamstat.storage.shards import fault_of  # netCDF is slow to import

        for _, shard in plan.settings["datasets"].shards(stage, paths):
            if shard.path.exists() and (fault := fault_of(shard)):
                seems_current = shard.path.stat().st_mtime >= stamp.stat().st_mtime
                reason = f"The shard {shard.path} {fault}, and will be computed again.\n"
                yield shard.path, reason if seems_current else ""


def remove_leftovers(plan: Plan) -> list[str]:
    """Remove what a killed job left, and the shards that would be refused; return the reasons."""
    places = (".", "tables", "figures", "shards/**")
    for pattern in (*(f"{place}/.*{PARTIAL_SUFFIX}" for place in places), "logs/**/*.count"):
        for leftover in list(plan.folder.glob(pattern)):
            _remove(leftover)
    unsound = dict(unsound_shards(plan))
    for path in unsound:
        path.unlink()
    return list(unsound.values())
