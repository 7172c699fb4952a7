"""The calibration, its sources, cactus extraction and the noise model."""
