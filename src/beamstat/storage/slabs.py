"""Working through a grid in rectangular pieces, so that memory does not grow with it."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from beamstat.model.cell import Cell
from beamstat.model.quantities import Results
from beamstat.storage.variables import Variables
from beamstat.study.axes import ERROR_SIZE_AXES
from beamstat.study.grid import Study

Slab = tuple[slice, ...]

_VALUES_PER_SLAB = 1 << 20
_CELLS_PER_SLAB = 1 << 14
_ERROR_AXES = ("P", *ERROR_SIZE_AXES, "amplitude_rms_db", "failure_rate")


def slab_shape(shape: tuple[int, ...], angles: int | None) -> tuple[int, ...]:
    """Return the shape of the pieces: whole trailing axes, as many as fit."""
    room, lengths = max(1, min(_CELLS_PER_SLAB, _VALUES_PER_SLAB // (angles or 1))), []
    for length in reversed(shape):
        lengths.append(min(length, room))
        room = max(1, room // length)
    return tuple(reversed(lengths))


def slabs(shape: tuple[int, ...], angles: int | None) -> Iterator[Slab]:
    """Yield pieces that cover a grid once, in the order of its cells."""
    cuts = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape, slab_shape(shape, angles), strict=True)
    ]
    return itertools.product(*cuts)


def cells_in(study: Study, slab: Slab) -> Iterator[tuple[tuple[int, ...], Cell]]:
    """Yield each cell with its index in the slab; those of one array in a row, to share set-up."""
    names = list(study.sweep)
    values = [axis[part] for axis, part in zip(study.sweep.values(), slab, strict=True)]
    order = sorted(range(len(names)), key=lambda axis: names[axis] in _ERROR_AXES)
    for position in itertools.product(*(range(len(values[axis])) for axis in order)):
        index = tuple(position[order.index(axis)] for axis in range(len(names)))
        point = {name: axis[at] for name, axis, at in zip(names, values, index, strict=True)}
        yield index, study.cell(point)


def evaluate_slab(
    study: Study, slab: Slab, variables: Variables, evaluate: Callable[[Cell], Results]
) -> dict[str, np.ndarray]:
    """Evaluate the cells of a slab, and return an array for each variable."""
    shape = tuple(part.stop - part.start for part in slab)
    arrays = {
        name: np.full(shape + (study.angles or 0,) * variable.pattern, math.nan)
        for name, variable in variables.items()
    }
    for index, cell in cells_in(study, slab):
        results = evaluate(cell)
        for name, array in arrays.items():
            array[index] = results[name]
    return arrays
