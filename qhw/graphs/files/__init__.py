"""Graph files. `reader` is the way in."""
