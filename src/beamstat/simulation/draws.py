"""Random errors, and the streams they come from.

A realisation is held as its *terms*: the real and imaginary part of b·exp(iφ) − 1 for each
source, interleaved. The deviation of the field from the error-free one is linear in them.
"""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from beamstat.model.cell import Cell
from beamstat.model.errors import NEPERS_PER_DB, GaussianPhase, PhaseErrors, UniformPhase
from beamstat.model.structures import sources_of

_LARGEST_TABLE = 8192


def _set_fields(record: Any) -> dict[str, object]:
    """Return the fields that differ from their defaults, so a new field moves no stream."""
    values = {field.name: (getattr(record, field.name), field.default) for field in fields(record)}
    return {
        name: _set_fields(value) if is_dataclass(value) else _spelled(value)
        for name, (value, default) in values.items()
        if value != default
    }


def _spelled(value: object) -> object:
    """Spell numbers so that 4 and 4.0, or 0.3 and 0.1 + 0.2, are the same."""
    if isinstance(value, tuple):
        return [_spelled(item) for item in value]
    return value if isinstance(value, str) else f"{value:.12g}"


@dataclass(frozen=True)
class Stream:
    """A sequence of trials, cut into chunks that can each be drawn on their own."""

    entropy: int
    chunk_trials: int

    @classmethod
    def of(cls, cell: Cell, seed: int) -> "Stream":
        """Return the stream that the seed and the cell's own values determine."""
        key = json.dumps([seed, _set_fields(cell)], sort_keys=True)
        entropy = int.from_bytes(hashlib.sha256(key.encode()).digest())
        return cls(entropy, min(2048, max(8, (1 << 19) // cell.array.N)))

    def generator(self, chunk: int) -> np.random.Generator:
        """Return the generator of one chunk."""
        seeds = np.random.SeedSequence(self.entropy, spawn_key=(chunk,))
        return np.random.Generator(np.random.PCG64(seeds))

    def chunks(self, trials: int, part: int = 0, parts: int = 1) -> Iterator[tuple[int, int]]:
        """Yield the index and the trials of each chunk in one of ``parts`` equal shares."""
        for chunk in range(part, math.ceil(trials / self.chunk_trials), parts):
            yield chunk, min(self.chunk_trials, trials - chunk * self.chunk_trials)


def _terms_of(phi: np.ndarray) -> np.ndarray:
    """Return cos φ − 1 and sin φ along a new last axis."""
    terms = np.empty((*phi.shape, 2), phi.dtype)
    work = phi / 2
    np.square(np.sin(work, out=work), out=work)
    np.multiply(work, -2, out=terms[..., 0])
    terms[..., 1] = np.sin(phi, out=work)
    return terms


@lru_cache(maxsize=16)
def _level_table(errors: UniformPhase, dtype: np.dtype) -> np.ndarray:
    """Tabulate the terms of every run of up to four errors, so one draw serves a whole run."""
    levels = errors.levels()
    run = next((run for run in (4, 2) if levels.size**run <= _LARGEST_TABLE), 1)
    choices = np.indices((levels.size,) * run).reshape(run, -1).T
    return _terms_of(levels)[choices].astype(dtype)


def _phase_terms(
    errors: PhaseErrors, rng: np.random.Generator, shape: tuple[int, int], dtype: np.dtype
) -> np.ndarray:
    # The variates never depend on dtype, so both precisions see the same realisations.
    if isinstance(errors, GaussianPhase):
        unit, size_deg = rng.standard_normal(shape, dtype=np.float32), errors.sigma_deg
    elif math.isinf(errors.P):
        # The half step centres the 2²⁴ values that the generator can return.
        unit, size_deg = rng.random(shape, dtype=np.float32) - 0.5 + 2.0**-25, errors.delta_deg
    else:
        table, count = _level_table(errors, dtype), math.prod(shape)
        runs = rng.integers(len(table), size=math.ceil(count / table.shape[1]))
        return table.take(runs, axis=0, mode="clip").reshape(-1, 2)[:count].reshape(*shape, 2)
    return _terms_of(unit.astype(dtype, copy=False) * math.radians(size_deg))


def term_structure(cell: Cell) -> str:
    """Name the structure that the terms have: gain errors give each element its own."""
    return "independent" if cell.gain.present else cell.structure


def draw_terms(cell: Cell, rng: np.random.Generator, trials: int, dtype: np.dtype) -> np.ndarray:
    """Draw realisations, shaped (trials, 2 × sources of `term_structure`)."""
    sources = sources_of(cell.structure, cell.array.N, 1, cell.array.K, 1)
    terms = _phase_terms(cell.phase, rng, (trials, len(sources.elements)), dtype)
    if cell.gain.present:
        source, sign = sources.source, sources.sign
        terms = terms.take(source, axis=1)
        excess = _gain_excess(cell, rng, trials).astype(dtype)
        terms[..., 0] += excess * (1 + terms[..., 0])
        terms[..., 1] *= (1 + excess) * sign.astype(dtype)
    return terms.reshape(trials, -1)


def _gain_excess(cell: Cell, rng: np.random.Generator, trials: int) -> np.ndarray:
    """Draw b − 1 for each element."""
    shape = (trials, cell.array.N)
    excess = np.zeros(shape)
    if cell.gain.amplitude_rms_db:
        excess = np.expm1(rng.standard_normal(shape) * (cell.gain.amplitude_rms_db * NEPERS_PER_DB))
    if cell.gain.failure_rate:
        excess[rng.random(shape) < cell.gain.failure_rate] = -1
    return excess
