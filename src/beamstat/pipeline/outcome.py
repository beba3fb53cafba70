"""The few lines with which a run ends."""

from collections.abc import Iterator
from pathlib import Path

from beamstat.pipeline import answers
from beamstat.pipeline.plan import Plan
from beamstat.pipeline.stages import TARGETS

_INDENT = 10


def _entries(plan: Plan) -> Iterator[tuple[str, list[str]]]:
    from beamstat.storage.software import mixtures, software_in  # netCDF; planning needs none

    study = plan.study
    made = {name: Path(path) for name, path in plan.results.items() if Path(path).exists()}
    yield "Cases", [f"{study.cells:,}, of {study.simulation.trials:,} trials each"]
    if "verdicts" not in made:
        return
    yield "Verdicts", answers.verdict_lines(made["verdicts"], made.get("statistics"))
    if "markdown" in made and not study.spec:
        yield "Theory", answers.theory_lines(made["markdown"])
    if "answer" in made:
        yield "Answer", made["answer"].read_text(encoding="utf-8").splitlines()
    if "margins_text" in made:
        yield "Margins", made["margins_text"].read_text(encoding="utf-8").splitlines()
    if "statistics" in made and (mixed := mixtures(software_in(made["statistics"]))):
        yield "Warning", [f"the shards were computed with {mixed}; delete shards/ to redo them"]
    judged = made["verdicts"].stat().st_mtime
    for name, label, target in (("page", "Report", "report"), ("archive", "Bundle", "publish")):
        if name in made:
            stamp = Path(plan.stamp(TARGETS[target]))
            current = stamp.exists() and (
                made[name].stat().st_mtime >= max(judged, stamp.stat().st_mtime)
            )
            note = "" if current else f" is OUT OF DATE; the target '{target}' renews it"
            yield label, [f"{made[name]}{note}"]


def summary(plan: Plan) -> str:
    """Say what was computed, what came of it, and where the results lie."""
    return "\n".join(
        f"{label}:".ljust(_INDENT) + ("\n" + " " * _INDENT).join(lines)
        for label, lines in [*_entries(plan), ("Results", [str(plan.folder)])]
    )


def reached_verdicts(plan: Plan, target: str) -> bool:
    """Tell whether a target's results are all there, and its verdicts are of this study."""
    if not all(Path(path).exists() for path in plan.needs_of(target)):
        return False
    inputs = [plan.stamp("tables"), plan.results["statistics"]]
    judged = Path(plan.results["verdicts"]).stat().st_mtime
    return all(Path(path).stat().st_mtime <= judged for path in inputs)
