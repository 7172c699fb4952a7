"""The textbook circuits, compiled by Qiskit at level 3: what a user gets without qhw."""

import math
from collections.abc import Collection, Iterator, Sequence

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.synthesis import synth_qft_full, synth_qft_line
from qiskit.transpiler import PassManager, StagedPassManager, Target, TransformationPass
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from qhw.circuits.hashing import Word
from qhw.circuits.native import NativeCircuit
from qhw.circuits.qft import own_phase
from qhw.devices.calibration import Calibration
from qhw.devices.extraction import working_graph
from qhw.devices.target import build_target

SEEDS = (0, 1, 2, 3)
_NO_ANGLE = 1e-12  # What rounding leaves of a multiple of pi.


def textbook_automaton(p: int, coefficients: Sequence[int], word: Word) -> QuantumCircuit:
    """The shallow circuit with the target on qubit 0. A barrier after each symbol keeps symbols apart."""
    circuit = QuantumCircuit(len(coefficients), len(coefficients))
    controls = range(1, len(coefficients))
    for q in controls:
        circuit.h(q)
    for amount in word.spelled():
        angles = [4 * math.pi * (amount * k % p) / p for k in coefficients]
        circuit.ry(angles[0], 0)
        for q in controls:
            circuit.cry(angles[q], q, 0)
        circuit.barrier()
    for q in controls:
        circuit.h(q)
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def textbook_transforms(count: int, *, inverse: bool = False, band: int | None = None) -> list[QuantumCircuit]:
    """Qiskit's full and line syntheses of the QFT, each measuring output bit i into classical bit i.

    Qiskit's approximation drops all of a rotation beyond `band`. Its single-qubit part is free, and is put back
    here, so that the outcomes are those of qhw's banded transform.
    """
    degree = 0 if band is None else max(0, count - 1 - band)
    full = synth_qft_full(count, do_swaps=False, approximation_degree=degree)
    circuits = []
    for transform, reverse in ((full, True), (synth_qft_line(count, approximation_degree=degree), False)):
        circuit = QuantumCircuit(count, count)
        for bit in range(degree):
            dropped = own_phase(count - 1 - bit) - own_phase(count - 1 - degree)
            circuit.p(-dropped if inverse else dropped, bit)
        # The inverse of the form without swaps takes its input reversed, instead of giving its output so.
        if inverse:
            circuit.compose(transform.inverse(), circuit.qubits[:: -1 if reverse else 1], inplace=True)
        else:
            circuit.compose(transform, inplace=True)
        circuit.measure(circuit.qubits[:: -1 if reverse else 1], circuit.clbits)
        circuits.append(circuit)
    return circuits


class _FoldRzz(TransformationPass):
    """Bring every RZZ into IBM's range, above 0 up to pi/2. RZZ(pi) is Z on both qubits, and an X turns the sign."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("rzz"):
            angle = float(node.params[0])
            if _NO_ANGLE < angle <= math.pi / 2:
                continue
            rest = math.remainder(angle, math.pi)
            turns = round((angle - rest) / math.pi)
            folded = QuantumCircuit(2, global_phase=turns * -math.pi / 2 + turns % 2 * math.pi)
            if turns % 2:
                folded.rz(math.pi, [0, 1])
            if rest < -_NO_ANGLE:
                folded.x(0)
                folded.rzz(-rest, 0, 1)
                folded.x(0)
            elif rest > _NO_ANGLE:
                folded.rzz(rest, 0, 1)
            dag.substitute_node_with_dag(node, circuit_to_dag(folded))
        return dag


def level3_manager(target: Target, seed: int) -> StagedPassManager:
    """Qiskit's level 3 for any input state. Where the target has RZZ, its angles are folded into IBM's range."""
    manager = generate_preset_pass_manager(3, target=target, seed_transpiler=seed, qubits_initially_zero=False)
    if "rzz" in target:
        manager.post_optimization = PassManager([_FoldRzz(), Optimize1qGatesDecomposition(target=target)])
    return manager


class Level3:
    """Compiles circuits onto the working qubits of a device, once for each seed."""

    def __init__(
        self,
        calibration: Calibration,
        count: int,
        avoid: Collection[int],
        *,
        seeds: Sequence[int] = SEEDS,
        fractional: bool = False,
    ):
        self._qubits = working_graph(calibration, count, avoid).pieces()[0]
        target = build_target(calibration.restrict(self._qubits), fractional=fractional)
        self._managers = [level3_manager(target, seed) for seed in seeds]

    def compile(self, circuit: QuantumCircuit) -> Iterator[tuple[NativeCircuit, list[int]]]:
        """Yield each result with the physical qubit on which each of the circuit's qubits starts."""
        for manager in self._managers:
            compiled = manager.run(circuit)
            layout = compiled.layout.initial_index_layout(filter_ancillas=True) if compiled.layout else [0]
            yield (
                NativeCircuit.from_qiskit(compiled).trimmed().relabel(self._qubits),
                [self._qubits[i] for i in layout],
            )
