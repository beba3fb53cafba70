"""A study's own units, for tests that beamstat does not have."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from beamstat.exceptions import StudyError, suggestion
from beamstat.model.series import sum_toward
from beamstat.reading.values import Number
from beamstat.simulation.sampled import sampled
from beamstat.study import limits
from beamstat.study.axes import AXES
from beamstat.study.checks import check
from beamstat.study.grid import Study
from beamstat.study.loading import checked

_BYTES_PER_ELEMENT = 64
_TERMS_PER_PASS = 1 << 20


def _one_cell(study: Study, axes: Mapping[str, Any]) -> Study:
    held, known = {}, [*AXES, *study.sweep]
    for name, value in axes.items():
        try:
            if name not in known:
                raise StudyError("the study has no such axis", suggestion(name, known))
            held[name], *others = study.axes[name].values(value)
            if others:
                raise StudyError("a sample is of one case", "Give one value")
        except StudyError as refusal:
            refusal.key = name
            raise
    narrowed = study.narrowed(held).model_copy(update={"cost": None, "rank_all": None})
    if open_axes := {name: values for name, values in narrowed.sweep.items() if values[1:]}:
        example = ", ".join(f"{name}={values[0]!r}" for name, values in open_axes.items())
        cause = f"a sample is of one case, but {' and '.join(open_axes)} can take several values"
        raise StudyError(cause, f"Name one for each, as in {example}")
    check(narrowed)
    return narrowed


def _count(trials: object, study: Study) -> int:
    most = limits.IN_MEMORY_BYTES // (_BYTES_PER_ELEMENT * study.largest_elements)
    try:
        return int(Number(1, most, whole=True)(trials))
    except StudyError as refusal:
        refusal.key = "trials"
        raise


def sample(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    trials: int | None = None,
    **axes: Any,
) -> xr.Dataset:
    """Return the first units of one case of a study: the very units that its yield counts.

    Args:
        study: the path of a study file, or its keys as a mapping.
        trials: how many units; all of the study's if left out.
        **axes: one value for each axis that has several, such as ``scan_deg=45``.

    Returns:
        ``x`` and ``y`` of each ``element``, in wavelengths of the signal. For each ``unit`` its
        complex ``excitation``, with the steering and all errors, on a scale where the design
        weights add up to 1. With mechanical errors, its ``displacement`` along each ``axis``, in
        wavelengths. With a spec, its value of each requirement under that one's name, and whether
        it ``passes`` them all in this case.

    Raises:
        StudyError: a `ValueError` that names the argument, the cause and the remedy.
    """
    study = _one_cell(checked(study), axes)
    point, own = study.point_at(0), study.simulation
    cell = study.cell(point)
    numbers = np.arange(_count(own.trials if trials is None else trials, study))
    with threadpool_limits(1):  # as in a job, so that the rounding is the same
        found = sampled(cell, study.requirements, numbers, own.trials, own.seed)
    array, in_wavelengths = cell.array, {"units": "wavelengths"}
    places = array.positions + array.at_signal.centre[:, None]
    steering = np.exp(-2j * math.pi * array.direction @ places)
    variables: dict[str, Any] = {
        "x": ("element", places[0], in_wavelengths),
        "y": ("element", places[1], in_wavelengths),
        "excitation": (("unit", "element"), found.excitations * steering),
    }
    coordinates: dict[str, Any] = {"unit": numbers, "element": np.arange(array.size)}
    if study.has_mechanical_errors:
        moves = found.displacements
        if moves is None:
            moves = np.zeros((numbers.size, 3, array.size))
        variables["displacement"] = (("unit", "axis", "element"), moves, in_wavelengths)
        coordinates["axis"] = ["x", "y", "z"]
    passes = np.ones(numbers.size, bool)
    for each, (values, _) in zip(study.requirements, found.measurements, strict=True):
        attributes = {"long_name": each.label, "units": each.unit, "limit": each.limit}
        variables[each.name] = ("unit", values, attributes)
        passes &= each.meets(values)
    if study.spec:
        variables["passes"] = ("unit", passes)
    resolved = {key: value for key, value in study.resolved().items() if key != "dataset"}
    return xr.Dataset(variables, coordinates, {"study": json.dumps(resolved)})


def _directions(theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[xr.DataArray, xr.DataArray]:
    """Broadcast the angles: arrays of xarray by their dimensions, and others as NumPy does."""
    if isinstance(theta_deg, xr.DataArray) or isinstance(phi_deg, xr.DataArray):
        theta, phi = (
            each if isinstance(each, xr.DataArray) else _along(name, np.asarray(each, float))
            for name, each in (("theta_deg", theta_deg), ("phi_deg", phi_deg))
        )
        return xr.broadcast(theta, phi)
    thetas, phis = np.asarray(theta_deg, float), np.asarray(phi_deg, float)
    if thetas.ndim + phis.ndim <= 1:
        return xr.broadcast(_along("theta_deg", thetas), _along("phi_deg", phis))
    try:
        thetas, phis = np.broadcast_arrays(thetas, phis)
    except ValueError:
        cause = f"θ has the shape {thetas.shape} and φ {phis.shape}, which do not pair up"
        raise StudyError(cause, "For every combination, pass theta_deg[:, None]") from None
    dims = ["direction"] if thetas.ndim == 1 else [f"direction_{k}" for k in range(thetas.ndim)]
    named = {"theta_deg": (dims, thetas), "phi_deg": (dims, phis)}
    return xr.DataArray(thetas, named, dims), xr.DataArray(phis, named, dims)


def _along(name: str, angles: np.ndarray) -> xr.DataArray:
    return xr.DataArray(angles, {name: angles}, [name] if angles.ndim else [])


def _fields(units: xr.Dataset, toward: np.ndarray) -> np.ndarray:
    """Return Σ eₙ exp(i2π d·(rₙ + δₙ)) for directions (3, count), shaped (units, count)."""
    places = np.array([units["x"], units["y"]])
    excitations = units["excitation"].transpose("unit", "element").to_numpy()
    if "displacement" not in units:
        return sum_toward(excitations, places, toward[:2])
    moved = units["displacement"].transpose("unit", "axis", "element").to_numpy().copy()
    moved[:, :2] += places
    passes = 1 + toward.shape[1] * places.shape[1] // _TERMS_PER_PASS
    pieces = np.array_split(toward, passes, axis=1)
    fields = [
        np.concatenate([np.exp(2j * math.pi * (piece.T @ at)) @ own for piece in pieces])
        for own, at in zip(excitations, moved, strict=True)
    ]
    return np.reshape(fields, (len(excitations), toward.shape[1]))


def power(units: xr.Dataset, theta_deg: ArrayLike, phi_deg: ArrayLike = 0) -> xr.DataArray:
    """Return each unit's power g·|f|², over the error-free power toward the beam.

    The field is f = Σ eₙ exp(i2π d·(rₙ + δₙ)), summed term by term toward each direction d.

    Args:
        units: what `sample` returns, or any selection of its units.
        theta_deg: angles from broadside. A negative one lies on the opposite side.
        phi_deg: angles from +x toward +y. The two broadcast as in NumPy, or in xarray.

    Returns:
        Linear power, over ``unit`` and the dimensions of the angles.

    Raises:
        StudyError: if ``units`` is not a sample, or the angles do not broadcast.
    """
    if not (isinstance(units, xr.Dataset) and "excitation" in units and "study" in units.attrs):
        raise StudyError(
            "these are not sampled units", "Pass what beamstat.sample returns", key="units"
        )
    if "unit" not in units.dims:
        each = {
            name: units[name].expand_dims("unit")
            for name in ("excitation", "displacement")
            if name in units
        }
        one = units.drop_vars([*each, "unit"], errors="ignore").assign(each)
        return power(one, theta_deg, phi_deg).isel(unit=0)
    study = Study.model_validate(json.loads(units.attrs["study"]))
    array = study.array(study.point_at(0))
    thetas, phis = _directions(theta_deg, phi_deg)
    theta, phi = (np.radians(each.to_numpy().ravel()) for each in (thetas, phis))
    u, v, w = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    element = np.where(w > -1e-12, array.element_power(u, v), array.element_power(u, v, back=True))
    values = element * np.abs(_fields(units, np.array([u, v, w]))) ** 2
    result = xr.DataArray(
        values.reshape(len(values), *thetas.shape), dims=("unit", *thetas.dims), name="power"
    )
    return result.assign_coords({**phis.coords, **thetas.coords, "unit": units["unit"]})
