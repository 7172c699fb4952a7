"""The experiment that measures every coupler, and what its results say of a calibration."""
