"""A second opinion on the yield: the units nearest each limit, measured again by plain sums.

The second measurement shares the variates and the exponentials with the first. Its fields are
summed term by term in double precision, its directivity is by quadrature, and on a lattice its
search is not the kernel's.
"""

import math
from collections.abc import Sequence

import numpy as np

from beamstat.model.cell import UNSCALED, Cell
from beamstat.model.quantities import RECHECK_COLUMNS, Results, margin_variable
from beamstat.simulation.batch import Batch
from beamstat.simulation.direct import DirectEngine
from beamstat.simulation.distribution import Distribution
from beamstat.simulation.draws import Draws
from beamstat.simulation.engine import Resolution

_MOST_UNITS = 8
_MOST_ELEMENTS, _MOST_SPAN = 4096, 200.0
_TERMS_FOR_FREE, _TERMS_PER_TRIAL = 3e6, 0.01  # the second is for each direction of a search
_NOTHING_DB = -100.0  # deeper levels are the rounding of the first measurement


def _affordable(cell: Cell, trials: int) -> int:
    """Return how many units cost no more than a few hundredths of a job."""
    array = cell.array
    if array.size > _MOST_ELEMENTS or array.span.max() > _MOST_SPAN:
        return 0
    directions = 64 * np.maximum(array.span, 6)[list(array.axes)].prod()
    is_moving = any(part.moves(array) for part in cell.random)
    terms = directions * (array.size if is_moving else 12)
    return int(min(_MOST_UNITS, (_TERMS_FOR_FREE + _TERMS_PER_TRIAL * trials * directions) / terms))


def not_rechecked(requirements: int) -> Results:
    """Return the variables of a cell that is passed over."""
    return {margin_variable(c, at): math.nan for at in range(requirements) for c in RECHECK_COLUMNS}


def recheck(
    cell: Cell, draws: Draws, distributions: Sequence[Distribution], trials: int
) -> Results:
    """Return, for each requirement, how many units were measured again and how far they differ.

    Where few units can be afforded, the requirements take turns to choose their nearest.
    """
    in_turn = sorted(
        (rank, int(unit)) for d in distributions for rank, unit in enumerate(d.nearest[:, 1])
    )
    candidates = list(dict.fromkeys(unit for _, unit in in_turn))
    chosen = np.array(candidates[: _affordable(cell, trials)], int)
    results = not_rechecked(len(distributions))
    if not chosen.size:
        return results
    engine = DirectEngine(cell, UNSCALED, Resolution())
    batch = Batch(engine.errors, draws.units(chosen, trials), np.arange(chosen.size), exact=True)
    second = engine.measure(batch).held_to([each.requirement for each in distributions])
    for at, (distribution, found) in enumerate(zip(distributions, second, strict=True)):
        requirement, (_, units, first) = distribution.requirement, distribution.nearest.T
        _, own, again = np.intersect1d(units, chosen, return_indices=True)
        if own.size:
            pair = np.array([first[own], found.values[again]])
            compared = np.maximum(pair, _NOTHING_DB) if requirement.unit == "dB" else pair
            largest_difference = np.ptp(compared, axis=0).max()
            changed_verdicts = np.sum(np.not_equal(*requirement.meets(pair)))
            row = own.size, largest_difference, changed_verdicts
            for column, value in zip(RECHECK_COLUMNS, row, strict=True):
                results[margin_variable(column, at)] = float(value)
    return results
