"""The variables of the datasets, with their CF attributes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from beamstat.model.quantities import (
    DIFFERENCE_PREFIXES,
    MARGIN_COLUMNS,
    PATTERNS,
    PLACE_COLUMNS,
    RANKING_COLUMNS,
    RECHECK_COLUMNS,
    SIDELOBE_PERCENTILES,
    YIELD_CURVE,
    Statistic,
    margin_variable,
)
from beamstat.study.axes import DECIBEL
from beamstat.study.grid import Study

CUT, MAP = ("sin_theta",), ("v", "u")
MAP_PREFIX = "map_"
"""Tells a map from the cut of the same name, wherever both are in one dataset."""


@dataclass(frozen=True)
class Variable:
    """A value for each cell, and for each direction on the dimensions ``over``."""

    long_name: str
    units: str = "1"
    over: tuple[str, ...] = ()
    uncertainty: bool = False

    @property
    def attributes(self) -> dict[str, str]:
        """The CF and ACDD attributes."""
        content = "qualityInformation" if self.uncertainty else "modelResult"
        return {"long_name": self.long_name, "units": self.units, "coverage_content_type": content}


Variables = dict[str, Variable]

_RELATIVE = "over the error-free power in the beam"
_DIRECTIVITY = "directivity toward the steered direction, in dBi"
_NOMINAL = {
    "directivity_dbi_nominal": Variable(f"error-free {_DIRECTIVITY}", DECIBEL),
    "beamwidth_deg_nominal": Variable(
        "error-free half-power beamwidth in the plane of scan", "degree"
    ),
    "beamwidth_cross_deg_nominal": Variable(
        "error-free half-power beamwidth across the plane of scan", "degree"
    ),
    "peak_sidelobe_db_nominal": Variable(
        "error-free peak sidelobe over the beam peak, in dB", DECIBEL
    ),
    "beam_peak_error_deg_nominal": Variable(
        "error-free angle from the steered direction to the peak, with the element", "degree"
    ),
}


def direction_sizes(study: Study) -> dict[str, int]:
    """Return the length of each dimension of directions that a study has."""
    sizes = dict.fromkeys(CUT, study.angles) | dict.fromkeys(MAP, study.map_points)
    return {name: size for name, size in sizes.items() if size}


def _difference_channels(statistics: Mapping[str, Statistic], study: Study) -> dict[str, str]:
    """Return the prefix and the name of each difference channel that goes with some statistics."""
    axes = ("xy" if "boresight_variance_v" in statistics else "x") if study.difference else ""
    return {
        prefix: f"power of the difference channel along {axis}, {_RELATIVE}"
        for prefix, axis in zip(DIFFERENCE_PREFIXES, axes, strict=False)
    }


def analytic_variables(
    study: Study, statistics: Mapping[str, Statistic] | None = None
) -> Variables:
    """Return what theory gives for a study, with its own statistics or with others."""
    variables, statistics = {}, statistics or study.statistics
    for name, statistic in statistics.items():
        kind = "exact" if statistic.exact else "first order"
        variables[f"{name}_analytic"] = Variable(f"{statistic.description}: theory, {kind}")
        variables[f"{name}_published"] = Variable(
            f"{statistic.description}: the paper's short rule"
        )
    variables |= _NOMINAL
    variables["directivity_dbi_analytic"] = Variable(
        f"mean pattern's {_DIRECTIVITY}: theory", DECIBEL
    )
    if study.has_squint:
        variables["squint_deg"] = Variable("angle by which the offset moves the beam", "degree")
    if study.angles:
        for prefix, power in _difference_channels(statistics, study).items():
            variables[f"{prefix}power_nominal"] = Variable(f"error-free {power}", over=CUT)
            variables[f"{prefix}power_analytic"] = Variable(f"mean {power}: theory", over=CUT)
        variables["power_nominal"] = Variable(f"error-free power {_RELATIVE}", over=CUT)
        for name, label in PATTERNS.items():
            variables[f"{name}_analytic"] = Variable(f"{label} {_RELATIVE}: theory", over=CUT)
    if study.map_points:
        for name in ("power_nominal", "power_analytic"):
            variables[MAP_PREFIX + name] = replace(variables[name], over=MAP)
    return variables


def _estimate(
    name: str, description: str, units: str = "1", over: tuple[str, ...] = ()
) -> Variables:
    stderr = f"standard error of {name.removeprefix(MAP_PREFIX)}_simulated"
    return {
        f"{name}_simulated": Variable(f"{description}: simulation", units, over),
        f"{name}_stderr": Variable(stderr, units, over, uncertainty=True),
    }


def yield_variables(study: Study) -> Variables:
    """Return the yields that a study's spec asks for."""
    if not study.spec:
        return {}
    return {
        "yield": Variable("share of realisations that meet every limit of the spec"),
        "yield_low": Variable("lower end of the yield's 95% interval", uncertainty=True),
        "yield_high": Variable("upper end of the yield's 95% interval", uncertainty=True),
    } | {
        each.yield_column: Variable(f"share of realisations that meet the {each.label} limit")
        for each in study.requirements
    }


