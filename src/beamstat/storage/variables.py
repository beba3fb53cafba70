"""The variables of the datasets, with their CF attributes."""

from dataclasses import dataclass

from beamstat.model.quantities import (
    PATTERNS,
    SIDELOBE_PERCENTILES,
    SPEC_LIMITS,
    STATISTICS,
    YIELD_CURVE,
)
from beamstat.study.axes import DECIBEL
from beamstat.study.grid import Study


@dataclass(frozen=True)
class Variable:
    """A value for each cell; for each cell and direction if it is a ``pattern``."""

    long_name: str
    units: str = "1"
    pattern: bool = False
    uncertainty: bool = False

    @property
    def attributes(self) -> dict[str, str]:
        """The CF and ACDD attributes."""
        content = "qualityInformation" if self.uncertainty else "modelResult"
        return {"long_name": self.long_name, "units": self.units, "coverage_content_type": content}


Variables = dict[str, Variable]

_RELATIVE = "over the error-free peak power"


def analytic_variables(study: Study) -> Variables:
    """Return what theory gives for a study."""
    variables = {}
    for name, statistic in STATISTICS.items():
        kind = "exact" if statistic.exact else "first order"
        variables[f"{name}_analytic"] = Variable(f"{statistic.description}: theory, {kind}")
        variables[f"{name}_published"] = Variable(
            f"{statistic.description}: the paper's short rule"
        )
    if study.angles:
        variables["power_nominal"] = Variable(f"error-free power {_RELATIVE}", pattern=True)
        for name, label in PATTERNS.items():
            variables[f"{name}_analytic"] = Variable(f"{label} {_RELATIVE}: theory", pattern=True)
    return variables


def _estimate(name: str, description: str, *, pattern: bool = False) -> Variables:
    return {
        f"{name}_simulated": Variable(f"{description}: simulation", pattern=pattern),
        f"{name}_stderr": Variable(
            f"standard error of {name}_simulated", pattern=pattern, uncertainty=True
        ),
    }


def yield_variables(study: Study) -> Variables:
    """Return the yields that a study's spec asks for."""
    if not study.limits:
        return {}
    return {
        "yield": Variable("share of realisations that meet every limit of the spec"),
        "yield_low": Variable("lower end of the yield's 95% interval", uncertainty=True),
        "yield_high": Variable("upper end of the yield's 95% interval", uncertainty=True),
    } | {
        f"yield_{name}": Variable(f"share of realisations that meet the {SPEC_LIMITS[name]} limit")
        for name in study.limits
    }


def simulation_variables(study: Study) -> Variables:
    """Return what simulation gives for a study."""
    variables: Variables = {}
    for name, statistic in STATISTICS.items():
        variables |= _estimate(name, statistic.description)
    for name, percent in SIDELOBE_PERCENTILES.items():
        description = f"percentile {percent} of the peak sidelobe over the beam peak, in dB"
        variables[name] = Variable(description, DECIBEL)
    if study.angles:
        for name, label in PATTERNS.items():
            variables |= _estimate(name, f"{label} {_RELATIVE}", pattern=True)
    return variables | yield_variables(study)


TOLERANCE_VARIABLES = {
    "outcome": Variable("index of the outcome"),
    "largest_deg": Variable("largest error size that gives the yield", "degree"),
    "assured_deg": Variable("largest error size that gives it with 95% confidence", "degree"),
    "min_bits": Variable("fewest phase bits"),
    "limited_by": Variable("index of the limit that binds"),
} | {name: Variable(f"yield at {factor:g} times it") for name, factor in YIELD_CURVE.items()}
"""What the tolerance's shards hold, whatever the study."""
