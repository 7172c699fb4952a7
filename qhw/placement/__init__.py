"""Searching a device for the cacti and paths on which a circuit loses least."""
