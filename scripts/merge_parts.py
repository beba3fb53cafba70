"""Add the shares of a shard's trials, and write the shard."""

from pathlib import Path

from beamstat.pipeline.job import running
from beamstat.simulation.evaluate import Experiment
from beamstat.storage.shards import read_tallies, write_shard
from beamstat.storage.variables import simulation_variables

with running(snakemake) as settings:
    study, shard = settings.job(snakemake.output[0], snakemake.wildcards)
    experiment = Experiment(**study.experiment)
    # Each part holds its cells in the order in which a shard asks for them.
    parts = [
        read_tallies(settings.job(path, snakemake.wildcards, Path(path).stem)[1])
        for path in snakemake.input.parts
    ]
    write_shard(
        shard,
        study,
        simulation_variables(study),
        lambda cell: experiment.merge(cell, map(next, parts)),
    )
