"""Merging shards into whole datasets, a slab at a time."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import ResultsError
from beamstat.storage import software
from beamstat.storage.identity import Shard
from beamstat.storage.netcdf import creating, global_attributes, set_attributes
from beamstat.storage.shards import opening, read, software_of
from beamstat.storage.slabs import slabs
from beamstat.storage.variables import (
    CUT,
    MAP,
    MAP_PREFIX,
    Variables,
    analytic_variables,
    simulation_variables,
)
from beamstat.study.grid import Point, Study

PlacedShards = Sequence[tuple[Point, Shard]]
"""Shards, each with the values of the axes that it holds fixed."""


def gather(study: Study, shards: PlacedShards, targets: Mapping[str, Any]) -> software.Software:
    """Copy the named variables into arrays over the whole study, and miss no cell.

    Returns the versions that computed the shards.
    """
    filled, versions = np.zeros(study.shape, dtype=bool), []
    for point, shard in shards:
        origin = [values.index(point.get(name, values[0])) for name, values in study.sweep.items()]
        with opening(shard) as file:
            versions.append(software.recorded(file))
            for slab in slabs(study.narrowed(point)):
                place = tuple(
                    slice(start + part.start, start + part.stop)
                    for start, part in zip(origin, slab, strict=True)
                )
                for name, target in targets.items():
                    target[place] = read(shard, file, name, slab)
                filled[place] = True
    if not filled.all():
        raise ResultsError(f"{np.count_nonzero(~filled)} of {filled.size} cells are in no shard.")
    return software.combined(versions)


def gathered(study: Study, shards: PlacedShards, variables: Variables) -> dict[str, np.ndarray]:
    """Return some scalar variables over a whole study."""
    arrays = {name: np.empty(study.shape) for name in variables}
    gather(study, shards, arrays)
    return arrays


def write_datasets(
    study: Study, shards: Mapping[str, PlacedShards], paths: Mapping[str, str | Path]
) -> None:
    """Write the datasets that ``paths`` names: ``statistics``, and any ``patterns`` and ``maps``.

    ``shards`` holds those of every stage, by its name: the datasets record the software of all.
    """
    stages = {"analytic": analytic_variables(study), "simulation": simulation_variables(study)}
    variables = dict(sorted(item for names in stages.values() for item in names.items()))
    others = (shard for stage in shards.keys() - stages.keys() for _, shard in shards[stage])
    versions, attributes = [*map(software_of, others)], global_attributes(study)
    with ExitStack() as stack:
        stored: dict[str, Any] = {}
        for dataset, path in paths.items():
            over = {"statistics": (), "patterns": CUT, "maps": MAP}[dataset]
            names = {
                name: name.removeprefix(MAP_PREFIX)
                for name in variables
                if variables[name].over == over
            }
            own = {short: variables[name] for name, short in names.items()}
            file = stack.enter_context(creating(path, study, own, attributes))
            stored |= {name: file[short] for name, short in names.items()}
        # Scalars are few enough to collect in memory, which saves many small writes.
        scalars = {name: np.empty(study.shape) for name in variables if not variables[name].over}
        for stage, held in stages.items():
            targets = {name: (stored | scalars)[name] for name in held}
            versions.append(gather(study, shards[stage], targets))
        for name, values in scalars.items():
            stored[name][:] = values
        for group in {variable.group() for variable in stored.values()}:
            set_attributes(group, software.as_attribute(software.combined(versions)))
            group.sync()  # so that a full disk shows before any file is put in place
