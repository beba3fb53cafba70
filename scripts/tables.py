"""Judge simulation against theory, and write every table."""

from beamstat.pipeline.job import running

with running(snakemake) as job:
    import pandas as pd

    from beamstat.storage.atomic import write_text
    from beamstat.storage.results import open_dataset
    from beamstat.tables.comparison import Comparison
    from beamstat.tables.csvfile import write_csv
    from beamstat.tables.design import tolerance_tables, weights_table, yield_table
    from beamstat.tables.summary import as_latex, as_markdown, summary_table
    from beamstat.theory import formulas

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
    write_csv(output.formulas, pd.DataFrame(formulas.rows()))
    if study.spec:
        write_csv(output.yields, yield_table(comparison))
    if study.yield_target:
        tolerances, curves = tolerance_tables(study, job.shards()["tolerance"])
        write_csv(output.tolerance, tolerances)
        write_csv(output.curves, curves)
    if study.taper.weights:
        write_csv(output.weights, weights_table(study))
