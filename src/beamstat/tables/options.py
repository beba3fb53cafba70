"""A priced study's designs: what each costs, and which of them is chosen."""

import numpy as np
import pandas as pd

from beamstat.study.cost import design_costs
from beamstat.study.grid import Study
from beamstat.tables.design import Arrays

_COLUMNS = ("cost", "yield", "meets", "cost_per_good_unit", "chosen")
_DETAILS = ("yield_low", "yield_high", "fresh_yield", "on_front")


def _on_front(costs: np.ndarray, yields: np.ndarray) -> np.ndarray:
    """Mark the Pareto front: the designs whose yield tops that of all that cost no more."""
    order = np.lexsort((-yields, costs))
    best_before = np.maximum.accumulate(np.append(-1, yields[order]))[:-1]
    on_front = np.empty(len(costs), bool)
    on_front[order] = yields[order] > best_before
    return on_front


def with_prices(study: Study, answers: pd.DataFrame, choice: Arrays) -> pd.DataFrame:
    """Add each design's costs to the answers. A pass that was not confirmed becomes marginal.

    The cost for each good unit is cost / yield: failing units are paid for, and scrapped.
    """
    costs, yields = np.array(design_costs(study)), answers["yield"].to_numpy()
    is_unconfirmed = (choice["confirmed"] == 0) & (answers["meets"] == "pass")
    return answers.assign(
        meets=answers["meets"].mask(is_unconfirmed, "marginal"),
        cost=costs,
        cost_per_good_unit=np.divide(costs, yields, np.full(len(costs), np.inf), where=yields > 0),
        chosen=choice["confirmed"] == 1,
        fresh_yield=choice["fresh_yield"],
        on_front=_on_front(costs, yields),
    )


def options_table(study: Study, answers: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of the answers that bear on the choice."""
    return answers[[*study.designs().sweep, *_COLUMNS, *_DETAILS]]
