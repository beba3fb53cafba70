"""Checks that every beam of a study exists, and that each requirement has a meaning in it."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.array import Array
from beamstat.model.series import sum_toward
from beamstat.study.axes import SIZE_AXES, SLOPE_AXES, SPACING_AXES
from beamstat.study.geometry import Point
from beamstat.study.grid import Study
from beamstat.study.section import under

_SHAPE_AXES = (*SIZE_AXES, "Ny", "K", "Ky", *SLOPE_AXES, "sidelobe_db", *SPACING_AXES)
_SCAN_AXES = ("scan_deg", "scan_phi_deg")

_MOST_CHECKED = 2000  # of more arrays, those at the ends of each axis are checked at every scan
_NULL_DEPTH = 0.1  # in field, under the highest level within a lobe and a half
_MOST_NULLING_LOSS_DB = 3.0
_LEAST_SLOPE = 0.1  # of the slope that the same amplitudes could give


def _extremes(name: str, values: tuple[float, ...]) -> list[float]:
    """Return an axis's two ends, and of the scans also the one nearest broadside."""
    middle = [min(values, key=abs)] if name == "scan_deg" else []
    return list(dict.fromkeys([values[0], *middle, values[-1]]))


def _points(study: Study, axes: tuple[str, ...], *, ends_only: bool) -> Iterator[Point]:
    """Yield the cells that differ on some axes: all of them, or those at each axis's extremes."""
    chosen = {
        name: _extremes(name, values) if ends_only else values
        for name, values in study.sweep.items()
        if name in axes
    }
    for values in itertools.product(*chosen.values()):
        yield study.point_at(0) | dict(zip(chosen, values, strict=True))


def _where(study: Study, point: Point, axes: tuple[str, ...]) -> str:
    varied = {name: point[name] for name in axes if len(study.sweep.get(name, ())) > 1}
    return f" with {study.describe(varied)}" if varied else ""


def _has_null_toward_beam(array: Array, weights: np.ndarray) -> bool:
    """Tell whether |Σw| is 20 dB under the highest |Σ wₙ exp(i2π k·rₙ)| near the beam.

    The weights are shaped (elements,), and the offset k in (u, v) goes up to a lobe and a half.
    """
    steps = np.linspace(-1.5, 1.5, 13)
    around = np.meshgrid(*(steps / array.span[k] if k in array.axes else [0.0] for k in (0, 1)))
    nearby = np.abs(sum_toward(weights, array.positions, np.reshape(around, (2, -1))))
    return bool(abs(weights.sum()) <= _NULL_DEPTH * nearby.max())


def _check_weights(study: Study, array: Array) -> None:
    tapered = array.beam.sum_weights(array.aperture).tapered
    if not tapered.any():
        remedy = "Use smaller tiles, or remove the outline"
        raise StudyError("the outline leaves no element that has a weight", remedy, key="outline")
    if study.taper.is_shaped and _has_null_toward_beam(array, tapered):
        raise StudyError(
            "the weights have a null toward the beam",
            "For a monopulse, give them under 'difference', and the sum's as the taper. If their "
            "phases steer, take that slope out and set scan_deg",
            key="taper",
        )


def _check_nulls(study: Study, array: Array, where: str) -> None:
    tapered, final = array.beam.sum_weights(array.aperture)
    if (count := len(array.beam.nulls)) >= (present := np.count_nonzero(tapered)):
        cause = f"{count} nulls are more than {present} elements can hold"
        raise StudyError(cause, "Give far fewer, since each also costs gain", key="nulls")

    def gain(weights: np.ndarray) -> float:
        """Return |Σw|²/Σ|w|²; about 0 if the nulls leave nothing but rounding."""
        norm = max(np.linalg.norm(weights), 1e-10 * np.linalg.norm(tapered))
        return float(abs(weights.sum()) / norm) ** 2

    if gain(final) < gain(tapered) * 10 ** (-_MOST_NULLING_LOSS_DB / 10):
        raise StudyError(
            f"the nulls would take the main lobe away{where}: they cost over "
            f"{_MOST_NULLING_LOSS_DB:g} dB toward the beam",
            "Keep them about a beamwidth from the beam and its grating lobes, or give fewer",
            key="nulls",
        )


