"""Tables of yield, tolerance and weights."""

import numpy as np
import pandas as pd

from beamstat.model.confidence import too_few_trials
from beamstat.model.quantities import TOLERANCE_OUTCOMES, YIELD_CURVE
from beamstat.storage.merging import PlacedShards, gather
from beamstat.storage.variables import TOLERANCE_VARIABLES, yield_variables
from beamstat.study.grid import Study
from beamstat.tables.comparison import Comparison


def size_column(study: Study) -> str:
    """Name the measure of error size in which a tolerance is given."""
    return "sigma_deg" if study.error_axis == "sigma_deg" else "delta_deg"


def design_axes(study: Study) -> list[str]:
    """Name the axes of a design: all but the error size."""
    return [name for name in study.sweep if name != study.error_axis]


def yield_table(comparison: Comparison) -> pd.DataFrame:
    """Return each cell's yield with its interval, and the yield of each limit alone."""
    return comparison.cells[[*comparison.axes, *yield_variables(comparison.study)]]


def weights_table(study: Study) -> pd.DataFrame:
    """Return the amplitudes of a study that lists them, in a form that it can read again."""
    return pd.DataFrame({"amplitude": study.taper.weights}).rename_axis("element").reset_index()


def _notes(study: Study) -> dict[str, str]:
    return {
        "solved": "",
        "any_error_passes": "Any error size passes.",
        "fails_without_phase_error": "The spec fails even with no phase error.",
        "too_few_trials": too_few_trials(study.yield_target or 1),
    }


def tolerance_tables(study: Study, shards: PlacedShards) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each design's tolerance, and its yield at sizes around that."""
    designs, size = study.designs(), size_column(study)
    arrays = {name: np.empty(designs.shape) for name in TOLERANCE_VARIABLES}
    gather(designs, shards, arrays)
    solved = pd.DataFrame({name: values.ravel() for name, values in arrays.items()})
    axes = pd.DataFrame(designs.points(*design_axes(study)))
    outcome = solved["outcome"].map(dict(enumerate(TOLERANCE_OUTCOMES)))
    columns = {
        f"max_{size}": solved["largest_deg"],
        "min_bits": solved["min_bits"].astype("Int64"),
        "limited_by": solved["limited_by"].map(dict(enumerate(study.limits))),
        f"assured_{size}": solved["assured_deg"],
        "outcome": outcome,
        "note": outcome.map(_notes(study)),
    }
    curves = pd.concat(
        axes.assign(**{size: factor * solved["largest_deg"], "yield": solved[name]})
        for name, factor in YIELD_CURVE.items()
    )
    return axes.assign(**columns), curves.dropna().sort_index(kind="stable")
