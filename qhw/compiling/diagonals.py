"""What one of Qiskit's standard gates is, by its matrix: Z rotations of XORs of its qubits, in some basis."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qhw.compiler import su2
from qhw.compiling.rotations import NO_ANGLE, Axis
from qhw.compiling.standard import PAUSES, Gate, standard_gate


class Diagonal(NamedTuple):
    """A gate as `before` on its last qubit, Z rotations by (mask over its qubits, angle), and then `after`."""

    before: su2.Rotation
    phases: tuple[tuple[int, float], ...]
    after: su2.Rotation


@lru_cache(maxsize=4096)
def diagonalise(name: str, values: tuple[float, ...]) -> Diagonal | None:
    """Find the basis of a gate's last qubit in which it is diagonal. Every singly controlled gate has one."""
    matrix = standard_gate(name, values).to_matrix()
    half = len(matrix) // 2
    if half == 1:
        return Diagonal(_as_rotation(matrix), (), su2.IDENTITY)
    turn, diagonal = np.eye(2), matrix
    if abs(matrix - np.diag(matrix.diagonal())).max() > NO_ANGLE:
        block = matrix[half - 1 :: half, half - 1 :: half]  # Where all the other qubits are 1.
        if abs(np.linalg.det(block)) < 0.5:
            return None
        a, b = _as_rotation(block)
        # The block is a rotation about this axis.
        turn = np.linalg.eigh(np.array([[-a.imag, -1j * b.conjugate()], [1j * b, a.imag]]))[1].conj().T
        whole = np.kron(turn, np.eye(half))
        diagonal = whole @ matrix @ whole.conj().T
        if abs(diagonal - np.diag(diagonal.diagonal())).max() > NO_ANGLE:
            return None
    before = _as_rotation(turn)
    return Diagonal(before, tuple(_xor_angles(np.angle(diagonal.diagonal()).tolist())), su2.inverse(before))


def _xor_angles(phases: list[float]) -> Iterator[tuple[int, float]]:
    """Walsh's transform. Each phase is first put on the AND of its bits, where it may be taken modulo 2 pi."""
    ands: list[float] = []
    for mask, phase in enumerate(phases):
        ands.append(math.remainder(phase - sum(own for m, own in enumerate(ands) if m & mask == m), math.tau))
    for mask in range(1, len(ands)):
        angle = sum(2 * own / 2 ** m.bit_count() for m, own in enumerate(ands) if m & mask == mask)
        if abs(angle) > NO_ANGLE:
            yield mask, angle if mask.bit_count() % 2 else -angle


def is_diagonal(name: str, values: tuple[float, ...]) -> bool:
    """Whether a standard gate changes only phases."""
    gate = diagonalise(name, values)
    return gate is not None and abs(gate.before[1]) < NO_ANGLE


def single_rotations(name: str, values: tuple[float, ...]) -> list[tuple[Axis, float]]:
    """Spell a standard gate on one qubit as rotations about Z and X."""
    return euler_rotations(_as_rotation(standard_gate(name, values).to_matrix()))


def euler_rotations(rotation: su2.Rotation) -> list[tuple[Axis, float]]:
    fixed, pulses = {"sx": math.pi / 2, "x": math.pi}, su2.to_pulses(rotation, any_rx=True)
    return [("z" if name == "rz" else "x", fixed.get(name, angle)) for name, angle in pulses]


def _as_rotation(matrix: np.ndarray) -> su2.Rotation:
    a, b = matrix[:, 0] / np.sqrt(complex(np.linalg.det(matrix)))
    return complex(a), complex(b)


def expanded(gate: Gate) -> Iterator[Gate]:
    """Write out a gate by its definition, until every part is a SWAP or is diagonal in some basis."""
    name, qubits, values = gate
    if name in (*PAUSES, "swap") or diagonalise(name, values):
        yield gate
        return
    body = standard_gate(name, values).definition
    for item in body.data:
        wires = tuple(qubits[body.find_bit(q).index] for q in item.qubits)
        yield from expanded((item.name, wires, tuple(map(float, item.params))))
