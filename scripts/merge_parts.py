"""Add the shares of a shard's trials, and write the shard."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.simulation.evaluate import Experiment
    from beamstat.storage.parts import tallies_by_cell
    from beamstat.storage.shards import software_of, write_shard
    from beamstat.storage.variables import simulation_variables

    study, shard = job.shard()
    experiment, parts = Experiment(**study.experiment), job.parts()
    tallies = tallies_by_cell(parts)  # in the order in which a shard asks for its cells
    write_shard(
        shard,
        study,
        simulation_variables(study),
        lambda cell: experiment.merge(cell, next(tallies)),
        inherited=map(software_of, parts),
    )
