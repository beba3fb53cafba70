"""Error budgets for linear antenna arrays whose phase errors repeat."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from beamstat.exceptions import ResultsError, StudyError, StudyWarning

if TYPE_CHECKING:
    from beamstat import paper
    from beamstat.api import predict, simulate
    from beamstat.storage.results import open_results

__version__ = "0.1.0"
__all__ = [
    "ResultsError",
    "StudyError",
    "StudyWarning",
    "open_results",
    "paper",
    "predict",
    "simulate",
]

# Every file has one writer and is renamed into place, and HDF5's locks fail on NFS and Lustre.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

# Imported on first use, since every job and every parse of the Snakefile imports this package.
_HOMES = {"predict": "api", "simulate": "api", "open_results": "storage.results"}


def __getattr__(name: str) -> object:
    if name == "paper":
        return import_module("beamstat.paper")
    if name in _HOMES:
        return getattr(import_module(f"beamstat.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'beamstat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
