"""Judge simulation against theory, and write every table."""

from contextlib import nullcontext

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline.stages import shard_studies
    from beamstat.pipeline.work import with_choice
    from beamstat.storage.merging import gathered
    from beamstat.storage.results import open_dataset
    from beamstat.storage.variables import (
        TOLERANCE_VARIABLES,
        budget_variables,
        requirement_variables,
    )
    from beamstat.tables.collection import Tables
    from beamstat.tables.writing import write_tables

    study, shards, paths = job.settings.study, job.shards(), snakemake.input
    held = {"budget": budget_variables(study), "tolerance": TOLERANCE_VARIABLES}
    if study.spec:
        held["simulation"] = requirement_variables(study)
    designs = {
        stage: gathered(grid, shards[stage], held[stage])
        for stage, grid in shard_studies(study).items()
        if stage in held
    }
    with (
        open_dataset(paths.statistics) as statistics,
        open_dataset(paths.patterns) if study.angles else nullcontext() as patterns,
    ):
        designs = with_choice(study, statistics, designs, progress=job.advance)
        write_tables(Tables(statistics, patterns, designs), dict(snakemake.output.items()))
