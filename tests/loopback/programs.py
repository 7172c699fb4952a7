"""Decode an `executor` program, run it, and encode its result."""

from collections import Counter
from math import prod

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0
from samplomatic.quantum_program import SamplexItem

from tests.loopback.devices import gate_lengths
from tests.loopback.simulation import Simulator
from tests.loopback.validation import objection

MAX_EXECUTIONS = 10_000_000
MAX_INSTRUCTIONS = 26_800_000
SHOT_OVERHEAD = 6.6e-6  # The most that ibm_phoenix took, in the public repository SSIT-Q/gradvar-phoenix.
# From the table in IBM's guide to job limits. Every circuit begins with an init.
_INSTRUCTIONS = {"barrier": 0, "rz": 1, "delay": 1, "sx": 2, "x": 2, "rx": 2, "measure": 10, "measure_2": 10}
_TWO_QUBIT_INSTRUCTIONS, _INIT_INSTRUCTIONS = 5, 50


class Program:
    def __init__(self, params: dict) -> None:
        model = schema.ParamsModel.model_validate(params)
        decoded, _ = quantum_program_from_2_0(model)
        self._model = model.quantum_program
        self.qpy_version = self._model.circuits.qpy_version
        self._items = decoded.items
        self.circuits = [item.circuit for item in self._items]
        self.options = (decoded.passthrough_data or {}).get("post_processor", {}).get("options", {})
        first = self._items[0]
        self.shots = decoded.shots * (first.shape[0] if isinstance(first, SamplexItem) and first.shape else 1)

    def objection(self, configuration: dict, faulty: set[int]) -> str | None:
        """Why the device cannot run the program, or `None` if it can."""
        executions = self._model.shots * sum(prod(item.shape) for item in self._items)
        if executions > MAX_EXECUTIONS:
            return f"The job has {executions} executions, and the limit is {MAX_EXECUTIONS}."
        if sum(map(instructions, self.circuits)) > MAX_INSTRUCTIONS:
            return f"The job has more than {MAX_INSTRUCTIONS} control-system instructions for one qubit."
        decoupled = self.options.get("dynamical_decoupling", {}).get("enable", False)
        for number, circuit in enumerate(self.circuits):
            if reason := objection(circuit, configuration, faulty, decoupled=decoupled):
                return f"Circuit {number}: {reason}"
        return None

    def seconds(self, configuration: dict, properties: dict) -> float:
        """How long the shots take: each has its gates and readout, the device's pause, and an overhead."""
        lengths = gate_lengths(properties)
        fixed = configuration["default_rep_delay"] * 1e-6 + SHOT_OVERHEAD
        total = 0.0
        for circuit in self.circuits:
            clock = {}
            for each in circuit.data:
                qubits = tuple(circuit.find_bit(qubit).index for qubit in each.qubits)
                length = lengths.get((each.name, frozenset(qubits)), 0)
                length += each.params[0] * configuration["dt"] * 1e-9 if each.name == "delay" else 0
                end = max(clock.get(q, 0) for q in qubits) + length
                clock |= dict.fromkeys(qubits, end)
            total += self.shots * (fixed + max(clock.values()))
        return total

    def run(self, properties: dict, two_qubit_error: float, seed: list[int]) -> tuple[str, list[dict[str, int]]]:
        """The result's body, and the counts of each circuit."""
        rng = np.random.default_rng(seed)
        simulator = Simulator(properties, two_qubit_error, rng)
        if simulator.init_errors:
            self._run_item(self._items[-1], simulator, rng)  # The first circuit follows the last.
        outputs = [self._run_item(item, simulator, rng) for item in self._items]
        result = schema.QuantumProgramResultModel(
            data=[
                schema.QuantumProgramResultItemModel(
                    results={name: CompressedTensorModel.from_numpy(array) for name, array in output.items()},
                    metadata=schema.ItemMetadataModel(),
                )
                for output in outputs
            ],
            metadata=schema.MetadataModel(chunk_timing=[]),
            passthrough_data=self._model.passthrough_data,
            semantic_role=self._model.semantic_role,
        )
        return result.model_dump_json(), list(map(_counts, self.circuits, outputs))

    def _run_item(self, item, simulator: Simulator, rng: np.random.Generator) -> dict[str, np.ndarray]:
        circuit, shots = item.circuit, self._model.shots
        if isinstance(item, SamplexItem):
            item.samplex.finalize()
            output = broadcast_sample(item.samplex, item.samplex_arguments, item.shape, rng)
            values = output.pop("parameter_values", ())
        else:
            output, values = {}, item.circuit_arguments
        values = np.reshape(values, (prod(item.shape), circuit.num_parameters))
        bits = simulator.sample_in_turn(circuit, values, shots).reshape(*item.shape, shots, circuit.num_clbits)
        for register in circuit.cregs:
            output[register.name] = bits[..., [circuit.find_bit(bit).index for bit in register]]
        return output


def instructions(circuit) -> int:
    """The control-system instructions of the circuit's busiest qubit."""
    counts = Counter()
    for each in circuit.data:
        for qubit in each.qubits:
            counts[qubit] += _INSTRUCTIONS.get(each.name, _TWO_QUBIT_INSTRUCTIONS)
    return _INIT_INSTRUCTIONS + max(counts.values(), default=0)


def _counts(circuit, output: dict[str, np.ndarray]) -> dict[str, int]:
    """Counts over all registers, with the first register's bit 0 as the rightmost character."""
    if not circuit.cregs:
        return {}
    names = [register.name for register in circuit.cregs]
    bits = np.concatenate([output[name] ^ output.get(f"measurement_flips.{name}", False) for name in names], -1)
    characters = np.ascontiguousarray(bits[..., ::-1], dtype=np.uint8) + ord("0")
    strings = Counter(characters.view(f"S{bits.shape[-1]}").ravel().tolist())
    return {string.decode(): count for string, count in sorted(strings.items())}
