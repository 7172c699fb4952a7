"""The Qiskit circuit that qhw hands out."""

from typing import Any

from qiskit.circuit import QuantumCircuit


class DrawableCircuit(QuantumCircuit):
    """A `QuantumCircuit` that draws only the qubits that it uses, though it spans a whole device.

    Qiskit does the same for a circuit with a layout, but a layout would also change how it is transpiled and exported.
    """

    def draw(self, *arguments: Any, **options: Any) -> Any:
        """Draw as `QuantumCircuit.draw` does. `idle_wires=True` shows every qubit."""
        return super().draw(*arguments, **({"idle_wires": False} | options))
