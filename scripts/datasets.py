"""Merge the shards into statistics.nc and patterns.nc."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.storage.merging import write_datasets

    output = snakemake.output
    write_datasets(job.settings.study, job.shards(), output.statistics, output.get("patterns"))
