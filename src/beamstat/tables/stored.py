"""The datasets and tables of a run, read back for its figures and its report."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from beamstat.storage.results import open_dataset
from beamstat.tables.comparison import Comparison

_NAMES = ("contributor", "fix_first", "requirement", "limited_by")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read a table as it was written, so that a contributor called 1 or NA stays text."""
    read = partial(pd.read_csv, path, keep_default_na=False, na_values=[""])
    table = read(dtype=dict.fromkeys(_NAMES, str))
    # Rows are found by their axis values, whose last bit the fast parser of pandas 2 can change.
    floats = list(table.select_dtypes(float))
    return table.assign(**read(dtype=object, usecols=floats).astype(float))


class StoredRun:
    """A run's files, by the names that the workflow gives them."""

    def __init__(self, paths: Mapping[str, str]) -> None:
        self._paths, self._tables = paths, dict[str, pd.DataFrame]()
        self.comparison = Comparison.open(paths["statistics"])
        self.study, self.cells = self.comparison.study, self.comparison.cells

    def dataset(self, name: str) -> xr.Dataset:
        """Open a dataset lazily; the caller closes it."""
        return open_dataset(self._paths[name])

    def table(self, name: str) -> pd.DataFrame | None:
        """Read a table, once; None if the study has no such table."""
        if name in self._paths and name not in self._tables:
            self._tables[name] = read_table(self._paths[name])
        return self._tables.get(name)
