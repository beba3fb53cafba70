"""The random variates of a cell's units, and the streams that they come from.

Variates have unit size, and the engine scales them, so one draw serves every size of an error.
Each layer of a contributor, such as its phases or its gains, has a stream of its own, named by the
seed and by the contributor. Nothing else in the budget or the sweep moves them.
"""

import hashlib
import json
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from beamstat.model.aperture import U, V
from beamstat.model.array import Array
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors
from beamstat.model.law import Effect, Layer
from beamstat.model.structures import Sharing
from beamstat.simulation.kernel.normal import to_normal

_LARGEST_TABLE = 8192
_LARGEST_DENSE_ROOT = 1024
_VALUES_PER_PASS = 1 << 15


def _quick_normal(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    count = math.prod(shape)
    words = rng.bit_generator.random_raw(math.ceil(count / 2)).astype("<u8", copy=False).view("<i4")
    variates = np.empty(words.size, np.float32)
    to_normal(words.astype(np.int32, copy=False), variates)
    return variates[:count].reshape(shape)


@lru_cache(maxsize=16)
def _level_table(P: int) -> np.ndarray:
    """Tabulate every run of up to four levels, so that one draw serves a whole run."""
    count = 2 * P + 1
    run = next((run for run in (4, 2) if count**run <= _LARGEST_TABLE), 1)
    return (np.indices((count,) * run).reshape(run, -1).T - P).astype(np.float32, order="C")


def _symmetric_root(correlation: np.ndarray) -> np.ndarray:
    """Return the root that changes least with the radius, so that a sweep keeps its units."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


@lru_cache(maxsize=4)
def _root_of_positions(x: bytes, y: bytes) -> np.ndarray:
    """Return the root for positions in units of the radius, which all frequencies can share."""
    apart = (np.subtract.outer(places, places) for places in map(np.frombuffer, (x, y)))
    return _symmetric_root(Sharing(radius=1).correlation(*apart)).astype(np.float32)


@lru_cache(maxsize=8)
def _correlation_root(count: int, radius: float) -> Any:
    """Return R such that R·Rᵀ is exp(−(m − n)²/radius²), over ``count`` sites."""
    sites = np.arange(count)
    if count <= _LARGEST_DENSE_ROOT:
        return _symmetric_root(np.exp(-((np.subtract.outer(sites, sites) / radius) ** 2)))

    from scipy.sparse import csr_array  # slow to import, and seldom needed

    # Gaussians a quarter of the radius apart. Below a sixth of a pitch nothing is correlated.
    places = 4 * sites / max(radius, 1 / 6)
    knots = np.rint(places).astype(int)[:, None] + np.arange(37)
    weights = np.exp(-((knots - 18 - places[:, None]) ** 2) / 8)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return csr_array((weights.ravel(), knots.ravel(), knots.shape[1] * np.arange(count + 1)))


def _correlated(
    array: Array, radius: float, rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    """Return normal variates (trials, elements) with the correlation exp(−distance²/radius²)."""
    if not array.has_sites:
        x, y = (array.positions / radius).round(9)
        return _quick_normal(rng, shape) @ _root_of_positions(x.tobytes(), y.tobytes())
    sites = array.sites
    along_x, along_y = (_correlation_root(sites.extent[k], radius / sites.pitch[k]) for k in (U, V))
    white = _quick_normal(rng, (shape[0] * along_y.shape[1], along_x.shape[1]))
    rows = (along_x @ white.T).reshape(-1, along_y.shape[1])
    on_sites = (along_y @ rows.T).reshape(*sites.extent[::-1], shape[0])
    return on_sites[sites.indices[V], sites.indices[U]].T


class PlacedLayer(NamedTuple):
    """A layer of a contributor, and its columns among a cell's variates."""

    contributor: RandomErrors
    layer: Layer
    columns: slice


class _Stream(NamedTuple):
    """The `Variates` of one layer, for ``shape`` = (trials, sources)."""

    array: Array
    placed: PlacedLayer
    rng: np.random.Generator
    shape: tuple[int, int]

    def normal(self) -> np.ndarray:
        part = self.placed.contributor
        if part.sharing.is_correlated:
            return _correlated(self.array, part.sharing.radius, self.rng, self.shape)
        if not part.stream:
            return _quick_normal(self.rng, self.shape)
        # Stored results hold a cell's own stream to NumPy's normal variates, of these precisions.
        if self.placed.layer.effect is Effect.PHASE:
            return self.rng.standard_normal(self.shape, np.float32)
        return self.rng.standard_normal(self.shape)

    def centred(self) -> np.ndarray:
        # The half step centres the 2²⁴ values that the generator can return.
        return self.rng.random(self.shape, dtype=np.float32) - 0.5 + 2.0**-25

    def uniform(self) -> np.ndarray:
        return self.rng.random(self.shape)

    def levels(self, most: int) -> np.ndarray:
        table, count = _level_table(most), math.prod(self.shape)
        runs = self.rng.integers(len(table), size=math.ceil(count / table.shape[1]))
        return table.take(runs, axis=0, mode="clip").ravel()[:count].reshape(self.shape)


def layers_of(cell: Cell) -> list[PlacedLayer]:
    """Return a cell's layers, in the order of their columns."""
    found, first = [], 0
    for part in cell.random:
        count = cell.array.sources(part.sharing).count
        for layer in part.layers(cell.array.sum_beam):
            found.append(PlacedLayer(part, layer, slice(first, first + count)))
            first += count
    return found


def _beam_name(array: Array) -> list[str]:
    """Name a beam by its phase steps, alike for every spelling of its direction.

    A step of zero has the sign of the other step, as in the stored results of negative scans.
    """
    sites = array.aperture.sites  # of the set frequency, since an offset does not round anew
    steps = array.direction * (sites.pitch if sites else array.aperture.span)
    zero = -0.0 if steps.sum() < 0 else 0.0
    return [f"{step or zero:.12g}" for step in steps]


def _stream_of(array: Array, placed: PlacedLayer) -> str:
    part, layer, _ = placed
    beam = _beam_name(array) if part.per_beam and layer.effect is Effect.PHASE else []
    return part.stream or json.dumps([part.name, layer.kind, *beam])


@lru_cache(maxsize=8)
def _seeds(entropy: int, chunk: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(entropy, spawn_key=(chunk,))


class Draws:
    """A cell's trials, cut into chunks that can each be drawn on their own."""

    def __init__(self, cell: Cell, seed: int) -> None:
        self._array, self._layers = cell.array, layers_of(cell)
        keys = (f"[{seed}, {_stream_of(cell.array, placed)}]" for placed in self._layers)
        self._entropies = [int.from_bytes(hashlib.sha256(key.encode()).digest()) for key in keys]
        self.columns = self._layers[-1].columns.stop if self._layers else 0
        self.chunk_trials = min(2048, max(8, (1 << 19) // cell.array.size))
        self._first = np.empty((0, self.columns), np.float32)

    def keep_first_chunk(self, trials: int) -> None:
        """Draw the first chunk of so many trials once, for all who want it or its first rows."""
        if len(set(self._entropies)) == len(self._entropies):  # else the rows' number moves them
            self._first = self.variates(0, min(trials, self.chunk_trials))

    def chunks(self, trials: int, part: int = 0, parts: int = 1) -> Iterator[tuple[int, int]]:
        """Yield the index and the trials of each chunk in one of ``parts`` equal shares."""
        for chunk in range(part, math.ceil(trials / self.chunk_trials), parts):
            yield chunk, min(self.chunk_trials, trials - chunk * self.chunk_trials)

    def variates(self, chunk: int, trials: int) -> np.ndarray:
        """Draw one chunk, shaped (trials, columns)."""
        if chunk == 0 and trials <= len(self._first):
            return self._first[:trials]
        generators = {
            entropy: np.random.Generator(np.random.PCG64(_seeds(entropy, chunk)))
            for entropy in set(self._entropies)
        }
        variates = np.empty((trials, self.columns), np.float32)
        for placed, entropy in zip(self._layers, self._entropies, strict=True):
            columns, rng = placed.columns, generators[entropy]
            # A few rows at a time stay in cache. A multiple of four keeps runs of levels whole.
            count = columns.stop - columns.start
            step = 4 * math.ceil(_VALUES_PER_PASS / (4 * count))
            for first in range(0, trials, step):
                piece = variates[first : first + step, columns]
                piece[:] = placed.layer.draw(_Stream(self._array, placed, rng, piece.shape))
        return variates

    def units(self, numbers: np.ndarray, trials: int) -> np.ndarray:
        """Draw the variates of some units by their numbers, among ``trials`` in all."""
        chunks, rows = np.divmod(numbers, self.chunk_trials)
        variates = np.empty((numbers.size, self.columns), np.float32)
        for chunk in np.unique(chunks).tolist():
            drawn = self.variates(chunk, min(self.chunk_trials, trials - chunk * self.chunk_trials))
            variates[chunks == chunk] = drawn[rows[chunks == chunk]]
        return variates
