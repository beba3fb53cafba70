"""Simulate the cells of one shard."""

from beamstat.pipeline.job import running
from beamstat.simulation.evaluate import Experiment
from beamstat.storage.shards import write_shard
from beamstat.storage.variables import simulation_variables

with running(snakemake) as settings:
    study, shard = settings.job(snakemake.output[0], snakemake.wildcards)
    write_shard(shard, study, simulation_variables(study), Experiment(**study.experiment).simulate)
