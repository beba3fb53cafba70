"""From a cell's variates to its units' errors: the kernel's tables, factors and displacements."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from beamstat.model.array import cosine_of
from beamstat.model.cell import Cell, Scales
from beamstat.model.law import MOVES, Effect, Layer
from beamstat.model.structures import Sources
from beamstat.simulation.draws import layers_of
from beamstat.simulation.kernel.lanes import lanes_array, padded
from beamstat.simulation.kernel.terms import Layers, Terms, write_factors
from beamstat.simulation.precision import DOUBLE, SINGLE

_SERIES_REACH = 0.25
_SERIES = {
    dtype: tuple(dtype.type(1 / math.factorial(order)) for order in range(terms, 0, -1))
    for dtype, terms in ((SINGLE, 6), (DOUBLE, 12))
}
_RARE_DISPLACEMENT = 5.5  # times the rms; past it a field's error grows, but slowly


class _Scaled(NamedTuple):
    """A layer at its scaled size, with the column of each element's variate and its sign."""

    layer: Layer
    size: float
    columns: np.ndarray
    signs: np.ndarray
    calibrated: bool


class Reach(NamedTuple):
    """How far elements may move in the plane, and out of it, in wavelengths."""

    shift: float = 0.0
    height: float = 0.0


class Classes:
    """The sets of elements that have one random factor. It hashes by identity.

    Attributes:
        numbers: Each element's class.
        members: One element of each class.
        count: The number of classes.
        are_mirrored: Whether each element's factor is the conjugate of that of the element as far
            from the other end.
    """

    def __init__(self, size: int, divisions: tuple[tuple[Sources, bool], ...]) -> None:
        """``divisions`` has each layer's sources, and whether their signs count."""
        self.numbers, self.are_mirrored = np.zeros(size, int), True
        for sources, is_signed in divisions:
            finer = 2 * (self.numbers * sources.count + sources.source)
            finer += is_signed & (sources.sign < 0)
            self.numbers = np.unique(finer, return_inverse=True)[1]
            self.are_mirrored &= np.array_equal(sources.source, sources.source[::-1]) and (
                not is_signed or np.array_equal(sources.sign, -sources.sign[::-1])
            )
        self.members = np.unique(self.numbers, return_index=True)[1]
        self.count = self.members.size


_classes_of = lru_cache(maxsize=16)(Classes)


class ErrorPlan:
    """The layers of a cell's errors that have a size, in one precision.

    Attributes:
        classes: The elements that have one random factor.
        moves: The layers that displace elements.
    """

    def __init__(self, cell: Cell, scales: Scales, dtype: np.dtype) -> None:
        self._array, self._dtype = cell.array, dtype
        self._paired = np.result_type(dtype, np.complex64)
        self.known_factors = (
            cell.known_factors(scales) if cell.known else np.ones(cell.array.size, complex)
        )
        self._layers: list[_Scaled] = []
        self.moves: list[_Scaled] = []
        divisions = []
        for part, layer, columns in layers_of(cell):
            if not (size := layer.size_at(scales.get(part.name, 1.0))):
                continue
            sources, is_signed = cell.array.sources(part.sharing), layer.effect is Effect.PHASE
            signs = sources.sign if is_signed else np.abs(sources.sign)
            scaled = _Scaled(layer, size, columns.start + sources.source, signs, part.calibrated)
            if layer.effect in MOVES:
                self.moves.append(scaled)
            else:
                self._layers.append(scaled)
                divisions.append((sources, is_signed))
        self.classes = _classes_of(cell.array.size, tuple(divisions))

    def _table(self, effect: Effect, factor: float) -> Layers:
        chosen = [each for each in self._layers if each.layer.effect is effect]
        columns = np.empty((self.classes.count, len(chosen)), np.int32)
        sizes = np.empty(columns.shape, self._dtype)
        for at, each in enumerate(chosen):
            columns[:, at] = each.columns[self.classes.members]
            sizes[:, at] = factor * each.size * each.signs[self.classes.members]
        return Layers(columns, sizes)

    @cached_property
    def terms(self) -> Terms:
        """The kernel's tables, by element and with the known factors for the excitations."""
        reach = sum(each.size * each.layer.reach for each in self._layers)
        halvings = math.ceil(math.log2(max(1, reach / _SERIES_REACH)))
        return Terms(
            phases=self._table(Effect.PHASE, 0.5**halvings),
            gains=self._table(Effect.GAIN, 0.5**halvings),
            failures=self._table(Effect.FAILURE, 1.0),
            series=_SERIES[self._dtype],
            halvings=halvings,
            classes=self.classes.numbers,
            excitations=self.known_factors.astype(self._paired),
        )

    def _moved(self, variates: np.ndarray, rows: np.ndarray, moves: list[_Scaled]) -> np.ndarray:
        total = np.zeros((rows.size, self._array.size))
        for each in moves:
            total += variates[np.ix_(rows, each.columns)] * np.asarray(each.size * each.layer.arms)
        return total

    def factors(self, variates: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the factor of all errors on each element's weight, shaped (rows, elements)."""
        drawn = lanes_array(variates.shape[1] + 1, self._dtype)
        factors = np.empty((rows.size, padded(self._array.size)), self._paired)
        excesses = lanes_array(self.classes.count, self._paired)
        write_factors(self.terms, variates, rows, drawn, excesses, factors.view(self._dtype))
        factors = factors[:, : self._array.size]
        if taken_back := [m for m in self.moves if m.calibrated and m.layer.effect is Effect.Z]:
            factors *= np.exp(-2j * math.pi * self._moved(variates, rows, taken_back))
        return factors

    def displacements(self, variates: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
        """Return δ in wavelengths, shaped (rows, 3, elements); None if nothing moves."""
        if not self.moves:
            return None
        along = ([each for each in self.moves if each.layer.effect is way] for way in MOVES)
        return np.stack([self._moved(variates, rows, moves) for moves in along], axis=1)

    def phases_toward_beam(self, variates: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the phases, not wrapped, that displacements leave toward the steered direction."""
        toward = *self._array.direction, cosine_of(*self._array.direction)
        along, phases = dict(zip(MOVES, toward, strict=True)), 0.0
        for each in self.moves:
            is_taken_back = each.calibrated and each.layer.effect is Effect.Z
            path = along[each.layer.effect] - 1 if is_taken_back else along[each.layer.effect]
            phases += 2 * math.pi * path * self._moved(variates, rows, [each])
        return np.asarray(phases)

    @cached_property
    def reach(self) -> Reach:
        """A bound from the laws alone, so that a unit's numbers never depend on other units."""

        def bound(effect: Effect) -> float:
            moves = (each for each in self.moves if each.layer.effect is effect)
            rms = math.sqrt(np.max(sum((each.size * each.layer.arms) ** 2 for each in moves)))
            # In coarse steps, so that a search over sizes finds its plans in the caches.
            return 1.25 ** math.ceil(math.log(_RARE_DISPLACEMENT * rms, 1.25)) if rms else 0.0

        return Reach(bound(Effect.X), bound(Effect.Z))
