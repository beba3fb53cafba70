"""Memory and run time for each job, from its size. Both double with each attempt."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from beamstat.pipeline.settings import point_of
from beamstat.study.checks import dataset_bytes
from beamstat.study.grid import Study

Resource = Callable[..., int]

# Several times what one core of a current server takes, in seconds.
_PER_CELL = 0.03
_PER_ELEMENT_TRIAL = 5e-7
_SMALL_ARRAY_OVERHEAD = 32  # elements
_PER_ELEMENT_ANGLE = 4e-8
_PER_BYTE = 1e-7
_TOLERANCE_RUNS = 40


def _shard_needs(study: Study, stage: str) -> tuple[float, float]:
    N, angles = study.largest_elements, study.angles or 0
    trials = {
        "analytic": 0,
        "simulation": study.simulation.trials,
        "simulation_part": study.simulation.trials / study.simulation.parts,
        "merge_parts": 0,
        "tolerance": study.simulation.trials * _TOLERANCE_RUNS / len(study.sweep[study.error_axis]),
    }[stage]
    seconds = _PER_CELL + trials * (N + _SMALL_ARRAY_OVERHEAD) * _PER_ELEMENT_TRIAL
    seconds += N * (angles + 2 * N) * _PER_ELEMENT_ANGLE
    return 800 + N / 40 + angles / 1000, study.cells * seconds


def _resources(needs: Callable[[Mapping[str, str]], tuple[float, float]]) -> dict[str, Resource]:
    def mem_mb(wildcards: Any, attempt: int) -> int:
        return math.ceil(needs(wildcards)[0]) << (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        return math.ceil(5 + needs(wildcards)[1] / 60) << (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}


def for_shard(study: Study, stage: str) -> dict[str, Resource]:
    """Return the resources of a job that computes the cells of its wildcards."""

    def needs(wildcards: Mapping[str, str]) -> tuple[float, float]:
        return _shard_needs(study.narrowed(point_of(wildcards)), stage)

    return _resources(needs)


def for_whole_study(study: Study) -> dict[str, Resource]:
    """Return the resources of a job that reads all of a study's results."""
    megabytes = 1000 + study.cells / 400 + (study.angles or 0) / 2000
    return _resources(lambda _: (megabytes, dataset_bytes(study) * _PER_BYTE + study.cells / 1000))
