"""The weights of a monopulse difference channel.

`difference_channel` checks that a file's weights give two lobes with a null between them, and
returns them with that null at broadside. `keys.difference_keys` reads a file through it.
"""

from typing import NamedTuple

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.reading.spacing import Sweep, steered_spacings
from beamstat.reading.steering import aperture_of, beams, top_of, without_slope
from beamstat.reading.weights import Weights

_OFF_THE_NULL = 0.1  # of the way between the lobes; a smaller miss is the channel's own error


class Difference(NamedTuple):
    """A difference channel, as it stands on top of the steering."""

    weights: np.ndarray
    """Complex, shaped (Ny, N). Their sum is zero, as nearly as the file has it."""
    axis: str
    """``x`` or ``y``, along which the two lobes lie."""
    was_steered: bool


def difference_channel(weights: Weights, sweep: Sweep, triangular: bool) -> Difference:
    """Return weights whose null is at broadside, or at the study's one scan."""
    null, split = top_of(weights, sweep, triangular)
    if split is None:
        raise StudyError(
            "the weights give no null between two lobes, so they are not a difference channel's",
            "Give one half negative weights, or a phase of 180°, so that their sum is zero",
        )
    aperture = aperture_of(weights, triangular)
    extents = np.ptp(aperture.places, axis=0)
    axis = "xy"[np.argmax(np.abs(split) * extents)]

    def is_null(wavenumber: np.ndarray) -> bool:
        miss = np.linalg.norm((wavenumber - null) * extents)
        return bool(miss <= _OFF_THE_NULL * np.linalg.norm(split * extents))

    if is_null(np.zeros(2)):
        return Difference(weights.values, axis, was_steered=False)
    scans = [beam for _, _, beam in beams(sweep, weights)] if "scan_deg" in sweep else []
    if len(scans) == 1:
        wavenumber = scans[0] * steered_spacings(sweep, weights, triangular)
        if is_null(wavenumber):
            return Difference(without_slope(weights, aperture, wavenumber), axis, was_steered=True)
    raise StudyError(
        "the null of the difference weights is neither at broadside nor at the study's one scan",
        "Give them without steering, or set scan_deg to the direction that they are steered to",
    )
