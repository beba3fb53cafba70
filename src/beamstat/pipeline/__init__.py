"""What the Snakemake workflow and its scripts call. Parsing the Snakefile stays light."""
