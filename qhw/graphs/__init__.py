"""Cacti and their covering walks. Knows nothing of qubits."""
