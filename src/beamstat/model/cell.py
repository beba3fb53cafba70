"""One combination of axis values: an array with its errors."""

from dataclasses import dataclass

from beamstat.model.array import Array
from beamstat.model.errors import EXACT_GAINS, GainErrors, PhaseErrors


@dataclass(frozen=True)
class Cell:
    """An array, the structure of its phase errors, and the distributions of its errors."""

    array: Array
    structure: str
    phase: PhaseErrors
    gain: GainErrors = EXACT_GAINS
