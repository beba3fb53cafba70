"""Checks that every lattice of a study can be built: its tiles, taper, spacings and element."""

import math
from functools import reduce

import numpy as np

from beamstat.exceptions import StudyError
from beamstat.model.structures import STRUCTURES
from beamstat.model.tapers import SLOPED_TAPERS, ChebyshevTaper, LineTaper, TaylorTaper
from beamstat.study.axes import SIZE_AXES, SPACING, SPACING_AXES, describe
from beamstat.study.geometry import Point, elements_of, spacings_of
from beamstat.study.grid import Study

_SIDE_OF = {"K": "N", "Ky": "Ny"}
_NULL = 1e-4  # of the element's peak power


def _counts(size: Point) -> dict[str, int]:
    return {"N": elements_of(size), "Ny": size.get("Ny", 1)}


def _check_division(counts: dict[str, int], tile: str, length: int, key: str) -> None:
    part = "block" if key.startswith("time_delay") else "tile"
    side = _SIDE_OF[tile]
    if counts[side] % length:
        cause = f"{side} = {counts[side]} is not a multiple of {tile} = {length}"
        raise StudyError(
            f"{cause}, so the {part} does not divide the array",
            f"Use sizes that every {tile} divides",
            key=key,
        )


def _check_pairs(count: int, tile: str, length: int, needer: str, key: str) -> None:
    if count % (2 * length):
        raise StudyError(
            f"{_SIDE_OF[tile]} = {count} with {tile} = {length} is an odd number of sections, "
            f"and {needer} needs them in pairs",
            f"Use a multiple of 2{tile} = {2 * length}, or leave out {needer}",
            key=key,
        )


def _check_structures(
    N: int, structures: tuple[str, ...], lengths: tuple[int, ...], key: str
) -> None:
    for name in structures:
        if name in STRUCTURES and STRUCTURES[name].needs_section_pairs:
            for K in lengths:
                _check_pairs(N, "K", K, f"the {name} structure", key)


def _check_tiles(study: Study, size: Point) -> None:
    counts, tiles = _counts(size), {tile: size.get(tile, 1) for tile in ("K", "Ky")}
    for (side, count), (tile, length) in zip(counts.items(), tiles.items(), strict=True):
        _check_division(counts, tile, length, f"sweep.{side if count > 1 else tile}")
    structures = study.sweep.get("structure", ())
    tiled = [name for name in structures if STRUCTURES[name].needs_tiles]
    if tiled and not size.keys() & tiles:
        raise StudyError(
            f"K is missing, and the {tiled[0]} structure needs it",
            "Add it under 'sweep'",
            key="sweep",
        )
    _check_structures(counts["N"], structures, (tiles["K"],), "sweep.N")
    if study.time_delay:
        for tile in study.time_delay.among(tiles):
            for length in np.ravel(getattr(study.time_delay, tile)):
                _check_division(counts, tile, length, f"time_delay.{tile}")
    for (side, count), (tile, length) in zip(counts.items(), tiles.items(), strict=True):
        if study.taper.kind == "stepped" and count > 1:
            _check_pairs(count, tile, length, "the stepped taper", f"sweep.{side}")
    if study.taper.weights and study.taper.matrix.shape != (counts["Ny"], counts["N"]):
        rows, columns = study.taper.matrix.shape
        given = f"{columns} weights" if rows == 1 else f"{rows} rows of {columns} weights"
        raise StudyError(
            f"there are {given}, but {describe(size)} has {counts['N']} × {counts['Ny']} elements",
            "Match the size to the weights, or leave it out; a panel's weights are a list of rows",
            key="taper",
        )


def _check_contributor(study: Study, name: str, size: Point) -> None:
    settings, counts, key = study.budget[name], _counts(size), f"budget.{name}"
    if settings.needs_tiles and not {*size, *settings.given} & {"K", "Ky"}:
        cause = f"K is missing, and a {settings.structures[-1]} error needs the size of a tile"
        raise StudyError(cause, "Add K under 'sweep', or to this contributor", key=key)
    tiles = {
        tile: settings.swept.get(tile) or (settings.given.get(tile, size.get(tile, 1)),)
        for tile in ("K", "Ky")
    }
    for tile, lengths in tiles.items():
        for length in lengths:
            _check_division(counts, tile, length, f"{key}.{tile}")
    _check_structures(counts["N"], settings.structures, tiles["K"], key)


