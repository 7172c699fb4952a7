"""Coefficients and acceptance formulas. Knows nothing of circuits."""
