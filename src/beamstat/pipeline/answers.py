"""What a run's tables say, read without the numerical libraries."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

Row = dict[str, str]

_MOST_ROWS = 8


def _rows(path: str | Path) -> Iterator[Row]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def verdict_counts(path: str | Path) -> Counter[str]:
    """Add up ``tables/verdicts.csv``."""
    totals: Counter[str] = Counter()
    for row in _rows(path):
        totals.update({name: int(count) for name, count in row.items() if name != "quantity"})
    return totals


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def _span(values: Iterable[float], form: str) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (ordered[0], ordered[-1])))


def _each(rows: list[Row], axes: list[str], answer: Callable[[Row], str]) -> list[str]:
    """Give a line to each row, if they are few."""
    if not 1 < len(rows) <= _MOST_ROWS:
        return []
    places = [
        ", ".join(f"{axis} {row[axis].removesuffix('.0')}" for axis in axes if axis in row)
        for row in rows
    ]
    return [f"  {place}: {answer(row)}" for place, row in zip(places, rows, strict=True)]


def verdict_lines(path: Path) -> list[str]:
    """Say how theory and simulation compare."""
    return [_listed(verdict_counts(path))]


def theory_lines(path: Path) -> list[str]:
    """Give the range of each statistic, from the table in ``tables/summary.md``."""
    lines = path.read_text(encoding="utf-8").splitlines()
    heads, _, *rows = (line.strip("| ").split(" | ") for line in lines)
    column = heads.index("Theory")
    return [f"{', '.join(row[:column])}: {row[column]}" for row in rows]


def yield_lines(path: Path, axes: list[str]) -> list[str]:
    """Give the yields of ``tables/yield.csv``, whose rows differ in ``axes``."""
    rows = [{name: row[name] for name in (*axes, "yield")} for row in _rows(path)]
    span = _span((float(row["yield"]) for row in rows), ".2%")
    return [span, *_each(rows, axes, lambda row: f"{float(row['yield']):.2%}")]


def tolerance_lines(path: Path, axes: list[str]) -> list[str]:
    """Give the tolerances of ``tables/tolerance.csv``, whose rows differ in ``axes``."""
    rows = list(_rows(path))
    size = next(name for name in rows[0] if name.startswith("max_"))
    headline = _listed(Counter(row["outcome"] for row in rows))
    if solved := [float(row[size]) for row in rows if row["outcome"] == "solved"]:
        headline += f"; {size} {_span(solved, '.3g')}"

    def answer(row: Row) -> str:
        return f"{float(row[size]):.3g}" if row["outcome"] == "solved" else row["outcome"]

    return [headline, *_each(rows, axes, answer)]
