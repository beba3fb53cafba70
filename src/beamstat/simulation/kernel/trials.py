"""The loop over trials, which does everything to a block of eight while it is in cache."""

from typing import Any

import numpy as np
from numba.extending import overload

from beamstat.simulation.kernel.compiling import OPTIONS, entry_point
from beamstat.simulation.kernel.cut import CutSearch, search_cut
from beamstat.simulation.kernel.deviation import Buffers, Grid, transform_block
from beamstat.simulation.kernel.disc import DiscSearch, search_disc
from beamstat.simulation.kernel.lanes import LANES, load, store
from beamstat.simulation.kernel.terms import Terms, find_excesses, probe, sum_excesses

PEAK_X, PEAK_Y, TOP, SIDELOBE, SCATTERED, FIRST_PROBE = range(6)
"""The rows of a block's results. The search writes the first four."""


def _find_peaks(search: Any, terms: Any, excesses: Any, buffers: Any, out: Any) -> None:
    """Search the view, which is a cut for a line and a disc for a panel."""


@overload(_find_peaks, jit_options=OPTIONS, strict=False)
def _search_for(search: Any, terms: Any, excesses: Any, buffers: Any, out: Any) -> Any:
    return search_cut if search.instance_class is CutSearch else search_disc


@entry_point
def measure(
    terms: Terms,
    grid: Grid,
    search: CutSearch | DiscSearch,
    probes: np.ndarray,
    buffers: Buffers,
    drawn: np.ndarray,
    excesses: np.ndarray,
    variates: np.ndarray,
    trials: np.ndarray,
    out: np.ndarray,
    results: np.ndarray,
    class_sums: np.ndarray,
    moments: np.ndarray,
) -> None:
    """Measure the rows ``trials`` of the variates into ``results`` (rows, blocks, lanes).

    ``drawn``, ``excesses`` and ``out`` are space for one block. ``class_sums`` and ``moments``
    are added to, unless they are empty.
    """
    blocks = results.shape[1]
    for block in range(blocks):
        find_excesses(terms, variates, trials[block * LANES : (block + 1) * LANES], drawn, excesses)
        probe(probes, excesses, out[FIRST_PROBE:])
        sum_excesses(excesses, class_sums)
        store(out, SCATTERED, transform_block(grid, excesses, buffers, moments))
        _find_peaks(search, terms, excesses, buffers, out)
        for row in range(len(out)):
            store(results, row * blocks + block, load(out, row))
