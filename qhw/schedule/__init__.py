"""Schedule files and the tick."""
