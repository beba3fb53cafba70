"""Run one share of the trials of a shard's cells, and store their sums."""

from beamstat.pipeline.job import running
from beamstat.simulation.evaluate import Experiment
from beamstat.storage.shards import write_tallies
from beamstat.storage.slabs import cells_in, slabs

with running(snakemake) as settings:
    study, shard = settings.job(snakemake.output[0], snakemake.wildcards, snakemake.wildcards.part)
    number, parts = map(int, snakemake.wildcards.part.split("of"))
    experiment = Experiment(**study.experiment)
    cells = (cell for slab in slabs(study.shape, study.angles) for _, cell in cells_in(study, slab))
    write_tallies(shard, (experiment.tally(cell, number - 1, parts).packed() for cell in cells))
