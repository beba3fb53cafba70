"""Write report.html."""

from beamstat.pipeline.job import running
from beamstat.report.page import render
from beamstat.storage.atomic import write_text

with running(snakemake) as settings:
    write_text(
        snakemake.output.page, render(settings.content["title"], dict(snakemake.input.items()))
    )
