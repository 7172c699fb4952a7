"""The headline sweep without qhw: level 3, the Sampler on FakeKyiv, and mthree's own calibration."""

import math
import sys

import mthree
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeKyiv

P, SHOTS = 11, 4096


def automaton(coefficients: list[int], length: int) -> QuantumCircuit:
    circuit = QuantumCircuit(len(coefficients))
    controls = range(1, len(coefficients))
    circuit.h(controls)
    for _ in range(length):
        circuit.ry(4 * math.pi * coefficients[0] / P, 0)
        for j in controls:
            circuit.cry(4 * math.pi * coefficients[j] / P, j, 0)
        circuit.barrier()
    circuit.h(controls)
    circuit.measure_all()
    return circuit


def main() -> None:
    coefficients = [int(k) for k in sys.argv[1].split(",")]
    backend = FakeKyiv()
    circuits = transpile(
        [automaton(coefficients, length) for length in range(2 * P + 1)], backend, optimization_level=3
    )
    counts = [result.data.meas.get_counts() for result in Sampler(backend).run(circuits, shots=SHOTS).result()]
    mappings = mthree.utils.final_measurement_mapping(circuits)
    mitigation = mthree.M3Mitigation(backend)
    mitigation.cals_from_system(mappings, shots=SHOTS, async_cal=False)
    for length, quasi in enumerate(mitigation.apply_correction(counts, mappings)):
        print(length, quasi.get("0" * len(coefficients), 0))


if __name__ == "__main__":
    main()
