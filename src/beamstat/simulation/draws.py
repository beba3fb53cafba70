"""The random variates of a cell's units, and the streams that they come from.

Variates have unit size, and the engine scales them, so one draw serves every size of an error.
A contributor's phases, gains and failures each have a stream of their own, named by the seed
and by the contributor. Nothing else in the budget or the sweep moves them.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from beamstat.model.array import Array, U, V
from beamstat.model.cell import Cell
from beamstat.model.contributors import RandomErrors, Sharing
from beamstat.model.errors import NEPERS_PER_DB, GaussianPhase
from beamstat.simulation.kernel.normal import to_normal

Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
"""Gives variates shaped (trials, sources)."""

_LARGEST_TABLE = 8192
_LARGEST_DENSE_ROOT = 1024
_VALUES_PER_PASS = 1 << 15
_NORMAL_REACH = 4.0


def _normal(dtype: Any, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.standard_normal(shape, dtype)


def _quick_normal(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    count = math.prod(shape)
    words = rng.bit_generator.random_raw(math.ceil(count / 2)).astype("<u8", copy=False).view("<i4")
    variates = np.empty(words.size, np.float32)
    to_normal(words.astype(np.int32, copy=False), variates)
    return variates[:count].reshape(shape)


def _centred(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    # The half step centres the 2²⁴ values that the generator can return.
    return rng.random(shape, dtype=np.float32) - 0.5 + 2.0**-25


@lru_cache(maxsize=16)
def _level_table(P: int) -> np.ndarray:
    """Tabulate every run of up to four levels, so that one draw serves a whole run."""
    count = 2 * P + 1
    run = next((run for run in (4, 2) if count**run <= _LARGEST_TABLE), 1)
    return (np.indices((count,) * run).reshape(run, -1).T - P).astype(np.float32, order="C")


def _levels(P: int, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    table, count = _level_table(P), math.prod(shape)
    runs = rng.integers(len(table), size=math.ceil(count / table.shape[1]))
    return table.take(runs, axis=0, mode="clip").ravel()[:count].reshape(shape)


@lru_cache(maxsize=8)
def _correlation_root(count: int, radius: float) -> Any:
    """Return R such that R·Rᵀ is exp(−(m − n)²/radius²), over ``count`` sites."""
    sites = np.arange(count)
    if count <= _LARGEST_DENSE_ROOT:
        # The symmetric root changes little with the radius, so a unit stays itself over a sweep.
        values, vectors = np.linalg.eigh(np.exp(-((np.subtract.outer(sites, sites) / radius) ** 2)))
        return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T

    from scipy.sparse import csr_array  # slow to import, and seldom needed

    # Gaussians a quarter of the radius apart. Below a sixth of a pitch nothing is correlated.
    places = 4 * sites / max(radius, 1 / 6)
    knots = np.rint(places).astype(int)[:, None] + np.arange(37)
    weights = np.exp(-((knots - 18 - places[:, None]) ** 2) / 8)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return csr_array((weights.ravel(), knots.ravel(), knots.shape[1] * np.arange(count + 1)))


def _smooth(
    array: Array, radius: float, rng: np.random.Generator, shape: tuple[int, int]
) -> np.ndarray:
    along_x, along_y = (_correlation_root(array.extent[k], radius / array.pitch[k]) for k in (U, V))
    white = _quick_normal(rng, (shape[0] * along_y.shape[1], along_x.shape[1]))
    rows = (along_x @ white.T).reshape(-1, along_y.shape[1])
    on_sites = (along_y @ rows.T).reshape(*array.extent[::-1], shape[0])
    return on_sites[array.sites[V], array.sites[U]].T


class Layer(NamedTuple):
    """One kind of error of one contributor: ``phase``, ``gain`` or ``failure``."""

    contributor: RandomErrors
    kind: str
    draw: Draw
    size: float
    """What a variate of 1 stands for, in radians or nepers; or the failure rate."""
    reach: float
    """Few variates are larger than this."""

    @property
    def sharing(self) -> Sharing:
        """Which elements have one variate."""
        return self.contributor.sharing


def _layers_of(array: Array, part: RandomErrors) -> Iterator[Layer]:
    layer, phase, gain = partial(Layer, part), part.phase, part.gain
    # Stored results hold a cell's own stream to NumPy's normal variates, of these precisions.
    normal, normal_gain = (
        partial(_normal, dtype) if part.stream else _quick_normal
        for dtype in (np.float32, np.float64)
    )
    if isinstance(phase, GaussianPhase):
        draw = (
            partial(_smooth, array, part.sharing.radius) if part.sharing.is_correlated else normal
        )
        yield layer("phase", draw, math.radians(phase.sigma_deg), _NORMAL_REACH)
    elif phase and math.isinf(phase.P):
        yield layer("phase", _centred, math.radians(phase.delta_deg), 0.5)
    elif phase:
        step = math.radians(phase.delta_deg) / (2 * phase.P)
        yield layer("phase", partial(_levels, int(phase.P)), step, phase.P)
    if gain.amplitude_rms_db:
        size = gain.amplitude_rms_db * NEPERS_PER_DB
        yield layer("gain", normal_gain, size, _NORMAL_REACH)
    elif gain.amplitude_range_db:
        yield layer("gain", _centred, gain.amplitude_range_db * NEPERS_PER_DB, 0.5)
    if gain.failure_rate:
        yield layer("failure", np.random.Generator.random, gain.failure_rate, 0.0)


def layers_of(cell: Cell) -> list[tuple[Layer, slice]]:
    """Return a cell's layers, each with its columns among the variates."""
    found, first = [], 0
    for part in cell.random:
        for layer in _layers_of(cell.array, part):
            count = part.sharing.sources(cell.array).count
            found.append((layer, slice(first, first + count)))
            first += count
    return found


