"""Rewriting a circuit as rotations about XORs of its qubits, whatever gates it was written in.

A diagonal gate is a set of Z rotations, one for each XOR of its qubits, and any gate on one qubit is a Z, an X and a Z
rotation. SWAPs are relabellings. CNOTs that undo each other only change which XOR a rotation is about, and any other
CNOT is a CZ between H gates, so none of the user's own is left to the decoding. Nothing here uses the input's value.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from qhw.compiler import su2
from qhw.compiling.diagonals import Diagonal, diagonalise, euler_rotations, expanded
from qhw.compiling.rotations import NO_ANGLE, OTHER, Axis, Pause, Program, Rotation, bits
from qhw.compiling.source import Source
from qhw.compiling.standard import PAUSES, Gate

_LOOK_BACK = 40  # How many open CNOTs may lie between those that undo each other.


def make_program(source: Source) -> Program:
    """Rewrite a circuit whose delays are in ticks. What cannot change a measurement is left out."""
    gates = list(source.gates)
    closed = drop_closing_barriers(gates)
    gates = [part for gate in gates for part in expanded(gate)]
    frame, undone = _Frame(source.qubits), _undone(gates)
    for number, (name, qubits, values) in enumerate(gates):
        if name in PAUSES:
            frame.pause(Pause(name, values[0] if values else 0.0, number), qubits)
        elif name == "swap":
            frame.swap(*qubits)
        elif number in undone:
            frame.cx(*qubits)
        else:
            frame.apply(diagonalise(name, values), qubits)
    for q in range(source.qubits):
        frame.flush(q)
    reads = [None if q is None else frame.masks["z"][q] for q in source.reads]
    alone = {(axis, mask) for axis, masks in frame.masks.items() for mask in masks}
    kept = _needed([r for r in frame.rotations if r], reads, alone if closed else None)
    return _compact(kept, frame.paulis["x"], reads)


def drop_closing_barriers(gates: list[Gate]) -> bool:
    """Remove the barriers that only measurements follow, which have one of their own. Say if there were any."""
    busy, count = set[int](), len(gates)
    for i in reversed(range(count)):
        if gates[i][0] == "barrier" and busy.isdisjoint(gates[i][1]):
            del gates[i]
        else:
            busy.update(gates[i][1])
    return len(gates) < count


def _undone(gates: Sequence[Gate]) -> set[int]:
    """Find the CNOTs that, with the other gates left out, multiply to a mere permutation of their qubits."""
    found: set[int] = set()
    opened: list[int] = []
    for number, (name, qubits, _) in enumerate(gates):
        if name in (*PAUSES, "swap"):
            opened = [i for i in opened if not set(gates[i][1]) & set(qubits)]
        elif name == "cx":
            opened = [*opened[-_LOOK_BACK:], number]
            rows: dict[int, int] = {}
            taken = []
            for i in reversed(opened):
                control, target = gates[i][1]
                if not rows or control in rows or target in rows:
                    taken.append(i)
                    rows[target] = rows.get(target, 1 << target) ^ rows.setdefault(control, 1 << control)
                    if all(row.bit_count() == 1 for row in rows.values()):
                        found.update(taken)
                        opened = [j for j in opened if j not in found]
                        break
    return found


class _Columns:
    """For each axis and qubit, the set of rotations that act there."""

    def __init__(self) -> None:
        self._sets = {axis: defaultdict[int, int](int) for axis in OTHER}

    def toggle(self, axis: Axis, mask: int, index: int) -> None:
        for q in bits(mask):
            self._sets[axis][q] ^= 1 << index

    def opposed(self, axis: Axis, mask: int) -> int:
        """The rotations that do not commute with this one."""
        found = 0
        for q in bits(mask):
            found ^= self._sets[OTHER[axis]][q]
        return found


class _Frame:
    """The rotations so far, and what follows them: Pauli gates, CNOTs, and then a gate on each qubit.

    Attributes:
        masks: What each qubit's Z and X are before the CNOTs.
        rotations: None stands for one that has cancelled.
    """

    def __init__(self, width: int) -> None:
        self.masks = {axis: [1 << q for q in range(width)] for axis in OTHER}
        self.paulis = dict.fromkeys(OTHER, 0)
        self.rotations: list[Rotation | None] = []
        self._waiting = [su2.IDENTITY] * width
        self._columns = _Columns()
        self._latest: dict[tuple[Axis, int], int] = {}

    def apply(self, gate: Diagonal | None, qubits: Sequence[int]) -> None:
        assert gate is not None
        last = qubits[-1]
        self._waiting[last] = su2.then(self._waiting[last], gate.before)
        for q in qubits if gate.phases else ():
            self.flush(q)
        for among, angle in gate.phases:
            mask = 0
            for i in bits(among):
                mask ^= self.masks["z"][qubits[i]]
            self._rotate("z", mask, angle)
        self._waiting[last] = su2.then(self._waiting[last], gate.after)

    def swap(self, a: int, b: int) -> None:
        self._waiting[a], self._waiting[b] = self._waiting[b], self._waiting[a]
        for masks in self.masks.values():
            masks[a], masks[b] = masks[b], masks[a]

    def cx(self, control: int, target: int) -> None:
        self.flush(control)
        self.flush(target)
        self.masks["z"][target] ^= self.masks["z"][control]
        self.masks["x"][control] ^= self.masks["x"][target]

    def pause(self, pause: Pause, qubits: Sequence[int]) -> None:
        for q in qubits:
            self.flush(q)
        for q in qubits:
            for axis, other in OTHER.items():
                if (self.paulis[axis] & self.masks[other][q]).bit_count() % 2:
                    self.paulis[axis] ^= self.masks[axis][q]
                    self._append(Rotation(axis, self.masks[axis][q], math.pi))
        for q in qubits:
            for axis in OTHER:
                self._append(Rotation(axis, self.masks[axis][q], 0.0, pause))

    def flush(self, q: int) -> None:
        """Turn the gate that waits on a qubit into rotations."""
        if self._waiting[q] != su2.IDENTITY:
            for axis, angle in euler_rotations(self._waiting[q]):
                self._rotate(axis, self.masks[axis][q], angle)
            self._waiting[q] = su2.IDENTITY

    def _rotate(self, axis: Axis, mask: int, angle: float) -> None:
        if (mask & self.paulis[OTHER[axis]]).bit_count() % 2:
            angle = -angle
        index = self._latest.pop((axis, mask), None)
        if index is not None and not self._columns.opposed(axis, mask) >> index and (same := self.rotations[index]):
            angle += same.angle
            self.rotations[index] = None
            self._columns.toggle(axis, mask, index)
        if abs(math.remainder(angle, math.pi)) > NO_ANGLE:
            self._latest[axis, mask] = len(self.rotations)
            self._append(Rotation(axis, mask, math.remainder(angle, math.tau)))
        elif round(angle / math.pi) % 2:
            self.paulis[axis] ^= mask

    def _append(self, rotation: Rotation) -> None:
        self._columns.toggle(rotation.axis, rotation.mask, len(self.rotations))
        self.rotations.append(rotation)


def _needed(
    rotations: Sequence[Rotation], reads: Iterable[int | None], optional: set[tuple[Axis, int]] | None
) -> list[Rotation]:
    """Leave out what commutes with all that follows it. Behind a closing barrier, only `optional` ones may go."""
    later, measured = _Columns(), set(filter(None, reads))
    for index, mask in enumerate(measured):
        later.toggle("z", mask, index)
    kept: list[Rotation] = []
    for rotation in reversed(rotations):
        axis, mask, _, pause = rotation
        if pause or later.opposed(axis, mask) or (optional is not None and (axis, mask) not in optional):
            later.toggle(axis, mask, len(measured) + len(kept))
            kept.append(rotation)
    return kept[::-1]


def _compact(rotations: Sequence[Rotation], flips: int, reads: Sequence[int | None]) -> Program:
    """Number the qubits that are left, and find which rotations have to wait for which."""
    used = 0
    for mask in (*(rotation.mask for rotation in rotations), *filter(None, reads)):
        used |= mask
    place = {q: i for i, q in enumerate(bits(used))}

    def moved(mask: int) -> int:
        return sum(1 << place[q] for q in bits(mask & used))

    rotations = [rotation._replace(mask=moved(rotation.mask)) for rotation in rotations]
    columns, earlier = _Columns(), []
    for index, (axis, mask, _, pause) in enumerate(rotations):
        opposed = columns.opposed(axis, mask)
        earlier.append(opposed & ~(1 << index - 1) if pause and axis == "x" else opposed)
        columns.toggle(axis, mask, index)
    return Program(list(place), rotations, earlier, moved(flips), [read and moved(read) for read in reads])
