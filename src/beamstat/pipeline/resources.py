"""What each job costs: for the scheduler's requests, a dry run's estimate and the progress bar."""

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from beamstat.figures.catalogue import figures_of
from beamstat.pipeline.stages import shard_jobs, shard_studies
from beamstat.reading.values import spell
from beamstat.study.grid import Point, Study
from beamstat.study.size import dataset_bytes

Resource = Callable[..., int]

DRAWING_THREADS = 4

# Seconds on one core of a current server.
_TO_START = 1.5
_PER_CELL = {False: 0.004, True: 0.04}  # by whether there are panels
_PER_SITE_TRIAL = {False: 2e-8, True: 6e-8}
_PER_TRIAL = {False: 6e-7, True: 2e-5}
_PER_ELEMENT_ANGLE = 5e-9
_PER_SEARCH = 1e-5
_PER_DIRECT_CELL, _PER_PAIR, _PER_PAIR_DIRECTION = 0.3, 2e-7, 5e-8
_PER_LOBE_TRIAL, _TERMS_TO_MOVE, _PER_DIRECTION_TRIAL = 1.5e-6, 8, 3e-8
_PER_TALLY = 0.002
_PER_BYTE = 1e-8
_PER_TABULATED_CELL = 1e-4
_PER_FIGURE = 0.8

_SIMULATIONS_TO_SOLVE = 5

# A job that outlasts its request is killed, so the request is generous.
_MARGIN = 10
_LEAST_MINUTES = 5


class Cost(NamedTuple):
    """What a job is expected to take."""

    seconds: float
    megabytes: float
    trials: float = 0


def available_cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _stage_of(rule: str) -> str:
    return "simulation" if rule in ("simulation_part", "merge_parts") else rule


def _simulations(study: Study, stage: str) -> float:
    """Return how many simulations of a cell one point of a stage's grid is worth."""
    beams = study.cells / study.designs().cells
    if stage == "budget" and not study.ranks_all:
        return beams
    if stage == "budget":
        rows = len(study.contributors) + 1 if study.has_ranking else 0
        doubts = sum(map(len, (study.doubt or {}).values()))
        to_advise = 2 * (1 + doubts) if study.yield_target else 0
        return beams * (2 + 2 * doubts + rows * (2 + to_advise)) if study.spec else 0
    return {"analytic": 0, "simulation": 1, "tolerance": beams * _SIMULATIONS_TO_SOLVE}[stage]


def trials_in(study: Study, stage: str) -> float:
    """Estimate how many trials a stage measures in all."""
    return shard_studies(study)[stage].cells * _simulations(study, stage) * study.simulation.trials


def _needs_direct_sums(study: Study) -> bool:
    return bool(study.positions) or study.has_mechanical_errors


def _trial_seconds(study: Study, sites: int) -> float:
    """Estimate what it takes to measure one unit."""
    panels = study.has_panels
    seconds = _PER_TRIAL[panels] + sites * _PER_SITE_TRIAL[panels]
    if _needs_direct_sums(study):
        lobes = math.prod(max(6, side) for side in study.largest_aperture if side)
        seconds += lobes * _PER_LOBE_TRIAL * (_TERMS_TO_MOVE if study.has_mechanical_errors else 1)
    searches = sum(each.needs_field for each in study.requirements)
    channels = (2 if panels else 1) if study.difference else 0
    return seconds * (1 + channels) + searches * (seconds + _PER_SEARCH)


