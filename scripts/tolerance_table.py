"""Collect the tolerance shards into tables."""

from beamstat.pipeline.job import running
from beamstat.tables.csvfile import write_csv
from beamstat.tables.design import tolerance_tables

with running(snakemake) as settings:
    shards = settings.shards("tolerance", snakemake.input.shards)
    tolerances, curves = tolerance_tables(settings.study, shards)
    write_csv(snakemake.output.tolerance, tolerances)
    write_csv(snakemake.output.curves, curves)
