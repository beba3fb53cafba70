"""What is measured in each trial, and whether it meets a spec."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamstat.model.array import Array
from beamstat.model.quantities import LEAST_VALUES
from beamstat.model.radiation import nominal_radiated

# The rounding of a measurement must not fail a design that is exactly on its limit.
_SLACK = {"peak_sidelobe_db": 1e-3}
_NO_BEAM = 1e-10  # a lower peak is the rounding left when every element has failed


def power_excess(field: complex, deviation: np.ndarray) -> np.ndarray:
    """Return |field + δ|² − |field|², from the real and the imaginary part of δ."""
    real, imaginary = deviation
    return real * (2 * field.real + real) + imaginary * (2 * field.imag + imaginary)


def _height(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(1 - u * u - v * v, 0))


@dataclass(frozen=True)
class Realisations:
    """A value for each trial. Powers are relative to the error-free power in the beam."""

    array: Array
    base_beam: float
    """The power toward the beam without random errors."""
    base_radiated: float
    """The mean power over the sphere without them."""
    beam_excess: np.ndarray
    radiated_excess: np.ndarray
    peak: np.ndarray
    """The steps of the array factor's peak, shaped (2, trials)."""
    peak_power: np.ndarray
    sidelobe_power: np.ndarray
    probed: list[np.ndarray]
    """The real and the imaginary part of δ, in each direction asked for."""

    @property
    def has_beam(self) -> np.ndarray:
        """False where no element works."""
        return self.peak_power > _NO_BEAM

    @cached_property
    def peak_sidelobe_db(self) -> np.ndarray:
        """The highest sidelobe over the trial's own peak; −inf where there is none."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.sidelobe_power / np.maximum(self.peak_power, _NO_BEAM))

    @cached_property
    def pointing_error_deg(self) -> np.ndarray:
        """The angle between the peak and the direction that it is steered to."""
        (u, v), (u0, v0) = self.array.direction_of(*self.peak), self.array.beam
        chord = np.sqrt((u - u0) ** 2 + (v - v0) ** 2 + (_height(u, v) - _height(u0, v0)) ** 2)
        return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))

    @property
    def directivity_dbi(self) -> np.ndarray:
        """The trial's own directivity toward the direction that it is steered to."""
        powers = self.base_beam + self.beam_excess, self.base_radiated + self.radiated_excess
        in_beam, radiated = 10 * np.log10(np.maximum(powers, np.finfo(float).tiny))
        return in_beam - radiated

    @property
    def directivity_loss_db(self) -> np.ndarray:
        """How far that is below the error-free directivity."""
        return -10 * np.log10(nominal_radiated(self.array)) - self.directivity_dbi

    def meeting(self, limits: Mapping[str, float]) -> np.ndarray:
        """Tell which trials meet each limit, shaped (limits, trials)."""
        beyond = [
            (getattr(self, name) - limit) * (-1 if name in LEAST_VALUES else 1)
            - _SLACK.get(name, 0)
            for name, limit in limits.items()
        ]
        return (np.array(beyond) <= 0) & self.has_beam
