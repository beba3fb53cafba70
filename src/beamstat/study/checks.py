"""Checks that concern several keys at once."""

import math
import re
from contextlib import suppress

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

from beamstat.exceptions import StudyError, quoted, suggestion
from beamstat.model.structures import STRUCTURES
from beamstat.model.tapers import SLOPED_TAPERS, WINDOW_TAPERS, Taper, edge_drop_per_gamma
from beamstat.study import limits
from beamstat.study.axes import AXES, ERROR_SIZE_AXES, SIZE_AXES, SLOPE_AXES, describe
from beamstat.study.grid import Point, Study, elements_of

_STATISTIC_BYTES = 1200  # of a cell, over shards, datasets and tables
_PATTERN_BYTES = 7 * 8  # of a cell and angle, in one copy


def _at_most_one(study: Study, axes: tuple[str, ...], *, required: bool) -> None:
    given = [name for name in axes if name in study.sweep]
    if len(given) > 1:
        cause = f"both {given[0]} and {given[1]} are given"
        raise StudyError(cause, "Keep one of them", key=f"sweep.{given[1]}")
    if required and not given:
        raise StudyError(f"{' or '.join(axes)} is missing", "Add it under 'sweep'", key="sweep")


def _check_axes(study: Study) -> None:
    kind = study.taper.kind
    for axes in (SIZE_AXES, ("K",), ERROR_SIZE_AXES):
        _at_most_one(study, axes, required=True)
    _at_most_one(study, SLOPE_AXES, required=False)
    if kind in WINDOW_TAPERS:
        _at_most_one(study, ("sidelobe_db",), required=True)

    needs = {
        "P": (study.error_axis == "delta_deg", "delta_deg"),
        "sidelobe_db": (kind in WINDOW_TAPERS, "the taylor and chebyshev tapers"),
        **dict.fromkeys(SLOPE_AXES, (kind in SLOPED_TAPERS, "the linear and stepped tapers")),
    }
    for name, (applies, owner) in needs.items():
        if name in study.sweep and not applies:
            remedy = "Remove it, or change the study to match"
            raise StudyError(f"{name} goes only with {owner}", remedy, key=f"sweep.{name}")
    for name in study.split_by or ():
        if name not in study.sweep:
            cause = f"'{name}' is not an axis of this sweep"
            remedy = "Add it to 'sweep'" if name in AXES else suggestion(name, study.sweep)
            raise StudyError(cause, remedy, key="split_by")


def count_jobs(study: Study) -> int:
    """Return the number of jobs that compute shards."""

    def shards(of: Study) -> int:
        return math.prod(len(of.sweep[name]) for name in of.split_axes)

    parts = study.simulation.parts
    tolerance = shards(study.designs()) if study.yield_target else 0
    return shards(study) * (2 if parts == 1 else 2 + parts) + tolerance


def dataset_bytes(study: Study) -> int:
    """Estimate the size of a study's results, held once."""
    return study.cells * (_STATISTIC_BYTES + _PATTERN_BYTES * (study.angles or 0))


def output_bytes(study: Study) -> int:
    """Estimate the disk space of a run, in which shards hold the results a second time."""
    parts = study.simulation.parts
    tallies = (parts > 1) * parts * study.cells * (208 * study.largest_elements + 20_000)
    return 2 * dataset_bytes(study) + tallies


def _refuse_past(count: int, limit: int, what: str, remedy: str, key: str) -> None:
    if count > limit:
        raise StudyError(f"{count:,} {what} are past the limit of {limit:,}", remedy, key=key)


def _check_limits(study: Study) -> None:
    size_key = "sweep.M" if "M" in study.sweep else "sweep.N"
    _refuse_past(study.largest_elements, limits.ELEMENTS, "elements", "Lower M or K", size_key)
    _refuse_past(study.cells, limits.CELLS, "cells", "Sweep fewer values", "sweep")
    fewer = "Set fewer patterns.angles, or 'patterns: false'"
    _refuse_past(study.angles or 0, limits.ANGLES, "angles", fewer, "patterns")
    _refuse_past(output_bytes(study), limits.OUTPUT_BYTES, "bytes of output", fewer, "patterns")


