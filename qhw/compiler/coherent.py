"""What coherent errors alone do to a small circuit, by statevector."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qhw.compiler.idle_phases import ECHOED_GATES, in_time_order
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.devices import fixed_errors
from qhw.devices.rates import DETUNING, Rates

_DRAWS = 32
_H = np.array([[1, 1], [1, -1 + 0j]]) / math.sqrt(2)


@cache
def _normals(count: int) -> NDArray[np.float64]:
    """A row of fixed draws for each of so many errors, in opposite pairs, whose covariance is exactly 1."""
    half = max(_DRAWS // 2, count)
    rows = np.linalg.qr(np.random.default_rng(0).standard_normal((half, count)))[0] * math.sqrt(half)
    return np.vstack((rows, -rows)).T


def apply_gate(states: NDArray[np.complex128], name: str, bits: Sequence[int], value: float) -> NDArray[np.complex128]:
    """Apply a perfect native gate, up to a phase, to each column. `bits` are its wires' places in a row's number."""
    basis = np.arange(len(states))
    first, last = basis >> bits[0] & 1, basis >> bits[-1] & 1
    if name in ("rz", "cz", "rzz"):
        angles = math.pi * (first & last) if name == "cz" else value * (first if name == "rz" else first ^ last)
        return states * np.exp(1j * angles)[:, None]
    if name in ("ecr", "cx"):
        states = states[basis ^ first << bits[-1]]
    if name == "ecr":  # A CX, then S and X on its control and SX on its target.
        states = states * np.where(first, 1j, 1)[:, None]
    if name in ("x", "ecr"):
        states = states[basis ^ 1 << bits[0]]
    if name in ("sx", "rx", "ecr"):
        half = value / 2 if name == "rx" else math.pi / 4
        states = math.cos(half) * states - 1j * math.sin(half) * states[basis ^ 1 << bits[-1]]
    return states


def coherent_success(circuit: NativeCircuit, accept: int, rates: Rates, *, fixed: bool = False) -> float:
    """The chance of the outcome `accept` of a scheduled circuit under ZZ and detuning, with no decay.

    Args:
        fixed: Average over the fixed errors of the stress model too. Otherwise the gates are perfect.
    """
    qubits = circuit.qubits
    couplers = sorted({tuple(sorted(op[1])) for op in set(circuit.ops) if fixed and op[0] in TWO_QUBIT_GATES})
    normals = _normals(len(qubits) + 3 * len(couplers))
    draws = normals.shape[1]
    detunings = 2 * math.pi * math.hypot(DETUNING, fixed * fixed_errors.FIXED_DETUNING) * normals[: len(qubits)]
    index, size = {q: i for i, q in enumerate(qubits)}, 1 << len(qubits)
    basis = np.arange(size)
    bit = {q: basis >> i & 1 for q, i in index.items()}
    state = np.zeros((size, draws), dtype=complex)
    state[0] = 1
    angle, drift = np.zeros(size), dict[int, float]()  # Phases wait here until a gate needs them.

    def rotate(q: int, matrix: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return (matrix @ state.reshape(-1, 2, draws << index[q])).reshape(size, draws)

    gate_phases = {}
    for i, (a, b) in enumerate(couplers):
        signs = 1 - 2 * np.array([bit[a], bit[b], bit[a] ^ bit[b]]).T
        gate_phases[a, b] = np.exp(-0.5j * fixed_errors.GATE_PHASE * signs @ normals[len(qubits) + 3 * i :][:3])

    for name, wires, value in in_time_order(circuit.ops, rates, crosstalk=True):
        a, b = wires[0], wires[-1]
        if name in ("rz", "shift"):
            angle += bit[a] * (value if name == "rz" else -value)
        elif name in ("cz", "zz"):
            angle += (bit[a] & bit[b]) * (math.pi if name == "cz" else -value)
        elif name == "rzz":
            angle += (bit[a] ^ bit[b]) * value
        elif name == "drift":
            drift[a] = value
        elif name in ("sx", "x", "rx", "ecr", "cx"):
            state *= np.exp(1j * angle)[:, None]
            angle[:] = 0
            while drift:
                q, seconds = drift.popitem()
                state.reshape(-1, 2, 1 << index[q], draws)[:, 1] *= np.exp(-1j * seconds * detunings[index[q]])
            state = apply_gate(state, name, (index[a], index[b]), value)
        if fixed and name in ECHOED_GATES:  # Its phases lie along its target's X.
            state = rotate(b, _H) * gate_phases[min(wires), max(wires)]
            state = rotate(b, _H)
        elif fixed and name in TWO_QUBIT_GATES:
            state *= gate_phases[min(wires), max(wires)]
    return float(np.sum(np.abs(state[accept :: 1 << len(circuit.measured)]) ** 2) / draws)
