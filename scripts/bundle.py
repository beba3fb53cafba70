"""Build the publication folder and its archive."""

from pathlib import Path

from beamstat.pipeline.job import running
from beamstat.publish.bundle import write_bundle

with running(snakemake) as settings:
    results = [Path(path) for path in snakemake.input.results]
    folder = Path(snakemake.output.checksums).parent
    write_bundle(settings.study, results, folder, Path(snakemake.output.archive))
