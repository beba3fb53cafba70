"""The data behind the report's cell picker and comparison table, of bounded size."""

import base64
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from beamstat.figures.selection import highest_of_runs, sample
from beamstat.model.quantities import STATISTICS
from beamstat.report.findings import row_names, varied_axes, worst_cells
from beamstat.tables.comparison import Comparison
from beamstat.tables.units import label, shown

MOST_CELLS = 1000
_MOST_FAULTS = 300
_MOST_POINTS = 1025
_CURVES = ("power_nominal", "power_analytic", "power_simulated")


def chosen_cells(comparison: Comparison) -> pd.DataFrame:
    """Return all cells, or else the worst ones, any that disagree, and a random sample."""
    cells = comparison.cells
    faulty = (cells[[f"{name}_verdict" for name in STATISTICS]] == "disagrees").any(axis=1)
    first = cells.index[faulty][:_MOST_FAULTS].union(list(set(worst_cells(comparison).values())))
    return cells.loc[first.union(sample(cells.drop(first), MOST_CELLS - len(first)).index)]


def _packed(power: np.ndarray) -> str:
    """Return a pattern as 16-bit hundredths of a dB, in base64."""
    centibels = np.round(
        1000 * np.log10(np.maximum(highest_of_runs(power, _MOST_POINTS)[1], 1e-20))
    )
    return base64.b64encode(centibels.astype("<i2").tobytes()).decode()


def _plain(values: pd.Series) -> list[float | None]:
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]


def explorer_data(comparison: Comparison, patterns: xr.Dataset | None) -> dict[str, Any]:
    """Return the chosen cells, with their values in engineers' units."""
    cells, study = chosen_cells(comparison), comparison.study
    data: dict[str, Any] = {
        "cells": row_names(cells, varied_axes(study)),
        "statistics": [
            {
                "name": name,
                "label": label(name),
                **{
                    source: _plain(shown(cells, name, source))
                    for source in ("analytic", "published", "simulated")
                },
                "stderr": _plain(
                    (shown(cells, name, "simulated", 1) - shown(cells, name, "simulated")).abs()
                ),
                "z": _plain(cells[f"{name}_z"]),
                "verdict": cells[f"{name}_verdict"].tolist(),
            }
            for name in STATISTICS
        ],
        "sidelobes": [
            _plain(cells[f"peak_sidelobe_db_p{percent}"].round(2)) for percent in (50, 90, 99)
        ],
        "yields": _plain(cells["yield"]) if study.limits else None,
        "first": int(
            cells.index.get_loc(worst_cells(comparison).get("parasitic_lobe", cells.index[0]))
        ),
        "patterns": None,
    }
    if patterns is not None:
        sines = highest_of_runs(patterns["sin_theta"].to_numpy(), _MOST_POINTS)[0]
        data["angles"] = np.degrees(np.arcsin(sines)).round(3).tolist()
        data["patterns"] = [
            [
                _packed(patterns[name].variable[np.unravel_index(index, study.shape)].to_numpy())
                for name in _CURVES
            ]
            for index in cells.index
        ]
    return data
