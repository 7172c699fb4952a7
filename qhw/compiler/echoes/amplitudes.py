"""What an error does to the outcome of a narrow circuit that repeats, exactly, in each of its periods.

An error along Z at some moment adds U* Z U |0> to the state, seen from the start, where U is the circuit until then.
One period later U is U M, for one matrix M. Pauli strings can only tell whether two such vectors are the same or not.
The vectors themselves also show when a word's own rotations average an error away, and when frames would resonate
with those rotations and undo that.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.compiler.coherent import apply_gate
from qhw.compiler.idle_phases import ECHOED_GATES, Placed, place_in_time
from qhw.compiler.native import PULSES, TWO_QUBIT_GATES
from qhw.devices.rates import Rates

Complexes = NDArray[np.complex128]
Axis = tuple[int, str, float]  # A wire, "z" or "x", and a time.

_MOST_WIRES = 6
_MOST_PERIODS = 40


def find_amplitudes(ops: Sequence[Op], rates: Rates, gates: int, end: float, shifts: range) -> "Amplitudes | None":
    """Follow a probe until the time `end`, if it is small enough and repeats exactly after so many two-qubit gates."""
    placed = [each for each in place_in_time(ops, rates) if each.op[0] not in ("delay", "along", "barrier")]
    if len({q for each in placed for q in each.op[1]}) > _MOST_WIRES or len(shifts) > _MOST_PERIODS:
        return None
    at = [i for i, each in enumerate(placed) if each.op[0] in TWO_QUBIT_GATES]
    first, second, further = at[gates], at[2 * gates], at[min(2 * gates + gates // 2, len(at) - 1)]
    if not all(_same(one.op, other.op) for one, other in zip(placed[first:], placed[second:further], strict=False)):
        return None
    last = max(second, max(i for i, each in enumerate(placed) if each.start < end))
    return Amplitudes(placed[: last + 1], (first, second), shifts)


class Amplitudes:
    """The vectors of the errors in some operations, and of the same errors each of `shifts` periods later.

    The two `borders` are the numbers of operations that are one period apart.
    """

    def __init__(self, placed: Sequence[Placed], borders: tuple[int, int], shifts: range) -> None:
        wires = {q: bit for bit, q in enumerate(dict.fromkeys(q for each in placed for q in each.op[1]))}
        self._wires = wires
        self._times: defaultdict[int, list[float]] = defaultdict(lambda: [-math.inf])
        unitary = np.eye(1 << len(wires), dtype=complex)
        self._unitaries = {q: [unitary] for q in wires}
        self._operators: dict[tuple[int, str, int], Complexes] = {}
        ends = []
        for i, ((name, qubits, value), start, stop) in enumerate(placed):
            if i in borders:
                ends.append(unitary)
            unitary = apply_gate(unitary, name, [wires[q] for q in qubits], value)
            for q in qubits if name in (*PULSES, *ECHOED_GATES) else ():
                self._times[q].append((start + stop) / 2 if name in PULSES else start)
                self._unitaries[q].append(unitary)
        period = ends[0].conj().T @ ends[1]
        powers = [np.linalg.matrix_power(period.conj().T, -shifts.start)]
        for _ in shifts[1:]:
            powers.append(powers[-1] @ period)
        self._powers = np.array(powers)

    def vectors(self, errors: Sequence[Sequence[Axis]]) -> Complexes:
        """By [shift, error]: what each product of operators adds to every outcome but the ideal one."""
        moved = []
        for axes in errors:
            states = self._powers[:, :, 0].T
            for axis in axes:
                states = self._operator(axis) @ states
            moved.append(states)
        return (np.array(moved).transpose(2, 0, 1) @ self._powers.conj())[:, :, 1:]

    def _operator(self, axis: Axis) -> Complexes:
        q, name, time = axis
        key = q, name, bisect_right(self._times[q], time) - 1
        if key not in self._operators:
            unitary = self._unitaries[q][key[2]]
            basis, bit = np.arange(len(unitary)), 1 << self._wires[q]
            acted = unitary[basis ^ bit] if name == "x" else np.where(basis & bit, -1, 1)[:, None] * unitary
            self._operators[key] = unitary.conj().T @ acted
        return self._operators[key]


def _same(one: Op, other: Op) -> bool:
    return one[:2] == other[:2] and abs(math.remainder(one[2] - other[2], 2 * math.pi)) < 1e-6
