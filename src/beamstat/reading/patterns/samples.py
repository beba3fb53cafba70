"""What every format of pattern becomes: the total power in some directions."""

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from beamstat.exceptions import StudyError, StudyWarning, quoted
from beamstat.reading.cells import Row, cell_number, not_a_number

ORTHOGONAL = (
    ("theta", "phi"),
    ("co", "cross"),
    ("rhcp", "lhcp"),
    ("l3x", "l3y"),
    ("horizontal", "vertical"),
    ("x", "y", "z"),
)
"""The sets of components whose powers add up to the total."""
_CO_POLAR = ("co", "rhcp", "lhcp", "l3x", "l3y")
_SAME_SHAPE_DB = 0.2


@dataclass(frozen=True)
class Trace:
    """One column of levels."""

    name: str
    part: str
    """``total``, or a component in `ORTHOGONAL`."""
    gain_db: np.ndarray
    """Of the power; −∞ where there is none."""
    held: Mapping[str, float] = field(default_factory=dict)
    """The coordinates that its heading gives, such as ``phi``."""
    half: str = ""
    """``real`` or ``imag``, if it is only that half of a field."""


@dataclass(frozen=True)
class Samples:
    """The total power in dB at some coordinates, each an array of the same length."""

    coordinates: Mapping[str, np.ndarray]
    """In degrees, ``theta`` and perhaps ``phi``, or else ``azimuth`` and ``elevation``.
    Perhaps ``frequency``, in GHz."""
    gain_db: np.ndarray
    lines: np.ndarray
    layout: str
    """How the file was read, in a phrase."""


class RivalTraces(StudyError):
    """Two columns give different patterns for the same directions."""


def decibels(linear: np.ndarray, per_decade: float) -> np.ndarray:
    """Return the level of a power (10 to a decade) or a field (20); −∞ for zero."""
    with np.errstate(divide="ignore"):
        return per_decade * np.log10(np.abs(linear))


def _added(traces: Sequence[Trace]) -> np.ndarray:
    """Return the sum of the powers in dB: 10 lg Σ 10^(level/10)."""
    scale = np.log(10) / 10
    return np.logaddexp.reduce([trace.gain_db * scale for trace in traces]) / scale


def _whole_fields(traces: Sequence[Trace]) -> list[Trace]:
    """Join each real part with its imaginary part. A lone half is no level."""
    whole = [trace for trace in traces if not trace.half]
    for real in (trace for trace in traces if trace.half == "real"):
        for imag in (trace for trace in traces if trace.half == "imag" and trace.part == real.part):
            name = f"{real.name} with {imag.name}"
            whole.append(replace(real, name=name, gain_db=_added([real, imag]), half=""))
    return whole


def _only(traces: Sequence[Trace]) -> Trace:
    """Return the first of some traces that differ only in scale, as gain and directivity do."""
    first, *others = traces
    strong = first.gain_db > first.gain_db.max() - 10
    if not strong.any():
        return first
    for other in others:
        if not np.ptp(other.gain_db[strong] - first.gain_db[strong]) <= _SAME_SHAPE_DB:
            cause = f"{quoted(first.name)} and {quoted(other.name)} are different patterns"
            raise RivalTraces(cause, "Keep one port and one design")
    return first


def total_power(traces: Sequence[Trace]) -> tuple[np.ndarray, str]:
    """Return the total, or a sum of orthogonal components, or a lone one; and say which."""
    parts = defaultdict(list)
    for trace in _whole_fields(traces):
        # Some writers fill the column of the total with zeros.
        if trace.part != "total" or np.ptp(np.nan_to_num(trace.gain_db)) or len(traces) == 1:
            parts[trace.part].append(trace)
    if "total" in parts:
        return (total := _only(parts["total"])).gain_db, f"the total {total.name}"
    for names in ORTHOGONAL:
        if parts.keys() >= set(names):
            summed = [_only(parts[name]) for name in names]
            return _added(summed), f"the sum of {' and '.join(trace.name for trace in summed)}"
    if flat := [trace for trace in traces if trace.part == "total" and not trace.half]:
        return flat[0].gain_db, f"the total {flat[0].name}"
    co_polar = [trace for name in _CO_POLAR for trace in parts.get(name, ())]
    lone = co_polar or [trace for name in parts if name != "cross" for trace in parts[name]]
    if not lone:
        raise no_gain([trace.name for trace in traces])
    only = _only(lone)
    if not co_polar:
        warnings.warn(
            f"The pattern file gives one linear component, {quoted(only.name)}, which is the "
            "element's power only in planes where it is co-polar. Export the total.",
            StudyWarning,
            stacklevel=2,
        )
    return only.gain_db, f"{only.name} alone, as if no power were in the other polarisation"


