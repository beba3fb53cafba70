"""Which elements share an error, and with what sign."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Sources:
    """The source that feeds each element, and the sign that its phase error has there."""

    source: np.ndarray
    sign: np.ndarray
    count: int


class Places(NamedTuple):
    """Each element's column i and row j, in N × Ny elements with tiles of K × Ky."""

    i: np.ndarray
    j: np.ndarray
    N: int
    Ny: int
    K: int
    Ky: int


def _mirrored(at: Places) -> np.ndarray:
    right = 2 * at.i >= at.N
    i, j = np.where(right, at.i, at.N - 1 - at.i), np.where(right, at.j, at.Ny - 1 - at.j)
    return j % at.Ky * at.K + (i - at.N // 2) % at.K


@dataclass(frozen=True)
class Structure:
    """A way for errors to repeat. ``source`` numbers the sources from 0, without gaps."""

    description: str
    source: Callable[[Places], np.ndarray]
    sign: Callable[[Places], np.ndarray] = lambda at: np.ones(at.i.size)
    needs_tiles: bool = False
    needs_section_pairs: bool = False
    periodic: bool = False
    """Whether the errors repeat from tile to tile, and so raise parasitic lobes."""


STRUCTURES = {
    "independent": Structure("every element has its own error", lambda at: at.j * at.N + at.i),
    "mirrored": Structure(
        "errors repeat from section to section, with opposite signs in the two halves",
        _mirrored,
        sign=lambda at: np.where(2 * at.i >= at.N, 1.0, -1.0),
        needs_tiles=True,
        needs_section_pairs=True,
        periodic=True,
    ),
    "repeated": Structure(
        "identical tiles, all facing one way",
        lambda at: at.j % at.Ky * at.K + at.i % at.K,
        needs_tiles=True,
        periodic=True,
    ),
    "sectional": Structure(
        "one error a tile, as from its chip, cable or oscillator",
        lambda at: at.j // at.Ky * (at.N // at.K) + at.i // at.K,
        needs_tiles=True,
    ),
    "row": Structure("one error a row", lambda at: at.j),
    "column": Structure("one error a column", lambda at: at.i),
}

CORRELATED = "correlated"
"""Phases that vary smoothly over the aperture. They have no sources."""


@lru_cache(maxsize=32)
def sources_of(structure: str, N: int, Ny: int, K: int, Ky: int) -> Sources:
    """Return the sources of the elements, which are numbered jN + i."""
    j, i = np.divmod(np.arange(N * Ny), N)
    places, rule = Places(i, j, N, Ny, K, Ky), STRUCTURES[structure]
    source = rule.source(places)
    return Sources(source, rule.sign(places), int(source.max()) + 1)
