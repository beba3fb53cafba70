"""Theory, simulation and whole studies, in memory."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from beamstat.evaluation import Evaluation
from beamstat.exceptions import StudyError, StudyWarning
from beamstat.pipeline import work
from beamstat.pipeline.resources import available_cores, cost_of_choice, trials_in
from beamstat.pipeline.stages import shard_studies
from beamstat.reading.values import Number
from beamstat.storage.netcdf import coordinates, global_attributes
from beamstat.storage.variables import Variables, analytic_variables, simulation_variables
from beamstat.study import limits
from beamstat.study.axes import AXES
from beamstat.study.grid import Study
from beamstat.study.loading import checked, study_from
from beamstat.study.size import dataset_bytes

Keys = Mapping[str, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_KEPT_VALUES = 10**7  # of requirements, so that no unit is measured twice
_QUIET_SECONDS = 3
_SECONDS_BETWEEN_LOGGED = 10


def _check_memory(study: Study) -> None:
    if dataset_bytes(study) > limits.IN_MEMORY_BYTES:
        raise StudyError(
            f"{dataset_bytes(study):,} bytes are past the limit of {limits.IN_MEMORY_BYTES:,}",
            "Ask for fewer angles or for none, or give the study to 'beamstat run'",
            key="angles",
        )


def _study(
    axes: Keys, angles: int | bool | None, map_points: int | bool | None, **keys: object
) -> Study:
    if "patterns" in axes:
        raise StudyError("unknown argument", "Pass angles, or angles=False", key="patterns")
    patterns = angles is not False and {
        "angles": None if angles is True else angles,
        "map": map_points,
    }
    axes = {name: values for name, values in axes.items() if values is not None}
    return study_from({"sweep": axes, "patterns": patterns, **keys}, checks=[_check_memory])


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes as long as a thousand trials


def _thread_count(cores: int | str) -> int:
    try:
        return available_cores() if cores == "all" else int(Number(1, 1024, whole=True)(cores))
    except StudyError as error:
        error.key = "cores"
        raise


@contextmanager
def _computing(trials: float = 0, cores: int | str = 1, progress: bool = False) -> Iterator[Keys]:
    """Give an experiment's options, and show a bar once the work has taken a few seconds."""
    options: dict[str, Any] = {
        "unit": " trials",
        "unit_scale": True,
        "leave": False,
        "smoothing": 0,
    }
    if progress and not sys.stderr.isatty():
        options["mininterval"] = _SECONDS_BETWEEN_LOGGED
    # One BLAS thread, as in a job: more are slower on blocks this small, and round differently.
    with (
        _thread_pools().limit(limits=1),
        tqdm(total=trials, delay=_QUIET_SECONDS, disable=not progress, **options) as bar,
    ):
        yield {"cores": _thread_count(cores), "progress": bar.update}


