"""Compiling a circuit with Qiskit's level 3, onto the working qubits of a calibration."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from threading import Lock

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import PassManager, StagedPassManager, Target, TransformationPass
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

from qhw.compiler.baseline.to_target import build_target
from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.placement.extraction import working_graph

SEEDS = (0, 1, 2, 3)
_NO_ANGLE = 1e-12  # What rounding leaves of a multiple of pi.
_IN_USE = Lock()  # Pass managers are shared, and hold the state of the circuit that they are running.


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


class _RestoreEcr(TransformationPass):
    """Play each CX that the target lacks as an ECR, which is a CX, S and X on its control, and SX on its target."""

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._target = target

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        played = QuantumCircuit(2)
        played.ecr(0, 1)
        played.x([0, 1])
        played.rz(-math.pi / 2, 0)
        played.sx(1)
        for node in dag.named_nodes("cx"):
            if not self._target.instruction_supported("cx", tuple(dag.find_bit(q).index for q in node.qargs)):
                dag.substitute_node_with_dag(node, circuit_to_dag(played))
        return dag


def level3_manager(target: Target, seed: int) -> StagedPassManager:
    """Qiskit's level 3 for any input state. Where the target has RZZ, its angles are folded into IBM's range."""
    manager = generate_preset_pass_manager(3, target=target, seed_transpiler=seed, qubits_initially_zero=False)
    if "rzz" in target:
        manager.post_optimization = PassManager([_FoldRzz(), Optimize1qGatesDecomposition(target=target)])
    return manager


@lru_cache(maxsize=4)
def _managers(
    calibration: Calibration, qubits: tuple[int, ...], seeds: tuple[int, ...], fractional: bool
) -> list[StagedPassManager]:
    """Making these takes longer than compiling a small circuit with all of them."""
    part = calibration.restrict(qubits)
    target = build_target(part, fractional=fractional)
    if not {"cx", "ecr"} <= set(target.operation_names):
        return [level3_manager(target, seed) for seed in seeds]
    # Qiskit cannot turn gates round on a device with both, so it is shown a CX for each ECR.
    couplers = tuple(replace(c, gate="cx") if c.gate == "ecr" else c for c in part.links.values())
    shown = build_target(replace(part, couplers=couplers), fractional=fractional)
    managers = [level3_manager(shown, seed) for seed in seeds]
    for manager in managers:
        manager.pre_scheduling = PassManager([_RestoreEcr(target), Optimize1qGatesDecomposition(target=target)])
    return managers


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
        self._managers = _managers(calibration, tuple(self._qubits), tuple(seeds), fractional)

    def compile(self, circuit: QuantumCircuit) -> Iterator[tuple[NativeCircuit, list[int]]]:
        """Yield each result with the physical qubit on which each of the circuit's qubits starts."""
        for manager in self._managers:
            with _IN_USE:
                compiled = manager.run(circuit)
            layout = compiled.layout.initial_index_layout(filter_ancillas=True) if compiled.layout else [0]
            yield (
                NativeCircuit.from_qiskit(compiled).trimmed().relabel(self._qubits),
                [self._qubits[i] for i in layout],
            )
