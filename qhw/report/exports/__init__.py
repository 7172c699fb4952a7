"""JSON, CSV and circuit files."""
