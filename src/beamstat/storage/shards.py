"""Shards: the results of one job, marked with what they were computed from."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import netCDF4
import numpy as np

from beamstat.exceptions import ResultsError
from beamstat.storage import software
from beamstat.storage.identity import Shard
from beamstat.storage.netcdf import creating
from beamstat.storage.slabs import Work, slabs

# A sound shard must not be thrown away for want of files, memory or permission.
_SYSTEM_ERRORS = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.EACCES)


def write_shard(shard: Shard, work: Work, inherited: Iterable[software.Software] = ()) -> None:
    """Evaluate every point of a grid into a shard; ``inherited`` computed what it draws on."""
    versions = software.combined([software.installed(), *inherited])
    attributes = {"fingerprint": shard.fingerprint} | software.as_attribute(versions)
    with creating(shard.path, work.grid, work.variables, attributes, checksums=True) as file:
        for slab in slabs(work.grid):
            for name, values in work.arrays(slab).items():
                file[name][slab] = values


class ShardError(ResultsError):
    """A shard that must not be merged."""

    def __init__(self, shard: Shard, fault: str) -> None:
        super().__init__(f"The shard {shard.path} {fault}. Delete it and run again.")
        self.fault = fault


def read(shard: Shard, file: netCDF4.Dataset, name: str, index: Any) -> np.ndarray:
    """Read part of a variable of an open shard, which checks its checksum."""
    try:
        file[name].set_var_chunk_cache(size=1 << 18)
        return file[name][index]
    except (OSError, RuntimeError, IndexError) as error:
        raise ShardError(shard, f"is damaged ({error})") from None


@contextmanager
def opening(shard: Shard) -> Iterator[netCDF4.Dataset]:
    """Open a shard, refusing one that is missing, truncated or of another study."""
    try:
        file = netCDF4.Dataset(shard.path)
    except (OSError, RuntimeError) as error:
        if getattr(error, "errno", None) in _SYSTEM_ERRORS:
            raise
        fault = f"is damaged ({error})" if shard.path.exists() else "is missing"
        raise ShardError(shard, fault) from None
    with file:
        if getattr(file, "fingerprint", None) != shard.fingerprint:
            raise ShardError(shard, "belongs to another study, cell or version of beamstat")
        file.set_auto_mask(False)
        yield file


def software_of(shard: Shard) -> software.Software:
    """Return the versions that computed a shard."""
    with opening(shard) as file:
        return software.recorded(file)


def fault_of(shard: Shard) -> str | None:
    """Say why a shard would not open; None if it would."""
    try:
        with opening(shard):
            return None
    except ShardError as error:
        return error.fault
