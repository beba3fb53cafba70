"""Checks of listed positions, of groups, and of each contributor against its sources."""

import math

import numpy as np

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.model.array import Array
from beamstat.model.contributors import Contributor, FixedErrors, RandomErrors
from beamstat.model.law import MOVES
from beamstat.model.laws import FailedCount, Tilt
from beamstat.model.structures import CORRELATED, GROUPED
from beamstat.study import limits
from beamstat.study.axes import SIZE_AXES, SLOPE_AXES, SPACING_AXES
from beamstat.study.budget import axis_name
from beamstat.study.geometry import Point, elements_of, wavelengths_per_unit
from beamstat.study.grid import Study

_COUNTS = (*SIZE_AXES, "Ny", "K", "Ky")
_OF_A_LATTICE = ("M", "Ny", "K", "Ky", *(name for name in SPACING_AXES if "spacing" in name))
_BY_GROUP = "Label the elements under 'groups', and give 'group'"
_INSTEAD = {
    **dict.fromkeys(("sweep.K", "sweep.Ky"), "; to share errors, use 'groups'"),
    "outline": ", and list only the elements that are there",
}
_LEAST_SPACING = 0.01  # wavelengths


def _refuse_structures(structures: tuple[str, ...], remedy: str, key: str) -> None:
    for name in structures:
        if name not in ("independent", CORRELATED, GROUPED):
            cause = f"the {name} structure needs a lattice, and the study lists positions"
            raise StudyError(cause, remedy, key=key)


def _refuse_lattice_keys(study: Study) -> None:
    given = [f"sweep.{name}" for name in _OF_A_LATTICE if name in study.sweep]
    for key in [*given, *study.among(["lattice", "outline"])]:
        cause = f"{key.removeprefix('sweep.')} describes a lattice, and the study lists positions"
        raise StudyError(cause, f"Remove it{_INSTEAD.get(key, '')}", key=key)
    instead = "use circular_taylor, or give a weight for each position"
    for name in SLOPE_AXES:
        if name in study.sweep:
            cause = f"{name} needs a lattice, and the study lists positions"
            raise StudyError(cause, f"Remove it, and {instead}", key=f"sweep.{name}")
    if study.taper.kind not in ("linear", "weights", "circular_taylor"):
        cause = f"the {study.taper.kind} taper needs a lattice, and the study lists positions"
        raise StudyError(cause, instead.capitalize(), key="taper")
    if study.difference and study.difference.kind == "bayliss":
        cause = "a Bayliss difference needs a lattice, and the study lists positions"
        raise StudyError(cause, "Use split, or give its weights", key="difference")
    if study.time_delay and max(np.max(study.time_delay.given.get(k, 1)) for k in ("K", "Ky")) > 1:
        cause = "blocks of K × Ky need a lattice, and the study lists positions"
        raise StudyError(cause, f"{_BY_GROUP} in their place", key="time_delay")
    for name, settings in study.budget.items():
        remedy = f"{_BY_GROUP} {'beside steering' if settings.steering else 'in its place'}"
        _refuse_structures(settings.structures, remedy, f"budget.{name}")
    remedy = f"{_BY_GROUP} in a contributor under 'budget'"
    _refuse_structures(study.sweep.get("structure", ()), remedy, "sweep.structure")


def heights_rms(study: Study) -> float:
    """Return the rms of any listed heights about their mean, in the shortest wavelengths."""
    if not study.positions or (listed := study.positions.listed).z is None:
        return 0.0
    return float(np.std(listed.z)) * wavelengths_per_unit(listed.unit, study.last_point)


def allow_for_heights(study: Study) -> str:
    """Say how a study can allow for its listed heights."""
    assert study.positions
    z, unit = study.positions.listed.z, study.positions.listed.unit
    assert z is not None
    return (
        "To allow for heights that are scattered, leave them out (of a file, by 'skip' in "
        f"columns), and add a contributor with 'height_rms_{unit}: {np.std(z):.3g}'"
    )


def check_positions(study: Study) -> None:
    """Refuse listed positions together with what needs a lattice, or that do not fit the rest."""
    if not study.positions:
        return
    _refuse_lattice_keys(study)
    count = study.positions.listed.x.size
    if study.sweep["N"] != (count,):
        cause = f"there are {count:,} positions, but N is {study.sweep['N'][-1]:,}"
        raise StudyError(cause, "Remove N", key="sweep.N")
    if study.taper.weights and study.taper.matrix.size != count:
        cause = f"there are {study.taper.matrix.size:,} weights, but {count:,} positions"
        raise StudyError(cause, "Give a weight for each position, in the same order", key="taper")
    lowest = wavelengths_per_unit(study.positions.listed.unit, study.point_at(0))
    width = np.ptp(study.positions.listed.plane, axis=0).max() * lowest
    if width < _LEAST_SPACING * count**0.5:
        cause = f"the array is only {width:.2g} wavelengths across"
        remedy = "Check the unit of the positions, and the frequency"
        raise StudyError(cause, remedy, key="positions")
    if (rms := heights_rms(study)) > limits.HEIGHTS_IGNORED:
        raise StudyError(
            f"the heights have an rms of {rms:.2g} wavelengths, and only flat arrays are modelled",
            f"Give x and y in the array's own plane. {allow_for_heights(study)}",
            key="positions",
        )


