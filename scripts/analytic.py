"""Evaluate the formulas for the cells of one shard."""

from functools import partial

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.storage.shards import write_shard
    from beamstat.storage.variables import analytic_variables
    from beamstat.theory.evaluate import predict_cell

    study, shard = job.shard()
    write_shard(shard, study, analytic_variables(study), partial(predict_cell, angles=study.angles))