def no_gain(headings: Sequence[str]) -> StudyError:
    """Return the refusal of a table with only phases, ratios or cross-polar levels."""
    shown = ", ".join(map(quoted, headings[:3])) + (" and others" if headings[3:] else "")
    remedy = "Export the total gain or directivity, or two orthogonal components"
    return StudyError(f"the file holds no gain, only {shown}", remedy)


def from_traces(
    coordinates: Mapping[str, np.ndarray], traces: Sequence[Trace], rows: Sequence[Row], tool: str
) -> Samples:
    """Return the samples of a table, whose traces may each hold a plane or frequency."""
    sets = defaultdict(list)
    for trace in traces:
        sets[tuple(sorted(trace.held.items()))].append(trace)
    if len({tuple(dict(held)) for held in sets}) > 1:
        remedy = "Give each its plane and frequency, or keep one"
        raise RivalTraces("only some of the columns name their plane or frequency", remedy)
    blocks, lines = [], np.array([row.line for row in rows])
    for held, its in sets.items():
        gain_db, source = total_power(its)
        given = {name: np.full(len(rows), value) for name, value in held} | dict(coordinates)
        blocks.append(Samples(given, gain_db, lines, f"{tool}, from {source}"))
    return joined(blocks)


def joined(blocks: Sequence[Samples]) -> Samples:
    """Return the samples of several blocks that have the same coordinates."""
    first = blocks[0]
    if any(block.coordinates.keys() != first.coordinates.keys() for block in blocks):
        cause = "the blocks of the file do not all state the same angles and a frequency"
        raise StudyError(cause, "Export the pattern again")
    return Samples(
        {name: np.concatenate([b.coordinates[name] for b in blocks]) for name in first.coordinates},
        np.concatenate([block.gain_db for block in blocks]),
        np.concatenate([block.lines for block in blocks]),
        first.layout,
    )


def number_in(word: str) -> float | None:
    """Return a real number, even as Fortran writes 1.0D+02, or 0.1-100 for 0.1E-100."""
    try:
        number = float(word)
    except ValueError:
        plain = re.sub(r"(?i)(?<=\d)(d(?=[-+]?\d)|(?=[-+]\d{3}$))", "e", word)
        found = cell_number(plain)
        return None if found is None or found.imag else found.real
    return None if np.isnan(number) or "_" in word else number


def numbers_in(rows: Sequence[Row], count: int, *, exactly: bool = True) -> np.ndarray:
    """Return the ``count`` numbers that each row holds, or starts with, as that many arrays."""
    table = []
    for row in rows:
        words = row.text.split()
        if len(words) < count or (exactly and len(words) > count):
            cause = f"the row has {len(words)} values, where the format has {count}"
            raise StudyError(cause, "Export the pattern again", line=row.line)
        table.append(numbers := list(map(number_in, words[:count])))
        if None in numbers:
            raise not_a_number(words[numbers.index(None)], "", "Export the pattern again", row.line)
    return np.array(table, dtype=float).reshape(-1, count).T


def wrong_count(what: str, stated: float, rows: Sequence[Row], line: int) -> StudyError:
    """Return the refusal of a block that has more or fewer rows than its header states."""
    cause = f"{what} should have {stated:.0f} rows, but has {len(rows)}"
    return StudyError(cause, "Export the pattern again", line=line)
