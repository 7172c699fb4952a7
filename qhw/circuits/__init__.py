"""What to compute, as gates on any graph. Knows no device."""
