"""Everything that theory says of a cell, under the names of the output variables."""

import math

from beamstat.model.cell import Cell
from beamstat.model.quantities import Results
from beamstat.theory import exact, published


def predict_cell(cell: Cell, angles: int | None) -> Results:
    """Return the analytic and published statistics, and the patterns if ``angles`` is given."""
    results = exact.patterns(cell, angles) if angles else {}
    rules = published.statistics(cell)
    for name, value in exact.statistics(cell).items():
        results[f"{name}_analytic"] = value
        results[f"{name}_published"] = math.nan if math.isnan(value) else rules.get(name, math.nan)
    return results
