"""The frame of every script."""

import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from beamstat.exceptions import ResultsError
from beamstat.pipeline.settings import Settings


def _cause(error: Exception, log: Path) -> str:
    if isinstance(error, ResultsError):
        return str(error)
    if "HDF error" in str(error):  # all that netCDF says of a failed write
        return f"a netCDF file could not be written; is the disk or the quota full? See {log}."
    return f"{type(error).__name__}: {error}. See {log}."


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Send a job's output to its log, and the cause of a failure to the terminal too."""
    path, start = Path(snakemake.log[0]), time.perf_counter()
    try:
        with path.open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
            print(f"Thread pools: {os.environ.get('OMP_NUM_THREADS')}", flush=True)
            try:
                yield
            except Exception:
                traceback.print_exc()
                raise
            print(f"Finished in {time.perf_counter() - start:.3f} s.")
    except Exception as error:  # noqa: BLE001
        sys.exit(f"beamstat: {snakemake.rule} failed: {_cause(error, path)}")


@contextmanager
def running(snakemake: Any) -> Iterator[Settings]:
    """Log a job, and give it the settings of its stage."""
    with logged(snakemake):
        yield Settings.read(snakemake.input.settings)
