"""Working through a grid in rectangular pieces, so that memory does not grow with it."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from beamstat.model.quantities import Results
from beamstat.storage.variables import Variables, direction_sizes
from beamstat.study.axes import ERROR_AXES
from beamstat.study.grid import Point, Study

Slab = tuple[slice, ...]

_VALUES_PER_SLAB = 1 << 20
_CELLS_PER_SLAB = 1 << 14


def slab_shape(study: Study) -> tuple[int, ...]:
    """Return the shape of the pieces: whole trailing axes, as many as fit."""
    directions = max(study.angles or 1, (study.map_points or 0) ** 2)
    most, lengths = max(1, min(_CELLS_PER_SLAB, _VALUES_PER_SLAB // directions)), []
    for length in reversed(study.shape):
        lengths.append(min(length, most))
        most = max(1, most // length)
    return tuple(reversed(lengths))


def slabs(study: Study) -> Iterator[Slab]:
    """Yield pieces that cover a study's grid once, in the order of its cells."""
    cuts = [
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(study.shape, slab_shape(study), strict=True)
    ]
    return itertools.product(*cuts)


def points_in(study: Study, slab: Slab) -> Iterator[tuple[tuple[int, ...], Point]]:
    """Yield each point with its index in the slab; those of one array in a row, to share set-up."""
    names = list(study.sweep)
    values = [axis[part] for axis, part in zip(study.sweep.values(), slab, strict=True)]
    keeps_array = [name in ERROR_AXES or bool(study.axes[name].owner) for name in names]
    order = sorted(range(len(names)), key=keeps_array.__getitem__)
    for position in itertools.product(*(range(len(values[axis])) for axis in order)):
        index = tuple(position[order.index(axis)] for axis in range(len(names)))
        yield index, {name: axis[at] for name, axis, at in zip(names, values, index, strict=True)}


class Work(NamedTuple):
    """Variables over a grid, and how to compute them at a point."""

    grid: Study
    variables: Variables
    evaluate: Callable[[Point], Results]

    def arrays(self, slab: Slab | None = None) -> dict[str, np.ndarray]:
        """Evaluate the points of a slab, or else all, and return an array for each variable."""
        slab = slab or tuple(slice(0, length) for length in self.grid.shape)
        shape, sizes = tuple(part.stop - part.start for part in slab), direction_sizes(self.grid)
        arrays = {
            name: np.full((*shape, *(sizes[over] for over in variable.over)), math.nan)
            for name, variable in self.variables.items()
        }
        for index, point in points_in(self.grid, slab):
            results = self.evaluate(point)
            for name, array in arrays.items():
                array[index] = results[name]
        return arrays

    def arrays_at(self, point: Point) -> dict[str, np.ndarray]:
        """Return scalar variables over the whole grid, evaluated at one point and NaN elsewhere."""
        sweep = self.grid.sweep
        results = self.evaluate({name: point[name] for name in sweep})
        index = tuple(values.index(point[name]) for name, values in sweep.items())
        arrays = {name: np.full(self.grid.shape, math.nan) for name in self.variables}
        for name, array in arrays.items():
            array[index] = results[name]
        return arrays
