"""The way in from Python."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from beamstat.exceptions import StudyError, quoted
from beamstat.fitting.bench import lay_out
from beamstat.fitting.components import fit_components
from beamstat.fitting.result import Fit
from beamstat.fitting.screening import find_dead
from beamstat.fitting.strata import RANDOM_STRUCTURES
from beamstat.reading.measurements import read_measurements
from beamstat.reading.touchstone import read_touchstone, touchstone_paths
from beamstat.reading.values import Number
from beamstat.study.budget import read_budget

_MOST_GROUPS = 8

FilePath = str | os.PathLike[str]
Groups = Mapping[str, Sequence[object] | None]


def _checked_groups(given: str | Sequence[str] | Groups) -> Groups:
    """Return each group's labels, or None where a column holds them."""
    names = [given] if isinstance(given, str) else given
    groups = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
    if len(groups) > _MOST_GROUPS:
        cause = f"{len(groups)} groups are past the limit of {_MOST_GROUPS}"
        raise StudyError(cause, "Fit those that could share an error")
    for name in groups.keys() & {*RANDOM_STRUCTURES, "fixed"}:
        cause = f"the group {quoted(name)} has the name of a structure that is fitted anyway"
        raise StudyError(cause, "Leave it out, or rename it")
    read_budget({name: {"sigma_deg": 1} for name in groups})  # each is to name a contributor
    return groups


def fit(
    measured: FilePath | pd.DataFrame | Sequence[FilePath],
    *,
    K: int,
    N: int | None = None,
    Ky: int = 1,
    columns: Sequence[str] | None = None,
    groups: str | Sequence[str] | Groups = (),
    frequency_ghz: float | None = None,
    parameter: str | None = None,
    file_names: str | None = None,
) -> Fit:
    """Estimate how much of some units' errors each structure makes.

    The model is ``y[unit, n] = common[unit] + fixed[n] + Σ sign·error[structure, unit, source]``,
    for phases and for gains in dB, fitted by restricted maximum likelihood. It holds for roughly
    Gaussian errors below about 50° rms. Dead channels and outliers are named and left out.

    Args:
        measured: A file or a DataFrame, with a row for each unit and element (``unit``,
            ``element``, ``phase_deg``, ``gain_db``) or a row of phases for each unit. Or
            Touchstone files, one for each unit and channel, as a list or a folder.
        K: The elements of a tile along x.
        N: The elements along x, for a panel whose elements are numbered, along x first.
        Ky: The elements of a tile along y.
        columns: What each column holds, in place of its heading.
        groups: Further sets of elements that may share an error: the headings of columns of
            labels, or a mapping from each name to a label for every element, along x first.
        frequency_ghz: Which of several frequencies to fit.
        parameter: What to take from Touchstone files; S21 if left out.
        file_names: How their names give the unit and channel, such as ``{unit}_{element}``.

    Returns:
        The fit, with its ``table``, ``budget``, ``sweep``, ``groups``, ``excluded`` and ``notes``.

    Raises:
        StudyError: If the measurements cannot be read, or do not suit the array.
    """
    named = _checked_groups(groups)
    in_columns = [name for name, labels in named.items() if labels is None]
    if frequency_ghz is not None:
        frequency_ghz = Number(1e-6, 1e6)(frequency_ghz)
    if paths := touchstone_paths(measured):
        if columns or in_columns:
            raise StudyError(
                "Touchstone files have no columns",
                "Take the groups from a study" if in_columns else "Leave out columns",
            )
        measurements = read_touchstone(paths, frequency_ghz, parameter or "S21", file_names)
    elif parameter or file_names:
        cause = "only Touchstone files have a parameter, or are known by their names"
        raise StudyError(cause, "Leave it out for a table")
    else:
        measurements = read_measurements(
            measured, columns, groups=in_columns, frequency_ghz=frequency_ghz
        )
    listed = {name: labels for name, labels in named.items() if labels is not None}
    bench = lay_out(measurements, K, N, Ky, listed)
    dead = np.zeros((len(bench.serials), bench.layout.size), dtype=bool)
    if "amplitude_db" in bench.values:
        dead = find_dead(bench.values["amplitude_db"])
    with threadpool_limits(1):  # most matrices are small, and threads only get in each other's way
        components = {
            quantity: found
            for quantity, values in bench.values.items()
            if (found := fit_components(np.where(dead, np.nan, values), bench.layout, quantity))
        }
    if not components:
        cause = "the measurements hold no random error: every unit is like the others"
        raise StudyError(cause, "Check the columns, and that the units are not copies")
    return Fit(bench, components, dead, measurements.layout, measurements.spare_labels)
