"""For each design: does it pass, where and why does it fail, and what should be fixed first?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from beamstat.design.discussed import discussed
from beamstat.model.confidence import yield_interval
from beamstat.model.quantities import EVERY_CONTRIBUTOR
from beamstat.study.grid import Point, Study
from beamstat.tables.design import Arrays, verdicts_of
from beamstat.tables.options import with_prices


def _by_design(study: Study, column: pd.Series) -> np.ndarray:
    """Reshape a value for each cell to (designs, beams)."""
    beams = [list(study.sweep).index(name) for name in study.over]
    moved = np.moveaxis(column.to_numpy().reshape(study.shape), beams, range(-len(beams), 0))
    return moved.reshape(study.designs().cells, -1)


def _worst_beams(study: Study, yields: pd.DataFrame) -> dict[str, np.ndarray]:
    shares = _by_design(study, yields["yield"])
    worst = np.arange(len(shares)), shares.argmin(axis=1)
    lows, highs = (_by_design(study, yields[end]) for end in ("yield_low", "yield_high"))
    clear = highs[worst] < lows.max(axis=1)
    places = {f"worst_{name}": _by_design(study, yields[name])[worst] for name in study.over}
    return places | {
        "worst_yield": shares[worst],
        "best_yield": shares.max(axis=1),
        "worst_is_clear": clear,
    }


def _independent_yields(study: Study, designs: pd.DataFrame, arrays: Arrays) -> np.ndarray:
    if arrays:
        return arrays["yield_independent"].ravel()
    # Without a design stage, `independent` is the first value of its first axis.
    by_structure = designs["yield"].to_numpy().reshape(len(study.sweep["structure"]), -1)
    return np.tile(by_structure[0], len(by_structure))


def merits(rows: pd.DataFrame, designs: np.ndarray, trials: int | None) -> pd.DataFrame:
    """Return the columns by which contributors rank within their designs, the highest first.

    The yield when halved leads, since a smaller error can be bought and none at all cannot. Those
    within sampling error of the best count as level with it, so that noise does not decide.
    """
    if "yield_halved" not in rows:
        return rows[["scatter_share"]]
    level = rows["yield_halved"]
    if trials:
        best = level.groupby(designs).transform("max")
        lows = {share: yield_interval(round(share * trials), trials)[0] for share in best.unique()}
        level = level.clip(upper=best.map(lows))
    return level.to_frame("level").join(rows[["yield_without", "yield_halved", "scatter_share"]])


def _first_to_fix(study: Study, designs: pd.DataFrame, budget: pd.DataFrame) -> pd.DataFrame:
    """Choose the contributor whose halving gains most; in a design that passes, the tightest."""
    axes = list(study.designs().sweep)
    rows = budget.merge(designs[axes].reset_index(names="design"), how="left", on=axes)
    rows = rows[rows["contributor"] != EVERY_CONTRIBUTOR]
    keys = rows[["design"]].assign(room=0.0)
    if "meets" in designs:
        passes = (designs["meets"] == "pass").to_numpy()[rows["design"]]
        keys["room"] = rows["max_scale"].where(passes, 0.0)
    keys = keys.join(-merits(rows, rows["design"].to_numpy(), study.simulation.trials))
    first = keys.sort_values(list(keys), kind="stable").drop_duplicates("design").index
    chosen = rows.loc[first].set_index("design").loc[:, "contributor":]
    return chosen.rename(columns={"contributor": "fix_first"}).drop(columns="scatter_share")


def _with_doubt(study: Study, table: pd.DataFrame, arrays: Arrays) -> pd.DataFrame:
    """Add the yield's range with the doubt about the sizes, and judge by that where it is known."""
    table = table.assign(**{name: arrays[name].ravel() for name in ("doubt_low", "doubt_high")})
    if target := study.yield_target:
        low, high = (table[f"doubt_{end}"].fillna(table[f"yield_{end}"]) for end in ("low", "high"))
        table["meets"] = verdicts_of(low, high, target)
    return table


def answers_table(
    study: Study,
    yields: pd.DataFrame,
    designs: pd.DataFrame,
    budget: pd.DataFrame | None,
    stages: Mapping[str, Arrays],
) -> pd.DataFrame:
    """Return a row for each design, from the yields of the cells and of the designs."""
    each = designs[[one.yield_column for one in study.requirements]]
    arrays = stages.get("budget", {})
    table = designs.drop(columns=list(each))
    binding = pd.Series(np.array(list(study.limits))[each.to_numpy().argmin(axis=1)])
    table["limited_by"] = binding.where(each.min(axis=1) < 1)
    if study.over:
        table = table.assign(**_worst_beams(study, yields))
    table["yield_independent"] = _independent_yields(study, designs, arrays)
    if study.doubt:
        table = _with_doubt(study, table, arrays)
    if study.cost:
        table = with_prices(study, table, stages["choice"])
    return table if budget is None else table.join(_first_to_fix(study, table, budget))


def discussed_row(answers: pd.DataFrame) -> dict[str, Any]:
    """Return the row of the design that the answer is about; see `discussed`."""
    columns = [answers[name].to_numpy() for name in ("yield", "cost", "chosen") if name in answers]
    return answers.iloc[[discussed(*columns)]].to_dict("records")[0]


def design_of(study: Study, answers: pd.DataFrame) -> dict[str, Any]:
    """Return that design's value on each axis."""
    row = discussed_row(answers)
    return {name: row[name] for name in study.designs().sweep}


def rows_at(table: pd.DataFrame, point: Point) -> pd.DataFrame:
    """Return the rows that have the given values, on those axes that the table has."""
    matches = np.ones(len(table), dtype=bool)
    for name in point.keys() & set(table):
        matches &= table[name] == point[name]
    return table[matches]
