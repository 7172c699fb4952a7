"""Qiskit's standard gates as plain data."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

# (name of one of Qiskit's standard gates or of a pause, qubits, parameters)
Gate = tuple[str, tuple[int, ...], tuple[float, ...]]

PAUSES = ("barrier", "delay", "wait")  # A delay is in ticks, and a wait in seconds.


def standard_gate(name: str, parameters: Sequence[float]) -> Any:
    """Make one of Qiskit's standard gates."""
    gate = standard_gates()[name]
    return gate.base_class(*parameters) if gate.params else gate


@lru_cache(maxsize=1)
def standard_gates() -> dict[str, Any]:
    """Qiskit's standard gates on one qubit or more, by name."""
    from qiskit.circuit import Gate as QiskitGate
    from qiskit.circuit.library import get_standard_gate_name_mapping

    listed = get_standard_gate_name_mapping().items()
    return {name: gate for name, gate in listed if isinstance(gate, QiskitGate) and gate.num_qubits}
