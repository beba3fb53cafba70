"""The data behind the report's cell picker and comparison table, of bounded size."""

import base64
import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from beamstat.figures.selection import highest_of_runs, sample
from beamstat.report.findings import worst_cells
from beamstat.study.grid import Study
from beamstat.tables.comparison import Comparison
from beamstat.tables.readable import data_sheet
from beamstat.tables.summary import without_rounding
from beamstat.tables.units import LEAST_SHOWN, label, shown

MOST_CELLS = 1000
_MOST_FAULTS = 300
_MOST_POINTS = 1025
_MOST_VALUES_READ_WHOLE = 4_000_000
_CURVES = ("power_nominal", "power_analytic", "power_simulated")


def _first_shown(comparison: Comparison, beams: pd.DataFrame | None) -> int:
    if comparison.study.spec:
        return int((comparison.cells if beams is None else beams)["yield"].idxmin())
    return worst_cells(comparison).get("parasitic_lobe", 0)


def chosen_cells(comparison: Comparison, beams: pd.DataFrame | None) -> pd.DataFrame:
    """Return all cells, or else the ``beams``, the worst, any that disagree, and a sample."""
    cells = comparison.cells
    verdicts = cells[[f"{name}_verdict" for name in comparison.study.statistics]]
    faulty = cells.index[(verdicts == "disagrees").any(axis=1)][:_MOST_FAULTS]
    wanted = [_first_shown(comparison, beams), *worst_cells(comparison).values(), *faulty]
    wanted += [] if beams is None else beams.index.tolist()
    first = pd.Index(wanted).unique()[:MOST_CELLS]
    others = sample(cells.drop(first), MOST_CELLS - len(first)).index
    return cells.loc[first.union(others).sort_values()]


def _packed(power: np.ndarray) -> str:
    """Return a pattern as 16-bit hundredths of a dB, in base64."""
    shortened = highest_of_runs(power, _MOST_POINTS)
    hundredths = np.round(1000 * np.log10(np.maximum(shortened.power, 1e-20)))
    return base64.b64encode(hundredths.astype("<i2").tobytes()).decode()


def _plain(values: pd.Series) -> list[float | None]:
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values]


def _statistic(cells: pd.DataFrame, name: str) -> dict[str, Any]:
    cells = without_rounding(cells, name)
    values = {
        source: shown(cells, name, source) for source in ("analytic", "published", "simulated")
    }
    stderr = (shown(cells, name, "simulated", 1) - values["simulated"]).abs()
    values |= {"stderr": stderr.mask(stderr < LEAST_SHOWN, 0), "z": cells[f"{name}_z"].round(2)}
    verdicts = cells[f"{name}_verdict"].astype(str)
    return {
        "name": name,
        "label": label(name),
        "verdict": verdicts.where(cells[f"{name}_analytic"].notna(), "does not exist").tolist(),
        **{key: _plain(column) for key, column in values.items()},
    }


def _curves(study: Study, patterns: xr.Dataset, cells: pd.DataFrame) -> list[list[str]]:
    variables: list[Any] = [patterns[name].variable for name in _CURVES]
    if variables[0].size <= _MOST_VALUES_READ_WHOLE:  # one read is far quicker than a thousand
        variables = [variable.to_numpy() for variable in variables]
    places = zip(*np.unravel_index(cells.index, study.shape), strict=True)
    return [[_packed(np.asarray(variable[place])) for variable in variables] for place in places]


def explorer_data(
    comparison: Comparison, patterns: xr.Dataset | None, beams: pd.DataFrame | None = None
) -> dict[str, Any]:
    """Return the chosen cells, with their values in engineers' units.

    ``beams`` are the cells of the design that the answer is about, which the picker must reach.
    """
    cells, study = chosen_cells(comparison, beams), comparison.study
    sheet = data_sheet(study, cells)
    data: dict[str, Any] = {
        "cells": [name or study.name for name in sheet.index],
        "statistics": [_statistic(cells, name) for name in study.statistics],
        "figures": [{"name": name, "values": column.tolist()} for name, column in sheet.items()],
        "limit": study.limits.get("peak_sidelobe_db"),
        "first": int(cells.index.get_loc(_first_shown(comparison, beams))),
        "patterns": None,
    }
    if patterns is not None:
        sines = highest_of_runs(patterns["sin_theta"].to_numpy(), _MOST_POINTS).sines
        data["angles"] = np.degrees(np.arcsin(sines)).round(3).tolist()
        data["patterns"] = _curves(study, patterns, cells)
    return data
