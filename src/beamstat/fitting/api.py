"""The way in from Python."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from beamstat.exceptions import StudyError
from beamstat.fitting.bench import lay_out
from beamstat.fitting.components import fit_components
from beamstat.fitting.result import Fit
from beamstat.fitting.screening import find_dead
from beamstat.reading.measurements import read_measurements


def fit(
    measured: str | os.PathLike[str] | pd.DataFrame,
    *,
    K: int,
    N: int | None = None,
    Ky: int = 1,
    columns: Sequence[str] | None = None,
) -> Fit:
    """Estimate how much of some units' errors each structure makes.

    The model is ``y[unit, n] = common[unit] + fixed[n] + Σ sign·error[structure, unit, source]``,
    for phases and for gains in dB, fitted by restricted maximum likelihood. It holds for roughly
    Gaussian errors below about 50° rms. Dead channels and outliers are named and left out.

    Args:
        measured: A file or a DataFrame, with a row for each unit and element (``unit``,
            ``element``, ``phase_deg``, ``gain_db``) or a row of phases for each unit.
        K: The elements of a tile along x.
        N: The elements along x, for a panel whose elements are numbered, along x first.
        Ky: The elements of a tile along y.
        columns: What each column holds, in place of its heading.

    Returns:
        The fit, with its ``table``, ``budget``, ``sweep``, ``excluded`` and ``notes``.

    Raises:
        StudyError: If the measurements cannot be read, or do not suit the array.
    """
    measurements = read_measurements(measured, columns)
    bench = lay_out(measurements, K, N, Ky)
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
    return Fit(bench, components, dead, measurements.layout)
