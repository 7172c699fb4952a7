"""The experiment that measures the QFT's fidelity."""
