"""Judge simulation against theory, and write the tables of the datasets."""

from beamstat.pipeline.job import logged
from beamstat.storage.atomic import write_text
from beamstat.storage.results import open_dataset
from beamstat.tables.comparison import Comparison
from beamstat.tables.csvfile import write_csv
from beamstat.tables.design import weights_table, yield_table
from beamstat.tables.summary import as_latex, as_markdown, summary_table

with logged(snakemake):
    output = snakemake.output
    comparison = Comparison.open(snakemake.input.statistics)
    study, directions = comparison.study, None
    write_csv(output.comparison, comparison.pieces())
    if study.angles:
        with open_dataset(snakemake.input.patterns) as patterns:
            directions = comparison.worst_directions(patterns)
        write_csv(output.directions, directions)
    write_csv(output.verdicts, comparison.counts(directions))

    summary = summary_table(comparison)
    write_text(output.markdown, as_markdown(summary))
    write_text(output.latex, as_latex(summary))
    if study.spec:
        write_csv(output.yields, yield_table(comparison))
    if study.taper.weights:
        write_csv(output.weights, weights_table(study))
