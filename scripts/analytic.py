"""Evaluate the formulas for the cells of one shard."""

from functools import partial

from beamstat.pipeline.job import running
from beamstat.storage.shards import write_shard
from beamstat.storage.variables import analytic_variables
from beamstat.theory.evaluate import predict_cell

with running(snakemake) as settings:
    study, shard = settings.job(snakemake.output[0], snakemake.wildcards)
    write_shard(shard, study, analytic_variables(study), partial(predict_cell, angles=study.angles))
