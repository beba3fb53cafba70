"""An element's power pattern, from a file."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import msi
from beamstat.reading.columns import Column, Columns, read_columns
from beamstat.reading.cuts import Pattern, to_grid
from beamstat.reading.files import read_rows
from beamstat.reading.headings import LEVEL_ROLES, SKIP, Kind, Meaning, unit_in, words_of
from beamstat.reading.places import first_repeat
from beamstat.reading.tables import Table, find_table

_NULL_DB = 60  # how far below the peak a gain of zero is put, so that dB can be interpolated
_POWERS = re.compile(r"gain|dir(ectivity|total|\b)|grlz|power|pattern")
_FIELDS = re.compile(r"abs\b|\bmag|\bampl|field")
_COMPONENT = re.compile(r"theta|phi|cross|co-?pol|horiz|vert|left|right|[lr]hcp")
_PLANE = re.compile(r"phi\s*=\s*'?(-?\d+(?:\.\d+)?)", re.IGNORECASE)


def _meaning(heading: str) -> Meaning:
    text = heading.casefold()
    words = words_of(heading)
    if words & {"phase", "ratio", "axialratio", "freq", "frequency"} and not _PLANE.search(text):
        return SKIP
    if _POWERS.search(text) or _FIELDS.search(text) or "db" in words:
        # Where HFSS and CST give no unit, they leave its brackets empty.
        is_linear = re.search(r"\[ *\]|v/m", text)
        unit = unit_in(words, "power") or ("linear" if is_linear else "")
        role = "power" if _POWERS.search(text) else "amplitude"
        return Meaning("attenuation" if "attenuation" in words else role, unit)
    if words & {"phi", "φ"}:
        return Meaning("phi", unit_in(words, "phi"))
    if words & {"theta", "θ", "angle", "ang", "deg", "az", "azimuth", "el", "elevation"}:
        return Meaning("theta", unit_in(words, "theta"))
    return SKIP


def _meanings(headings: list[str]) -> list[Meaning]:
    """Tell the columns apart. Polarised parts give way to a total, if there is one."""
    meanings = list(map(_meaning, headings))
    levels = [at for at, meaning in enumerate(meanings) if meaning.role in LEVEL_ROLES]
    parts = [at for at in levels if _COMPONENT.search(_PLANE.sub("", headings[at].casefold()))]
    for at in levels:
        if at in parts and parts != levels:
            meanings[at] = SKIP
        elif _PLANE.search(headings[at]) and meanings[at].role == "power":
            meanings[at] = meanings[at]._replace(role="cut")  # HFSS gives each φ a column
    return meanings


PATTERN = Kind("pattern", ("theta", "phi", "cut", *LEVEL_ROLES), _meanings, spare_columns=True)


def _unnamed(table: Table) -> StudyError:
    names = ["theta_deg", *["phi_deg"] * (len(table.used) > 2), "gain_db"]
    line = replace(table, meanings=[]).columns_line(dict(zip(table.used, names, strict=False)))
    return StudyError(
        "the headings do not say which columns hold the angle and the gain",
        f"Name them, as in {line}; a linear gain is 'power'",
    )


def _degrees(columns: Columns, column: Column) -> np.ndarray:
    is_past_radians = np.abs(column.values).max() > 7
    degrees = columns.degrees(replace(column, unit=column.unit or "deg" * int(is_past_radians)))
    for at in np.flatnonzero(~(np.abs(degrees) <= 360.01))[:1]:
        cause = f"{degrees[at]:g}° is not a direction"
        raise StudyError(cause, "Give angles from −360° to 360°", line=columns.line(at))
    return np.round(degrees, 2) if column.unit == "rad" else degrees  # so that 1.5708 is 90°


def _decibels(columns: Columns, column: Column) -> np.ndarray:
    if column.role == "cut":
        column = replace(column, role="power")
    if not column.unit and column.values.real.min() >= 0 and column.values.real.max() == 1:
        column = replace(column, unit="linear")  # normalised to its peak
    gains = columns.decibels(column)
    finite = gains[np.isfinite(gains)]
    if not finite.size or not np.all(gains < np.inf):
        raise StudyError("the gains are all zero, or not finite", "Export the pattern again")
    return np.maximum(gains, min(finite.min(), finite.max() - _NULL_DB))


def _from_table(table: Table) -> tuple[Pattern, str]:
    if not table.meanings:
        raise _unnamed(table)
    columns = read_columns(table)
    theta_column, phi_column = columns.first("theta"), columns.first("phi")
    levels = columns.every("cut") or columns.every(*LEVEL_ROLES)[:1]
    if not theta_column or not levels:
        raise _unnamed(table)
    theta = _degrees(columns, theta_column)
    phi = _degrees(columns, phi_column) if phi_column else np.zeros_like(theta)
    if not np.ptp(theta):
        cause = f"θ is {theta[0]:g}° throughout, so this is no cut through broadside"
        raise StudyError(cause, "Sweep θ, or call the angle from broadside theta_deg in columns")
    if repeat := first_repeat(theta, phi):
        raise StudyError(
            f"the direction of line {columns.line(repeat[0])} is listed twice",
            "Keep one frequency and one port, and head a column of planes 'phi_deg'",
            line=columns.line(repeat[1]),
        )
    planes = [_PLANE.search(level.heading) for level in levels]
    if len({plane and plane[1] for plane in planes}) < len(planes):
        raise StudyError("two columns give the same plane", "Keep one frequency and one port")
    pattern = to_grid(
        np.tile(theta, len(levels)),
        np.concatenate([phi + float(plane[1] if plane else 0) for plane in planes]),
        np.concatenate([_decibels(columns, level) for level in levels]),
    )
    if levels[0].role == "cut":
        return pattern, "θ and a column of gains for each φ"
    return pattern, columns.table.columns_line()


def read_pattern(path: Path, names: Sequence[str] | None) -> tuple[Pattern, str]:
    """Return the pattern in a file, and in a phrase how it was read."""
    rows = read_rows(path, several_columns=True)
    if msi.is_msi(rows) and not names:
        pattern = Pattern(msi.THETA_DEG, msi.PHI_DEG, msi.msi_gains(rows))
        layout = "MSI, the sum of the horizontal (x) and vertical (y) losses in dB"
    else:
        pattern, layout = _from_table(find_table(rows, PATTERN, names))
    if (drop := pattern.gain_db.max() - pattern.gain_db[0].max()) > 10:
        warnings.warn(
            f"The element's gain at θ = 0 is {drop:.0f} dB below its peak. Check that θ runs from "
            "broadside, and that the column holds gains and not losses.",
            StudyWarning,
            stacklevel=2,
        )
    return pattern, layout
