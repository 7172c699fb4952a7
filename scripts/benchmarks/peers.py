"""What other compilers make of the textbook circuits, on the client's own fake backends."""

import copy
import math
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target

from qhw.compiler.baseline.level3 import SEEDS
from qhw.compiler.baseline.to_target import build_target
from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.sources.backends import calibration_from_backend
from qhw.graphs.graph import Graph

# A native circuit, and the physical qubit on which each logical one starts.
Compiled = tuple[NativeCircuit, list[int]]

PACKAGES = {"mapomatic": "mapomatic", "tket": "pytket"}


def missing() -> list[str]:
    """List the peers that are not installed."""
    return [peer for peer, package in PACKAGES.items() if find_spec(package) is None]


def with_qiskit(circuits: Sequence[QuantumCircuit], backend: Any, *, fractional: bool = False) -> Iterator[Compiled]:
    """Level 3, once for each circuit and seed. `fractional` lets it use RZZ and RX."""
    target = _fractional_target(backend) if fractional else backend.target
    for circuit in circuits:
        for seed in SEEDS:
            result = transpile(
                circuit, target=target, optimization_level=3, seed_transpiler=seed, qubits_initially_zero=False
            )
            native = NativeCircuit.from_qiskit(result)
            ops = tuple(op for op in native.ops if op[0] != "rzz" or op[2])  # Folding can leave an angle of 0.
            yield NativeCircuit(ops, native.measured), result.layout.initial_index_layout(filter_ancillas=True)


def _fractional_target(backend: Any) -> Target:
    """The target of a live device opened with `use_fractional_gates=True`, whose RZZ angles the client folds."""
    known = build_target(calibration_from_backend(backend), fractional=True)
    target = copy.deepcopy(backend.target)
    for name, bounds in (("rx", None), ("rzz", [(0, math.pi / 2)])):
        target.add_instruction(known.operation_from_name(name), dict(known[name]), angle_bounds=bounds)
    return target


def with_mapomatic(compiled: Compiled, backend: Any) -> Compiled:
    """Move a compiled circuit to the qubits that mapomatic scores best."""
    import mapomatic

    circuit, layout = compiled
    order = circuit.qubits
    index = {q: i for i, q in enumerate(order)}
    bare = NativeCircuit(tuple(op for op in circuit.ops if op[0] != "barrier"), circuit.measured)
    small = bare.relabel(index).to_qiskit(len(order))
    best = mapomatic.evaluate_layouts(small, mapomatic.matching_layouts(small, backend), backend)[0][0]
    moved = dict(zip(order, best, strict=True))
    return circuit.trimmed().relabel(moved), [moved[q] for q in layout]


def with_tket(circuits: Sequence[QuantumCircuit], backend: Any, calibration: Calibration) -> Iterator[Compiled]:
    """Optimise, place by noise, route and optimise again with tket. Qiskit then only translates the gates."""
    from pytket import OpType, passes
    from pytket.architecture import Architecture
    from pytket.placement import NoiseAwarePlacement
    from pytket.predicates import CompilationUnit
    from pytket.unit_id import Node

    # tket's router fails on a device that dead couplers cut into pieces, so it is given the largest.
    used = set(Graph.from_edges(calibration.usable_pairs()).pieces()[0])
    architecture = Architecture([pair for pair in calibration.usable_pairs() if pair[0] in used])
    placement = NoiseAwarePlacement(
        architecture,
        node_errors={Node(q): calibration.qubits[q].gate_error for q in used},
        link_errors={(Node(a), Node(b)): link.error for (a, b), link in calibration.links.items() if a in used},
        readout_errors={Node(q): calibration.qubits[q].readout_error for q in used},
    )
    sequence = passes.SequencePass(
        [
            passes.FullPeepholeOptimise(),
            passes.CXMappingPass(architecture, placement, directed_cx=False, delay_measures=True),
            passes.KAKDecomposition(allow_swaps=False),
            passes.CliffordSimp(allow_swaps=False),
            passes.SynthesiseTket(),
            passes.AutoRebase({OpType.CX, OpType.U3}),
        ]
    )
    for circuit in circuits:
        source = _to_tket(circuit)
        unit = CompilationUnit(source)
        sequence.apply(unit)
        routed = _from_tket(unit.circuit, calibration.num_qubits)
        native = transpile(
            routed,
            backend,
            optimization_level=1,
            initial_layout=range(routed.num_qubits),
            routing_method="none",
        )
        yield NativeCircuit.from_qiskit(native), [unit.initial_map[q].index[0] for q in source.qubits]


def _to_tket(circuit: QuantumCircuit) -> Any:
    from pytket import Circuit, OpType

    kinds = {
        "h": OpType.H,
        "ry": OpType.Ry,
        "cry": OpType.CRy,
        "cp": OpType.CU1,
        "p": OpType.U1,
        "cx": OpType.CX,
        "swap": OpType.SWAP,
    }
    result = Circuit(circuit.num_qubits, circuit.num_clbits)
    for item in circuit.data:
        qubits = [circuit.find_bit(q).index for q in item.qubits]
        if item.name == "measure":
            result.Measure(qubits[0], circuit.find_bit(item.clbits[0]).index)
        elif item.name == "barrier":
            result.add_barrier(qubits)
        else:
            result.add_gate(kinds[item.name], [angle / math.pi for angle in item.params], qubits)
    return result


def _from_tket(circuit: Any, num_qubits: int) -> QuantumCircuit:
    result = QuantumCircuit(num_qubits, circuit.n_bits)
    for command in circuit.get_commands():
        kind, qubits = command.op.type.name, [q.index[0] for q in command.qubits]
        if kind == "Measure":
            result.measure(qubits[0], command.bits[0].index[0])
        elif kind == "U3":
            result.u(*(float(turns) * math.pi for turns in command.op.params), qubits[0])
        else:
            getattr(result, kind.lower())(*qubits)
    return result