def _dataset(study: Study, variables: Variables, arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
    return xr.Dataset(
        {
            name: ((*study.sweep, *each.over), arrays[name], each.attributes)
            for name, each in variables.items()
        },
        {name: (name, *coordinate) for name, coordinate in coordinates(study, variables).items()},
        global_attributes(study),
    )


def _showing_axes(function: Function) -> Function:
    """Put each axis into a function's signature, for `help` and for completion in a notebook."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    axes = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=axis.default)
        for name, axis in AXES.items()
    )
    vars(function)["__signature__"] = signature.replace(parameters=[*axes, *own])
    return function


@_showing_axes
def predict(
    *,
    taper: str | Keys = "linear",
    budget: Mapping[str, Keys] | None = None,
    element: str | Keys = "isotropic",
    lattice: str | None = None,
    outline: str | None = None,
    positions: Keys | None = None,
    groups: Keys | None = None,
    nulls: Sequence[Keys] | None = None,
    difference: str | Keys | None = None,
    time_delay: Keys | None = None,
    angles: int | bool | None = None,
    map: int | bool | None = None,
    **axes: Any,
) -> xr.Dataset:
    """Return the analytic statistics and patterns of every combination of the axes.

    Args:
        taper: as in a study file, such as ``"taylor"`` or ``{"file": "weights.csv"}``.
        budget: contributors by name, such as ``{"chip": {"structure": "sectional", "bits": 5}}``.
        element: such as ``"3gpp"`` or ``{"kind": "cosine", "power_exponent": 1.3}``.
        lattice: ``"rectangular"``, the default, or ``"triangular"``.
        outline: ``"circle"`` for a round panel.
        positions: in place of N and the spacings, such as ``{"x_mm": [...], "y_mm": [...]}``.
        groups: a label for each element under each name, such as ``{"board": ["A", "A", ...]}``.
        nulls: directions without field, such as ``[{"theta_deg": 20}]``.
        difference: a monopulse's channels: ``"split"``, or such as ``{"kind": "bayliss", ...}``.
        time_delay: the blocks that have a true delay, such as ``{"K": 8}``.
        angles: directions, even in sin θ over [−1, 1]. By default they resolve the largest
            array; ``False`` gives no patterns and no maps.
        map: directions along u and v of a panel's maps; ``False`` gives none.
        **axes: the keys of a study's ``sweep``, each a value or a list.

    Returns:
        ``<statistic>_analytic``, ``<statistic>_published`` and the ``_nominal`` figures over the
        axes; ``power_nominal``, ``power_analytic`` and ``field_variance_analytic`` over
        ``sin_theta`` as well; and for panels the ``map_`` variables over ``v`` and ``u``.

    Raises:
        StudyError: a `ValueError` that names the argument, the cause and the remedy.
    """
    aperture = {"lattice": lattice, "outline": outline, "positions": positions, "groups": groups}
    beam = {"taper": taper, "nulls": nulls, "difference": difference, "time_delay": time_delay}
    study = _study(axes, angles, map, budget=budget, element=element, **aperture, **beam)
    with _computing():
        dataset = _dataset(study, analytic_variables(study), work.analytic(study).arrays())
    del dataset.attrs["seed"], dataset.attrs["trials"]
    return dataset


@_showing_axes
def simulate(
    *,
    taper: str | Keys = "linear",
    budget: Mapping[str, Keys] | None = None,
    element: str | Keys = "isotropic",
    lattice: str | None = None,
    outline: str | None = None,
    positions: Keys | None = None,
    groups: Keys | None = None,
    nulls: Sequence[Keys] | None = None,
    difference: str | Keys | None = None,
    time_delay: Keys | None = None,
    trials: int = 10_000,
    seed: int = 1,
    angles: int | bool | None = None,
    map: int | bool | None = None,
    spec: Keys | None = None,
    cores: int | str = 1,
    progress: bool = True,
    **axes: Any,
) -> xr.Dataset:
    """Return Monte Carlo estimates for every combination of the axes.

    A cell's numbers depend only on its own values, the trials and the seed, and equal those
    of the workflow.

    Args:
        taper: see `predict`.
        budget: see `predict`.
        element: see `predict`.
        lattice: see `predict`.
        outline: see `predict`.
        positions: see `predict`.
        groups: see `predict`.
        nulls: see `predict`.
        difference: see `predict`.
        time_delay: see `predict`.
        trials: realisations of each cell.
        seed: a whole number, from 0.
        angles: see `predict`. No statistic depends on it.
        map: see `predict`.
        spec: limits as in a study file, such as ``{"peak_sidelobe_db": -30}``, for yields.
        cores: threads that share each cell's trials, or ``"all"``. No number depends on it.
        progress: whether work of more than a few seconds shows a bar.
        **axes: see `predict`.

    Returns:
        ``<name>_simulated`` and ``<name>_stderr`` for each statistic and pattern, percentiles of
        the peak sidelobe, the rms pointing error, and any yields.

    Raises:
        StudyError: see `predict`.
    """
    aperture = {"lattice": lattice, "outline": outline, "positions": positions, "groups": groups}
    beam = {"taper": taper, "nulls": nulls, "difference": difference, "time_delay": time_delay}
    keys = {"budget": budget, "element": element, "spec": spec, **aperture, **beam}
    study = _study(axes, angles, map, simulation={"trials": trials, "seed": seed}, **keys)
    if study.yield_target or study.over:
        advice = "simulate gives each cell's yield; evaluate answers a spec's 'yield' and 'over'."
        warnings.warn(advice, StudyWarning, stacklevel=2)
    with _computing(study.cells * study.simulation.trials, cores, progress) as options:
        arrays = work.simulation(study, **options).arrays()
    return _dataset(study, simulation_variables(study), arrays)


def evaluate(
    study: str | os.PathLike[str] | Keys | Study, *, cores: int | str = 1, progress: bool = True
) -> Evaluation:
    """Compute a whole study, with the code and the numbers of the workflow, and write no file.

    Args:
        study: the path of a study file, or its keys as a mapping.
        cores: see `simulate`.
        progress: see `simulate`.

    Returns:
        The dataset as ``.data``, every table, and the answer in words.

    Raises:
        StudyError: see `predict`.
    """
    study = checked(study, [_check_memory])
    stages = shard_studies(study)
    trials = sum(trials_in(study, stage) for stage in stages) + cost_of_choice(study).trials
    variables = dict(sorted((analytic_variables(study) | simulation_variables(study)).items()))
    with _computing(trials, cores, progress) as options:
        values = study.cells * study.simulation.trials * len(study.requirements)
        if study.has_design_stage and 0 < values <= _MOST_KEPT_VALUES:
            options = {**options, "kept": {}}
        own = {"simulation": {"margins": not study.has_design_stage}}
        arrays = {
            stage: work.WORK[stage](study, **own.get(stage, {}), **options).arrays()
            for stage in stages
        }
        data = _dataset(study, variables, arrays.pop("analytic") | arrays["simulation"])
        return Evaluation(data, work.with_choice(study, data, arrays, **options))