def _check_labels(name: str, shape: tuple[int, ...], size: Point) -> None:
    N, Ny, key = elements_of(size), size.get("Ny", 1), f"groups.{name}"
    if math.prod(shape) != N * Ny:
        cause = f"there are {math.prod(shape):,} labels, but {N * Ny:,} elements"
        raise StudyError(cause, "Give one for each element, absent ones included", key=key)
    if Ny > 1 and len(shape) > 1 and shape != (Ny, N):
        cause = f"there are {shape[0]} rows of {shape[1]} labels, but {Ny} rows of {N} elements"
        raise StudyError(cause, "Let each row run along x, and start at the lowest y", key=key)


def check_groups(study: Study) -> None:
    """Refuse labels of the wrong count, and a group that is used but not given."""
    groups = study.groups or {}
    used = {f"budget.{name}": each.group for name, each in study.budget.items()}
    if study.time_delay:
        used["time_delay"] = study.time_delay.group
    for key, name in used.items():
        if name and name not in groups:
            example = f"Add 'groups: {{{name}: [A, A, ...]}}'"
            remedy = suggestion(name, groups) if groups else example
            raise StudyError(f"there is no group {quoted(name)}", remedy, key=f"{key}.group")
    for name, labels in groups.items():
        if isinstance(labels, str):
            cause = f"{quoted(labels)} names a column, but no file of positions or weights is given"
            remedy = "List a label for each element, as in 'groups: {board: [A, A, B, B]}'"
            raise StudyError(cause, remedy, key=f"groups.{name}")
        for size in study.points(*_COUNTS):
            _check_labels(name, np.shape(labels), size)


def _check_against_sources(study: Study, part: Contributor, array: Array, size: Point) -> None:
    if not isinstance(part, FixedErrors | RandomErrors):
        return
    key, sources = f"budget.{part.name}", array.sources(part.sharing)
    if isinstance(part, FixedErrors):
        for listed, values in (("phase_deg", part.phase_deg), ("amplitude_db", part.amplitude_db)):
            if values and len(values) != sources.count:
                raise StudyError(
                    f"there are {len(values):,} values, but the {part.sharing.structure} structure "
                    f"has {sources.count:,} sources with {study.describe(size)}",
                    "Give one value for each source, or the structure that they belong to",
                    key=f"{key}.{listed}",
                )
        return
    members = np.bincount(sources.source, array.present)
    for law in part.laws:
        if isinstance(law, FailedCount) and law.failed >= (present := np.count_nonzero(members)):
            cause = f"{law.failed:,} failed of the {present:,} sources that are present leave none"
            raise StudyError(cause, f"Use at most {present - 1:,}", key=f"{key}.failed")
        if isinstance(law, Tilt) and members.max() < 2:
            whole = "'structure: sectional' with K = N and Ky = Ny"
            raise StudyError(
                "each source is a single element, which a tilt about its own centre does not move",
                "Give the structure or the group that tilts as a whole. For the whole array, use "
                + ("a group of one label" if study.positions else whole),
                key=f"{key}.tilt_rms_deg",
            )


def check_sources(study: Study) -> None:
    """Refuse a contributor whose sources do not suit its lists or its failures, or move too far."""
    for name, settings in study.budget.items():
        if not (settings.is_listed or settings.among(["failed", "tilt_rms_deg"])):
            continue
        own_axes = (axis_name(name, key) for key in ("structure", "K", "Ky"))
        for point in study.points(*_COUNTS, *own_axes):
            cell = study.cell(study.last_point | point)
            part = next(each for each in cell.contributors if each.name == name)
            size = {axis: value for axis, value in point.items() if axis in _COUNTS}
            _check_against_sources(study, part, cell.array, size)
    if study.has_mechanical_errors:
        _check_displacements(study)


def _check_displacements(study: Study) -> None:
    """Add the variances of the element that each error moves most, at the highest frequency."""
    for structures in study.points(*(axis_name(name, "structure") for name in study.budget)):
        cell = study.cell(study.last_point | structures)
        for effect in MOVES:
            variances = {
                part.name: sum(
                    move.size**2 * np.max(np.square(move.arms))
                    for move in part.moves(cell.array)
                    if move.effect is effect
                )
                for part in cell.random
            }
            if (rms := math.sqrt(sum(variances.values()))) > limits.DISPLACEMENT:
                raise StudyError(
                    f"elements move by up to {rms:.3g} wavelengths rms, which is past the limit "
                    f"of {limits.DISPLACEMENT:g}",
                    "Check the units of the mechanical errors, and the frequency",
                    key=f"budget.{max(variances, key=variances.__getitem__)}",
                )
