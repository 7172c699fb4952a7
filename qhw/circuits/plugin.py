"""The high-level-synthesis plugin `qft.qhw`.

Qiskit loads every installed plugin whenever it transpiles, so this module imports the rest only on use.
"""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class QFTSynthesis(HighLevelSynthesisPlugin):
    """Synthesizes a `QFTGate` exactly, with n^2 - 1 CNOTs between neighbours on a line.

    Select it with `HLSConfig(qft=["qhw"])`.
    """

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Return the circuit, or None for anything but a `QFTGate`."""
        if not isinstance(high_level_object, QFTGate):
            return None
        from qhw.circuits import qft
        from qhw.circuits.native import ops_to_qiskit
        from qhw.graphs.graph import Graph
        from qhw.graphs.shapes import line

        count = high_level_object.num_qubits
        transform = qft.parity_transform(qft.line_cascades(count), range(count))
        transform = qft.decode_transform(transform, Graph.from_edges(line(count), vertices=range(count)))
        return ops_to_qiskit((qft.invert(transform) if options.get("inverse") else transform).ops, count)
