"""The search for the banded QFT's gadgets."""
