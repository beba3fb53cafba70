"""Add the shares of a shard's trials, and write the shard."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline import work
    from beamstat.storage.parts import tallies_by_cell
    from beamstat.storage.shards import software_of, write_shard

    study, shard = job.shard()
    experiment, parts = work.shard_experiment(study), job.parts()
    tallies = tallies_by_cell(parts)  # in the order in which a shard asks for its cells
    merging = work.simulation_shard(
        study, lambda cell, **options: experiment.merge(cell, next(tallies), **options)
    )
    write_shard(shard, merging, inherited=map(software_of, parts))
