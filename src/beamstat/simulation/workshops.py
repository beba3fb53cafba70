"""Each thread's searches and room for the arrays that it has measured lately."""

import math
import threading

import numpy as np

from beamstat.model.array import Array, U
from beamstat.simulation.cut_plan import plan_cut
from beamstat.simulation.disc_plan import plan_disc
from beamstat.simulation.kernel.cut import CutSearch
from beamstat.simulation.kernel.disc import DiscSearch
from beamstat.simulation.kernel.lanes import lanes_array
from beamstat.simulation.kernel.transform import Room
from beamstat.simulation.sampling import Sampling

Workshop = tuple[CutSearch | DiscSearch, Room]

_KEPT_BYTES = 64 << 20


def _workshop(sampling: Sampling, dtype: np.dtype) -> Workshop:
    array, paired = sampling.array, np.result_type(dtype, np.complex64)
    search = (plan_cut if array.is_line else plan_disc)(sampling, dtype)
    keeps_field = np.zeros(math.prod(sampling.shape), bool)
    if isinstance(search, CutSearch):
        keeps_field[search.near.taps] = keeps_field[search.main.taps] = True
    else:
        keeps_field[search.patch.grid_rows[:, None] + np.unique(search.patch.taps_x)] = True
    return search, Room(
        by_column=lanes_array(sampling.shape[0] * array.extent[U], paired),
        work=lanes_array(max(sampling.shape), paired),
        field=lanes_array(keeps_field.size, paired),
        power=lanes_array(keeps_field.size, dtype),
        keeps_field=keeps_field.reshape(-1, 2).any(axis=1).repeat(2),
    )


def _bytes_in(tables: object) -> int:
    return (
        sum(map(_bytes_in, tables)) if isinstance(tables, tuple) else getattr(tables, "nbytes", 0)
    )


class _Workshops(threading.local):
    """A ranking returns to each beam of a design many times, so as many are kept as fit."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Array, np.dtype], tuple[Workshop, int]] = {}

    def of(self, sampling: Sampling, dtype: np.dtype) -> Workshop:
        key = sampling.array, dtype
        if key not in self._kept:
            while sum(size for _, size in self._kept.values()) > _KEPT_BYTES:
                del self._kept[next(iter(self._kept))]
            workshop = _workshop(sampling, dtype)
            self._kept[key] = workshop, _bytes_in(workshop)
        return self._kept[key][0]


WORKSHOPS = _Workshops()
