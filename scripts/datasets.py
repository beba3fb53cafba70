"""Merge the shards into statistics.nc and patterns.nc."""

from beamstat.pipeline.job import running
from beamstat.storage.merging import write_datasets

with running(snakemake) as settings:
    write_datasets(
        settings.study,
        settings.shards("analytic", snakemake.input.analytic),
        settings.shards("simulation", snakemake.input.simulation),
        snakemake.output.statistics,
        snakemake.output.get("patterns"),
    )
