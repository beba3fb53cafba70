"""Tabulate the paper's short rules against the exact model."""

import pandas as pd

from beamstat.pipeline.job import logged
from beamstat.tables.csvfile import write_csv
from beamstat.theory import formulas

with logged(snakemake):
    write_csv(snakemake.output.formulas, pd.DataFrame(formulas.rows()))
