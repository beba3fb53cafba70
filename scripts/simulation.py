"""Simulate the cells of one shard."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline import work
    from beamstat.storage.shards import write_shard

    study, shard = job.shard()
    experiment = work.shard_experiment(study, progress=job.advance)
    write_shard(shard, work.simulation_shard(study, experiment.simulate))
