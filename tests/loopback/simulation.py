"""Run a device-wide circuit with errors of two-qubit gates, readout and initialization, and no other."""

from collections import defaultdict

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit import Measure
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from tests.loopback.devices import readout_errors
from tests.loopback.streaming import Step, lazy_order, stream

_IDLE = {"barrier", "delay", "id"}
_STREAMED = 10  # A part with more qubits than this, but no more in play at once, does not go to Aer.


class Simulator:
    def __init__(self, properties: dict, two_qubit_error: float, rng: np.random.Generator) -> None:
        noise = NoiseModel()
        if two_qubit_error:
            noise.add_all_qubit_quantum_error(depolarizing_error(two_qubit_error, 2), ["cz", "ecr", "cx", "rzz"])
        # Test workers already occupy the cores.
        self._aer = AerSimulator(noise_model=noise, max_parallel_threads=1)
        self._properties = properties
        self._error = two_qubit_error
        self._rng = rng
        self._last_read: dict[int, np.ndarray] = {}
        self.init_errors = {
            qubit: entry["value"]
            for qubit, entries in enumerate(properties["qubits"])
            for entry in entries
            if entry["name"] == "init_error" and entry["value"]
        }

    def sample_in_turn(self, circuit: QuantumCircuit, values: np.ndarray, shots: int) -> np.ndarray:
        """As `sample`, with each shot after one of the circuit before: a qubit that read 1 there may start excited."""
        if not self.init_errors:
            return self.sample(circuit, values, shots)
        reads = {
            circuit.find_bit(each.qubits[0]).index: circuit.find_bit(each.clbits[0]).index
            for each in circuit.data
            if each.clbits
        }
        bits = np.zeros((len(values), shots, circuit.num_clbits), dtype=bool)
        for row, own in zip(values, bits, strict=True):
            excited = np.zeros((shots, circuit.num_qubits), dtype=bool)
            for qubit, ones in self._last_read.items():
                excited[:, qubit] = ones & (self._rng.random(shots) < self.init_errors.get(qubit, 0))
            for start in np.unique(excited, axis=0):
                started, chosen = circuit.copy_empty_like(), (excited == start).all(axis=1)
                for qubit in np.flatnonzero(start).tolist():
                    started.x(qubit)
                own[chosen] = self.sample(started.compose(circuit), row[None], int(chosen.sum()))[0]
            self._last_read = {qubit: own[:, clbit] for qubit, clbit in reads.items()}
        return bits

    def sample(self, circuit: QuantumCircuit, values: np.ndarray, shots: int) -> np.ndarray:
        """Bits indexed `[row of parameter values, shot, clbit]`."""
        qubit, clbit = ({bit: i for i, bit in enumerate(bits)} for bits in (circuit.qubits, circuit.clbits))
        steps = [
            Step(each.operation, [qubit[bit] for bit in each.qubits], [clbit[bit] for bit in each.clbits])
            for each in circuit.data
            if each.name not in _IDLE
        ]
        source = {step.clbits[0]: (step.qubits[0], step.operation.name) for step in steps if step.clbits}
        steps = _without_trailing_pulses(steps)
        columns = dict(zip(circuit.parameters, values.T, strict=True))
        bits = np.zeros((len(values), shots, circuit.num_clbits), dtype=bool)
        for qubits, part in _independent_parts(steps, circuit.num_qubits):
            # Decoupling pulses reach every qubit of the device, but only measured parts matter.
            if not any(step.clbits for step in part):
                continue
            ordered, in_play = lazy_order(part)
            if in_play <= _STREAMED < len(qubits) and _measured_last(part):
                outcomes = stream(ordered, columns, len(values), shots, self._error, self._rng)
            else:
                small, clbits = _compact(part, qubits)
                results = self._run(small, columns, len(values), shots)
                outcomes = {target: results[..., position] for position, target in enumerate(clbits)}
            for target, ones in outcomes.items():
                if source[target][0] in qubits:
                    bits[..., target] = self._misread(ones, *source[target])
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

    def _misread(self, bits: np.ndarray, qubit: int, instruction: str) -> np.ndarray:
        up, down = readout_errors(self._properties, qubit)
        if instruction != "measure":
            up, down = _own_errors(self._properties, qubit, instruction)
        return bits ^ (self._rng.random(bits.shape) < np.where(bits, down, up))


def _own_errors(properties: dict, qubit: int, instruction: str) -> tuple[float, float]:
    """The two assignment errors of a measurement that IBM lists among the gates, such as measure_2."""
    (gate,) = (g for g in properties["gates"] if g["gate"] == instruction and g["qubits"] == [qubit])
    values = {entry["name"]: entry["value"] for entry in gate["parameters"]}
    mean = values.get("gate_error", 0)
    return values.get("prob_meas1_prep0", mean), values.get("prob_meas0_prep1", mean)


def _without_trailing_pulses(steps: list[Step]) -> list[Step]:
    """Drop single-qubit gates that nothing follows, such as decoupling after an early measurement."""
    matters, kept = set(), []
    for step in reversed(steps):
        if step.clbits or len(step.qubits) > 1 or step.qubits[0] in matters:
            matters.update(step.qubits)
            kept.append(step)
    return kept[::-1]


def _measured_last(steps: list[Step]) -> bool:
    """Whether no qubit is reset, or used again after its measurement."""
    last = {qubit: step for step in steps for qubit in step.qubits}
    return all(step.operation.name != "reset" and (not step.clbits or last[step.qubits[0]] is step) for step in steps)


def _independent_parts(steps: list[Step], width: int) -> list[tuple[set[int], list[Step]]]:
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


def _compact(steps: list[Step], qubits: set[int]) -> tuple[QuantumCircuit, list[int]]:
    """The steps on consecutive bits, and the original index of each clbit."""
    order = sorted(qubits)
    clbits = sorted({clbit for step in steps for clbit in step.clbits})
    circuit = QuantumCircuit(len(order), len(clbits))
    # With its measurements at the end, Aer samples all shots from one state. Aer 0.17 needs that to bind parameters.
    for step in sorted(steps, key=lambda step: bool(step.clbits)) if _measured_last(steps) else steps:
        circuit.append(
            Measure() if step.clbits else step.operation,
            list(map(order.index, step.qubits)),
            list(map(clbits.index, step.clbits)),
            copy=False,
        )
    return circuit, clbits
