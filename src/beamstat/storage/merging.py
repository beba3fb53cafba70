"""Merging shards into whole datasets, a slab at a time."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import ResultsError
from beamstat.storage import software
from beamstat.storage.identity import Shard
from beamstat.storage.netcdf import creating, global_attributes
from beamstat.storage.shards import opening, read, software_of
from beamstat.storage.slabs import slabs
from beamstat.storage.variables import analytic_variables, simulation_variables
from beamstat.study.grid import Point, Study

PlacedShards = Sequence[tuple[Point, Shard]]
"""Shards, each with the values of the axes that it holds fixed."""


def gather(study: Study, shards: PlacedShards, targets: Mapping[str, Any]) -> None:
    """Copy the named variables into arrays over the whole study, and miss no cell."""
    filled = np.zeros(study.shape, dtype=bool)
    for point, shard in shards:
        origin = [values.index(point.get(name, values[0])) for name, values in study.sweep.items()]
        with opening(shard) as file:
            for slab in slabs(study.narrowed(point).shape, study.angles):
                place = tuple(
                    slice(start + part.start, start + part.stop)
                    for start, part in zip(origin, slab, strict=True)
                )
                for name, target in targets.items():
                    target[place] = read(shard, file, name, slab)
                filled[place] = True
    if not filled.all():
        raise ResultsError(f"{np.count_nonzero(~filled)} of {filled.size} cells are in no shard.")


def write_datasets(
    study: Study,
    shards: Mapping[str, PlacedShards],
    statistics_path: str | Path,
    patterns_path: str | Path | None,
) -> None:
    """Write ``statistics.nc`` and, if the study has patterns, ``patterns.nc``.

    ``shards`` holds those of every stage, by its name: the datasets record the software of all.
    """
    stages = {"analytic": analytic_variables(study), "simulation": simulation_variables(study)}
    variables = dict(sorted(item for names in stages.values() for item in names.items()))
    scalars = {name: variable for name, variable in variables.items() if not variable.pattern}
    patterns = {name: variable for name, variable in variables.items() if variable.pattern}
    versions = (software_of(shard) for placed in shards.values() for _, shard in placed)
    attributes = global_attributes(study) | software.as_attribute(software.combined(versions))
    with ExitStack() as stack:
        # Scalars are few enough to collect in memory, which saves many small writes.
        collected = {name: np.empty(study.shape) for name in scalars}
        targets: dict[str, Any] = dict(collected)
        statistics = stack.enter_context(creating(statistics_path, study, scalars, attributes))
        if patterns_path:
            file = stack.enter_context(creating(patterns_path, study, patterns, attributes))
            targets |= {name: file[name] for name in patterns}
        for stage, names in stages.items():
            gather(study, shards[stage], {name: targets[name] for name in names})
        for name, values in collected.items():
            statistics[name][:] = values
        statistics.sync()
