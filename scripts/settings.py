"""Write a stage's settings file."""

from beamstat.pipeline.job import logged
from beamstat.pipeline.settings import Settings

with logged(snakemake):
    Settings(snakemake.params.content).write(snakemake.output[0])
