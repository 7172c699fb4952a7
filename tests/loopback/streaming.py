"""Shots of a wide circuit in which few qubits are in play at once, such as a banded QFT."""

from typing import NamedTuple

import numpy as np
from qiskit.circuit import Instruction, Parameter
from qiskit.quantum_info import pauli_basis

_PAULIS = pauli_basis(2).to_matrix(array=True)[1:]


class Step(NamedTuple):
    operation: Instruction
    qubits: list[int]
    clbits: list[int]


def lazy_order(steps: list[Step]) -> tuple[list[Step], int]:
    """Put each measurement straight after all that it depends on. Also count the most qubits then in play."""
    before, latest, last_gate = [], {}, {}
    for number, step in enumerate(steps):
        before.append([latest[q] for q in step.qubits if q in latest])
        latest |= dict.fromkeys(step.qubits, number)
        last_gate |= dict.fromkeys(step.qubits if len(step.qubits) == 2 else (), number)
    ordered, done, playing, most = [], set(), set(), 0
    for qubit in sorted(last_gate, key=last_gate.get):
        needed, stack = set(), [latest[qubit]]
        while stack:
            if (number := stack.pop()) not in done and number not in needed:
                needed.add(number)
                stack += before[number]
        done |= needed
        ordered += [steps[number] for number in sorted(needed)]
        playing |= {q for number in needed for q in steps[number].qubits}
        most = max(most, len(playing))
        playing -= {qubit} if steps[latest[qubit]].clbits else set()
    return ordered, most


def stream(steps: list[Step], columns: dict, rows: int, shots: int, error: float, rng) -> dict[int, np.ndarray]:
    """Each clbit's values by [row of parameter values, shot]. `error` depolarizes every two-qubit gate."""
    state, axes, waiting, bits = np.ones((rows, 1, shots), dtype=np.complex64), [], {}, {}
    for operation, qubits, clbits in steps:
        if len(qubits) == 1 and not clbits:
            waiting[qubits[0]] = _matrix(operation, columns) @ waiting.get(qubits[0], np.eye(2))
            continue
        for qubit in set(qubits) - set(axes):
            state, axes = np.concatenate([state, np.zeros_like(state)], axis=1), [qubit, *axes]
        front = qubits[::-1]  # Qiskit's first qubit is the least significant.
        tensor = state.reshape(rows, *[2] * len(axes), shots)
        tensor = np.moveaxis(tensor, [1 + axes.index(q) for q in front], range(1, 1 + len(front)))
        axes = [*front, *(q for q in axes if q not in front)]
        matrix, *low = (waiting.pop(q, np.eye(2)).reshape(-1, 2, 2) for q in front)
        if low:
            matrix = operation.to_matrix() @ (matrix[:, :, None, :, None] * low[0][:, None, :, None]).reshape(-1, 4, 4)
        state = matrix.astype(np.complex64) @ tensor.reshape(rows, matrix.shape[-1], -1)
        state = state.reshape(rows, matrix.shape[-1], -1, shots)
        if clbits:
            weights = (abs(state) ** 2).sum(axis=2)
            ones = bits[clbits[0]] = rng.random((rows, shots)) * weights.sum(axis=1) < weights[:, 1]
            norms = np.sqrt(np.where(ones, weights[:, 1], weights[:, 0]))
            state, axes = np.where(ones[:, None], state[:, 1], state[:, 0]) / norms[:, None], axes[1:]
            continue
        row, shot = np.nonzero(rng.random((rows, shots)) < error * 15 / 16)
        state[row, :, :, shot] = _PAULIS[rng.integers(15, size=len(row))] @ state[row, :, :, shot]
        state = state.reshape(rows, -1, shots)
    return bits


def _matrix(operation: Instruction, columns: dict) -> np.ndarray:
    if not (operation.params and isinstance(operation.params[0], Parameter)):
        return operation.to_matrix()
    if operation.name != "rz":
        raise NotImplementedError(f"A wide circuit may have parameters only in rz, not in {operation.name}.")
    return np.exp(1j * np.outer(columns[operation.params[0]], [0, 1]))[:, :, None] * np.eye(2)
