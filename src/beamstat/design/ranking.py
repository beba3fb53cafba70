"""A design's yield over its cells, and what each contributor costs it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamstat.design.advice import advised_scale, most_failed
from beamstat.design.curve import YieldCurve
from beamstat.design.reruns import Reruns
from beamstat.design.units import Units
from beamstat.model.array import Array
from beamstat.model.cell import UNSCALED, Cell
from beamstat.model.contributors import Contributor, RandomErrors
from beamstat.model.quantities import Results
from beamstat.model.structures import INDEPENDENT
from beamstat.simulation.evaluate import Experiment
from beamstat.simulation.margins import margins
from beamstat.theory.exact import scatter_shares

_LARGEST_RMS = math.pi  # of a phase, and in nepers of a gain
_NO_ERROR = 1e-12


def _coarse_scales(cell: Cell, names: Sequence[str]) -> list[float]:
    """Return scales that double, up to where the errors leave nothing of the beam."""
    scaled = [part for part in cell.random if part.name in names]
    rates = [part.failing_share(cell.array) for part in scaled]
    variance = sum(part.variance_on(cell.array) for part in scaled)
    known = Cell(cell.array, tuple(part for part in cell.known if part.name in names))
    logs = known.known_logs()[cell.array.present]
    size = max([math.sqrt(variance + np.mean(np.abs(logs) ** 2)) / _LARGEST_RMS, *rates])
    largest = max(1.0, 1 / size) if size > _NO_ERROR else 1.0
    return [*(2.0**power for power in range(-1, math.ceil(math.log2(largest)))), largest]


def _row(units: Units, names: Sequence[str], passing: np.ndarray, reruns: Reruns) -> Results:
    coarse = min(
        (_coarse_scales(cell, names) for cell in units.cells),
        key=lambda scales: (scales[-1] == 1, scales[-1]),
    )
    curve = YieldCurve(units, names, coarse)
    curve.record(1.0, passing)
    row: Results = {
        "yield_without": curve.record(0.0) / units.trials,
        "yield_halved": curve.record(0.5) / units.trials,
    }
    if target := reruns.study.yield_target:
        found = curve.largest(target)
        row |= {"max_scale": found.size, "assured_scale": found.assured, "outcome": found.outcome}
        row["advised_scale"] = advised_scale(reruns, names, found.assured)
        row["max_failed"] = most_failed(reruns, names[0]) if len(names) == 1 else math.nan
    return row


def _numbered(rows: Sequence[Results]) -> Results:
    """Name the rows' values ``<column>_<number>``: each contributor's, and then those of all."""
    return {f"{column}_{at}": value for at, row in enumerate(rows) for column, value in row.items()}


def shares(unit: Sequence[Cell]) -> Results:
    """Return each contributor's scatter share, as a mean over a design's cells."""
    each = np.array([list(scatter_shares(cell).values()) for cell in unit])
    scattering = each[np.isfinite(each[:, 0])]
    means = [*scattering.mean(axis=0), 1.0] if scattering.size else [math.nan, *each[0]]
    return _numbered([{"scatter_share": share} for share in means])


def ranked(units: Units, reruns: Reruns, *, scaling: bool) -> Results:
    """Return a design's yields and margins; with ``scaling``, also its ranking."""
    each, distributions = units.survey()
    passing, names = np.asarray(each.all(axis=0)), [p.name for p in units.cells[0].contributors]
    results = units.experiment.yields(np.count_nonzero([passing, *each], axis=1).tolist())
    results |= margins(units.cells, distributions, reruns.study.margin_share)
    if not scaling:
        return results
    rows = [_row(units, [name], passing, reruns) for name in names]
    together = _row(units, names, passing, reruns) if len(names) > 1 else rows[0]
    return results | _numbered([*rows, together | {"max_failed": math.nan}])


def yield_as_independent(unit: Sequence[Cell], experiment: Experiment) -> float:
    """Return the yield that a calculator of independent errors would promise."""

    def unshared(part: Contributor, array: Array) -> Contributor:
        if not isinstance(part, RandomErrors):
            return part
        laws = (law.as_independent(array, array.sources(part.sharing)) for law in part.laws)
        return replace(part, sharing=INDEPENDENT, laws=tuple(laws))

    cells = [
        Cell(cell.array, tuple(unshared(part, cell.array) for part in cell.contributors))
        for cell in unit
    ]
    return float(Units(cells, experiment).passing(UNSCALED).mean())
