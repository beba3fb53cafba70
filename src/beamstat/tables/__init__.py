"""From datasets to verdicts and tables."""
