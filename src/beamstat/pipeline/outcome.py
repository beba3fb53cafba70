"""The few lines with which a run ends."""

import csv
from collections import Counter
from pathlib import Path

from beamstat.pipeline.plan import Plan


def verdict_counts(path: str | Path) -> Counter[str]:
    """Add up ``tables/verdicts.csv``."""
    totals: Counter[str] = Counter()
    with Path(path).open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            totals.update({name: int(count) for name, count in row.items() if name != "quantity"})
    return totals


def summary(plan: Plan) -> str:
    """Say what was computed, what the verdicts are, and where the results lie."""
    study, verdicts = plan.study, Path(plan.results["verdicts"])
    lines = [f"Cells:    {study.cells:,}, of {study.simulation.trials:,} trials each"]
    if verdicts.exists():
        counts = ", ".join(f"{count:,} {name}" for name, count in verdict_counts(verdicts).items())
        lines.append(f"Verdicts: {counts}")
    return "\n".join([*lines, f"Results:  {plan.folder}"])
