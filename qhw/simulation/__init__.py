"""Noise channels, the Sampler's offline mode, its limits and its seeds."""