def _for_each_requirement(study: Study, columns: tuple[str, ...]) -> Variables:
    return {
        margin_variable(column, at): Variable(f"{column} of requirement {at + 1}")
        for at in range(len(study.requirements))
        for column in columns
    }


def margin_variables(study: Study) -> Variables:
    """Return what shards hold for ``margins.csv``."""
    return _for_each_requirement(study, (*MARGIN_COLUMNS, *PLACE_COLUMNS))


def requirement_variables(study: Study) -> Variables:
    """Return what the simulation's shards hold beyond the datasets: margins and rechecks."""
    return margin_variables(study) | _for_each_requirement(study, RECHECK_COLUMNS)


def simulation_variables(
    study: Study, statistics: Mapping[str, Statistic] | None = None
) -> Variables:
    """Return what simulation gives for a study, with its own statistics or with others."""
    variables, statistics = Variables(), statistics or study.statistics
    for name, statistic in statistics.items():
        variables |= _estimate(name, statistic.description)
    variables |= _estimate("directivity_dbi", f"mean pattern's {_DIRECTIVITY}", DECIBEL)
    pointing = "rms angle between the array factor's peak and the steered direction: simulation"
    variables["pointing_error_deg_rms"] = Variable(pointing, "degree")
    for name, percent in SIDELOBE_PERCENTILES.items():
        description = f"percentile {percent} of the peak sidelobe over the beam peak, in dB"
        variables[name] = Variable(description, DECIBEL)
    if study.angles:
        for name, label in PATTERNS.items():
            variables |= _estimate(name, f"{label} {_RELATIVE}", over=CUT)
        for prefix, power in _difference_channels(statistics, study).items():
            variables |= _estimate(f"{prefix}power", f"mean {power}", over=CUT)
    if study.map_points:
        variables |= _estimate(f"{MAP_PREFIX}power", f"mean power {_RELATIVE}", over=MAP)
    return variables | yield_variables(study)


def ranking_columns(study: Study) -> tuple[str, ...]:
    """Name what is found for each contributor of a study."""
    if not study.has_ranking:
        return ()
    if not study.spec:
        return ("scatter_share",)
    if not study.yield_target:
        return ("scatter_share", "yield_without", "yield_halved")
    counts_failures = any(each.among(["failed"]) for each in study.budget.values())
    return (*RANKING_COLUMNS, "max_failed") if counts_failures else RANKING_COLUMNS


def budget_variables(study: Study) -> Variables:
    """Return what the budget's shards hold for each design."""
    if not study.ranks_all:
        return yield_variables(study) | margin_variables(study)
    variables = margin_variables(study) | {
        f"{column}_{at}": Variable(f"{column} of contributor {at + 1}, or else of all")
        for column in ranking_columns(study)
        for at in range(len(study.contributors) + 1)
    }
    if study.spec:
        variables["yield_independent"] = Variable("yield if every random error were independent")
    if study.spec and study.doubt:
        for end in ("low", "high"):
            variables[f"doubt_{end}"] = Variable(f"{end} end of the yield's range, with its doubt")
    return variables | (yield_variables(study) if study.over else {})


TOLERANCE_VARIABLES = {
    "outcome": Variable("index of the outcome"),
    "largest_deg": Variable("largest error size that gives the yield", "degree"),
    "assured_deg": Variable("largest error size that gives it with 95% confidence", "degree"),
    "advised_deg": Variable("error size that passed when it was run", "degree"),
    "advised_bits": Variable("phase bits that passed when they were run"),
    "min_bits": Variable("fewest phase bits"),
    "limited_by": Variable("index of the limit that binds"),
} | {name: Variable(f"yield at {factor:g} times it") for name, factor in YIELD_CURVE.items()}
"""What the tolerance's shards hold, whatever the study."""
