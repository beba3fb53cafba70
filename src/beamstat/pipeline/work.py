"""What each stage with shards computes, for the scripts, the Python functions and verification.

Each imports its own libraries, so that only a job that simulates loads Numba.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from beamstat.model.cell import Cell
from beamstat.model.quantities import STATISTICS, Results
from beamstat.pipeline.stages import STAGES
from beamstat.storage import variables
from beamstat.storage.slabs import Work
from beamstat.study.axes import ERROR_AXES
from beamstat.study.cost import design_costs
from beamstat.study.grid import Point, Study

Stages = Mapping[str, Mapping[str, np.ndarray]]
"""Each stage's variables over its whole grid."""


def _experiment(study: Study, options: dict[str, Any]) -> Any:
    from beamstat.simulation.evaluate import Experiment

    return Experiment(**study.experiment, **options)


def _cells_of(study: Study) -> Callable[[Point], Cell]:
    """Return `Study.cell` for a run of points, which mostly differ in their errors alone."""
    array_at = lru_cache(maxsize=1)(lambda values: study.array(dict(values)))

    def cell(point: Point) -> Cell:
        of_array = tuple(item for item in point.items() if item[0] not in ERROR_AXES)
        return study.cell(point, array_at(of_array))

    return cell


def analytic(study: Study, **_: Any) -> Work:
    """Return the theory of each cell."""
    from beamstat.paper import published
    from beamstat.theory import exact, nominal

    angles, map_points, cell_at = study.angles, study.map_points, _cells_of(study)

    def evaluate(point: Point) -> Results:
        cell = cell_at(point)
        results: Results = {**nominal.figures(cell.array)}
        rules = published.statistics(cell)
        for name, value in exact.statistics(cell).items():
            results[f"{name}_analytic"] = value
            results[f"{name}_published"] = value if math.isnan(value) else rules.get(name, math.nan)
        if study.has_squint:
            results["squint_deg"] = exact.squint_deg(cell)
        results |= exact.patterns(cell, angles) if angles else {}
        return results | (exact.maps(cell, map_points) if map_points else {})

    # A shard of lines may belong to a study with panels, so it holds their statistics too.
    return Work(study, variables.analytic_variables(study, STATISTICS), evaluate)


def simulation(study: Study, *, margins: bool = False, **options: Any) -> Work:
    """Return the simulation of each cell. ``options`` are an experiment's cores and progress."""
    share = study.margin_share if margins else None
    experiment = _experiment(study, options | {"margin_share": share})
    held = variables.simulation_variables(study, STATISTICS)
    held |= variables.margin_variables(study) if margins else {}
    cell_at = _cells_of(study)
    return Work(study, held, lambda point: experiment.simulate(cell_at(point)))


def shard_experiment(study: Study, **options: Any) -> Any:
    """Return the experiment of a simulation's shard, or of a part of one."""
    return _experiment(study, options | {"margin_share": study.margin_share})


def simulation_shard(study: Study, run: Callable[..., Results]) -> Work:
    """Return a shard's simulation, whose first and last cell are rechecked.

    ``run`` is an experiment's `simulate`, or what stands in for it.
    """
    ends = study.point_at(0), study.point_at(study.cells - 1)
    held = variables.simulation_variables(study, STATISTICS)
    held |= variables.requirement_variables(study)
    cell_at = _cells_of(study)
    return Work(study, held, lambda point: run(cell_at(point), rechecking=point in ends))


def budget(study: Study, **options: Any) -> Work:
    """Return each design's yields, and its ranking unless prices leave that to `with_choice`."""
    from beamstat.design import ranking
    from beamstat.design.reruns import Reruns
    from beamstat.design.units import Units

    experiment = _experiment(study, options)
    scaling = study.has_ranking and study.ranks_all

    def evaluate(point: Point) -> Results:
        results = ranking.shares(study.unit(point)) if scaling else {}
        if not study.spec:
            return results
        units, reruns = Units(study.unit(point), experiment), Reruns(study, point, experiment)
        results |= ranking.ranked(units, reruns, scaling=scaling)
        if not study.ranks_all:
            return results
        if study.doubt:
            results["doubt_low"] = reruns.yield_bound("low")
            results["doubt_high"] = reruns.yield_bound("high")
        # With that structure's own stream, the yield is the one that its cell would have.
        plain = study.unit({**point, "structure": "independent"} if "structure" in point else point)
        return results | {"yield_independent": ranking.yield_as_independent(plain, experiment)}

    return Work(study.designs(), variables.budget_variables(study), evaluate)


def tolerance(study: Study, **options: Any) -> Work:
    """Return the largest size of the sweep's phase error in each design."""
    from beamstat.design.advice import advised_tolerance
    from beamstat.design.reruns import Reruns
    from beamstat.design.tolerance import solve

    experiment, axis = _experiment(study, options), str(study.error_axis)
    # With no size, a design has one stream whichever sizes the study sweeps.
    no_size = {axis: math.inf if axis == "bits" else 0.0}

    def evaluate(point: Point) -> Results:
        solved = solve(study.unit({**point, **no_size}), experiment, study.yield_target or 1)
        reruns = Reruns(study, point, experiment)
        return solved | advised_tolerance(reruns, float(solved["assured_deg"]))

    return Work(study.designs(axis), variables.TOLERANCE_VARIABLES, evaluate)


def with_choice(study: Study, cells: Any, stages: Stages, **options: Any) -> Stages:
    """Add a priced study's confirmations, and the ranking and tolerance of the design they leave.

    ``cells`` is the dataset of statistics, and ``stages`` has the variables of those of ``budget``
    and ``tolerance`` that ran. What is computed for one design alone is NaN for the others.
    """
    if not study.cost:
        return stages
    from beamstat.design.choice import confirmations
    from beamstat.design.discussed import discussed

    designs = stages["budget"] if study.over else cells
    yields, lows = (np.ravel(designs[name]) for name in ("yield", "yield_low"))
    costs = np.array(design_costs(study))
    found = confirmations(study, costs, yields, lows, _experiment(study, options))
    completed = {**stages, "choice": found}
    if study.ranks_all:
        return completed
    design = study.designs().point_at(discussed(yields, costs, found["confirmed"] == 1))
    in_full = study.model_copy(update={"rank_all": True})
    for stage in ("budget", "tolerance"):
        if STAGES[stage].wanted(in_full):
            alone = WORK[stage](in_full, **options).arrays_at(design)
            completed[stage] = {**alone, **stages.get(stage, {})}
    return completed


WORK: dict[str, Callable[..., Work]] = {
    stage.__name__: stage for stage in (analytic, simulation, budget, tolerance)
}
