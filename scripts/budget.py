"""Find the yield and the ranking of each design in one shard."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline import work
    from beamstat.storage.shards import write_shard

    study, shard = job.shard()
    write_shard(shard, work.budget(study, progress=job.advance))
