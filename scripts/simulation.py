"""Simulate the cells of one shard."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline import work
    from beamstat.storage.shards import write_shard

    study, shard = job.shard()
    write_shard(shard, work.simulation(study, progress=job.advance))
