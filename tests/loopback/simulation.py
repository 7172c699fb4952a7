"""Run a device-wide circuit on Aer with two-qubit depolarizing error and readout error, and no other."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from tests.loopback.devices import readout_errors

_IDLE = {"barrier", "delay", "id"}


class _Step(NamedTuple):
    operation: Instruction
    qubits: list[int]
    clbits: list[int]


class Simulator:
    def __init__(self, properties: dict, two_qubit_error: float, rng: np.random.Generator) -> None:
        noise = NoiseModel()
        if two_qubit_error:
            noise.add_all_qubit_quantum_error(depolarizing_error(two_qubit_error, 2), ["cz", "ecr", "cx"])
        # Test workers already occupy the cores.
        self._aer = AerSimulator(noise_model=noise, max_parallel_threads=1)
        self._properties = properties
        self._rng = rng

    def sample(self, circuit: QuantumCircuit, values: np.ndarray, shots: int) -> np.ndarray:
        """Bits indexed `[row of parameter values, shot, clbit]`."""
        qubit, clbit = ({bit: i for i, bit in enumerate(bits)} for bits in (circuit.qubits, circuit.clbits))
        steps = [
            _Step(each.operation, [qubit[bit] for bit in each.qubits], [clbit[bit] for bit in each.clbits])
            for each in circuit.data
            if each.name not in _IDLE
        ]
        source = {step.clbits[0]: step.qubits[0] for step in steps if step.clbits}
        columns = dict(zip(circuit.parameters, values.T, strict=True))
        bits = np.zeros((len(values), shots, circuit.num_clbits), dtype=bool)
        for qubits, part in _independent_parts(steps, circuit.num_qubits):
            # Decoupling pulses reach every qubit of the device, but only measured parts matter.
            if not any(measured in qubits for measured in source.values()):
                continue
            small, clbits = _compact(part, qubits)
            outcomes = self._run(small, columns, len(values), shots)
            for position, target in enumerate(clbits):
                if source[target] in qubits:
                    bits[..., target] = self._misread(outcomes[..., position], source[target])
        return bits

    def _run(self, circuit: QuantumCircuit, columns: dict, rows: int, shots: int) -> np.ndarray:
        binds = {parameter: columns[parameter].tolist() for parameter in circuit.parameters}
        result = self._aer.run(
            circuit,
            shots=shots if binds else rows * shots,
            parameter_binds=[binds] if binds else None,
            method="automatic" if circuit.num_qubits <= 16 else "matrix_product_state",
            # Aer gives neighbouring seeds overlapping shots, so each run draws a distant one.
            seed_simulator=int(self._rng.integers(2**62)),
        ).result()
        if not result.success:
            raise RuntimeError(f"Aer could not run the circuit: {result.status}")
        batches = []
        for experiment in result.results:
            counts = experiment.data.counts
            strings = [[int(key, 16) >> bit & 1 for bit in range(circuit.num_clbits)] for key in counts]
            batch = np.repeat(np.array(strings, dtype=bool), list(counts.values()), axis=0)
            batches.append(self._rng.permutation(batch))
        return np.reshape(batches, (rows, shots, circuit.num_clbits))

    def _misread(self, bits: np.ndarray, qubit: int) -> np.ndarray:
        up, down = readout_errors(self._properties, qubit)
        return bits ^ (self._rng.random(bits.shape) < np.where(bits, down, up))


def _independent_parts(steps: list[_Step], width: int) -> list[tuple[set[int], list[_Step]]]:
    """Split into sets of qubits that no gate joins, so that a wide product state stays cheap."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(width))
    graph.add_edges_from_no_data([tuple(step.qubits) for step in steps if len(step.qubits) == 2])
    components = rx.connected_components(graph)
    owner = {qubit: number for number, component in enumerate(components) for qubit in component}
    parts = defaultdict(list)
    for step in steps:
        parts[owner[step.qubits[0]]].append(step)
    return [(components[number], part) for number, part in parts.items()]


def _compact(steps: list[_Step], qubits: set[int]) -> tuple[QuantumCircuit, list[int]]:
    """The steps on consecutive bits, and the original index of each clbit."""
    order = sorted(qubits)
    clbits = sorted({clbit for step in steps for clbit in step.clbits})
    circuit = QuantumCircuit(len(order), len(clbits))
    for step in steps:
        circuit.append(
            step.operation,
            list(map(order.index, step.qubits)),
            list(map(clbits.index, step.clbits)),
            copy=False,
        )
    return circuit, clbits
