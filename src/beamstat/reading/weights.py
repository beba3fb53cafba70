"""An array's complex weights, from a file."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import limits, lookalikes
from beamstat.reading.bare import as_named_columns
from beamstat.reading.columns import Column, Columns, read_columns
from beamstat.reading.files import read_rows
from beamstat.reading.headings import LEVEL_ROLES, PLACE_ROLES, Kind, element_meanings, words_of
from beamstat.reading.places import Places, find_places
from beamstat.reading.tables import Table, find_table

WEIGHTS = Kind("weights", (*PLACE_ROLES, *LEVEL_ROLES, "phase", "real", "imag"), element_meanings)

_AGREEMENT = 0.01  # between columns that give the same weights, over the largest weight
_SAYS_DB = re.compile(r"^db$|\b(units?\W+|in )db\b(?!\W*\d)", re.IGNORECASE)
_FREQUENCY = re.compile(
    r"freq[a-z]*[^\d-]{0,4}(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,]*([kmg]?)hz", re.IGNORECASE
)
_GIGAHERTZ = {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0}


@dataclass(frozen=True)
class Weights:
    """Complex weights as Ny rows of N, and what else the file says of the array."""

    values: np.ndarray
    places: Places
    frequency_ghz: float | None
    layout: str
    """How the file was read, in a phrase."""
    without_phases: str
    """The ``columns:`` line that leaves out the phases, if they have a column."""


def _check_unit(columns: Columns, amplitude: Column) -> None:
    """Doubt amplitudes without a unit, where the rest of the file gives cause."""
    table = columns.table
    if np.abs(amplitude.values).max() > 2 and len(columns.every("amplitude")) == 1:
        for row in [*table.remarks, *table.rows[:200]]:
            if any(map(_SAYS_DB.search, [*row.cells, " ".join(row.cells)])):
                cause = "the file speaks of dB, but the amplitudes' heading has no unit"
                refusal = columns.unit_refusal(amplitude, cause, "amplitude_db", "amplitude_linear")
                refusal.line = row.line
                raise refusal
    if "magnitude" in amplitude.words and any("source" in words_of(h) for h in table.headings):
        warnings.warn(
            "The magnitudes in the weights file have no unit, and are read as amplitudes. In an "
            "HFSS table of modal sources they may be powers: then give "
            f"{table.columns_line({amplitude.at: 'power'})}; if not, {table.columns_line()}.",
            StudyWarning,
            stacklevel=2,
        )


def _from_decibels(columns: Columns, column: Column) -> np.ndarray:
    decibels = column.values.real
    if column.role == "attenuation" and np.max(decibels) > 0:
        decibels = -decibels
    elif (
        0 <= decibels.min() <= np.median(decibels) < min(decibels[0], decibels[-1])
        and not columns.table.told
    ):
        warnings.warn(
            "The weights file's levels are positive and strongest at the edges. "
            "If they are dB below the centre, head them 'attenuation_db'.",
            StudyWarning,
            stacklevel=2,
        )
    return 10 ** (decibels / 20)


def _levels(columns: Columns) -> list[np.ndarray]:
    """Return the amplitudes as each column gives them."""
    given = columns.every(*LEVEL_ROLES)
    linear = [column for column in given if column.role == "amplitude" and column.unit != "db"]
    if linear and not linear[0].unit:
        _check_unit(columns, linear[0])
    levels = [column.values for column in linear]
    levels += [_from_decibels(columns, column) for column in given if column.unit == "db"]
    if given and not levels and not columns.first("real"):
        column = given[0]
        if column.role != "power" or not column.unit or column.values.real.min() < 0:
            cause = f"the {column.role} column may be in dB or linear"
            raise columns.unit_refusal(column, cause, f"{column.role}_db", "power (W)")
        levels = [np.sqrt(column.values.real)]
    return levels


def _check_finite(weights: np.ndarray) -> None:
    if not 2 <= weights.size <= limits.ELEMENTS:
        cause = f"the count of weights, {weights.size:,}, is outside the limits"
        raise StudyError(cause, f"Give 2 to {limits.ELEMENTS:,}")
    if not np.isfinite(weights).all():
        cause = f"weight {np.argmin(np.isfinite(weights)) + 1} is not a finite number"
        raise StudyError(cause, "Give every element a number")
    if not weights.any():
        raise StudyError("every weight is zero", "Make at least one positive")


def _complex_weights(columns: Columns) -> np.ndarray:
    levels = _levels(columns)
    phasors = [np.exp(1j * np.radians(columns.degrees(c))) for c in columns.every("phase")]
    real, imag = columns.first("real"), columns.first("imag")
    if real:
        weights = real.values + 1j * (imag.values if imag else 0)
    elif levels and not imag:
        weights = levels[0] * (phasors.pop(0) if phasors else 1 + 0j)
    else:
        table = columns.table
        unnamed = [at for at in table.used if table.meanings[at].role == "skip"]
        example = f", as in {table.columns_line({unnamed[-1]: 'amplitude'})}" if unnamed else ""
        raise StudyError(
            "no column gives the weights in a known form",
            f"Call one 'amplitude' or 'amplitude_db', or two 'real' and 'imag'{example}",
        )
    _check_finite(weights)
    sizes = np.abs(weights) if real else levels[0]
    pairs = [(np.abs(level), np.abs(weights)) for level in levels]
    for one, other in pairs + [(sizes * phasor, weights) for phasor in phasors]:
        apart = np.abs(one / np.abs(one).max() - other / np.abs(other).max())
        if not apart.max() <= _AGREEMENT:
            line = columns.line(apart.argmax())
            raise StudyError("the columns give different weights", "Keep one form", line=line)
    if not weights.imag.any() and weights.real.max() <= 0:
        in_db = {column.at: "amplitude_db" for column in columns.every("amplitude")}
        told = columns.table.columns_line(in_db)
        raise StudyError(
            "no weight is positive, so they look like levels in dB",
            f"If they are, give {told if columns.table.headings else 'columns: [amplitude_db]'}",
        )
    return weights


def _frequency_ghz(table: Table) -> float | None:
    """Return the one frequency that the remarks state, as in ``design frequency: 5e9 Hz``."""
    stated = {
        float(number.replace(",", ".")) * _GIGAHERTZ[prefix.lower()]
        for row in table.remarks
        for number, prefix in _FREQUENCY.findall(",".join(row.cells))
    }
    return stated.pop() if len(stated) == 1 and 0 < min(stated) < 1e9 else None


def read_weights(
    path: Path, sweep: Mapping[str, Sequence[Any]], names: Sequence[str] | None
) -> Weights:
    """Read a file of weights. ``sweep`` can tell a matrix from a list of columns."""
    rows = read_rows(path, several_columns=len(names or ()) > 1)
    lookalikes.refuse_msi(rows)
    table = find_table(rows, WEIGHTS, names)
    lookalikes.refuse_other_tables(table)
    is_bare = not table.headings and len(table.meanings) <= 1
    columns = read_columns(as_named_columns(table, sweep) if is_bare else table)
    with np.errstate(all="ignore"):  # what is not finite is refused by name
        weights = _complex_weights(columns)
    if is_bare and not table.told:
        lookalikes.warn_of_a_ramp(weights)
    places = find_places(columns)
    layout = columns.table.columns_line()
    if is_bare and columns.first("row"):
        layout = f"a matrix of {columns.table.meanings[-1].name}, its first row at the lowest y"
    phases = {column.at: "skip" for column in columns.every("phase")}
    without_phases = columns.table.columns_line(phases) if phases else ""
    return Weights(places.arrange(weights), places, _frequency_ghz(table), layout, without_phases)