def check_jobs(study: Study) -> None:
    """Refuse a study that the workflow would cut into too many jobs."""
    remedy = "Name fewer axes in split_by; the rest are batched inside each job"
    _refuse_past(count_jobs(study), limits.JOBS, "jobs", remedy, "split_by")


def _check_sections(study: Study, size: Point) -> None:
    N, K = elements_of(size), size["K"]
    paired = [name for name in study.sweep["structure"] if STRUCTURES[name].needs_section_pairs]
    if N % K:
        cause = f"N = {N} is not a multiple of K = {K}"
        raise StudyError(cause, "Use sizes that every K divides", key="sweep.N")
    if N % (2 * K) and (paired or study.taper.kind == "stepped"):
        needer = f"the {paired[0]} structure" if paired else "the stepped taper"
        raise StudyError(
            f"N = {N} with K = {K} is an odd number of sections, and {needer} needs them in pairs",
            f"Use a multiple of 2K = {2 * K}, or leave out {needer}",
            key="sweep.N",
        )
    if study.taper.weights and len(study.taper.weights) != N:
        raise StudyError(
            f"there are {len(study.taper.weights)} weights, but {describe(size)} has {N} elements",
            "Match the size to the weights, or leave out M and N",
            key="taper",
        )


def _check_slope(study: Study, size: Point) -> None:
    N, K, kind = elements_of(size), size["K"], study.taper.kind
    spacing, gamma = study.values("spacing")[-1], study.values("gamma")[-1]
    per_gamma = edge_drop_per_gamma(kind, N, K, spacing)
    array = {**size, "spacing": spacing}
    if gamma * per_gamma > 1 + 1e-11:
        raise StudyError(
            f"gamma = {gamma:g} makes the amplitude negative at the edge of the array "
            f"with {describe(array)}",
            f"The largest gamma it allows is {1 / per_gamma:.12g}; or sweep edge_drop, from 0 to 1",
            key="sweep.gamma",
        )
    drop = study.sweep.get("edge_drop", (gamma * per_gamma,))[-1]
    if kind == "stepped" and N == 2 * K and drop > 1 - 1e-11:
        raise StudyError(
            f"an edge drop of 1 leaves no amplitude in the stepped array with {describe(array)}",
            "Use a smaller one",
            key="sweep.edge_drop" if "edge_drop" in study.sweep else "sweep.gamma",
        )


def _check_windows(study: Study, N: int) -> None:
    for level in study.sweep["sidelobe_db"]:
        taper = Taper(study.taper.kind, sidelobe_db=level, nbar=study.taper.taylor_nbar)
        if not taper.amplitudes(N, N).min() >= 0:
            raise StudyError(
                f"the {taper.kind} taper of {level:g} dB has a negative amplitude for N = {N}",
                "Use another level, or a smaller nbar",
                key="sweep.sidelobe_db",
            )


def check(study: Study) -> None:
    """Refuse a study in which any cell cannot be computed."""
    _check_axes(study)
    _check_limits(study)
    counts = set()
    for size in study.points(*SIZE_AXES, "K"):
        _check_sections(study, size)
        if study.taper.kind in SLOPED_TAPERS:
            _check_slope(study, size)
        counts.add(elements_of(size))
    if study.taper.kind in WINDOW_TAPERS:
        for N in sorted(counts):
            _check_windows(study, N)


def licence_id(study: Study) -> str:
    """Return the dataset's licence in SPDX's spelling."""
    given = str(study.dataset.license)
    with suppress(InvalidLicenseExpression):
        identifier = canonicalize_license_expression(re.sub(r"\s+", "-", given))
        if re.fullmatch(r"[\w.-]+", identifier) and not identifier.startswith("LicenseRef"):
            return identifier
    remedy = "Use one such as CC-BY-4.0 or CC0-1.0"
    raise StudyError(f"{quoted(given)} is not an SPDX identifier", remedy, key="dataset.license")


def check_publishable(study: Study) -> None:
    """Refuse to publish a dataset that lacks what a deposit needs."""
    missing = [key for key in ("title", "creators", "license") if not getattr(study.dataset, key)]
    if missing:
        raise StudyError(
            f"publishing needs {' and '.join(f'dataset.{key}' for key in missing)}",
            "Add them under 'dataset'; beamstat invents none of them",
            key="dataset",
        )
    licence_id(study)
