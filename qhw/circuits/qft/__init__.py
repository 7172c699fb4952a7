"""The QFT as gates on any graph, exact or banded."""
