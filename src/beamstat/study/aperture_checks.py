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
_BY_GROUP = "Label the elements under 'groups', and give 'group' in its place"
_LEAST_SPACING = 0.01  # wavelengths


def _refuse_lattice_keys(study: Study) -> None:
    given = [f"sweep.{name}" for name in _OF_A_LATTICE if name in study.sweep]
    for key in [*given, *study.among(["lattice", "outline"])]:
        cause = f"{key.removeprefix('sweep.')} describes a lattice, and the study lists positions"
        raise StudyError(cause, "Remove it; to share errors, use 'groups'", key=key)
    sloped = [f"sweep.{name}" for name in SLOPE_AXES if name in study.sweep]
    if sloped or study.taper.kind not in ("linear", "weights", "circular_taylor"):
        raise StudyError(
            f"the {study.taper.kind} taper needs a lattice, and the study lists positions",
            "Use circular_taylor, or give a weight for each position",
            key=sloped[0] if sloped else "taper",
        )
    if study.difference and study.difference.kind == "bayliss":
        cause = "a Bayliss difference needs a lattice, and the study lists positions"
        raise StudyError(cause, "Use split, or give its weights", key="difference")
    if study.time_delay and max(np.max(study.time_delay.given.get(k, 1)) for k in ("K", "Ky")) > 1:
        cause = "blocks of K × Ky need a lattice, and the study lists positions"
        raise StudyError(cause, _BY_GROUP, key="time_delay")
    structures = {f"budget.{name}": each.structures for name, each in study.budget.items()}
    for key, names in (structures | {"sweep.structure": study.sweep.get("structure", ())}).items():
        for name in [each for each in names if each not in ("independent", CORRELATED, GROUPED)]:
            cause = f"the {name} structure needs a lattice, and the study lists positions"
            where = "" if key.startswith("budget") else ", in a contributor under 'budget'"
            raise StudyError(cause, _BY_GROUP + where, key=key)


def heights_rms(study: Study) -> float:
    """Return the rms of any listed heights about their mean, in the shortest wavelengths."""
    if not study.positions or (listed := study.positions.listed).z is None:
        return 0.0
    return float(np.std(listed.z)) * wavelengths_per_unit(
        listed.unit, study.point_at(study.cells - 1)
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
    if (
        width := np.ptp(study.positions.listed.plane, axis=0).max() * lowest
    ) < _LEAST_SPACING * count**0.5:
        cause = f"the array is only {width:.2g} wavelengths across"
        raise StudyError(
            cause, "Check the unit of the positions, and the frequency", key="positions"
        )
    if (rms := heights_rms(study)) > limits.HEIGHTS_IGNORED:
        raise StudyError(
            f"the heights have an rms of {rms:.2g} wavelengths, and only flat arrays are modelled",
            "Give x and y in the array's own plane. Leave the heights out ('skip' in columns), "
            "and state their rms as a contributor's height_rms_mm",
            key="positions",
        )


def check_groups(study: Study) -> None:
    """Refuse labels of the wrong count, and a group that is used but not given."""
    groups = study.groups or {}
    used = {f"budget.{name}": each.group for name, each in study.budget.items()}
    for key, name in (used | {"time_delay": study.time_delay and study.time_delay.group}).items():
        if isinstance(name, str) and name not in groups:
            remedy = (
                suggestion(name, groups) if groups else f"Add 'groups: {{{name}: [A, A, ...]}}'"
            )
            raise StudyError(f"there is no group {quoted(name)}", remedy, key=f"{key}.group")
    for name, labels in groups.items():
        if isinstance(labels, str):
            cause = f"{quoted(labels)} names a column, but no file of positions or weights is given"
            raise StudyError(cause, "List a label for each element", key=f"groups.{name}")
        for size in study.points(*_COUNTS):
            if len(labels) != (count := elements_of(size) * size.get("Ny", 1)):
                raise StudyError(
                    f"there are {len(labels):,} labels, but {count:,} elements",
                    "Give one for each element, absent ones included",
                    key=f"groups.{name}",
                )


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
            raise StudyError(
                "each source is a single element, which a tilt about its own centre does not move",
                "Give the structure or the group that tilts as a whole. For the whole array, use "
                "'structure: sectional' with K = N and Ky = Ny, or a group of one label",
                key=f"{key}.tilt_rms_deg",
            )


def check_sources(study: Study) -> None:
    """Refuse a contributor whose sources do not suit its lists or its failures, or move too far."""
    for name, settings in study.budget.items():
        if not (settings.is_listed or settings.among(["failed", "tilt_rms_deg"])):
            continue
        last = study.point_at(study.cells - 1)
        for point in study.points(
            *_COUNTS, *(axis_name(name, key) for key in ("structure", "K", "Ky"))
        ):
            cell, size = study.cell(last | point), {k: v for k, v in point.items() if k in _COUNTS}
            _check_against_sources(
                study, cell.contributors[list(study.budget).index(name)], cell.array, size
            )
    if study.has_mechanical_errors:
        _check_displacements(study)


def _check_displacements(study: Study) -> None:
    for structures in study.points(*(axis_name(name, "structure") for name in study.budget)):
        cell = study.cell(study.point_at(study.cells - 1) | structures)
        for effect in MOVES:
            variances = {
                part.name: sum(
                    m.size**2 * np.max(np.square(m.arms))
                    for m in part.moves(cell.array)
                    if m.effect is effect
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


def check_direct_sums(study: Study) -> None:
    """Refuse an array that needs direct sums, and is too large for them."""
    if not (study.positions or study.has_mechanical_errors):
        return
    is_on_grid = not study.positions or study.array(study.point_at(study.cells - 1)).has_sites
    if is_on_grid and not study.has_mechanical_errors:
        return
    kind, key = (
        ("with mechanical errors", "budget") if is_on_grid else ("off a lattice", "positions")
    )
    widest = limits.DIRECT_PANEL_SPAN if study.has_panels else limits.DIRECT_LINE_SPAN
    sizes = {
        "elements": (study.largest_elements, limits.DIRECT_ELEMENTS),
        "wavelengths across": (max(study.largest_aperture), widest),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            cause = f"{math.ceil(size):,} {what} are past the limit of {limit:,} for arrays {kind}"
            raise StudyError(
                cause, "Check the units and the frequency, or use a smaller array", key=key
            )
