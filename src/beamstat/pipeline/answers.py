"""What a run's tables say, read without the numerical libraries."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from beamstat.model.quantities import STATISTICS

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


def _count_absent(statistics: Path) -> int:
    """Count the statistics that do not exist for their cells, and so were never compared."""
    import netCDF4  # planning a run needs neither
    import numpy as np

    with netCDF4.Dataset(statistics) as file:
        file.set_auto_mask(False)
        names = {f"{name}_analytic" for name in STATISTICS} & file.variables.keys()
        return sum(int(np.isnan(file[name][:]).sum()) for name in names)


def verdict_lines(verdicts: Path, statistics: Path | None) -> list[str]:
    """Say how theory and simulation compare, in those values that exist."""
    counts = verdict_counts(verdicts)
    # Statistics that are newer than the verdicts are those of another study.
    if statistics and statistics.stat().st_mtime <= verdicts.stat().st_mtime:
        counts["undetermined"] -= _count_absent(statistics)
    return [_listed(counts)]


def theory_lines(path: Path) -> list[str]:
    """Give the range of each statistic, from the table in ``tables/summary.md``."""
    lines = path.read_text(encoding="utf-8").splitlines()
    heads, _, *rows = (line.strip("| ").split(" | ") for line in lines)
    column = heads.index("Theory")
    return [f"{', '.join(row[:column])}: {row[column]}" for row in rows]
