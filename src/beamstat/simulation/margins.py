"""Requirements' values over the beams of a unit, and their margins under the variables' names."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from beamstat.model.array import Array
from beamstat.model.cell import Cell
from beamstat.model.quantities import Results, margin_variable
from beamstat.requirements.requirement import Measurement, Requirement
from beamstat.simulation.distribution import Distribution
from beamstat.simulation.engine import Engine
from beamstat.simulation.engines import engine_for


def joined(pieces: Sequence[Sequence[Measurement]]) -> list[Measurement]:
    """Join the measurements of consecutive batches, requirement by requirement."""
    return [
        Measurement(
            np.concatenate([piece.values for piece in own]),
            None if own[0].places is None else np.hstack([piece.places for piece in own]),
        )
        for own in zip(*pieces, strict=True)
    ]


def measure_rows(
    engine: Engine,
    requirements: Sequence[Requirement],
    variates: np.ndarray,
    rows: np.ndarray | None = None,
) -> list[Measurement]:
    """Hold some rows of the variates, or all, to each requirement."""
    with_field = any(requirement.needs_field for requirement in requirements)
    batches = engine.batches(variates, rows, with_field=with_field)
    return joined([engine.measure(batch).held_to(requirements) for batch in batches])


def worst_of(
    requirements: Sequence[Requirement], beams: Iterable[Sequence[Measurement]]
) -> list[Measurement]:
    """Return each unit's worst value of each requirement, from its measurements in each beam."""
    beams = iter(beams)
    worst = list(next(beams))
    for found in beams:
        for at, (requirement, old, new) in enumerate(zip(requirements, worst, found, strict=True)):
            is_worse = requirement.badness(new.values) > requirement.badness(old.values)
            places = None
            if new.places is not None and old.places is not None:
                places = np.where(is_worse, new.places, old.places)
            worst[at] = Measurement(np.where(is_worse, new.values, old.values), places)
    return worst


@lru_cache(maxsize=64)
def error_free(array: Array, requirements: tuple[Requirement, ...]) -> list[Measurement]:
    """Measure the array without any error: with exact steering, and without squint."""
    return measure_rows(engine_for(Cell(array)), requirements, np.empty((1, 0), np.float32))


def margins(cells: Sequence[Cell], distributions: Sequence[Distribution], share: float) -> Results:
    """Return the margins of a design, from the distributions of its units' worst values."""
    requirements = tuple(distribution.requirement for distribution in distributions)
    ideal = worst_of(requirements, (error_free(cell.array, requirements) for cell in cells))
    return {
        margin_variable(column, at): value
        for at, (distribution, own) in enumerate(zip(distributions, ideal, strict=True))
        for column, value in distribution.margins(share, own).items()
    }
