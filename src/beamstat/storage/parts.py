"""Parts: the sums over one share of the trials of a shard's cells."""

from collections.abc import Iterable, Iterator, Sequence

import netCDF4
import numpy as np

from beamstat.storage import software
from beamstat.storage.atomic import replacing
from beamstat.storage.identity import Shard
from beamstat.storage.shards import opening, read

_VALUES_HELD = 1 << 23


def write_tallies(part: Shard, tallies: Iterable[np.ndarray]) -> None:
    """Store one packed tally after another."""
    with replacing(part.path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.fingerprint = part.fingerprint
        file.setncatts(software.as_attribute(software.installed()))
        file.createDimension("value", None)
        file.createDimension("cell", None)
        sums = file.createVariable(
            "sums", "f8", ("value",), zlib=True, complevel=1, fletcher32=True, chunksizes=(1 << 14,)
        )
        ends = file.createVariable("ends", "i8", ("cell",), fletcher32=True)
        for cell, tally in enumerate(tallies):
            sums[len(sums) :] = tally
            ends[cell] = len(sums)


def _bounds(part: Shard, file: netCDF4.Dataset) -> np.ndarray:
    return np.append(0, read(part, file, "ends", slice(None)))


def _tallies(part: Shard, first: int, count: int) -> list[np.ndarray]:
    with opening(part) as file:
        bounds = _bounds(part, file)[first : first + count + 1]
        sums = read(part, file, "sums", slice(bounds[0], bounds[-1]))
    return np.split(sums, bounds[1:-1] - bounds[0])


def tallies_by_cell(parts: Sequence[Shard]) -> Iterator[Iterable[np.ndarray]]:
    """Yield each cell's tallies from all parts, with one file open at a time.

    Opening a file costs more than a small tally does, so small ones are read several cells
    ahead. Where one cell's tallies are too many to hold, each is read when it is asked for.
    """
    with opening(parts[0]) as file:
        sizes = np.diff(_bounds(parts[0], file))
    ahead = int(_VALUES_HELD // (len(parts) * sizes.max()))
    for first in range(0, sizes.size, ahead or 1):
        if ahead:
            yield from zip(*(_tallies(part, first, ahead) for part in parts), strict=True)
        else:
            yield (_tallies(part, first, 1)[0] for part in parts)
