"""The layout that shards and datasets share: dense over a study's axes, following CF."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from beamstat import __version__
from beamstat.model.array import even_sines
from beamstat.reading.values import spell
from beamstat.storage import software
from beamstat.storage.atomic import replacing
from beamstat.storage.slabs import slab_shape
from beamstat.storage.variables import Variables, direction_sizes
from beamstat.study.grid import Study

FORMAT_VERSION = 1
PAPER_TITLE = "Некоторые вопросы статистики линейных антенных решеток"
_DIRECTIONS = {
    "sin_theta": "sine of the angle from broadside, along a line or in a panel's plane of scan",
    "u": "sin(theta) cos(phi), along x",
    "v": "sin(theta) sin(phi), along y",
}
_GEOMETRY = (
    "The array lies in the x-y plane with broadside along +z, and phi runs from +x toward +y. "
    "The field is the sum of a exp(+2 pi i (u x + v y)), so a positive phase leads, and a beam "
    "scanned toward +x has phases that fall along x. An element's exponent is on its power."
)


def coordinates(study: Study, variables: Variables) -> dict[str, tuple[np.ndarray, dict[str, str]]]:
    """Return the values and the attributes of each coordinate that some variables have."""
    result = {}
    for name, values in study.sweep.items():
        axis = study.axes[name]
        units = {} if isinstance(values[0], str) else {"units": axis.cf_units}
        result[name] = np.array(values), {"long_name": axis.description, **units}
    used = {name for variable in variables.values() for name in variable.over}
    for name, size in direction_sizes(study).items():
        if name in used:
            result[name] = even_sines(size), {"long_name": _DIRECTIONS[name], "units": "1"}
    for _, attributes in result.values():
        attributes["coverage_content_type"] = "coordinate"
    return result


def global_attributes(study: Study) -> dict[str, Any]:
    """Return what a dataset says of itself, which is nothing of the machine or the author."""
    resolved = study.resolved()
    del resolved["dataset"]
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return {
        "Conventions": "CF-1.11",
        "title": f"beamstat study {study.name}",
        "source": f"beamstat {__version__}: analytic statistics and Monte Carlo simulation",
        "history": f"{now} created by beamstat {__version__}",
        "references": f"{PAPER_TITLE} (Some questions of the statistics of linear antenna arrays)",
        "geometry": _GEOMETRY,
        "date_created": now,
        "format_version": np.int32(FORMAT_VERSION),
        "software_version": __version__,
        "seed": study.simulation.seed,
        "trials": study.simulation.trials,
        "study": json.dumps(resolved),
        "fixed_axes": json.dumps({name: spell(value) for name, value in study.fixed_axes.items()}),
    } | software.as_attribute(software.installed())


def set_attributes(owner: netCDF4.Dataset | netCDF4.Variable, values: Mapping[str, Any]) -> None:
    """Set attributes, with all text as characters in UTF-8.

    Left to itself, netCDF4 stores text beyond ASCII as a variable-length string, a type that
    Octave cannot read.
    """
    for name, value in values.items():
        owner.setncattr(name, value.encode() if isinstance(value, str) else value)


def _write_labels(file: netCDF4.Dataset, name: str, values: np.ndarray) -> netCDF4.Variable:
    """Write a text axis as rows of characters, which ``_Encoding`` makes strings in Python."""
    characters = np.char.encode(values, "utf-8").view("S1").reshape(values.size, -1)
    # CF allows text only in an auxiliary coordinate, on a dimension of another name.
    dimensions = tuple(
        map(file.createDimension, (f"{name}_index", f"{name}_strlen"), characters.shape)
    )
    labels = file.createVariable(name, "S1", dimensions)
    labels[:] = characters
    labels.setncattr("_Encoding", "utf-8")  # last, since with it older netCDF4 fails to write
    return labels


def _define(file: netCDF4.Dataset, study: Study, variables: Variables, *, checksums: bool) -> None:
    dimensions, labels = [], []
    for name, (values, attributes) in coordinates(study, variables).items():
        if values.dtype.kind == "U":
            coordinate = _write_labels(file, name, values)
            labels.append(name)
        else:
            dimension = file.createDimension(name, values.size)
            coordinate = file.createVariable(name, values.dtype, (dimension,))
            coordinate[:] = values
        dimensions.append(coordinate.dimensions[0])
        set_attributes(coordinate, attributes)
    piece = slab_shape(study)
    for name, variable in variables.items():
        chunks = (*piece, *(len(file.dimensions[over]) for over in variable.over))
        data = file.createVariable(
            name,
            "f8",
            (*dimensions[: len(piece)], *variable.over),
            fill_value=np.nan,
            fletcher32=checksums,
            chunksizes=chunks if checksums else None,
        )
        set_attributes(data, variable.attributes)
        if labels:
            data.coordinates = " ".join(labels)
        if checksums:
            data.set_var_chunk_cache(size=1)  # chunks are written whole, once


@contextmanager
def creating(
    path: str | Path,
    study: Study,
    variables: Variables,
    attributes: dict[str, Any],
    *,
    checksums: bool = False,
) -> Iterator[netCDF4.Dataset]:
    """Give a new file to fill in, which appears at ``path`` only when it is whole."""
    with replacing(path) as partial, netCDF4.Dataset(partial, "w") as file:
        set_attributes(file, attributes)
        _define(file, study, variables, checksums=checksums)
        yield file