def _beam_name(array: Array) -> list[str]:
    """Name a beam by its phase steps, alike for every spelling of its direction.

    A step of zero has the sign of the other step, as in the stored results of negative scans.
    """
    steps = array.beam * array.pitch
    zero = -0.0 if steps.sum() < 0 else 0.0
    return [f"{step or zero:.12g}" for step in steps]


def _stream_of(array: Array, layer: Layer) -> str:
    part = layer.contributor
    beam = _beam_name(array) if part.per_beam and layer.kind == "phase" else []
    return part.stream or json.dumps([part.name, layer.kind, *beam])


class Draws:
    """A cell's trials, cut into chunks that can each be drawn on their own."""

    def __init__(self, cell: Cell, seed: int) -> None:
        self._layers = layers_of(cell)
        keys = (f"[{seed}, {_stream_of(cell.array, layer)}]" for layer, _ in self._layers)
        self._entropies = [int.from_bytes(hashlib.sha256(key.encode()).digest()) for key in keys]
        self.columns = self._layers[-1][1].stop if self._layers else 0
        self.chunk_trials = min(2048, max(8, (1 << 19) // cell.array.size))

    def chunks(self, trials: int, part: int = 0, parts: int = 1) -> Iterator[tuple[int, int]]:
        """Yield the index and the trials of each chunk in one of ``parts`` equal shares."""
        for chunk in range(part, math.ceil(trials / self.chunk_trials), parts):
            yield chunk, min(self.chunk_trials, trials - chunk * self.chunk_trials)

    def variates(self, chunk: int, trials: int) -> np.ndarray:
        """Draw one chunk, shaped (trials, columns)."""
        generators = {
            entropy: np.random.Generator(
                np.random.PCG64(np.random.SeedSequence(entropy, spawn_key=(chunk,)))
            )
            for entropy in set(self._entropies)
        }
        variates = np.empty((trials, self.columns), np.float32)
        for (layer, columns), entropy in zip(self._layers, self._entropies, strict=True):
            # A few rows at a time stay in cache. A multiple of four keeps runs of levels whole.
            count = columns.stop - columns.start
            step = 4 * math.ceil(_VALUES_PER_PASS / (4 * count))
            for first in range(0, trials, step):
                piece = variates[first : first + step, columns]
                piece[:] = layer.draw(generators[entropy], piece.shape)
        return variates
