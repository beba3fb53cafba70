"""Write report.html."""

from beamstat.pipeline.job import running

with running(snakemake):
    from beamstat.report.page import render
    from beamstat.storage.atomic import write_text

    title = snakemake.params.settings["title"]
    write_text(snakemake.output.page, render(title, dict(snakemake.input.items())))
