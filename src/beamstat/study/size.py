"""How large a study is, and the refusal of one that is past the limits."""

import math

from beamstat.exceptions import StudyError
from beamstat.study import limits
from beamstat.study.grid import Study

_STATISTIC_BYTES = 1500  # of a cell, over shards, datasets and tables
_PATTERN_BYTES = 7 * 8  # of a cell and angle, in one copy
_MAP_BYTES = 4 * 8
_TALLY_BYTES = 400  # of an element along each axis


def dataset_bytes(study: Study) -> int:
    """Estimate the size of a study's results, held once."""
    patterns = _PATTERN_BYTES * (study.angles or 0) + _MAP_BYTES * (study.map_points or 0) ** 2
    return study.cells * (_STATISTIC_BYTES + patterns)


def output_bytes(study: Study) -> int:
    """Estimate the disk space of a run, in which shards hold the results a second time."""
    parts = study.simulation.parts
    tally = _TALLY_BYTES * study.largest_elements * (4 if study.has_panels else 1) + 20_000
    tallies = parts * study.cells * tally if parts > 1 else 0
    return 2 * dataset_bytes(study) + tallies


def _refuse_past(
    count: float, limit: int, what: str, remedy: str, key: str, whose: str = ""
) -> None:
    if count > limit:
        cause = f"{math.ceil(count):,} {what} are past the limit of {limit:,}{whose}"
        raise StudyError(cause, remedy, key=key)


def check_dimensions(study: Study, limit: int) -> None:
    """Refuse a study whose results have more dimensions than their store can hold."""
    directions = 2 if study.map_points else 1 if study.angles else 0
    what = f"dimensions ({len(study.sweep)} axes, and {directions} of directions)"
    remedy = "Write a contributor's single values without brackets, as each list is an axis"
    _refuse_past(len(study.sweep) + directions, limit, what, remedy, "budget")


def _check_direct_sums(study: Study) -> None:
    """Refuse an array that needs direct sums, and is too large for them."""
    if study.positions and not study.array(study.last_point).has_sites:
        kind, key = "off a lattice", "positions"
    elif study.has_mechanical_errors:
        kind, key = "with mechanical errors", "budget"
    else:
        return
    widest = limits.DIRECT_PANEL_SPAN if study.has_panels else limits.DIRECT_LINE_SPAN
    smaller, array = "Use a smaller array", f" for arrays {kind}"
    _refuse_past(study.largest_elements, limits.DIRECT_ELEMENTS, "elements", smaller, key, array)
    remedy = "Check the units and the frequency, or use a smaller array"
    _refuse_past(max(study.largest_aperture), widest, "wavelengths across", remedy, key, array)


def _check_panel(study: Study, size_key: str) -> None:
    (width, height), rows = study.largest_aperture, study.values("Ny")[-1]
    columns, smaller = study.largest_elements // rows, "Use a smaller array"
    if study.positions:
        if not (sites := study.array(study.last_point).aperture.sites):
            return  # the limits of direct sums are tighter
        columns, rows = sites.extent
    side = max(columns, rows)
    _refuse_past(side, limits.PANEL_SIDE, "elements in a panel's row", smaller, size_key)
    spacing, what = max(width / columns, height / rows), "wavelengths between a panel's elements"
    _refuse_past(spacing, limits.PANEL_SPACING, what, "Check the spacing and its unit", "sweep")
    _refuse_past(width * height, limits.PANEL_AREA, "square wavelengths", smaller, size_key)


def check_size(study: Study) -> None:
    """Refuse a study whose arrays, cells or output are past the limits."""
    check_dimensions(study, limits.IN_MEMORY_DIMENSIONS)
    size_key = "positions" if study.positions else "sweep.M" if "M" in study.sweep else "sweep.N"
    smaller = "Use a smaller array"
    _refuse_past(study.largest_elements, limits.ELEMENTS, "elements", smaller, size_key)
    _check_direct_sums(study)
    if study.has_panels:
        _check_panel(study, size_key)
    elif study.element.kind != "isotropic":
        length, _ = study.largest_aperture
        _refuse_past(length, limits.SHAPED_LINE_LENGTH, "wavelengths of line", smaller, size_key)
    _refuse_past(study.cells, limits.CELLS, "cells", "Sweep fewer values", "sweep")
    maps = " or patterns.map" if study.has_panels else ""
    fewer = f"Set fewer patterns.angles{maps}, or 'patterns: false'"
    _refuse_past(study.angles or 0, limits.ANGLES, "angles", fewer, "patterns")
    _refuse_past(output_bytes(study), limits.OUTPUT_BYTES, "bytes of output", fewer, "patterns")
