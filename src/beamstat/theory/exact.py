"""Statistics of the pattern for any contributors, aperture, beam and element."""

import math

import numpy as np

from beamstat.model.array import Cut, angle_between_deg, element_power_on_map, even_sines
from beamstat.model.cell import Cell
from beamstat.model.quantities import AXIS_ENDINGS, DIFFERENCE_PREFIXES, STATISTICS, Results
from beamstat.model.radiation import directivity_dbi, nominal_radiated, radiated_by
from beamstat.theory.lags import LagPattern, known_on_cut
from beamstat.theory.mean import MeanPattern
from beamstat.theory.pairs import PairPattern
from beamstat.theory.pointing import boresight_levers, peak_levers, variance_of


def mean_pattern(cell: Cell) -> MeanPattern:
    """Return a cell's mean pattern, from lags if it has any."""
    return LagPattern(cell) if cell.is_rigid_grid else PairPattern(cell)


def statistics(cell: Cell) -> dict[str, float]:
    """Return each statistic by name; NaN where it does not exist.

    All are exact but the variances of pointing and boresight, which are of first order in the
    errors. `STATISTICS` says what each is. With P = E|f|² toward the beam, and R the mean of
    g·E|f|² over the sphere, the directivity loss is 1 − P·R₀/R, where R₀ is R without errors. It
    is taken from the errors' own parts of P and R, so that a small loss keeps its digits.
    """
    array, mean = cell.array, mean_pattern(cell)
    at_beam, excess = mean.excess_at_beam(), mean.radiated_excess()
    nominal = nominal_radiated(array)
    loss = (excess - at_beam * nominal) / (mean.coherent * nominal + excess)
    found = dict.fromkeys(STATISTICS, math.nan) | {
        "peak_power": mean.coherent + at_beam,
        "directivity_loss": loss,
        "directivity_dbi": directivity_dbi(array, loss),
    }
    levers = {"pointing_variance": peak_levers(cell.without_random)}
    if array.beam.difference:
        levers["boresight_variance"] = boresight_levers(cell)
    for axis, ending in enumerate(AXIS_ENDINGS):
        lobes = [
            float(array.element_power(*toward)) * mean.variance_at(toward)
            for toward in cell.parasitic_directions(axis)
        ]
        exists = axis in array.axes
        found[f"parasitic_lobe{ending}"] = max(lobes, default=math.nan)
        found[f"beam_broadening{ending}"] = mean.half_power(axis).broadening if exists else math.nan
        for name, each in levers.items():
            found[name + ending] = variance_of(cell, each[axis]) if exists else math.nan
    return found


def squint_deg(cell: Cell) -> float:
    """Return the true angle by which the squint alone moves the array factor's peak."""
    direction = cell.array.direction
    return float(angle_between_deg(direction + cell.squint(), direction))


def _on_cut(cell: Cell, angles: int) -> Results:
    cut = Cut(cell.array, angles)
    element = cell.array.element_power(*cut.directions)
    power, variance = mean_pattern(cell).on_cut(cut)
    return {
        "power_nominal": element * known_on_cut(Cell(cell.array), angles),
        "power_analytic": element * power,
        "field_variance_analytic": element * variance,
    }


def patterns(cell: Cell, angles: int) -> Results:
    """Return the error-free power, the mean power and the field variance on the cut.

    Those of a difference channel follow under its prefix, relative to the sum's power in the beam.
    """
    results = _on_cut(cell, angles)
    for axis, prefix in enumerate(DIFFERENCE_PREFIXES if cell.array.beam.difference else ()):
        if axis in cell.array.axes:
            found = _on_cut(cell.channel(axis), angles)
        else:
            found = dict.fromkeys(results, np.full(angles, math.nan))
        results |= {prefix + name: found[name] for name in ("power_nominal", "power_analytic")}
    return results


def maps(cell: Cell, points: int) -> Results:
    """Return the error-free and the mean power over v and u."""
    sines, element = even_sines(points), element_power_on_map(cell.array, points)
    return {
        "map_power_nominal": element * np.abs(cell.array.field_on_map(sines, sines)) ** 2,
        "map_power_analytic": element * mean_pattern(cell).on_map(sines),
    }


def scatter_shares(cell: Cell) -> dict[str, float]:
    """Return each contributor's share of the power that they scatter, each on its own.

    A random error scatters the field variance. A known error scatters the power of f − f₀, once
    its common phase and gain are taken out. All shares are NaN if nothing is scattered.
    """
    array, powers = cell.array, {}
    for part in cell.contributors:
        alone = Cell(array, (part,))
        if alone.random:
            powers[part.name] = mean_pattern(alone).scattered()
        else:
            change = array.weights * np.expm1(alone.known_logs().round(14))
            powers[part.name] = max(0.0, radiated_by(array, change))
    total = sum(powers.values())
    return {name: power / total if total else math.nan for name, power in powers.items()}
