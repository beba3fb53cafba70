"""What a run's tables say, read without the numerical libraries."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

Row = dict[str, str]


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


def verdict_lines(path: Path) -> list[str]:
    """Say how theory and simulation compare."""
    return [_listed(verdict_counts(path))]


def theory_lines(path: Path) -> list[str]:
    """Give the range of each statistic, from the table in ``tables/summary.md``."""
    lines = path.read_text(encoding="utf-8").splitlines()
    heads, _, *rows = (line.strip("| ").split(" | ") for line in lines)
    column = heads.index("Theory")
    return [f"{', '.join(row[:column])}: {row[column]}" for row in rows]
