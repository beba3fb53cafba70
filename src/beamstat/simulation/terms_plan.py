"""The kernel's tables of a cell's errors."""

import math

import numpy as np

from beamstat.model.cell import Cell, Scales
from beamstat.simulation.draws import layers_of
from beamstat.simulation.kernel.terms import Layers, Terms
from beamstat.simulation.precision import SINGLE

_SERIES_REACH = 0.25


class ErrorPlan:
    """The layers of a cell's errors that have a size, and the classes of its elements."""

    def __init__(self, cell: Cell, scales: Scales) -> None:
        self._array = array = cell.array
        self._layers, self.classes = [], np.zeros(array.size, int)
        for layer, among in layers_of(cell):
            if size := scales.get(layer.contributor.name, 1.0) * layer.size:
                sources = layer.sharing.sources(array)
                signs = sources.sign if layer.kind == "phase" else np.abs(sources.sign)
                self._layers.append((layer, size, among.start + sources.source, signs))
                finer = 2 * (self.classes * sources.count + sources.source) + (signs < 0)
                self.classes = np.unique(finer, return_inverse=True)[1]
        self._members = np.unique(self.classes, return_index=True)[1]
        self.count = self._members.size

    def leaves_field_real(self, excitations: np.ndarray) -> bool:
        """Tell whether each element has an image through the centre, excited by its conjugate."""
        offsets = self._array.offsets
        return (
            np.array_equal(offsets, -offsets[:, ::-1])
            and np.allclose(excitations, excitations[::-1].conj(), rtol=1e-13, atol=0)
            and all(
                np.array_equal(columns, columns[::-1])
                and (layer.kind != "phase" or np.array_equal(signs, -signs[::-1]))
                for layer, _, columns, signs in self._layers
            )
        )

    def _table(self, kind: str, factor: float, dtype: np.dtype) -> Layers:
        chosen = [entry for entry in self._layers if entry[0].kind == kind]
        columns, sizes = (
            np.empty((self.count, len(chosen)), np.int32),
            np.empty((self.count, len(chosen)), dtype),
        )
        for at, (_, size, own, signs) in enumerate(chosen):
            columns[:, at], sizes[:, at] = own[self._members], factor * size * signs[self._members]
        return Layers(columns, sizes)

    def terms(self, excitations: np.ndarray, dtype: np.dtype) -> Terms:
        """Return the tables in a precision."""
        reach = sum(size * layer.reach for layer, size, _, _ in self._layers)
        halvings = math.ceil(math.log2(max(1, reach / _SERIES_REACH)))
        orders = range(6 if dtype == SINGLE else 12, 0, -1)
        return Terms(
            phases=self._table("phase", 0.5**halvings, dtype),
            gains=self._table("gain", 0.5**halvings, dtype),
            failures=self._table("failure", 1.0, dtype),
            series=np.array([1 / math.factorial(order) for order in orders], dtype),
            halvings=halvings,
            classes=self._array.on_sites(self.classes).ravel(),
            excitations=self._array.on_sites(excitations)
            .ravel()
            .astype(np.result_type(dtype, np.complex64)),
        )
