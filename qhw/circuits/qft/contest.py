"""Which of two circuits for one transform Qiskit compiles into fewer two-qubit gates on a device."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import CouplingMap, TranspilerError

# Beyond this width the textbook circuit is slow to route, and a lattice makes it longer than a line that fits.
_WIDE, _LATTICE_DEGREE = 12, 4
_MOST_KEPT = 256
_results: dict[Hashable, bool] = {}


class Venue(NamedTuple):
    """What decides a circuit's two-qubit gates. `edges` is None where every pair of qubits is coupled."""

    gates: tuple[str, ...]
    edges: tuple[tuple[int, int], ...] | None
    level: int


def find_venue(coupling_map: Any, target: Any, level: int) -> Venue | None:
    """Describe what Qiskit tells a plugin, or return None if it names no device."""
    if target is None and coupling_map is None:
        return None
    standard = get_standard_gate_name_mapping()
    names = sorted(n for n in getattr(target, "operation_names", ()) if n in standard and standard[n].num_qubits == 2)
    edges = None if coupling_map is None else tuple(coupling_map.get_edges())
    return Venue(tuple(names) or ("cx",), edges or None, min(level, 2))  # Level 3 adds mostly time.


def line_wins(key: Hashable, venue: Venue, line: QuantumCircuit, textbook: Callable[[], QuantumCircuit]) -> bool:
    """Whether `line` saves a gate for each qubit. The answer is remembered under `key`, which stands for both.

    Less is not enough: the gates around a transform pull its layout their way, and a line suffers more from that.
    """
    if (key, venue) not in _results:
        if len(_results) >= _MOST_KEPT:
            _results.clear()
        try:
            ours = _count(line, venue)
            _results[key, venue] = _is_safe(line, ours, venue) or ours + line.num_qubits <= _count(textbook(), venue)
        except TranspilerError:  # The whole circuit will fail likewise, and Qiskit will say why.
            return False
    return _results[key, venue]


def _is_safe(line: QuantumCircuit, compiled: int, venue: Venue) -> bool:
    if venue.edges is None or line.num_qubits <= _WIDE or compiled > line.count_ops().get("cx", 0):
        return False
    graph = CouplingMap(venue.edges).graph.to_undirected(multigraph=False)
    return set(venue.gates) <= {"cx", "cz", "ecr"} and max(map(graph.degree, graph.node_indices())) <= _LATTICE_DEGREE


def _count(circuit: QuantumCircuit, venue: Venue) -> int:
    couplers = CouplingMap(venue.edges) if venue.edges else None
    compiled = transpile(
        circuit,
        basis_gates=["u", *venue.gates],
        coupling_map=couplers,
        optimization_level=venue.level,
        seed_transpiler=0,
    )
    return int(compiled.num_nonlocal_gates())