def _check_given_difference(study: Study, array: Array) -> None:
    assert study.difference
    settings, lattice = study.difference, array.aperture.lattice
    is_square = lattice and lattice.Ny == lattice.N and not lattice.is_staggered
    has_own_y = bool(settings.weights_y)
    if has_own_y and not study.has_panels:
        cause = "a line has no channel along y"
        raise StudyError(cause, "Remove it, or give Ny", key="difference.weights_y")
    if not (array.is_line or has_own_y or is_square):
        cause = "a panel that is not a square lattice needs its channel along y too"
        raise StudyError(cause, "Add weights_y, or file_y", key="difference")
    for axis, key in enumerate(["weights", "weights_y"] if has_own_y else ["weights"]):
        shapes: list[tuple[int, ...]] = [(array.size,)]
        elements, remedy = f"{array.size:,} elements", "Give one for each element"
        if lattice and not array.is_line:
            shapes += [(lattice.Ny, lattice.N), ((lattice.N, lattice.Ny)[axis],)]
            elements = f"{lattice.Ny} rows of {lattice.N} elements"
            remedy += f", or one for each {('column', 'row')[axis]}"
        if (shape := np.shape(getattr(settings, key))) not in shapes:
            cause = f"there are {' rows of '.join(map(str, shape))} weights, but {elements}"
            raise StudyError(cause, remedy, key=f"difference.{key}")


def _check_difference(study: Study, array: Array) -> None:
    """Refuse a channel without a null toward the beam, or without a slope Σwₙxₙ through it."""
    if study.difference and study.difference.weights:
        _check_given_difference(study, array)
    for axis in array.axes:
        with np.errstate(all="ignore"):  # a channel may be left without any element
            weights, arms = array.channel(axis).weights, array.positions[axis]
        arms = arms - arms @ np.abs(array.weights) / np.abs(array.weights).sum()
        is_given = study.difference and study.difference.weights
        is_odd = abs(weights @ arms) > _LEAST_SLOPE * (np.abs(weights) @ np.abs(arms))
        if not is_odd or (is_given and not _has_null_toward_beam(array, weights)):
            along = "xy"[axis]
            remedy = f"Give weights that change sign along {along}, on top of the steering"
            raise StudyError(
                f"the difference channel along {along} has no null toward the beam",
                remedy if is_given else f"Use an array with elements on both sides along {along}",
                key="difference",
            )


def _check_requirements(study: Study) -> None:
    assert study.spec
    for requirement in study.requirements:
        key = study.spec.key_of(requirement.name)
        if requirement.needs_power and "element_power_dbm" not in study.sweep:
            cause = "a level in dBm needs the power into the elements"
            raise StudyError(cause, "Add element_power_dbm under 'sweep'", key=key)
        if requirement.name == "null_depth_db" and study.nulls and not study.difference:
            cause = "null_depth_db is that of a monopulse's difference channel, not of 'nulls'"
            remedy = (
                "Hold a null to a sector, as in 'sectors: {null: {theta_deg: 20, max_db: -40}}'"
            )
            raise StudyError(cause, remedy, key=key)
        if requirement.name in study.sweep:
            raise StudyError("the name clashes with an axis", "Choose another", key=key)
    if not any(each.needs_field for each in study.requirements) and not study.difference:
        points: Iterator[Point] = iter([study.point_at(0)])
    else:
        points = _points(study, (*_SHAPE_AXES, *_SCAN_AXES), ends_only=True)
    for point, requirement in itertools.product(points, study.requirements):
        with under(study.spec.key_of(requirement.name)):
            requirement.check(study.array(point))


def check_beams(study: Study) -> None:
    """Refuse a study with a beam that its weights, its nulls or its requirements do not allow."""
    if study.taper.is_shaped or study.outline or study.difference:
        for point in _points(study, _SHAPE_AXES, ends_only=True):
            _check_weights(study, study.array(point))
    if study.nulls:
        axes = (*_SHAPE_AXES, *_SCAN_AXES)
        is_many = math.prod(len(study.sweep.get(name, [0])) for name in axes) > _MOST_CHECKED
        for shape in _points(study, _SHAPE_AXES, ends_only=is_many):
            for scan in study.points(*_SCAN_AXES):
                point = {**shape, **scan}
                _check_nulls(study, study.array(point), _where(study, point, axes))
    if study.difference:
        for point in _points(study, _SHAPE_AXES, ends_only=True):
            _check_difference(study, study.array(point))
    if study.spec:
        _check_requirements(study)
