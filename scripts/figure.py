"""Draw one figure, as PNG and SVG."""

from beamstat.figures.drawing import save
from beamstat.pipeline.job import logged

with logged(snakemake):
    save(snakemake.wildcards.figure, dict(snakemake.input.items()), snakemake.output)
