"""Any circuit: reading it into standard gates, and choosing the way to run it that loses least."""
