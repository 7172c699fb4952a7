"""Decode an `executor` program, run it, and encode its result."""

from collections import Counter
from math import prod

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_ibm_runtime.fake_provider.executor.broadcast_sample import broadcast_sample
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0
from samplomatic.quantum_program import SamplexItem

from tests.loopback.simulation import Simulator
from tests.loopback.validation import objection

MAX_EXECUTIONS = 10_000_000


class Program:
    def __init__(self, params: dict) -> None:
        model = schema.ParamsModel.model_validate(params)
        decoded, _ = quantum_program_from_2_0(model)
        self._model = model.quantum_program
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
        for number, circuit in enumerate(self.circuits):
            if reason := objection(circuit, configuration, faulty):
                return f"Circuit {number}: {reason}"
        return None

    def run(self, properties: dict, two_qubit_error: float, seed: list[int]) -> tuple[str, list[dict[str, int]]]:
        """The result's body, and the counts of each circuit."""
        rng = np.random.default_rng(seed)
        simulator = Simulator(properties, two_qubit_error, rng)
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
        bits = simulator.sample(circuit, values, shots).reshape(*item.shape, shots, circuit.num_clbits)
        for register in circuit.cregs:
            output[register.name] = bits[..., [circuit.find_bit(bit).index for bit in register]]
        return output


def _counts(circuit, output: dict[str, np.ndarray]) -> dict[str, int]:
    """Counts over all registers, with the first register's bit 0 as the rightmost character."""
    if not circuit.cregs:
        return {}
    names = [register.name for register in circuit.cregs]
    bits = np.concatenate([output[name] ^ output.get(f"measurement_flips.{name}", False) for name in names], -1)
    characters = np.ascontiguousarray(bits[..., ::-1], dtype=np.uint8) + ord("0")
    strings = Counter(characters.view(f"S{bits.shape[-1]}").ravel().tolist())
    return {string.decode(): count for string, count in sorted(strings.items())}
