"""From a user's data and selection to the cells that `beamstat.plot` draws."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd
import xarray as xr

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.figures.selection import reference_point, rows_at, without
from beamstat.reading.values import spell
from beamstat.storage.results import study_of
from beamstat.study.grid import Point, Study

_MOST_LISTED = 12

Choices = Mapping[str, Sequence[Any]]


def opened(dataset: object) -> tuple[Study, xr.Dataset]:
    """Return the study and the dataset, with every axis a dimension, however it was opened."""
    if not isinstance(dataset, xr.Dataset) or "study" not in dataset.attrs:
        raise StudyError(
            f"this {type(dataset).__name__} carries no study",
            "Give what evaluate, predict, simulate or open_results returns",
            key="data",
        )
    study = study_of(dataset)
    for name in study.sweep:
        if name not in dataset.coords:
            raise StudyError("the data have lost this axis", "Select without drop=True", key=name)
        if not dataset[name].dims:
            dataset = dataset.expand_dims(name)
        elif name not in dataset.dims:  # a text axis, as the file has it
            dataset = dataset.swap_dims({dataset[name].dims[0]: name})
    return study, dataset


def _matching(name: str, given: object, values: Sequence[Any]) -> Any:
    for value in values:
        if isinstance(given, str) and given == spell(value):
            return value
        if isinstance(given, Real) and isinstance(value, Real) and math.isclose(given, value):
            return value
    listed = ", ".join(map(spell, values[:_MOST_LISTED]))
    if len(values) > _MOST_LISTED:
        listed += ", …"
    raise StudyError(f"{quoted(given)} is not one of its values", f"Use one of: {listed}", key=name)


def _checked(selection: Point, choices: Choices) -> dict[str, Any]:
    """Return a selection in the data's own values, or refuse it."""
    for name in selection:
        if name not in choices:
            raise StudyError("the data have no such axis", suggestion(name, choices), key=name)
    return {name: _matching(name, given, choices[name]) for name, given in selection.items()}


def _choices(study: Study, dataset: xr.Dataset) -> dict[str, tuple[Any, ...]]:
    return {name: tuple(dataset[name].to_numpy().tolist()) for name in study.sweep}


def _lowest(rows: pd.DataFrame, column: str, axes: Sequence[str]) -> dict[str, Any]:
    return rows.iloc[[rows[column].argmin()]][list(axes)].to_dict("records")[0]


def one_cell(study: Study, dataset: xr.Dataset, selection: Point) -> dict[str, Any]:
    """Complete a selection to a cell: that of the lowest yield, or else a central one."""
    choices = _choices(study, dataset)
    given = _checked(selection, choices)
    if "yield" not in dataset:
        return reference_point(study.model_copy(update={"sweep": choices})) | given
    cells = dataset["yield"].to_dataframe().reset_index()
    return _lowest(rows_at(cells, given), "yield", list(choices))


def few_cells(study: Study, dataset: xr.Dataset, selection: Point, most: int) -> dict[str, Any]:
    """Hold the selected axes, and as many others as leave at most so many cells."""
    held, count = one_cell(study, dataset, selection), 1
    for name in study.sweep:
        if name not in selection and 1 < (size := dataset.sizes[name]) <= most // count:
            held, count = without(held, name), count * size
    return held


def one_design(
    study: Study, dataset: xr.Dataset, answers: pd.DataFrame | None, selection: Point
) -> dict[str, Any]:
    """Complete a selection to a design, whose units must pass in every beam."""
    for name in selection.keys() & set(study.over):
        raise StudyError("a ranking holds for all values of this axis", "Leave it out", key=name)
    if answers is None:
        return without(one_cell(study, dataset, selection), *study.over)
    choices = study.designs().sweep
    return _lowest(rows_at(answers, _checked(selection, choices)), "yield", list(choices))


def one_ranking(table: pd.DataFrame, selection: Point) -> tuple[pd.DataFrame, str]:
    """Return one design's rows of a budget's table, and its name."""
    if not {"contributor", "scatter_share"} <= set(table) or table.empty:
        raise StudyError("this is not a budget's table", "Give that of budget.csv", key="data")
    axes = table.columns[: table.columns.get_loc("contributor")]
    choices = {name: table[name].unique().tolist() for name in axes}
    rows = rows_at(table, _checked(selection, choices))
    # A table lacks the yields by which a design would be chosen.
    if undecided := [name for name in axes if rows[name].nunique() > 1]:
        example = f"{undecided[0]}={rows[undecided[0]].tolist()[0]!r}"
        raise StudyError(
            "the table holds several designs", f"Choose {', '.join(undecided)}, as in {example}"
        )
    if rows["contributor"].isna().any():
        raise StudyError(
            "a contributor has no name",
            "Read the table with converters={'contributor': str}",
            key="data",
        )
    varied = [name for name in axes if len(choices[name]) > 1]
    name = ", ".join(f"{axis} = {spell(rows[axis].tolist()[0])}" for axis in varied)
    return rows.astype({"contributor": str}), name
