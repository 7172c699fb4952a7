"""The distribution that a circuit gives on a perfect device, by statevector."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qhw.compiling.standard import PAUSES, Gate, standard_gate
from qhw.graphs.graph import Graph

Matrix = NDArray[np.complex128]

MAX_QUBITS = 22  # That gates join to each other.
MAX_WORK = 2**30  # Amplitudes times gates on several qubits: about 15 seconds.
_MAX_PRODUCTS = 2**22
_NOTHING = 1e-14  # What rounding leaves of an amplitude's square.


def ideal_distribution(gates: Sequence[Gate], reads: Sequence[int | None], most: int) -> dict[str, float] | None:
    """Return the chances of the `most` likeliest strings, or None if the circuit is too large.

    Args:
        reads: The qubit that is measured into each classical bit at the end, or None for a bit that stays 0.

    >>> ideal_distribution([("h", (5,), ()), ("cx", (5, 7), ())], [7, None, 5], most=10)
    {'000': 0.5, '101': 0.5}
    """
    masks: dict[int, int] = {}
    for bit, qubit in enumerate(reads):
        if qubit is not None:
            masks[qubit] = masks.get(qubit, 0) | 1 << bit
    pieces = _pieces(_in_light_cone(gates, masks), masks)
    work = sum(sum(len(gate[1]) > 1 for gate in own) << len(qubits) for qubits, own in pieces)
    if work > MAX_WORK or any(len(qubits) > MAX_QUBITS for qubits, _ in pieces):
        return None
    values, chances = [0], np.ones(1)
    for qubits, own in pieces:
        squares = np.abs(_evolve(qubits, own)) ** 2
        squares = squares.sum(axis=tuple(i for i, q in enumerate(qubits) if q not in masks)).ravel()
        kept, read = _likeliest(squares, most), [masks[q] for q in reversed(qubits) if q in masks]
        if len(kept) * len(values) > _MAX_PRODUCTS:
            return None
        added = [sum(mask for i, mask in enumerate(read) if index >> i & 1) for index in kept]
        products = np.outer(chances, squares[kept]).ravel()
        best = _likeliest(products, most)
        values, chances = [values[i // len(added)] | added[i % len(added)] for i in best], products[best]
    listed = sorted(zip(values, chances.tolist(), strict=True))
    return {f"{value:0{len(reads)}b}": float(f"{chance:.12g}") for value, chance in listed}


def _likeliest(chances: NDArray[np.float64], most: int) -> list[int]:
    present = np.flatnonzero(chances > _NOTHING)
    if len(present) > most:
        # Rounding lets equal chances be chosen by their order, and so alike on every machine.
        present = present[np.argsort(-chances[present].astype(np.float32), kind="stable")[:most]]
    return list(present.tolist())


def _in_light_cone(gates: Sequence[Gate], measured: Iterable[int]) -> list[Gate]:
    """Keep the gates that a measurement can depend on."""
    reached, kept = set(measured), []
    for gate in reversed(gates):
        if gate[0] not in PAUSES and not reached.isdisjoint(gate[1]):
            reached.update(gate[1])
            kept.append(gate)
    return kept[::-1]


def _pieces(gates: Sequence[Gate], measured: Iterable[int]) -> list[tuple[list[int], list[Gate]]]:
    """Divide the qubits into sets that no gate joins, each with its gates."""
    qubits = list(dict.fromkeys((*measured, *(q for gate in gates for q in gate[1]))))
    graph = Graph.from_edges({pair for gate in gates for pair in pairwise(gate[1])}, vertices=qubits)
    pieces = map(set, sorted(graph.pieces(), key=lambda piece: qubits.index(piece[0])))
    return [(sorted(piece), [gate for gate in gates if gate[1][0] in piece]) for piece in pieces]


def _evolve(qubits: Sequence[int], gates: Sequence[Gate]) -> Matrix:
    """Return the state, with an axis for each of `qubits`. A one-qubit gate waits to join the next larger one."""
    axis, identity = {q: i for i, q in enumerate(qubits)}, np.eye(2, dtype=complex)
    state = np.zeros((2,) * len(qubits), dtype=complex)
    state.flat[0] = 1
    waiting: dict[int, Matrix] = {}
    for name, wires, parameters in gates:
        matrix = _matrix(name, parameters)
        if len(wires) == 1:
            waiting[wires[0]] = matrix @ waiting.get(wires[0], identity)
            continue
        before = np.ones((1, 1), dtype=complex)
        for q in wires:
            before = np.kron(waiting.pop(q, identity), before)
        state = _apply(matrix @ before, [axis[q] for q in reversed(wires)], state)
    for q, matrix in waiting.items():
        state = _apply(matrix, [axis[q]], state)
    return state


def _apply(matrix: Matrix, axes: list[int], state: Matrix) -> Matrix:
    count = len(axes)
    turned = np.tensordot(matrix.reshape((2,) * 2 * count), state, (range(count, 2 * count), axes))
    return np.moveaxis(turned, range(count), axes)


@lru_cache(maxsize=4096)
def _matrix(name: str, parameters: tuple[float, ...]) -> Matrix:
    return np.asarray(standard_gate(name, parameters).to_matrix(), dtype=complex)
