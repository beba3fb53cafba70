"""An array's complex weights, from a file.

`read_weights` returns `Weights`: the complex numbers as the file gives them, steering and all, on
their lattice or else with their free positions, and the labels in the columns that are asked for.
`keys.weights_keys` and `keys.difference_keys` turn them into a study's keys.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning
from beamstat.reading import limits, other_tables
from beamstat.reading.bare import as_named_columns, check_for_blanks
from beamstat.reading.choices import OpenChoice, assignments, choice, unit_choice
from beamstat.reading.columns import Column, Columns, read_columns
from beamstat.reading.files import read_rows
from beamstat.reading.free_positions import Positions, free_positions
from beamstat.reading.headings import (
    GIGAHERTZ,
    LEVEL_ROLES,
    PLACE_ROLES,
    POSITION_ROLES,
    Kind,
    element_meanings,
    words_of,
)
from beamstat.reading.places import NoLattice, Places, find_places, in_file_order
from beamstat.reading.tables import Table, find_table, labels_in

WEIGHTS = Kind("weights", (*PLACE_ROLES, *LEVEL_ROLES, "phase", "real", "imag"), element_meanings)

_AGREEMENT = 0.01  # between columns that give the same weights, over the largest weight
_SAYS_DB = re.compile(r"^db$|\b(units?\W+|in )db\b(?!\W*\d)", re.IGNORECASE)
_FREQUENCY = re.compile(
    r"freq[a-z]*[^\d-]{0,4}(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)[\s,]*([kmg]?)hz", re.IGNORECASE
)


@dataclass(frozen=True)
class Weights:
    """Complex weights as Ny rows of N, and what else the file says of the array."""

    values: np.ndarray
    places: Places
    frequency_ghz: float | None
    layout: str
    """How the file was read, in a phrase."""
    positions: Positions | None = None
    """If they fit no lattice. The weights are then one row, in the order of the file."""
    labels: Mapping[str, list[str]] = field(default_factory=dict)
    """For each group, a label for each weight, along x first.

    A place that the file does not list has no weight, and takes the first row's label.
    """
    signs_in_doubt: bool = False
    """Whether some are negative, and nothing says that they are not levels in dB."""


def _check_unit(columns: Columns, amplitude: Column) -> None:
    """Doubt amplitudes without a unit, where the rest of the file gives cause."""
    table = columns.table
    if np.abs(amplitude.values).max() > 2 and len(columns.every("amplitude")) == 1:
        for row in [*table.remarks, *table.rows[:200]]:
            if any(map(_SAYS_DB.search, [*row.cells, " ".join(row.cells)])):
                cause = "the file speaks of dB, but the amplitudes' heading has no unit"
                refusal = unit_choice(table, amplitude.at, cause, ["amplitude_db", "amplitude"])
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
    """Return the amplitudes 10^(dB/20). An attenuation may be written with either sign."""
    decibels = column.values.real
    edge = min(decibels[0], decibels[-1])
    if column.role == "attenuation" and np.max(decibels) > 0:
        decibels = -decibels
    elif 0 <= decibels.min() <= np.median(decibels) < edge and not columns.table.told:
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
            raise unit_choice(columns.table, column.at, cause, [f"{column.role}_db", "power"])
        levels = [np.sqrt(column.values.real)]
    return levels


def _check_finite(weights: np.ndarray) -> None:
    if not 2 <= weights.size <= limits.ELEMENTS:
        cause = f"the count of weights, {weights.size:,}, is outside the limits"
        raise StudyError(cause, f"Give 2 to {limits.ELEMENTS:,}")
    if not np.isfinite(weights).all():
        cause = f"weight {np.argmin(np.isfinite(weights)) + 1} is not a finite number"
        raise StudyError(cause, "Give every element a number")
    if np.abs(weights).max() < 1e-300:
        raise StudyError("every weight is zero", "Make at least one positive")


def complex_weights(columns: Columns) -> np.ndarray:
    """Return each row's weight. Columns that give it in several forms must agree."""
    levels = _levels(columns)
    phasors = [np.exp(1j * np.radians(columns.degrees(c))) for c in columns.every("phase")]
    real, imag = columns.first("real"), columns.first("imag")
    if real:
        weights = real.values + 1j * (imag.values if imag else 0)
    elif levels and not imag:
        weights = levels[0] * (phasors.pop(0) if phasors else 1 + 0j)
    else:
        table = columns.table
        layouts = ["real"] if imag else ["amplitude|amplitude_db|power", "real imag"]
        cause = "no column gives the weights in a known form"
        raise choice(table, cause, assignments(table.places("skip"), layouts))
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
        cause = "no weight is positive, so they look like levels in dB"
        otherwise = "If they are not in dB, change their sign"
        if columns.first("row") and not columns.table.headings:  # a matrix, with one name for all
            raise OpenChoice(columns.table, cause, [["amplitude_db"]], otherwise)
        raise choice(columns.table, cause, [in_db], otherwise)
    return weights


