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
    panels_only: bool = False
    needs_difference: bool = False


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
        "Pointing spread", "variance of sin(theta) at the beam peak", exact=False
    ),
    "parasitic_lobe_v": Statistic(
        "Parasitic lobe along y",
        "field variance at the first parasitic lobe along y, over the error-free peak",
        panels_only=True,
    ),
    "beam_broadening_v": Statistic(
        "Beam broadening along y",
        "growth of the mean pattern's half-power full width, in v",
        panels_only=True,
    ),
    "pointing_variance_v": Statistic(
        "Pointing spread along y", "variance of v at the beam peak", exact=False, panels_only=True
    ),
    "boresight_variance": Statistic(
        "Boresight spread",
        "variance of sin(theta) at the monopulse's boresight",
        exact=False,
        needs_difference=True,
    ),
    "boresight_variance_v": Statistic(
        "Boresight spread along y",
        "variance of v at the monopulse's boresight",
        exact=False,
        panels_only=True,
        needs_difference=True,
    ),
}
"""On a panel, sin(theta) in a description stands for u."""

AXIS_ENDINGS = ("", "_v")
"""What follows the name of a statistic that is taken along u, or along v."""

PATTERNS = {"power": "mean power", "field_variance": "field variance"}

DIFFERENCE_PREFIXES = ("difference_", "difference_v_")
"""What comes before the name of a pattern of the difference channel along x, or along y."""

SIDELOBE_PERCENTILES = {
    f"peak_sidelobe_db_p{percent:02d}": percent for percent in (1, 10, 25, 50, 75, 90, 95, 98, 99)
} | {"peak_sidelobe_db_p995": 99.5, "peak_sidelobe_db_p999": 99.9}

MARGIN_COLUMNS = ("error_free", "median", "at_yield", "at_yield_low", "at_yield_high")
"""The values of a requirement: without errors, in the middle unit, and at the required yield."""

PLACE_COLUMNS = (
    "binds_at_deg",
    "binds_in_plane_deg",
    "error_free_at_deg",
    "error_free_in_plane_deg",
)
"""Where a mask or sector binds: in the worst units, and in the error-free pattern."""

RECHECK_COLUMNS = ("units", "largest_difference", "verdicts_changed")
"""What measuring the units nearest a limit again, by plain sums, has shown."""


def margin_variable(column: str, requirement: int) -> str:
    """Name the variable of a shard that holds one column for the requirement of some number."""
    return f"requirement_{requirement}_{column}"


DEFAULT_SHARE = 0.95
"""The share of units for which margins are given, if no yield is required."""

TOLERANCE_OUTCOMES = (
    "solved",
    "any_error_passes",
    "fails_without_phase_error",
    "too_few_trials",
    "no_margin",
)
BUDGET_OUTCOMES = ("solved", "any_error_passes", "fails_without_it", "too_few_trials", "no_margin")
"""How a search for the largest error can end, as each of the two tables spells it."""

SWEPT_PHASE, SWEPT_GAIN = "phase", "gain"
"""The contributors that the error axes of a sweep make."""

SQUINT = "squint"
"""The known contributor that an offset from the set frequency makes."""

EVERY_CONTRIBUTOR = "all"
"""The row of a ranking that scales all contributors together."""

RANKING_COLUMNS = (
    "scatter_share",
    "yield_without",
    "yield_halved",
    "max_scale",
    "assured_scale",
    "outcome",
    "advised_scale",
)
"""The first needs no spec, and the last four need a required yield."""

YIELD_CURVE = {
    f"yield_at_{percent}": percent / 100 for percent in (50, 75, 100, 125, 150, 175, 200, 250, 300)
}
"""Multiples of a solved tolerance at which the yield is kept, to draw its curve."""
