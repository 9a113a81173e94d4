"""The scan of each phenotype against the variants near it."""
