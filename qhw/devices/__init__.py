"""The calibration, its loss rates, and where it is read from."""
