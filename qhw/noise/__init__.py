"""The noise models, and the exact chances of a narrow circuit under them."""
