"""One module for each experiment, and the planning that they share."""
