"""Tables that could pass for weights, but are something else."""

import re
import warnings

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading.cells import Row, cell_number
from beamstat.reading.headings import LEVEL_ROLES, PLACE_ROLES, words_of
from beamstat.reading.patterns.msi import is_msi
from beamstat.reading.tables import Table

_AS_ELEMENT = "Name it under element.file"
_DIRECTIONS = {"theta", "θ", "az", "azimuth", "el", "elevation"}
_PATTERN_LEVELS = re.compile(r"dbi|directivity|gaintotal|realized", re.IGNORECASE)


def _is_swept(table: Table, at: int) -> bool:
    values = np.array(list(map(cell_number, table.cells(at))), dtype=complex).real
    return bool(np.all(np.diff(values) > 0))


def _is_pattern(table: Table) -> bool:
    """Tell a level against an angle, which comes first, from an amplitude and its phase."""
    roles = [meaning.role for meaning in table.meanings]
    level = next((at for at, role in enumerate(roles) if role in LEVEL_ROLES), 0)
    for at, words in enumerate(map(words_of, table.headings[:level])):
        if words & _DIRECTIONS and len(set(table.cells(at))) > 1:
            return True
        if roles[at] == "phase" and "phase" not in words and _is_swept(table, at):
            return True
    return any(map(_PATTERN_LEVELS.search, table.headings))


def refuse_msi(rows: list[Row]) -> None:
    """Refuse an element's pattern in the MSI layout."""
    if is_msi(rows):
        raise StudyError("this is an element's pattern, not weights", _AS_ELEMENT)


def refuse_other_tables(table: Table) -> None:
    """Refuse a table whose rows are angles, states or frequencies, and not elements."""
    if table.told or any(meaning.role in PLACE_ROLES for meaning in table.meanings):
        return
    otherwise = "If its rows are elements after all, number them in a column 'element'"
    if _is_pattern(table):
        cause = f"this is an element's pattern, not {table.kind.name}"
        raise StudyError(cause, f"{_AS_ELEMENT}, or say what it holds with columns")
    for at, heading in enumerate(table.headings):
        words = words_of(heading)
        if len(set(table.cells(at))) < len(table.rows):
            continue
        if words & {"state", "states", "code", "setting", "bits"} and at == table.used[0]:
            raise StudyError(
                f"this is a table of states ({quoted(heading)}), not of elements",
                f"Give a shifter's errors in the budget, as bits or sigma_deg. {otherwise}",
            )
        if words & {"freq", "frequency", "hz", "mhz", "ghz"} and _is_swept(table, at):
            cause = f"this is a sweep over frequency ({quoted(heading)}), not a list of elements"
            raise StudyError(cause, f"Give a row for each element. {otherwise}")


def warn_of_a_ramp(weights: np.ndarray) -> None:
    """Warn of unnamed numbers that only rise, as positions do and tapers do not."""
    if weights.size > 3 and not weights.imag.any() and np.all(np.diff(weights.real) > 0):
        warnings.warn(
            "The list in the weights file only rises, so it may hold positions, or half a taper. "
            "If it is the whole taper, give columns: [amplitude].",
            StudyWarning,
            stacklevel=2,
        )
