"""The versions of the software that computed some numbers, which travel with those numbers."""

import json
import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import netCDF4

Software = dict[str, list[str]]
"""The versions of each package. There are several where shards differ."""

ATTRIBUTE = "computed_with"
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


@cache
def _loaded_version(name: str) -> str:
    return version(name)  # takes milliseconds, which a short call would feel


def installed() -> Software:
    """Return the versions of Python and of the numerical libraries in this process."""
    libraries = {name: [_loaded_version(name)] for name in _LIBRARIES}
    return {"python": [platform.python_version()]} | libraries


def _in_release_order(version: str) -> tuple[list[int], str]:
    # Not packaging's Version, which refuses a Python such as 3.14.0+.
    return [int(number) for number in re.findall(r"\d+", version)], version


def combined(records: Iterable[Software]) -> Software:
    """Return every version that any record names, the newest last."""
    versions: dict[str, set[str]] = {}
    for record in records:
        for name, listed in record.items():
            versions.setdefault(name, set()).update(listed)
    return {name: sorted(found, key=_in_release_order) for name, found in versions.items()}


def as_attribute(software: Software) -> dict[str, str]:
    """Return the netCDF attribute that holds a record."""
    return {ATTRIBUTE: json.dumps(software)}


def recorded(file: netCDF4.Dataset) -> Software:
    """Return an open file's record; it is empty if the file has none."""
    return dict(json.loads(getattr(file, ATTRIBUTE, "{}")))


def software_in(path: Path) -> Software:
    """Return a dataset's record."""
    with netCDF4.Dataset(path) as file:
        return recorded(file)


def mixtures(software: Software) -> str:
    """Name the packages that have several versions, as ``numpy 2.3.0 and 2.4.1``."""
    mixed = {name: listed for name, listed in software.items() if len(listed) > 1}
    return ", ".join(f"{name} {' and '.join(listed)}" for name, listed in mixed.items())
