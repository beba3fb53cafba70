"""Tables of yield, ranking and tolerance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from beamstat.model.confidence import too_few_trials
from beamstat.model.quantities import (
    BUDGET_OUTCOMES,
    EVERY_CONTRIBUTOR,
    TOLERANCE_OUTCOMES,
    YIELD_CURVE,
)
from beamstat.storage.variables import ranking_columns, yield_variables
from beamstat.study.grid import Study

Arrays = Mapping[str, np.ndarray]
"""A stage's variables over its whole grid."""


def size_column(study: Study) -> str:
    """Name the measure of error size in which a tolerance is given."""
    return "sigma_deg" if study.error_axis == "sigma_deg" else "delta_deg"


def _rows_of(grid: Study, arrays: Arrays) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the axes and the variables, each with a row for each point of a grid."""
    values = pd.DataFrame({name: array.ravel() for name, array in arrays.items()})
    return pd.DataFrame(grid.points(*grid.sweep)), values


def verdicts_of(low: pd.Series, high: pd.Series, target: float) -> np.ndarray:
    """Judge ranges of yield: a pass if all of one reaches the target, and a fail if none does."""
    return np.select([low >= target, high < target], ["pass", "fail"], "marginal")


def _with_verdicts(study: Study, yields: pd.DataFrame) -> pd.DataFrame:
    if not (target := study.yield_target):
        return yields
    return yields.assign(meets=verdicts_of(yields["yield_low"], yields["yield_high"], target))


def yield_table(study: Study, cells: pd.DataFrame) -> pd.DataFrame:
    """Return each cell's yield with its interval, and the yield of each limit alone."""
    return _with_verdicts(study, cells[[*study.sweep, *yield_variables(study)]])


def unit_yield_table(study: Study, arrays: Arrays) -> pd.DataFrame:
    """Return `yield_table` for each design, whose units must pass in all of its cells."""
    axes, values = _rows_of(study.designs(), arrays)
    return _with_verdicts(study, axes.join(values[list(yield_variables(study))]))


def budget_table(study: Study, arrays: Arrays) -> pd.DataFrame:
    """Return a row for each design and contributor, and one for all contributors together."""
    axes, values = _rows_of(study.designs(), arrays)
    table = pd.concat(
        axes.assign(contributor=name, **{c: values[f"{c}_{at}"] for c in ranking_columns(study)})
        for at, name in enumerate([*study.contributors, EVERY_CONTRIBUTOR])
    )
    if not study.ranks_all:
        table = table.dropna(subset="yield_without")
    if "max_failed" in table:
        table["max_failed"] = table["max_failed"].astype("Int64")
    if "outcome" in table:
        table["outcome"] = table["outcome"].map(dict(enumerate(BUDGET_OUTCOMES)))
    return table.sort_index(kind="stable").reset_index(drop=True)


def _notes(study: Study) -> dict[str, str]:
    return {
        "solved": "",
        "any_error_passes": "Any error size passes.",
        "fails_without_phase_error": "The spec fails even with no phase error.",
        "too_few_trials": too_few_trials(study.yield_target or 1),
        "no_margin": "The other errors use up the spec: with no phase error, the yield is within "
        "sampling error of the required one.",
    }


def tolerance_table(study: Study, arrays: Arrays) -> pd.DataFrame:
    """Return the tolerance of each design that was solved for."""
    axes, solved = _rows_of(study.designs(study.error_axis), arrays)
    size = size_column(study)
    outcome = solved["outcome"].map(dict(enumerate(TOLERANCE_OUTCOMES)))
    columns = {
        f"max_{size}": solved["largest_deg"],
        "min_bits": solved["min_bits"].astype("Int64"),
        "limited_by": solved["limited_by"].map(dict(enumerate(study.limits))),
        f"assured_{size}": solved["assured_deg"],
        "outcome": outcome,
        "note": outcome.map(_notes(study)),
        f"advised_{size}": solved["advised_deg"],
        "advised_bits": solved["advised_bits"].astype("Int64"),
    }
    return axes.assign(**columns)[outcome.notna()].reset_index(drop=True)


def curves_table(study: Study, arrays: Arrays) -> pd.DataFrame:
    """Return each design's yield at sizes around its tolerance."""
    axes, solved = _rows_of(study.designs(study.error_axis), arrays)
    curves = pd.concat(
        axes.assign(**{size_column(study): factor * solved["largest_deg"], "yield": solved[name]})
        for name, factor in YIELD_CURVE.items()
    )
    return curves.dropna().sort_index(kind="stable")
