"""Readout mitigation, intervals and fits. Knows only counts and numbers."""
