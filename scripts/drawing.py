"""Draw every figure, in every format."""

from beamstat.pipeline.job import running

with running(snakemake):
    from beamstat.figures.drawing import save_all

    save_all(dict(snakemake.input.items()), snakemake.output, snakemake.threads)
