"""Build the publication folder and its archive."""

from pathlib import Path

from beamstat.pipeline.job import running

with running(snakemake) as job:
    from beamstat.publish.bundle import write_bundle

    results = [Path(path) for path in snakemake.input.results]
    folder = Path(snakemake.output.checksums).parent
    write_bundle(job.settings.study, results, folder, Path(snakemake.output.archive))
