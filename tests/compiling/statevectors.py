"""The distribution of a measured circuit's classical bits, by Qiskit's statevector."""

from collections import Counter

from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector


def distribution(circuit):
    steps = [item for item in circuit.data if item.name not in ("barrier", "delay")]
    place = {q: i for i, q in enumerate(dict.fromkeys(q for item in steps for q in item.qubits))}
    gates, reads = QuantumCircuit(len(place)), {}
    for item in steps:
        if item.name == "measure":
            reads[item.clbits[0]] = place[item.qubits[0]]
        else:
            gates.append(item.operation, [place[q] for q in item.qubits])
    chances = Counter()
    for value, chance in enumerate(Statevector(gates).probabilities()):
        chances["".join(str(value >> reads[c] & 1) if c in reads else "0" for c in circuit.clbits[::-1])] += chance
    return chances


def distance(first, second):
    return sum(abs(first.get(key, 0) - second.get(key, 0)) for key in {*first, *second})
