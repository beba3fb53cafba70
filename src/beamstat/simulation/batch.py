"""Some units of a cell, as the hardware that they are: excitations, displacements and fields."""

import math
from functools import cached_property

import numpy as np

from beamstat.model.array import Array, cosine_of
from beamstat.simulation.errors import ErrorPlan
from beamstat.simulation.field import ExactField, Field
from beamstat.simulation.gridding import gridding_of


class Batch:
    """The units in some rows of a chunk of variates. Each property is found when it is first used.

    Attributes:
        variates: Shaped (trials, columns).
        rows: The trials that belong to the batch.
        errors: What the variates stand for.
        exact: Whether fields are summed term by term, which is slow.
    """

    def __init__(
        self, errors: ErrorPlan, variates: np.ndarray, rows: np.ndarray, *, exact: bool = False
    ) -> None:
        self.errors, self.variates, self.rows, self.exact = errors, variates, rows, exact
        self._fields: dict[int | None, Field] = {}

    @cached_property
    def factors(self) -> np.ndarray:
        """The factor of all errors on each weight, in every channel; shaped (units, elements)."""
        return self.errors.factors(self.variates, self.rows)

    @cached_property
    def displacements(self) -> np.ndarray | None:
        """δ in wavelengths, shaped (units, 3, elements); None if nothing moves."""
        return self.errors.displacements(self.variates, self.rows)

    def field(self, array: Array) -> Field:
        """Return the fields in the channel that ``array`` is seen through."""
        if (channel := array.beam.channel) not in self._fields:
            reach, moves = self.errors.reach, self.displacements
            if self.exact:
                field: Field = ExactField(array, reach, self.factors * array.weights, moves)
            else:
                field = gridding_of(array, reach).field(self.factors, moves)
            self._fields[channel] = field
        return self._fields[channel]

    def terms_toward(
        self, array: Array, directions: np.ndarray, which: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Return each element's factor in f toward one (u, v) for each unit, or one for all.

        Shapes: (2, units or 1) gives (units, elements). With any weights, they sum to that field.
        """
        phases = (directions - array.direction[:, None]).T @ array.positions
        if self.displacements is not None:
            toward = np.vstack([directions, cosine_of(*directions)]).T[:, :, None]
            phases = phases + (toward * self.displacements[which]).sum(axis=1)
        return self.factors[which] * np.exp(2j * math.pi * phases)

    def release(self) -> None:
        """Let go of all that is large, while results wait for their turn to be added."""
        self._fields.clear()
        for name in ("factors", "displacements"):
            self.__dict__.pop(name, None)