def _shard_cost(study: Study, rule: str, point: Point) -> Cost:
    cells, grid = study.narrowed(point), shard_studies(study)[_stage_of(rule)].narrowed(point)
    panels, parts, angles = cells.has_panels, study.simulation.parts, grid.angles or 0
    sites = cells.largest_elements * (2 if panels and study.lattice == "triangular" else 1)
    share = {"simulation_part": 1 / parts, "merge_parts": 0}.get(rule, 1)
    trials = share * _simulations(study, _stage_of(rule)) * study.simulation.trials
    seconds = _PER_CELL[panels] + trials * _trial_seconds(cells, sites)
    if _needs_direct_sums(cells):
        directions = angles + (grid.map_points or 0) ** 2
        seconds += _PER_DIRECT_CELL + sites * (sites * _PER_PAIR + directions * _PER_PAIR_DIRECTION)
        seconds += trials * directions * _PER_DIRECTION_TRIAL
    seconds += sites * (angles + 200) * _PER_ELEMENT_ANGLE * (10 if panels else 1)
    if rule == "merge_parts":
        seconds += parts * _PER_TALLY
    megabytes = (
        900 + sites / (60 if panels else 80) + angles / 1000 + (grid.map_points or 0) ** 2 / 2000
    )
    if _needs_direct_sums(cells):
        megabytes += 200 + sites / 5
    if rule in ("budget", "tolerance"):  # they keep a few bits of each unit
        megabytes += 300 + study.simulation.trials / 50_000
    return Cost(_TO_START + grid.cells * seconds, megabytes, grid.cells * trials)


def cost_of_choice(study: Study) -> Cost:
    """Estimate the confirming and the ranking of a priced choice, on its largest design."""
    if not study.cost:
        return Cost(0, 0)
    designs = study.designs()
    one = study.narrowed(designs.point_at(designs.cells - 1)).model_copy(update={"rank_all": True})
    stages = [stage for stage in shard_studies(one) if stage != "analytic"]
    costs = [_shard_cost(one, stage, {}) for stage in stages]
    return Cost(
        sum(cost.seconds for cost in costs),
        max(cost.megabytes for cost in costs),
        sum(cost.trials for cost in costs),
    )


def computing_seconds(study: Study) -> float:
    """Estimate the core time of all that computes, were each stage one job."""
    shards = sum(_shard_cost(study, stage, {}).seconds for stage in shard_studies(study))
    return shards + cost_of_choice(study).seconds


def _whole_study_cost(study: Study, rule: str) -> Cost:
    seconds = _TO_START + dataset_bytes(study) * _PER_BYTE + study.cells * _PER_TABULATED_CELL
    megabytes = (
        1000 + study.cells / 400 + (study.angles or 0) / 2000 + (study.map_points or 0) ** 2 / 5000
    )
    if rule == "drawing":
        return Cost(seconds + len(figures_of(study)) * _PER_FIGURE, megabytes * 2)
    if rule == "tables":
        choice = cost_of_choice(study)
        return Cost(seconds + choice.seconds, megabytes + choice.megabytes, choice.trials)
    return Cost(seconds, megabytes)


def cost_of(study: Study, rule: str, wildcards: Mapping[str, str]) -> Cost:
    """Return the cost of one job."""
    if rule in shard_jobs(study):
        cells = shard_studies(study)[_stage_of(rule)]
        point = {
            name: next(value for value in cells.sweep[name] if spell(value) == wildcards[name])
            for name in cells.split_axes
        }
        return _shard_cost(study, rule, point)
    if rule in ("datasets", "tables", "drawing", "page", "bundle"):
        return _whole_study_cost(study, rule)
    return Cost(0, 300)


def mean_cost_of(study: Study, rule: str) -> Cost:
    """Return the mean cost of a rule's jobs."""
    if rule not in shard_jobs(study):
        return cost_of(study, rule, {})
    cells = shard_studies(study)[_stage_of(rule)]
    costs = [_shard_cost(study, rule, point) for point in cells.shard_points()]
    return Cost(*(sum(column) / len(costs) for column in zip(*costs, strict=True)))


def of(study: Study, rule: str) -> dict[str, Resource]:
    """Return a rule's memory and run time, which double with each attempt."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return math.ceil(cost_of(study, rule, wildcards).megabytes) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        minutes = _MARGIN * cost_of(study, rule, wildcards).seconds / 60
        return math.ceil(_LEAST_MINUTES + minutes) << (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}
