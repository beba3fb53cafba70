"""For each design: does it pass, where and why does it fail, and what should be fixed first?"""

import numpy as np
import pandas as pd

from beamstat.model.confidence import yield_interval
from beamstat.model.quantities import EVERY_CONTRIBUTOR
from beamstat.study.grid import Study
from beamstat.tables.design import Arrays


def _by_design(study: Study, column: pd.Series) -> np.ndarray:
    """Reshape a value for each cell to (designs, beams)."""
    beams = [list(study.sweep).index(name) for name in study.over]
    moved = np.moveaxis(column.to_numpy().reshape(study.shape), beams, range(-len(beams), 0))
    return moved.reshape(study.designs().cells, -1)


def _worst_beams(study: Study, yields: pd.DataFrame) -> dict[str, np.ndarray]:
    shares = _by_design(study, yields["yield"])
    worst = np.arange(len(shares)), shares.argmin(axis=1)
    clear = _by_design(study, yields["yield_high"])[worst] < _by_design(
        study, yields["yield_low"]
    ).max(axis=1)
    places = {f"worst_{name}": _by_design(study, yields[name])[worst] for name in study.over}
    return places | {
        "worst_yield": shares[worst],
        "best_yield": shares.max(axis=1),
        "worst_is_clear": clear,
    }


def _independent_yields(study: Study, designs: pd.DataFrame, arrays: Arrays) -> np.ndarray:
    if arrays:
        return arrays["yield_independent"].ravel()
    # Then the study has those cells, and they come first on its first axis.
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
    rows = budget.assign(design=np.repeat(designs.index, len(budget) // len(designs)))
    rows = rows[rows["contributor"] != EVERY_CONTRIBUTOR]
    keys = rows[["design"]].assign(room=0.0)
    if "meets" in designs:
        passes = (designs["meets"] == "pass").to_numpy()[rows["design"]]
        keys["room"] = rows["max_scale"].where(passes, 0.0)
    keys = keys.join(-merits(rows, rows["design"].to_numpy(), study.simulation.trials))
    first = keys.sort_values(list(keys), kind="stable").drop_duplicates("design").index
    chosen = rows.loc[first].set_index("design").loc[:, "contributor":]
    return chosen.rename(columns={"contributor": "fix_first"}).drop(columns="scatter_share")


def answers_table(
    study: Study,
    yields: pd.DataFrame,
    designs: pd.DataFrame,
    budget: pd.DataFrame | None,
    arrays: Arrays,
) -> pd.DataFrame:
    """Return a row for each design, from the yields of the cells and of the designs."""
    each = designs[[f"yield_{name}" for name in study.limits]].to_numpy()
    table = designs.drop(columns=[f"yield_{name}" for name in study.limits])
    binding = pd.Series(np.array(list(study.limits))[each.argmin(axis=1)])
    table["limited_by"] = binding.where(each.min(axis=1) < 1)
    if study.over:
        table = table.assign(**_worst_beams(study, yields))
    table["yield_independent"] = _independent_yields(study, designs, arrays)
    return table if budget is None else table.join(_first_to_fix(study, designs, budget))
