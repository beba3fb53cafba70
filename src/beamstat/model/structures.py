"""Which elements share an error, and with what sign."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.aperture import Aperture


@dataclass(frozen=True, eq=False)
class Sources:
    """The parts that each have one error, such as chips or cables.

    Attributes:
        source: The number of the source that feeds each element, from 0 and without gaps.
        sign: The sign that the source's phase error has at each element.
        count: The number of sources.
    """

    source: np.ndarray
    sign: np.ndarray
    count: int

    def centres(self, values: np.ndarray, counted: np.ndarray | None = None) -> np.ndarray:
        """Return, for each element, the mean of ``values`` over its source's counted elements."""
        shares = np.ones(values.size) if counted is None else counted.astype(float)
        members = np.maximum(np.bincount(self.source, shares), 1)
        return (np.bincount(self.source, shares * values) / members)[self.source]

    def feeding(self, elements: np.ndarray) -> np.ndarray:
        """Tell which sources feed any of the marked elements."""
        return np.bincount(self.source, elements) > 0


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
"""Errors that vary smoothly over the aperture. Each element has its own."""

GROUPED = "group"
"""Errors that the elements with one label share."""


@lru_cache(maxsize=32)
def sources_of(structure: str, N: int, Ny: int, K: int, Ky: int) -> Sources:
    """Return the sources of the elements, which are numbered jN + i."""
    j, i = np.divmod(np.arange(N * Ny), N)
    places, rule = Places(i, j, N, Ny, K, Ky), STRUCTURES[structure]
    source = rule.source(places)
    return Sources(source, rule.sign(places), int(source.max()) + 1)


@lru_cache(maxsize=32)
def _sources_of_group(members: tuple[int, ...]) -> Sources:
    return Sources(np.array(members), np.ones(len(members)), max(members) + 1)


@dataclass(frozen=True)
class Sharing:
    """Which elements have one error.

    Attributes:
        structure: A name of `STRUCTURES`, `CORRELATED` or `GROUPED`.
        K: The elements of a tile along x.
        Ky: The elements of a tile along y.
        radius: Of correlated errors, whose correlation is exp(−distance²/radius²); in wavelengths.
        group: The name of one of the aperture's groups.
    """

    structure: str = "independent"
    K: int = 1
    Ky: int = 1
    radius: float = 0.0
    group: str = ""

    @property
    def is_correlated(self) -> bool:
        """Whether the errors vary smoothly from element to element."""
        return self.structure == CORRELATED

    @property
    def is_periodic(self) -> bool:
        """Whether the errors repeat from tile to tile."""
        return self.structure in STRUCTURES and STRUCTURES[self.structure].periodic

    def sources(self, aperture: Aperture) -> Sources:
        """Return the sources on an aperture; for correlated errors, each element."""
        if self.structure == GROUPED:
            return _sources_of_group(dict(aperture.groups)[self.group])
        if self.is_correlated or not (lattice := aperture.lattice):
            return sources_of("independent", aperture.size, 1, 1, 1)
        return sources_of(self.structure, lattice.N, lattice.Ny, self.K, self.Ky)

    def correlation(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the correlation of correlated errors at elements that are (x, y) apart."""
        return np.exp(-(x**2 + y**2) / self.radius**2)


INDEPENDENT = Sharing()
