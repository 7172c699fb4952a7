"""The textbook circuits, compiled by Qiskit at level 3: what a user gets without qhw."""

import math
from collections.abc import Collection, Iterator, Sequence

from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.synthesis import synth_qft_full, synth_qft_line

from qhw.circuits.hashing import Word
from qhw.circuits.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.extraction import working_graph
from qhw.devices.target import build_target

SEEDS = (0, 1, 2, 3)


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


def textbook_transforms(count: int, *, inverse: bool = False) -> list[QuantumCircuit]:
    """Qiskit's full and line syntheses of the QFT, each measuring output bit i into classical bit i."""
    circuits = []
    for transform, reverse in ((synth_qft_full(count, do_swaps=False), True), (synth_qft_line(count), False)):
        circuit = QuantumCircuit(count, count)
        # The inverse of the form without swaps takes its input reversed, instead of giving its output so.
        if inverse:
            circuit.compose(transform.inverse(), circuit.qubits[:: -1 if reverse else 1], inplace=True)
        else:
            circuit.compose(transform, inplace=True)
        circuit.measure(circuit.qubits[:: -1 if reverse else 1], circuit.clbits)
        circuits.append(circuit)
    return circuits


class Level3:
    """Compiles circuits onto the working qubits of a device, once for each seed."""

    def __init__(self, calibration: Calibration, count: int, avoid: Collection[int], *, seeds: Sequence[int] = SEEDS):
        self._qubits = working_graph(calibration, count, avoid).pieces()[0]
        target = build_target(calibration.restrict(self._qubits))
        self._managers = [
            generate_preset_pass_manager(3, target=target, seed_transpiler=seed, qubits_initially_zero=False)
            for seed in seeds
        ]

    def compile(self, circuit: QuantumCircuit) -> Iterator[tuple[NativeCircuit, list[int]]]:
        """Yield each result with the physical qubit on which each of the circuit's qubits starts."""
        for manager in self._managers:
            compiled = manager.run(circuit)
            layout = compiled.layout.initial_index_layout(filter_ancillas=True) if compiled.layout else [0]
            yield (
                NativeCircuit.from_qiskit(compiled).trimmed().relabel(self._qubits),
                [self._qubits[i] for i in layout],
            )
