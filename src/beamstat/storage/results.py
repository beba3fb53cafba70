"""Opening the datasets of a finished run."""

import json
import os
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

from beamstat.exceptions import ResultsError
from beamstat.storage.netcdf import FORMAT_VERSION
from beamstat.storage.variables import MAP_PREFIX
from beamstat.study.grid import Study


def open_dataset(path: str | Path) -> xr.Dataset:
    """Open one of a run's netCDF files lazily, with each axis as a dimension."""
    try:
        stored = xr.open_dataset(path, engine="netcdf4", cache=False)
    except (OSError, RuntimeError) as error:
        raise ResultsError(f"{path} cannot be opened: {error}") from None
    version = stored.attrs.get("format_version")
    if str(version) != str(FORMAT_VERSION):
        stored.close()
        if version is None:
            raise ResultsError(f"{path} has no format_version, so it is not a beamstat dataset.")
        raise ResultsError(
            f"{path} has format_version {version}, and this beamstat reads up to "
            f"{FORMAT_VERSION}. Upgrade beamstat to open it."
        )
    labels = {name: str(name).removesuffix("_index") for name in stored.dims}
    dataset = stored.swap_dims({name: label for name, label in labels.items() if name != label})
    dataset.set_close(stored.close)
    return dataset


def open_results(folder: str | os.PathLike[str]) -> xr.Dataset:
    """Open the statistics of a run or a bundle, with any patterns and maps.

    The variables of ``maps.nc`` get the prefix ``map_``. The statistics are read at once
    and the rest when it is used, so close the dataset, or use it in a ``with`` block.

    Raises:
        ResultsError: if the files are missing, damaged, of different studies, or of a
            newer format.
    """
    folder = Path(folder)
    if not (folder / "statistics.nc").is_file():
        raise ResultsError(f"{folder} is not a results folder: it holds no statistics.nc.")
    with open_dataset(folder / "statistics.nc") as stored:
        statistics = stored.load()
    wanted = json.loads(statistics.attrs["study"])["patterns"] or {}
    dataset = statistics
    with ExitStack() as opened:
        for key, name, prefix in (("angles", "patterns.nc", ""), ("map", "maps.nc", MAP_PREFIX)):
            if wanted.get(key) and (folder / name).exists():
                more = opened.enter_context(open_dataset(folder / name))
                if more.attrs["study"] != statistics.attrs["study"]:
                    raise ResultsError(f"The datasets in {folder} are of different studies.")
                dataset = dataset.assign({f"{prefix}{each}": more[each] for each in more.data_vars})
        dataset.set_close(opened.pop_all().close)
    return dataset


def study_of(dataset: xr.Dataset) -> Study:
    """Return the study that a dataset carries."""
    return Study.model_validate(json.loads(dataset.attrs["study"]))
