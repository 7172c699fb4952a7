"""What an experiment provides, the catalog of experiments, and their results."""
