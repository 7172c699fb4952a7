"""Calibration files. `formats` tells the kinds apart, and is the way in."""
