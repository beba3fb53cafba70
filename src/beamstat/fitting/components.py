"""The fit of one quantity, phase or gain, from its table to its components."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from beamstat.exceptions import StudyError
from beamstat.fitting.bench import Layout
from beamstat.fitting.fixed import fixed_error
from beamstat.fitting.likelihood import Estimate
from beamstat.fitting.reml import Solution, deviations, solve, variance_left
from beamstat.fitting.screening import find_outliers, median, unwrap
from beamstat.fitting.strata import Strata, find_strata

_MOST_SCREENINGS = 5
_MOST_PHASE_RMS_DEG = 50
_LEAST_MEASURED = 0.4  # of the table; with less, N or the numbering is more likely wrong


@dataclass(frozen=True)
class Components:
    """What one quantity's errors are made of. The tables are shaped (units, elements)."""

    estimates: dict[str, Estimate]
    fixed: np.ndarray | None
    """The error that all units share, for each element, in degrees or dB; None with one unit."""
    errors: np.ndarray
    """The measurements without each unit's common part."""
    residuals: np.ndarray
    """What the rest of the table does not predict of each, in standard deviations."""
    outliers: np.ndarray
    notes: list[str]


def _check_gaps(seen: np.ndarray, quantity: str) -> None:
    if seen.mean() < _LEAST_MEASURED:
        raise StudyError(
            f"only {seen.mean():.0%} of the units' elements have a value of {quantity}",
            "Check N and the numbers of units and elements, or fit the part that is measured",
        )
    links = sparse.csr_array(seen[:, seen.any(axis=0)])
    if csgraph.connected_components(sparse.block_array([[None, links], [links.T, None]]))[0] > 1:
        raise StudyError(
            f"some units have no element with a value of {quantity} in common with the others",
            "Number the elements alike in every unit",
        )


def _screened(values: np.ndarray, strata: Strata, layout: Layout) -> Solution:
    """Fit, take out the outlying elements, tiles or groups, and fit again until none is left."""
    groups = [
        layout.sources(name).source
        for name in ("independent", "sectional", *layout.groups)
        if name in strata.structures
    ]
    solution = solve(values, strata)
    for _ in range(_MOST_SCREENINGS):
        marks = (find_outliers(solution, source) for source in groups)
        outliers = next((marked for marked in marks if marked.any()), None)
        if outliers is None or not (solution.seen & ~outliers).any(axis=1).all():
            break
        values = np.where(outliers, np.nan, values)
        solution = solve(values, strata, solution.variances)
    return solution


def _residuals(solution: Solution) -> np.ndarray:
    """Return (Pr)ₙ / √(Pₙₙ·(1 − 1/units)), shaped (units, elements), with NaN in the gaps.

    P = V⁻¹, and r is a unit's deviations. If the model holds, each has the variance 1.
    """
    units, precision = len(solution.filled), solution.strata.precision(solution.variances)
    sigma = np.sqrt(np.diag(precision) * variance_left(units))
    return np.where(solution.seen, deviations(solution.filled) @ precision / sigma, np.nan)


def fit_components(measured: np.ndarray, layout: Layout, quantity: str) -> Components | None:
    """Fit a table, shaped (units, elements) with NaN in its gaps; None if it has no random error.

    ``quantity`` is ``phase_deg`` or ``amplitude_db``, and gives the unit of every result.
    """
    is_phase, used = quantity == "phase_deg", ~np.isnan(measured).all(axis=1)
    if not used.any():
        return None
    values = unwrap(measured[used]) if is_phase else measured[used]
    values = values - median(values, axis=1)
    _check_gaps(~np.isnan(values), quantity)
    random = values - median(values, axis=0) if len(values) > 1 else values
    if np.nanmax(np.abs(random - median(random, axis=1))) < 1e-9:
        return None
    strata = find_strata(layout, signed=is_phase)
    solution = _screened(values, strata, layout)
    estimates, fixed, notes = solution.estimates(), None, list(strata.confounded)
    if len(values) > 1:
        estimates["fixed"], fixed = fixed_error(solution)
    else:
        notes.append("With one unit, a fixed error cannot be told apart, and counts as random.")
    if is_phase and solution.variances.sum() > _MOST_PHASE_RMS_DEG**2:
        notes.append(
            f"The random phases exceed {_MOST_PHASE_RMS_DEG}° rms, so wrapping makes them look "
            "too small."
        )
    errors, residuals = np.full((2, *measured.shape), np.nan)
    errors[used], residuals[used] = values, _residuals(solution)
    outliers = np.isnan(residuals) & ~np.isnan(errors)
    return Components(estimates, fixed, errors, residuals, outliers, notes)
