"""The few lines with which a run ends."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from beamstat.pipeline.plan import Plan


def _rows(path: str | Path) -> Iterator[dict[str, str]]:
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


def _lines(plan: Plan) -> Iterator[str]:
    made = {name: Path(path) for name, path in plan.results.items() if Path(path).exists()}
    yield f"Cells:    {plan.study.cells:,}, of {plan.study.simulation.trials:,} trials each"
    if "verdicts" not in made:
        return
    yield f"Verdicts: {_listed(verdict_counts(made['verdicts']))}"
    if "yields" in made:
        yields = [float(row["yield"]) for row in _rows(made["yields"])]
        yield f"Yield:    {min(yields):.2%} to {max(yields):.2%}"
    if "tolerance" in made:
        yield f"Designs:  {_listed(Counter(row['outcome'] for row in _rows(made['tolerance'])))}"
    judged = made["verdicts"].stat().st_mtime
    for name, label, stage in (("page", "Report", "report"), ("archive", "Bundle", "publish")):
        if name in made:
            current = (
                made[name].stat().st_mtime >= judged and Path(plan.settings_file(stage)).exists()
            )
            note = "" if current else f" is OUT OF DATE; the target '{stage}' renews it"
            yield f"{label}:   {made[name]}{note}"


def summary(plan: Plan) -> str:
    """Say what was computed, what came of it, and where the results lie."""
    return "\n".join([*_lines(plan), f"Results:  {plan.folder}"])
