"""Run one share of the trials of a shard's cells, and store their sums."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.pipeline.work import shard_experiment
    from beamstat.storage.parts import write_tallies
    from beamstat.storage.slabs import points_in, slabs

    study, shard = job.shard()
    number, parts = map(int, snakemake.wildcards.part.split("of"))
    experiment = shard_experiment(study, progress=job.advance)
    cells = (study.cell(point) for slab in slabs(study) for _, point in points_in(study, slab))
    write_tallies(shard, (experiment.tally(cell, number - 1, parts).packed() for cell in cells))
