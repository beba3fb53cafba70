"""Run one share of the trials of a shard's cells, and store their sums."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.simulation.evaluate import Experiment
    from beamstat.storage.parts import write_tallies
    from beamstat.storage.slabs import cells_in, slabs

    study, shard = job.shard()
    number, parts = map(int, snakemake.wildcards.part.split("of"))
    experiment = Experiment(**study.experiment)
    tally = job.counting(experiment.tally, experiment.trials // parts)
    cells = (cell for slab in slabs(study.shape, study.angles) for _, cell in cells_in(study, slab))
    write_tallies(shard, (tally(cell, number - 1, parts).packed() for cell in cells))
