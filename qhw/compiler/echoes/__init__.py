"""Choosing and playing the X pulses that refocus coherent errors."""
