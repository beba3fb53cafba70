"""The frame of every script. It imports little, so that a small job stays small."""

import gc
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beamstat.exceptions import ResultsError

if TYPE_CHECKING:
    from beamstat.pipeline.settings import Settings
    from beamstat.storage.identity import Shard
    from beamstat.study.grid import Point, Study

_SECONDS_BETWEEN_COUNTS = 0.25
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # more than the imports of any job make


def count_file(log: str | Path) -> Path:
    """Return the file in which a running job, on whichever node, keeps its count of trials."""
    return Path(log).with_suffix(".count")


@contextmanager
def sparing_collections() -> Iterator[None]:
    """Run the garbage collector rarely while libraries load, and not on their objects at exit."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


class Job:
    """What Snakemake gives a script, in beamstat's terms."""

    def __init__(self, snakemake: Any) -> None:
        self._snakemake = snakemake
        self._point = {name: text for name, text in snakemake.wildcards.items() if name != "part"}
        self._trials, self._counted_at = 0, time.monotonic()

    @cached_property
    def settings(self) -> "Settings":
        """The settings of the job's stage."""
        from beamstat.pipeline.settings import Settings

        return Settings(self._snakemake.params.settings)

    def shard(self) -> tuple["Study", "Shard"]:
        """Return the cells that the job computes, and the shard or the part that it writes."""
        path, part = self._snakemake.output[0], self._snakemake.wildcards.get("part", "")
        return self.settings.cells_at(self._point), self.settings.shard(path, self._point, part)

    def parts(self) -> list["Shard"]:
        """Return the parts that the job adds up."""
        paths = self._snakemake.input.parts
        return [self.settings.shard(path, self._point, Path(path).stem) for path in paths]

    def shards(self) -> dict[str, list[tuple["Point", "Shard"]]]:
        """Return the shards that the job reads, by stage, each with its place in the study."""
        return {
            stage: self.settings.shards(stage, self._snakemake.input[f"{stage}_shards"])
            for stage in self.settings.content["shards"]
        }

    def advance(self, trials: int) -> None:
        """Count some more finished trials, for the progress bar."""
        self._trials += trials
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._counted_at = time.monotonic()
            with suppress(OSError):  # the progress bar must not fail a job
                count_file(self._snakemake.log[0]).write_text(str(self._trials))


def _cause(error: Exception, log: Path) -> str:
    if isinstance(error, ResultsError):
        return str(error)
    if "HDF error" in str(error):  # all that netCDF says of a failed write
        return f"a netCDF file could not be written; is the disk or the quota full? See {log}."
    return f"{type(error).__name__}: {error}. See {log}."


@contextmanager
def running(snakemake: Any) -> Iterator[Job]:
    """Send a job's output to its log, and the cause of a failure to the terminal too.

    Scripts import the numerical libraries inside this block, where they load faster
    and a failure to load is logged. The process ends with the block.
    """
    path, start = Path(snakemake.log[0]), time.perf_counter()
    os.environ["PYDANTIC_DISABLE_PLUGINS"] = "__all__"  # or it searches every installed package
    try:
        with path.open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
            print(f"Thread pools: {os.environ.get('OMP_NUM_THREADS')}", flush=True)
            try:
                with sparing_collections():
                    yield Job(snakemake)
            except Exception:
                traceback.print_exc()
                raise
            print(f"Finished in {time.perf_counter() - start:.3f} s.")
    except Exception as error:  # noqa: BLE001
        sys.exit(f"beamstat: {snakemake.rule} failed: {_cause(error, path)}")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)  # the user knows why, and needs no traceback
    finally:
        count_file(path).unlink(missing_ok=True)
    # Every output is closed and in place. Unloading the libraries would add 5% to a small job.
    os._exit(0)
