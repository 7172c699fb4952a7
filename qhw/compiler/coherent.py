"""What ZZ and detuning alone do to a small circuit, by statevector."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from qhw.compiler.idle_phases import in_time_order
from qhw.compiler.native import NativeCircuit
from qhw.devices.rates import DETUNING, Rates

_DRAWS = 32
_SX = np.array([[1, -1j], [-1j, 1]]) / math.sqrt(2)


@cache
def _detunings(width: int) -> NDArray[np.float64]:
    """Fixed draws in radians a second, in opposite pairs, whose covariance is exactly that of the model."""
    half = np.linalg.qr(np.random.default_rng(0).standard_normal((_DRAWS // 2, width)))[0] * math.sqrt(_DRAWS / 2)
    return 2 * math.pi * DETUNING * np.vstack((half, -half)).T


def coherent_success(circuit: NativeCircuit, accept: int, rates: Rates) -> float:
    """The chance of the outcome `accept` of a scheduled circuit on up to 16 qubits, with perfect gates and no decay."""
    qubits = circuit.qubits
    index, size = {q: i for i, q in enumerate(qubits)}, 1 << len(qubits)
    basis = np.arange(size)
    bit = {q: basis >> i & 1 for q, i in index.items()}
    state = np.zeros((size, _DRAWS), dtype=complex)
    state[0] = 1
    angle, drift = np.zeros(size), dict[int, float]()  # Phases wait here until a gate needs them.

    def rotate(q: int, matrix: NDArray[np.complex128]) -> NDArray[np.complex128]:
        return (matrix @ state.reshape(-1, 2, _DRAWS << index[q])).reshape(size, _DRAWS)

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
                state.reshape(-1, 2, 1 << index[q], _DRAWS)[:, 1] *= np.exp(
                    -1j * seconds * _detunings(len(qubits))[index[q]]
                )
            if name in ("ecr", "cx"):
                state = state[basis ^ bit[a] << index[b]]
            if name == "ecr":  # A CX, then S and X on its control and SX on its target.
                angle += (1 - bit[a]) * math.pi / 2
            if name in ("x", "ecr"):
                state = state[basis ^ 1 << index[a]]
            if name in ("sx", "ecr"):
                state = rotate(b, _SX)
            elif name == "rx":
                cos, sin = math.cos(value / 2), -1j * math.sin(value / 2)
                state = rotate(a, np.array([[cos, sin], [sin, cos]]))
    return float(np.sum(np.abs(state[accept :: 1 << len(circuit.measured)]) ** 2) / _DRAWS)
