"""Solve for the tolerance of each design in one shard."""

from functools import partial

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline.resources import SIMULATIONS
    from beamstat.simulation.evaluate import Experiment
    from beamstat.simulation.tolerance import solve
    from beamstat.storage.shards import write_shard
    from beamstat.storage.variables import TOLERANCE_VARIABLES

    study, shard = job.shard()
    solver = partial(solve, experiment=Experiment(**study.experiment), target=study.yield_target)
    trials = SIMULATIONS["tolerance"] * study.simulation.trials
    write_shard(shard, study, TOLERANCE_VARIABLES, job.counting(solver, trials))
