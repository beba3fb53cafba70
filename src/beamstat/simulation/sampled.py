"""A cell's first units themselves: their excitations, displacements and requirements' values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamstat.model.cell import Cell
from beamstat.requirements.requirement import Measurement, Requirement
from beamstat.simulation.draws import Draws
from beamstat.simulation.engines import engine_for
from beamstat.simulation.margins import joined


class Sampled(NamedTuple):
    """Some units of a cell.

    Attributes:
        excitations: With all errors, and without the steering; shaped (units, elements).
        displacements: In wavelengths, shaped (units, 3, elements); None if nothing moves.
        measurements: Of each requirement.
    """

    excitations: np.ndarray
    displacements: np.ndarray | None
    measurements: list[Measurement]


def sampled(
    cell: Cell, requirements: Sequence[Requirement], numbers: np.ndarray, trials: int, seed: int
) -> Sampled:
    """Return the units of some numbers, among a simulation's ``trials``.

    What a chunk draws can depend on its length, so any units past those come from whole chunks.
    """
    engine, draws = engine_for(cell), Draws(cell, seed)
    is_further = numbers >= trials
    variates = np.empty((numbers.size, draws.columns), np.float32)
    variates[~is_further] = draws.units(numbers[~is_further], trials)
    variates[is_further] = draws.units(numbers[is_further], numbers.max() + draws.chunk_trials)
    with_field = any(each.needs_field for each in requirements)
    factors, moves, found = [], [], []
    for batch in engine.batches(variates, with_field=with_field):
        factors.append(batch.factors)
        moves += [] if batch.displacements is None else [batch.displacements]
        found.append(engine.measure(batch).held_to(requirements) if requirements else [])
    excitations = np.vstack(factors).astype(complex) * cell.array.weights
    return Sampled(excitations, np.vstack(moves) if moves else None, joined(found))
