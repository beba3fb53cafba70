"""What every requirement has: a name, a unit, a sense, a limit, and a value for each unit."""

import re
import unicodedata
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beamstat.model.array import Array

if TYPE_CHECKING:
    from beamstat.simulation.realisations import Realisations

LEVEL_UNITS = {"db": "dB", "dbi": "dBi", "dbm": "dBm"}
"""A level is over the unit's own peak, a gain, or an EIRP; by the ending of its key."""

SEARCH_SLACK_DB = 1e-3
"""The rounding of a search must not fail a design that is exactly on its limit."""


def decibels(power: np.ndarray) -> np.ndarray:
    """Return 10 lg of a power; −inf where there is none."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(power, float))


def plain_name(text: str) -> str:
    """Spell a user's name in the letters that netCDF and Snakemake take."""
    letters = "".join(
        unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        or f"u{ord(letter):x}"
        for letter in text
    )
    return re.sub(r"\W+", "_", letters)


class Measurement(NamedTuple):
    """A requirement's value for each unit.

    Attributes:
        values: In the requirement's unit.
        places: For a mask or a sector, the angle and the plane in degrees at which each value is
            found, shaped (2, units).
    """

    values: np.ndarray
    places: np.ndarray | None = None

    def of_units(self, units: np.ndarray) -> "Measurement":
        """Return that of some units, by their numbers."""
        return Measurement(
            self.values[units], None if self.places is None else self.places[:, units]
        )


@dataclass(frozen=True)
class Requirement(ABC):
    """A limit on a number that each unit has in each beam.

    Attributes:
        name: Its key in the spec, or the user's name for a mask or sector.
        limit: The greatest or the least value that passes.
        label: Its name in prose.
        unit: Such as ``dB`` or ``deg``.
        is_least: Whether a unit must reach the limit, and not stay under it.
        slack: How far past the limit a value may be rounded and still pass.
        needs_field: Whether it looks at the pattern in directions of its own.
    """

    name: str
    limit: float
    label: str
    unit: str
    is_least: bool
    slack: float
    needs_field: bool

    @property
    def yield_column(self) -> str:
        """The name of its own yield in tables and datasets."""
        return f"yield_{plain_name(self.name)}"

    @property
    def is_floor(self) -> bool:
        """Whether it is met by a level that is high enough, and not by one that is low enough."""
        return self.is_least

    @property
    def needs_power(self) -> bool:
        """Whether it rests on ``element_power_dbm``."""
        return self.unit == "dBm"

    @property
    def needs_loss(self) -> bool:
        """Whether it rests on ``loss_db``."""
        return self.unit in ("dBi", "dBm") and self.name != "directivity_dbi"

    @property
    def has_planes(self) -> bool:
        """Whether it rests on ``skew_deg``."""
        return False

    @abstractmethod
    def measure(self, units: "Realisations") -> Measurement:
        """Return its value for some units in one beam."""

    def check(self, array: Array) -> None:  # noqa: B027
        """Raise `StudyError` if it has no meaning for an array."""

    def badness(self, values: np.ndarray) -> np.ndarray:
        """Return values, or their negatives, so that more is worse. It is its own inverse."""
        return -values if self.is_least else values

    @property
    def worst_passing(self) -> float:
        """The highest badness that passes."""
        return (-self.limit if self.is_least else self.limit) + self.slack

    def meets(self, values: np.ndarray) -> np.ndarray:
        """Tell which values pass."""
        return self.badness(values) <= self.worst_passing
