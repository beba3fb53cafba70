"""Opening the datasets of a finished run."""

import json
import os
from pathlib import Path

import xarray as xr

from beamstat.exceptions import ResultsError
from beamstat.storage.netcdf import FORMAT_VERSION
from beamstat.study.grid import Study


def open_dataset(path: str | Path) -> xr.Dataset:
    """Open ``statistics.nc`` or ``patterns.nc`` lazily, with each axis as a dimension."""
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
    """Open the statistics and, where there are any, the patterns of a run or a bundle.

    The statistics are read at once and the patterns when they are used, so close the
    dataset, or use it in a ``with`` block.

    Raises:
        ResultsError: if the files are missing, damaged, of different studies, or of a
            newer format.
    """
    folder = Path(folder)
    if not (folder / "statistics.nc").is_file():
        raise ResultsError(f"{folder} is not a results folder: it holds no statistics.nc.")
    with open_dataset(folder / "statistics.nc") as stored:
        statistics = stored.load()
    if not (
        json.loads(statistics.attrs["study"])["patterns"] and (folder / "patterns.nc").exists()
    ):
        return statistics
    patterns = open_dataset(folder / "patterns.nc")
    if patterns.attrs["study"] != statistics.attrs["study"]:
        patterns.close()
        raise ResultsError(f"The two datasets in {folder} are of different studies.")
    dataset = statistics.assign(patterns.data_vars)
    dataset.set_close(patterns.close)
    return dataset


def study_of(dataset: xr.Dataset) -> Study:
    """Return the study that a dataset carries."""
    return Study.model_validate(json.loads(dataset.attrs["study"]))
