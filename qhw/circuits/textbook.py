"""The automaton and the QFT as textbooks draw them, for other compilers to work on."""

import math
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full, synth_qft_line

from qhw.circuits.hashing import Word
from qhw.circuits.qft.exact import own_phase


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
