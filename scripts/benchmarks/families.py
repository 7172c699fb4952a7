"""Textbook algorithms, written as their users write them."""

import math
from dataclasses import dataclass

from qiskit import QuantumCircuit
from qiskit.circuit.library import PhaseGate, QFTGate, grover_operator, phase_estimation
from qiskit.synthesis import adder_qft_d00


@dataclass(frozen=True)
class Case:
    """A measured circuit, and the outcomes that count as success."""

    name: str
    circuit: QuantumCircuit
    answers: tuple[int, ...]


def estimation(bits: int) -> Case:
    """Qiskit's `phase_estimation` of the phase 0.0101... in binary, cut to `bits` so that it can be read exactly."""
    answer = 2**bits // 3 | 1
    circuit = QuantumCircuit(bits + 1, bits)
    circuit.x(bits)
    circuit.compose(phase_estimation(bits, PhaseGate(2 * math.pi * answer / 2**bits)), inplace=True)
    circuit.measure(range(bits)[::-1], range(bits))
    return Case(f"Phase estimation, {bits} bits", circuit, (answer,))


def order_of_two(work: int, bits: int) -> Case:
    """The order of 2 modulo 2^work - 1, which is `work`: doubling moves each bit up one place, around a ring."""
    circuit = QuantumCircuit(bits + work, bits)
    circuit.h(range(bits))
    circuit.x(bits)
    for control in range(bits):
        holds = [(place + 2**control) % work for place in range(work)]  # Where each place's bit has to go.
        for place in range(work):
            while (goal := holds[place]) != place:
                circuit.cswap(control, bits + place, bits + goal)
                holds[place], holds[goal] = holds[goal], goal
    circuit.append(QFTGate(bits).inverse(), range(bits))
    circuit.measure(range(bits), range(bits))
    answers = tuple(round(2**bits * s / work) for s in range(work) if math.gcd(s, work) == 1)
    return Case(f"Order of 2 modulo {2**work - 1}, {bits} bits", circuit, answers)


def addition(bits: int) -> Case:
    """Draper's adder on 0101... and 0111..., whose sum carries through most places."""
    left, right = 2**bits // 3, 2 ** (bits - 1) - 1
    circuit = QuantumCircuit(2 * bits, bits)
    circuit.x([q for q in range(2 * bits) if (left | right << bits) >> q & 1])
    circuit.compose(adder_qft_d00(bits, kind="fixed"), inplace=True)
    circuit.measure(range(bits, 2 * bits), range(bits))
    return Case(f"Addition, {bits} bits", circuit, ((left + right) % 2**bits,))


def bernstein_vazirani(bits: int) -> Case:
    """The secret is all ones but for its second bit."""
    circuit = QuantumCircuit(bits + 1, bits)
    circuit.x(bits)
    circuit.h(range(bits + 1))
    circuit.cx([q for q in range(bits) if q != 1], bits)
    circuit.h(range(bits))
    circuit.measure(range(bits), range(bits))
    return Case(f"Bernstein-Vazirani, {bits} bits", circuit, (2**bits - 3,))


def ghz(qubits: int) -> Case:
    """A chain of CNOTs, which needs no routing."""
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    circuit.measure_all()
    return Case(f"GHZ, {qubits} qubits", circuit, (0, 2**qubits - 1))


def grover(qubits: int, rounds: int) -> Case:
    """Qiskit's `grover_operator`, searching for the string 1...101."""
    oracle = QuantumCircuit(qubits)
    oracle.x(1)
    oracle.mcp(math.pi, list(range(1, qubits)), 0)
    oracle.x(1)
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    for _ in range(rounds):
        circuit.compose(grover_operator(oracle), inplace=True)
    circuit.measure_all()
    return Case(f"Grover, {qubits} qubits, {rounds} round{'s' * (rounds > 1)}", circuit, (2**qubits - 3,))
