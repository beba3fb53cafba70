"""Remove results that the study no longer has, and fail if an exact value disagrees."""

from pathlib import Path

from beamstat.exceptions import ResultsError
from beamstat.pipeline.answers import verdict_counts
from beamstat.pipeline.job import running

with running(snakemake):
    tables = Path(snakemake.input.verdicts).parent
    for name in snakemake.params.unwanted:
        (tables.parent / name).unlink(missing_ok=True)
    if faults := verdict_counts(snakemake.input.verdicts)["disagrees"]:
        raise ResultsError(
            f"theory and simulation disagree in {faults:,} comparisons of exact values, which is "
            "a fault. All outputs are kept; tables/verdicts.csv says where it lies."
        )