def _check_slope(study: Study, size: Point, N: int, K: int, spacing: float) -> None:
    kind, gamma = study.taper.kind, study.values("gamma")[-1]
    per_gamma = SLOPED_TAPERS[kind].edge_drop_per_gamma(N, K, spacing)
    array = describe({**size, "spacing": spacing})
    if gamma * per_gamma > 1 + 1e-11:
        raise StudyError(
            f"gamma = {gamma:g} makes the amplitude negative at the edge of the array with {array}",
            f"The largest gamma it allows is {1 / per_gamma:.12g}; or sweep edge_drop, from 0 to 1",
            key="sweep.gamma",
        )
    drop = study.sweep.get("edge_drop", (gamma * per_gamma,))[-1]
    if kind == "stepped" and N == 2 * K and drop > 1 - 1e-11:
        raise StudyError(
            f"an edge drop of 1 leaves no amplitude in the stepped array with {array}",
            "Use a smaller one",
            key="sweep.edge_drop" if "edge_drop" in study.sweep else "sweep.gamma",
        )


def _check_windows(study: Study, N: int) -> None:
    for level in study.sweep["sidelobe_db"]:
        taper: LineTaper = ChebyshevTaper(level)
        if study.taper.kind == "taylor":
            taper = TaylorTaper(level, study.taper.taylor_nbar)
        if not taper.amplitudes(N, N).min() >= 0:
            raise StudyError(
                f"the {taper.kind} taper of {level:g} dB has a negative amplitude for N = {N}",
                "Use another level, or a smaller nbar",
                key="sweep.sidelobe_db",
            )


def _widest_spacings(study: Study) -> tuple[float, float]:
    """Return the largest spacings, having checked any that are given in mm."""
    for end in (0, -1):
        point = {name: study.sweep[name][end] for name in SPACING_AXES if name in study.sweep}
        spacings = spacings_of(point, study.lattice)
        for spacing in spacings:
            if "spacing_mm" in point and not SPACING.low <= spacing <= SPACING.high:
                cause = f"{describe(point)} makes a spacing of {spacing:.3g} wavelengths"
                remedy = f"Check the units; it must be {SPACING.wording}"
                raise StudyError(cause, remedy, key="sweep.spacing_mm")
    return spacings


def _check_scans(study: Study) -> None:
    theta, phi = np.meshgrid(study.values("scan_deg"), study.values("scan_phi_deg"))
    sine = np.sin(np.radians(theta))
    u, v = sine * np.cos(np.radians(phi)), sine * np.sin(np.radians(phi))
    signals = study.points("frequency_ghz", "offset_mhz") if study.element.frequency_ghz else [{}]
    gain = reduce(np.minimum, (study.element.at(signal).power(u, v) for signal in signals))
    if (least := gain.min()) < _NULL:
        scan = {"scan_deg": theta.flat[gain.argmin()], "scan_phi_deg": phi.flat[gain.argmin()]}
        level = f"is {-10 * math.log10(least):.0f} dB down" if least else "radiates nothing"
        raise StudyError(
            f"{describe(scan)} points toward a null of the element, which {level} there",
            f"Scan only where it is within {-10 * math.log10(_NULL):.0f} dB of its peak",
            key="sweep.scan_deg",
        )


def _check_line_scans(study: Study) -> None:
    """Refuse to scan a line where only its element's pattern, and not its phases, would change."""
    is_scanned = any(study.values("scan_deg"))
    has_lines = not study.has_panels if study.positions else 1 in study.values("Ny")
    if not has_lines or not is_scanned or study.element.built().is_flat:
        return
    if aside := [phi for phi in study.values("scan_phi_deg") if phi % 180]:
        raise StudyError(
            f"a line steers only in the plane that holds it, so scan_phi_deg = {aside[0]:g} would "
            "name a direction that its beam does not take",
            "Leave scan_phi_deg out for a line, or give Ny for a panel",
            key="sweep.scan_phi_deg",
        )


def _check_one_taper(study: Study) -> None:
    """Refuse a slope per wavelength, where one unit is used at several."""
    changing = [name for name in study.over if name in SPACING_AXES and study.sweep[name][1:]]
    if changing and study.taper.kind == "linear" and any(study.values("gamma")):
        raise StudyError(
            f"gamma is a slope per wavelength, so a unit would change its taper with {changing[0]}",
            "Give edge_drop instead, which is gamma times half the array's length in wavelengths",
            key="sweep.gamma",
        )


def _check_lattices(study: Study) -> None:
    spacings, sides = _widest_spacings(study), set()
    for size in study.points(*SIZE_AXES, "Ny", "K", "Ky"):
        _check_tiles(study, size)
        for name in study.budget:
            _check_contributor(study, name, size)
        for count, tile, spacing in zip(_counts(size).values(), ("K", "Ky"), spacings, strict=True):
            sides.add(count)
            if count > 1 and study.taper.kind in SLOPED_TAPERS:
                _check_slope(study, size, count, size.get(tile, 1), spacing)
    if study.taper.kind in ("taylor", "chebyshev"):
        for count in sorted(sides - {1}):
            _check_windows(study, count)
    _check_one_taper(study)


def check_arrays(study: Study) -> None:
    """Refuse a study with an array that cannot be built."""
    if not study.positions:
        _check_lattices(study)
    _check_line_scans(study)
    _check_scans(study)
