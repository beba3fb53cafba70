"""Solve for the tolerance of each design in one shard."""

from functools import partial

from beamstat.pipeline.job import running
from beamstat.simulation.evaluate import Experiment
from beamstat.simulation.tolerance import solve
from beamstat.storage.shards import write_shard
from beamstat.storage.variables import TOLERANCE_VARIABLES

with running(snakemake) as settings:
    study, shard = settings.job(snakemake.output[0], snakemake.wildcards)
    solver = partial(solve, experiment=Experiment(**study.experiment), target=study.yield_target)
    write_shard(shard, study, TOLERANCE_VARIABLES, solver)
