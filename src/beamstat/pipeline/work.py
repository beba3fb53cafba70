"""What each stage with shards computes, for the scripts, the Python functions and verification.

Each imports its own libraries, so that only a job that simulates loads Numba.
"""

import math
from collections.abc import Callable
from typing import Any

from beamstat.model.quantities import STATISTICS, Results
from beamstat.storage import variables
from beamstat.storage.slabs import Work
from beamstat.study.grid import Point, Study


def _experiment(study: Study, options: dict[str, Any]) -> Any:
    from beamstat.simulation.evaluate import Experiment

    return Experiment(**study.experiment, **options)


def analytic(study: Study, **_: Any) -> Work:
    """Return the theory of each cell."""
    from beamstat.paper import published
    from beamstat.theory import exact, nominal

    angles, map_points = study.angles, study.map_points

    def evaluate(point: Point) -> Results:
        cell = study.cell(point)
        results: Results = {**nominal.figures(cell.array)}
        rules = published.statistics(cell)
        for name, value in exact.statistics(cell).items():
            results[f"{name}_analytic"] = value
            results[f"{name}_published"] = value if math.isnan(value) else rules.get(name, math.nan)
        results |= exact.patterns(cell, angles) if angles else {}
        return results | (exact.maps(cell, map_points) if map_points else {})

    # A shard of lines may belong to a study with panels, so it holds their statistics too.
    return Work(study, variables.analytic_variables(study, STATISTICS), evaluate)


def simulation(study: Study, **options: Any) -> Work:
    """Return the simulation of each cell. ``options`` are an experiment's cores and progress."""
    experiment = _experiment(study, options)
    held = variables.simulation_variables(study, STATISTICS)
    return Work(study, held, lambda point: experiment.simulate(study.cell(point)))


def budget(study: Study, **options: Any) -> Work:
    """Return each design's yields and ranking."""
    from beamstat.design import ranking
    from beamstat.design.advice import Adviser
    from beamstat.design.units import Units

    experiment = _experiment(study, options)

    def evaluate(point: Point) -> Results:
        results = ranking.shares(study.unit(point)) if study.budget else {}
        if study.spec:
            units = Units(study.unit(point), experiment)
            adviser = Adviser(study, point, experiment)
            results |= ranking.ranked(units, adviser, scaling=bool(study.budget))
            # With that structure's own stream, the yield is the one that its cell would have.
            plain = study.unit(
                {**point, "structure": "independent"} if "structure" in point else point
            )
            results["yield_independent"] = ranking.yield_as_independent(plain, experiment)
        return results

    return Work(study.designs(), variables.budget_variables(study), evaluate)


def tolerance(study: Study, **options: Any) -> Work:
    """Return the largest size of the sweep's phase error in each design."""
    from beamstat.design.advice import Adviser
    from beamstat.design.tolerance import solve

    experiment, axis = _experiment(study, options), str(study.error_axis)
    # With no size, a design has one stream whichever sizes the study sweeps.
    no_size = {axis: math.inf if axis == "bits" else 0.0}

    def evaluate(point: Point) -> Results:
        solved = solve(study.unit({**point, **no_size}), experiment, study.yield_target or 1)
        return solved | Adviser(study, point, experiment).tolerance(float(solved["assured_deg"]))

    return Work(study.designs(axis), variables.TOLERANCE_VARIABLES, evaluate)


WORK: dict[str, Callable[..., Work]] = {
    stage.__name__: stage for stage in (analytic, simulation, budget, tolerance)
}
