"""The cheapest design that passes. Costs and yields have a value for each design, in grid order."""

from dataclasses import replace

import numpy as np

from beamstat.design.reruns import Reruns
from beamstat.simulation.evaluate import Experiment
from beamstat.study.grid import Study


def confirmations(
    study: Study, costs: np.ndarray, yields: np.ndarray, lows: np.ndarray, experiment: Experiment
) -> dict[str, np.ndarray]:
    """Run the designs that pass on fresh units, the cheapest first, until one passes there too.

    Of many designs just short of the required yield, each passes by luck up to once in 40 runs, and
    the cheapest pass is the likeliest to be such a one. Fresh units owe nothing to that selection.

    Args:
        study: a study with a required yield.
        costs: of one unit. Among equal costs, the higher yield goes first.
        yields: on the study's own units.
        lows: the lower ends of their 95% intervals.
        experiment: the study's own.

    Returns:
        ``fresh_yield``, and ``confirmed`` as 1 or 0. Both are NaN for a design that was not tried.
    """
    fresh_yield, confirmed = np.full((2, len(costs)), np.nan)
    fresh, grid = replace(experiment, seed=study.simulation.fresh_seed), study.designs()
    for at in np.lexsort((-yields, costs)):
        if lows[at] < (study.yield_target or 1):
            continue
        if study.doubt and not Reruns(study, grid.point_at(at), experiment).passes():
            confirmed[at] = False
            continue
        again = Reruns(study, grid.point_at(at), fresh)
        fresh_yield[at], confirmed[at] = again.count() / fresh.trials, again.passes()
        if confirmed[at]:
            break
    return {"fresh_yield": fresh_yield, "confirmed": confirmed}
