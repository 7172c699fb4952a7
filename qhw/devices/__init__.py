"""The calibration, its sources, cactus extraction and loss rates."""