def stated_frequency_ghz(table: Table) -> float | None:
    """Return the one frequency that the remarks state, as in ``design frequency: 5e9 Hz``."""
    stated = {
        float(number.replace(",", ".")) * GIGAHERTZ[f"{prefix.lower()}hz"]
        for row in table.remarks
        for number, prefix in _FREQUENCY.findall(",".join(row.cells))
    }
    return stated.pop() if len(stated) == 1 and 0 < min(stated) < 1e9 else None


def _lengths(sweep: Mapping[str, Sequence[Any]]) -> Sequence[int]:
    """Return each count of elements along x that the study gives."""
    return sweep.get("N") or [2 * M * K for M in sweep.get("M", ()) for K in sweep.get("K", ())]


def _as_panel(columns: Columns, places: Places, sweep: Mapping[str, Sequence[Any]]) -> Places:
    """Fold a flat list into the study's rows, if it has just their count of elements."""
    (Ny, *others), count = sweep.get("Ny", (1,)), places.i.size
    if Ny == 1 or others or count % Ny or columns.first("row", *POSITION_ROLES):
        return places
    if any(N * Ny != count for N in _lengths(sweep)):
        return places
    return Places(*np.divmod(places.i, count // Ny))


def _labels(table: Table, places: Places, group: str) -> list[str]:
    listed = labels_in(table, group)
    return [listed[row] for row in places.arrange(np.arange(len(listed))).flat]


def read_weights(
    path: Path,
    sweep: Mapping[str, Sequence[Any]],
    names: Sequence[str] | None,
    groups: Sequence[str] = (),
    *,
    is_difference: bool = False,
) -> Weights:
    """Read a file of weights. ``sweep`` can tell a matrix from a list of columns."""
    rows = read_rows(path, several_columns=len(names or ()) > 1)
    other_tables.refuse_msi(rows)
    table = find_table(rows, WEIGHTS, names, groups)
    other_tables.refuse_other_tables(table)
    is_bare = not table.headings and len(table.meanings) <= 1
    count = len(table.rows)
    if not any(count == N * Ny for N in _lengths(sweep) for Ny in sweep.get("Ny", (1,))):
        check_for_blanks(table, rows)
    columns = read_columns(as_named_columns(table, sweep) if is_bare else table)
    weights = complex_weights(columns)
    if is_bare and not table.told and not is_difference:
        other_tables.warn_of_a_ramp(weights)
    try:
        places, positions = find_places(columns), None
    except NoLattice:
        places, positions = in_file_order(weights.size), free_positions(columns)
    layout = columns.table.columns_line()
    if (panel := _as_panel(columns, places, sweep)) is not places:
        places, layout = panel, f"{layout}, along x first"
    elif columns.first("row") and not any(m.role == "row" for m in columns.table.meanings):
        layout += ", with the labels' first index along x"
    if is_bare and columns.first("row"):
        layout = f"a matrix of {columns.table.meanings[-1].name}, its first row at the lowest y"
    unitless = [column.values for column in columns.every("amplitude") if not column.unit]
    return Weights(
        values=places.arrange(weights),
        places=places,
        frequency_ghz=stated_frequency_ghz(table),
        layout=layout,
        positions=positions,
        labels={group: _labels(columns.table, places, group) for group in groups},
        signs_in_doubt=any(not values.imag.any() and values.real.min() < 0 for values in unitless),
    )
