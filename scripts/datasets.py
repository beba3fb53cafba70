"""Merge the shards into statistics.nc, patterns.nc and maps.nc."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.storage.merging import write_datasets

    write_datasets(job.settings.study, job.shards(), dict(snakemake.output.items()))
