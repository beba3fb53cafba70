"""What each job costs: for the scheduler's requests, a dry run's estimate and the progress bar."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from beamstat.figures.catalogue import figures_of
from beamstat.pipeline.stages import shard_jobs, shard_studies
from beamstat.reading.values import spell
from beamstat.study.checks import dataset_bytes
from beamstat.study.grid import Study

Resource = Callable[..., int]

DRAWING_THREADS = 4

SIMULATIONS = {"analytic": 0, "simulation": 1, "tolerance": 30}
"""For each stage with shards, how many simulations one of its cells is worth."""

# Seconds on one core of a current server.
_TO_START = 1.3
_PER_CELL = 0.004
_PER_ELEMENT_TRIAL = 4e-8
_SMALL_ARRAY_OVERHEAD = 16  # elements
_PER_ELEMENT_ANGLE = 5e-9
_PER_TALLY = 0.002
_PER_BYTE = 1e-8
_PER_TABULATED_CELL = 1e-4
_PER_FIGURE = 0.8

# A job that outlasts its request is killed, so the request is generous.
_MARGIN = 10
_LEAST_MINUTES = 5


class Cost(NamedTuple):
    """What a job is expected to take."""

    seconds: float
    megabytes: float
    trials: float = 0


def _cells_of(study: Study, rule: str) -> Study:
    return shard_studies(study)[
        "simulation" if rule in ("simulation_part", "merge_parts") else rule
    ]


def _shard_cost(cells: Study, rule: str) -> Cost:
    N, angles, parts = cells.largest_elements, cells.angles or 0, cells.simulation.parts
    simulations = (SIMULATIONS | {"simulation_part": 1 / parts, "merge_parts": 0})[rule]
    trials = simulations * cells.simulation.trials
    seconds = _PER_CELL + trials * (N + _SMALL_ARRAY_OVERHEAD) * _PER_ELEMENT_TRIAL
    seconds += N * (angles + 2 * N) * _PER_ELEMENT_ANGLE
    seconds += parts * _PER_TALLY * (rule == "merge_parts")
    return Cost(
        _TO_START + cells.cells * seconds, 800 + N / 40 + angles / 1000, cells.cells * trials
    )


def _whole_study_cost(study: Study, rule: str) -> Cost:
    seconds = _TO_START + dataset_bytes(study) * _PER_BYTE + study.cells * _PER_TABULATED_CELL
    megabytes = 1000 + study.cells / 400 + (study.angles or 0) / 2000
    if rule == "drawing":
        return Cost(seconds + len(figures_of(study)) * _PER_FIGURE, megabytes * 2)
    return Cost(seconds, megabytes)


def cost_of(study: Study, rule: str, wildcards: Mapping[str, str]) -> Cost:
    """Return the cost of one job."""
    if rule in shard_jobs(study):
        cells = _cells_of(study, rule)
        point = {
            name: next(value for value in cells.sweep[name] if spell(value) == wildcards[name])
            for name in cells.split_axes
        }
        return _shard_cost(cells.narrowed(point), rule)
    if rule in ("datasets", "tables", "drawing", "page", "bundle"):
        return _whole_study_cost(study, rule)
    return Cost(0, 300)


def mean_cost_of(study: Study, rule: str) -> Cost:
    """Return the mean cost of a rule's jobs."""
    if rule not in shard_jobs(study):
        return cost_of(study, rule, {})
    cells = _cells_of(study, rule)
    costs = [_shard_cost(cells.narrowed(point), rule) for point in cells.shard_points()]
    return Cost(*(sum(column) / len(costs) for column in zip(*costs, strict=True)))


def of(study: Study, rule: str) -> dict[str, Resource]:
    """Return a rule's memory and run time, which double with each attempt."""

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return math.ceil(cost_of(study, rule, wildcards).megabytes) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        minutes = _MARGIN * cost_of(study, rule, wildcards).seconds / 60
        return math.ceil(_LEAST_MINUTES + minutes) << (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}
