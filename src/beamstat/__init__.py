"""Error budgets for antenna arrays whose errors repeat from tile to tile."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from beamstat.exceptions import ResultsError, StudyError, StudyWarning

if TYPE_CHECKING:
    from beamstat import paper, plot
    from beamstat.api import evaluate, predict, simulate
    from beamstat.fitting.api import fit
    from beamstat.storage.results import open_results
    from beamstat.units import power, sample

__version__ = "0.3.1"
__all__ = [
    "ResultsError",
    "StudyError",
    "StudyWarning",
    "evaluate",
    "fit",
    "open_results",
    "paper",
    "plot",
    "power",
    "predict",
    "sample",
    "simulate",
]

# Every file has one writer and is renamed into place, and HDF5's locks fail on NFS and Lustre.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

# Imported on first use, since every job and every parse of the Snakefile imports this package.
_HOMES = {
    "evaluate": "api",
    "fit": "fitting.api",
    "open_results": "storage.results",
    "power": "units",
    "predict": "api",
    "sample": "units",
    "simulate": "api",
}


def __getattr__(name: str) -> object:
    if name in ("paper", "plot"):
        return import_module(f"beamstat.{name}")
    if name in _HOMES:
        return getattr(import_module(f"beamstat.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'beamstat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
