"""Build the publication folder and its archive."""

from pathlib import Path

from beamstat.pipeline.job import running
from beamstat.publish.bundle import write_archive, write_bundle

with running(snakemake) as settings:
    folder = Path(snakemake.output.folder)
    write_bundle(settings.study, [Path(path) for path in snakemake.input.results], folder)
    write_archive(folder, Path(snakemake.output.archive))
