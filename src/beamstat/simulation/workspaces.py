"""Each thread's searches and buffers for the arrays that it has measured lately."""

import math
import threading
from typing import Any

import numpy as np

from beamstat.model.aperture import U
from beamstat.model.array import Array
from beamstat.simulation.cut_plan import plan_cut
from beamstat.simulation.disc_plan import plan_disc
from beamstat.simulation.kernel.cut import CutSearch
from beamstat.simulation.kernel.deviation import Buffers
from beamstat.simulation.kernel.disc import DiscSearch
from beamstat.simulation.kernel.lanes import lanes_array
from beamstat.simulation.kernel.transform import COLUMN_PADDING
from beamstat.simulation.sampling import Sampling

Workspace = tuple[CutSearch | DiscSearch, Buffers]

_KEPT_BYTES = 64 << 20


def _workspace(sampling: Sampling, dtype: np.dtype) -> Workspace:
    array, paired = sampling.array, np.result_type(dtype, np.complex64)
    search = (plan_cut if array.is_line else plan_disc)(sampling, dtype)
    keeps_field = np.zeros(math.prod(sampling.shape), bool)
    if isinstance(search, CutSearch):
        keeps_field[search.near.taps] = keeps_field[search.main.taps] = True
    else:
        keeps_field[search.patch.grid_rows[:, None] + np.unique(search.patch.taps_x)] = True
    return search, Buffers(
        by_column=lanes_array((sampling.shape[0] + COLUMN_PADDING) * array.sites.extent[U], paired),
        work=lanes_array(sampling.shape[1], paired),
        field=lanes_array(keeps_field.size, paired),
        power=lanes_array(keeps_field.size, dtype),
        keeps_field=keeps_field.reshape(-1, 2).any(axis=1).repeat(2),
    )


def _bytes_in(tables: object) -> int:
    return (
        sum(map(_bytes_in, tables)) if isinstance(tables, tuple) else getattr(tables, "nbytes", 0)
    )


class _Workspaces(threading.local):
    """A ranking returns to each beam of a design many times, so as many are kept as fit."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Array, np.dtype], tuple[Workspace, int]] = {}
        self._shapes: tuple[tuple[int, Any], ...] = ()
        self._space: list[np.ndarray] = []

    def of(self, sampling: Sampling, dtype: np.dtype) -> Workspace:
        key = sampling.array, dtype
        if key not in self._kept:
            while sum(size for _, size in self._kept.values()) > _KEPT_BYTES:
                del self._kept[next(iter(self._kept))]
            workspace = _workspace(sampling, dtype)
            self._kept[key] = workspace, _bytes_in(workspace)
        return self._kept[key][0]

    def for_one_block(self, *shapes: tuple[int, Any]) -> list[np.ndarray]:
        """Return arrays of lanes, each of some rows and a type; the last ones, if they suit."""
        if shapes != self._shapes:
            self._shapes, self._space = shapes, [lanes_array(*shape) for shape in shapes]
        return self._space


WORKSPACES = _Workspaces()
