"""Qiskit's context-aware decoupling, in time that grows only in proportion to the circuit."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from types import SimpleNamespace
from typing import Any

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler.passes import ContextAwareDynamicalDecoupling

from qhw.compiler.idle_phases import ECHOED_GATES


class _Unprinted(list[Any]):
    """A list that is quick to format. The pass formats its blocks for a log, even when nothing is logged."""

    def __repr__(self) -> str:
        return f"<{len(self)} blocks>"


class ContextAwarePass(ContextAwareDynamicalDecoupling):
    """Gives the same pulses as its parent, which for each wait reads its neighbours' wires from end to end.

    It looks there only for the ECR and CX gates that overlap the wait, so it is shown just the ones nearby. Waits
    of one colour, qubit and length share their sequence.
    """

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        self._echoed: defaultdict[Any, list[Any]] = defaultdict(list)
        for node in dag.topological_op_nodes():
            for qubit in node.qargs if node.name in ECHOED_GATES else ():
                self._echoed[qubit].append(node)
        self._sequences: dict[tuple[Any, ...], Any] = {}
        return super().run(dag)

    def _collect_adjacent_delay_blocks(self, *arguments: Any) -> list[Any]:
        return _Unprinted(super()._collect_adjacent_delay_blocks(*arguments))

    def _get_dd_sequence(self, *arguments: Any) -> Any:
        if (key := arguments[:3]) not in self._sequences:
            self._sequences[key] = super()._get_dd_sequence(*arguments)
        return self._sequences[key]

    def _get_wire_coloring(self, dag: DAGCircuit, merged_delay: Any) -> dict[int, int]:
        start = self.property_set["node_start_time"].__getitem__

        def nearby(wire: Any, **_: Any) -> list[Any]:
            nodes = self._echoed[wire]
            first = max(0, bisect_right(nodes, merged_delay.start, key=start) - 1)
            return nodes[first : bisect_left(nodes, merged_delay.end, key=start)]

        view = SimpleNamespace(qubits=dag.qubits, num_qubits=dag.num_qubits, nodes_on_wire=nearby)
        return dict(super()._get_wire_coloring(view, merged_delay))
