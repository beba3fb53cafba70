"""The table that a design review asks for: each requirement's limit, and what the units reach."""

import numpy as np
import pandas as pd

from beamstat.model.quantities import (
    MARGIN_COLUMNS,
    PLACE_COLUMNS,
    RECHECK_COLUMNS,
    margin_variable,
)
from beamstat.study.grid import Study
from beamstat.tables.design import Arrays

DENSITY = "max_input_density_dbw"


def _by_requirement(
    study: Study, grid: Study, arrays: Arrays, columns: tuple[str, ...]
) -> list[pd.DataFrame]:
    axes = pd.DataFrame(grid.points(*grid.sweep))
    return [
        axes.assign(requirement=each.name, unit=each.unit, limit=each.limit).assign(
            **{column: arrays[margin_variable(column, at)].ravel() for column in columns}
        )
        for at, each in enumerate(study.requirements)
    ]


def _interleaved(parts: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def margins_table(study: Study, yields: pd.DataFrame, arrays: Arrays) -> pd.DataFrame:
    """Return a row for each design and requirement, from the designs' yields and variables.

    The highest input density of a mask is that at which its own yield is still a pass: the given
    one, plus the lower end of its margin.
    """
    assert study.spec
    parts = _by_requirement(study, study.designs(), arrays, (*MARGIN_COLUMNS, *PLACE_COLUMNS))
    for requirement, part in zip(study.requirements, parts, strict=True):
        own_yields = yields[requirement.yield_column].to_numpy()
        part.insert(list(part).index(PLACE_COLUMNS[0]), "yield", own_yields)
        mask = study.masks.get(requirement.name)
        if mask and mask.input_density_dbw is not None:
            part[DENSITY] = mask.input_density_dbw + part["at_yield_low"]
    table = _interleaved(parts)
    if study.spec.masks or study.spec.sectors:
        return table
    return table.drop(columns=list(PLACE_COLUMNS))


def recheck_table(study: Study, arrays: Arrays) -> pd.DataFrame:
    """Return a row for each cell and requirement of which some units were measured again.

    Only a run does that, so for `beamstat.evaluate` there are none.
    """
    names = [
        margin_variable(c, at) for c in RECHECK_COLUMNS for at in range(len(study.requirements))
    ]
    arrays = {name: arrays.get(name, np.full(study.cells, np.nan)) for name in names}
    parts = _by_requirement(study, study, arrays, RECHECK_COLUMNS)
    table = _interleaved(parts).dropna(subset="units")
    return table.astype({"units": int, "verdicts_changed": int}).reset_index(drop=True)
