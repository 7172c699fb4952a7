"""One module for each experiment, their catalog, and their results."""
