"""Theory and simulation over a sweep, in memory."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import xarray as xr
from threadpoolctl import ThreadpoolController

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.model.cell import Cell
from beamstat.model.quantities import Results
from beamstat.simulation.evaluate import Experiment
from beamstat.storage.netcdf import coordinates, global_attributes
from beamstat.storage.slabs import evaluate_slab
from beamstat.storage.variables import Variables, analytic_variables, simulation_variables
from beamstat.study import limits
from beamstat.study.checks import dataset_bytes
from beamstat.study.grid import Study
from beamstat.study.loading import study_from
from beamstat.theory.evaluate import predict_cell


def _check_memory(study: Study) -> None:
    if dataset_bytes(study) > limits.IN_MEMORY_BYTES:
        raise StudyError(
            f"{dataset_bytes(study):,} bytes are past the limit of {limits.IN_MEMORY_BYTES:,}",
            "Pass fewer angles or angles=False, or run the sweep as a study file",
            key="angles",
        )


def _study(axes: dict[str, Any], angles: int | bool | None, **keys: object) -> Study:
    if "patterns" in axes:
        raise StudyError("unknown argument", "Pass angles, or angles=False", key="patterns")
    patterns = angles if isinstance(angles, bool) else {"angles": angles}
    return study_from({"sweep": axes, "patterns": patterns, **keys}, checks=[_check_memory])


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes as long as a thousand trials


def _dataset(study: Study, variables: Variables, evaluate: Callable[[Cell], Results]) -> xr.Dataset:
    whole = tuple(slice(0, length) for length in study.shape)
    coords = coordinates(study, patterns=True)
    # One thread, as in a job: more are slower on blocks this small, and round differently.
    with _thread_pools().limit(limits=1):
        arrays = evaluate_slab(study, whole, variables, evaluate)
    return xr.Dataset(
        {
            name: (list(coords)[: values.ndim], values, variables[name].attributes)
            for name, values in arrays.items()
        },
        {name: (name, *coordinate) for name, coordinate in coords.items()},
        global_attributes(study),
    )


def predict(
    *, taper: str | Mapping[str, Any] = "linear", angles: int | bool | None = None, **axes: Any
) -> xr.Dataset:
    """Return the analytic statistics and patterns of every combination of the axes.

    Args:
        taper: as in a study file, such as ``"taylor"`` or ``{"file": "weights.csv"}``.
        angles: directions, even in sin θ over [−1, 1]. By default they resolve the largest
            array; ``False`` gives no patterns.
        **axes: the keys of a study's ``sweep``, each a value or a list.

    Returns:
        ``<statistic>_analytic`` and ``<statistic>_published`` over the axes, and
        ``power_nominal``, ``power_analytic`` and ``field_variance_analytic`` over
        ``sin_theta`` as well.

    Raises:
        StudyError: a `ValueError` that names the argument, the cause and the remedy.
    """
    study = _study(axes, angles, taper=taper)
    dataset = _dataset(study, analytic_variables(study), partial(predict_cell, angles=study.angles))
    del dataset.attrs["seed"], dataset.attrs["trials"]
    return dataset


def simulate(
    *,
    taper: str | Mapping[str, Any] = "linear",
    trials: int = 10_000,
    seed: int = 1,
    angles: int | bool | None = None,
    spec: Mapping[str, float] | None = None,
    **axes: Any,
) -> xr.Dataset:
    """Return Monte Carlo estimates for every combination of the axes.

    A cell's numbers depend only on its own values, the trials and the seed, and equal those
    of the workflow.

    Args:
        taper: see `predict`.
        trials: realisations of each cell.
        seed: a whole number, from 0.
        angles: see `predict`. No statistic depends on it.
        spec: limits as in a study file, such as ``{"peak_sidelobe_db": -30}``, for yields.
        **axes: see `predict`.

    Returns:
        ``<name>_simulated`` and ``<name>_stderr`` for each statistic and for ``power`` and
        ``field_variance``, percentiles of the peak sidelobe, and any yields.

    Raises:
        StudyError: see `predict`.
    """
    simulation = {"trials": trials, "seed": seed}
    study = _study(axes, angles, taper=taper, simulation=simulation, spec=spec)
    if study.yield_target:
        warnings.warn("Only the workflow solves for spec['yield'].", StudyWarning, stacklevel=2)
    return _dataset(study, simulation_variables(study), Experiment(**study.experiment).simulate)
