"""What is computed for a cell. Files, tables and labels all follow from these entries."""

from dataclasses import dataclass

import numpy as np

Results = dict[str, float | np.ndarray]
"""A cell's values by variable name."""


@dataclass(frozen=True)
class Statistic:
    """A dimensionless scalar that theory predicts and simulation estimates."""

    label: str
    description: str
    exact: bool = True


STATISTICS = {
    "peak_power": Statistic(
        "Peak power", "mean power in the beam direction, over the error-free power there"
    ),
    "directivity_loss": Statistic(
        "Directivity loss", "fraction of the directivity that the mean pattern loses"
    ),
    "parasitic_lobe": Statistic(
        "Parasitic lobe", "field variance at the first parasitic lobe, over the error-free peak"
    ),
    "beam_broadening": Statistic(
        "Beam broadening", "growth of the mean pattern's half-power full width, in sin(theta)"
    ),
    "pointing_variance": Statistic(
        "Pointing error", "variance of sin(theta) at the beam peak", exact=False
    ),
}

PATTERNS = {"power": "mean power", "field_variance": "field variance"}

SIDELOBE_PERCENTILES = {
    f"peak_sidelobe_db_p{percent:02d}": percent for percent in (1, 10, 25, 50, 75, 90, 99)
}

SPEC_LIMITS = {
    "peak_sidelobe_db": "peak sidelobe",
    "pointing_error_deg": "pointing error",
    "directivity_loss_db": "directivity loss",
}
"""What a spec can limit in each realisation, with its name in prose."""

TOLERANCE_OUTCOMES = ("solved", "any_error_passes", "fails_without_phase_error", "too_few_trials")

YIELD_CURVE = {
    f"yield_at_{percent}": percent / 100 for percent in (50, 75, 100, 125, 150, 175, 200, 250, 300)
}
"""Multiples of a solved tolerance at which the yield is kept, to draw its curve."""
