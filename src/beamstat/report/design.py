"""The report's answers on yield and tolerance."""

from dataclasses import dataclass

import pandas as pd

from beamstat.figures.selection import spread
from beamstat.model.quantities import SPEC_LIMITS
from beamstat.report.findings import counted, row_names, varied_axes
from beamstat.study.axes import AXES
from beamstat.study.grid import Study
from beamstat.tables.comparison import Comparison
from beamstat.tables.design import size_column
from beamstat.tables.units import number

_MOST_ROWS = 8
_SAMPLED_ROWS = 4


@dataclass(frozen=True)
class Answer:
    """A few sentences, and a table of at most a few rows."""

    sentences: list[str]
    table: pd.DataFrame


def _percent(share: float) -> str:
    """Write a share without rounding a near miss up to 100%."""
    digits = next((d for d in range(3, 12) if share == 1 or number(100 * share, d) != "100"), 12)
    return f"{number(100 * share, digits)}%"


def _some(rows: pd.DataFrame, by: str, sentences: list[str], noun: str) -> pd.DataFrame:
    if len(rows) <= _MOST_ROWS:
        return rows
    sentences.append(
        f"The table shows {_SAMPLED_ROWS} of {counted(len(rows), noun)}, from worst to best."
    )
    return rows.sort_values(by, na_position="first").iloc[spread(len(rows), _SAMPLED_ROWS)]


def yield_answer(comparison: Comparison) -> Answer:
    """Say what share of units meets the spec."""
    study, cells = comparison.study, comparison.cells
    terms = [
        f"{SPEC_LIMITS[name]} ≤ {number(limit, 6)}{' dB' if name.endswith('_db') else '°'}"
        for name, limit in study.limits.items()
    ]
    low, high = _percent(cells["yield"].min()), _percent(cells["yield"].max())
    reach = f"is {low}" if low == high else f"runs from {low} to {high}"
    sentences = [f"With {' and '.join(terms)}, the yield {reach}."]
    if target := study.yield_target:
        meeting, assured = ((cells[name] >= target).sum() for name in ("yield", "yield_low"))
        sentences.append(
            f"The required {number(100 * target, 9)}% is reached in {meeting:,} of "
            f"{counted(len(cells), 'cell')}, and with 95% confidence in {assured:,}."
        )
    rows = _some(cells, "yield", sentences, "cell")
    table = {
        "Cell": row_names(rows, varied_axes(study)),
        "Yield": rows["yield"].map(_percent),
        "95% interval": rows["yield_low"].map(_percent) + " to " + rows["yield_high"].map(_percent),
        "Median sidelobe (dB)": rows["peak_sidelobe_db_p50"].round(2).map(number),
        "99th percentile (dB)": rows["peak_sidelobe_db_p99"].round(2).map(number),
    }
    return Answer(sentences, pd.DataFrame(table))


def tolerance_answer(study: Study, tolerances: pd.DataFrame) -> Answer:
    """Say how large the phase errors may be."""
    size = size_column(study)
    symbol, largest = AXES[size].symbol, f"max_{size}"
    solved = tolerances[largest][tolerances["outcome"] == "solved"]
    sentences = []
    if len(solved):
        low, high = number(solved.min()), number(solved.max())
        reach = f"is {low}°" if low == high else f"runs from {low}° to {high}° over the designs"
        sentences.append(f"The largest {symbol} that gives the required yield {reach}.")
    for note, count in tolerances["note"].value_counts().items():
        sentences.append(f"In {count:,} of {counted(len(tolerances), 'design')}: {note}")
    rows = _some(tolerances, largest, sentences, "design")
    axes = [name for name in varied_axes(study) if name in design_axes(study)] or ["structure"]
    table = {
        "Design": row_names(rows, axes),
        f"Largest {symbol} (deg)": rows[largest].map(number),
        "With 95% confidence (deg)": rows[f"assured_{size}"].map(number),
        "Bits": rows["min_bits"].map(number),
        "Limited by": rows["limited_by"].map(lambda name: SPEC_LIMITS.get(name, "–")),
    }
    return Answer(sentences, pd.DataFrame(table))
