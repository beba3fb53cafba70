"""Which engine measures a cell."""

from beamstat.model.cell import UNSCALED, Cell, Scales
from beamstat.simulation.direct import DirectEngine
from beamstat.simulation.engine import Engine, Resolution
from beamstat.simulation.lattice import LatticeEngine

_NO_PATTERNS = Resolution()


def engine_for(
    cell: Cell, scales: Scales = UNSCALED, resolution: Resolution = _NO_PATTERNS
) -> Engine:
    """Return the lattice kernel where the elements stay on a grid, and else direct sums."""
    return (
        LatticeEngine(cell, scales)
        if cell.is_rigid_grid
        else DirectEngine(cell, scales, resolution)
    )
