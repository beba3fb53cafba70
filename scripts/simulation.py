"""Simulate the cells of one shard."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.simulation.evaluate import Experiment
    from beamstat.storage.shards import write_shard
    from beamstat.storage.variables import simulation_variables

    study, shard = job.shard()
    experiment = Experiment(**study.experiment)
    simulate = job.counting(experiment.simulate, experiment.trials)
    write_shard(shard, study, simulation_variables(study), simulate)
