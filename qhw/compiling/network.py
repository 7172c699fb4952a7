"""Playing a program through a network of CNOTs: each rotation as soon as a single wire holds its XOR."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from qhw.circuits.gates import Op, Resting, gate, rest
from qhw.compiling.drafts import Draft
from qhw.compiling.rotations import NO_ANGLE, OTHER, Axis, Pause, Program, Rotation, bits
from qhw.planning.decoding import Decoding


class Move(NamedTuple):
    """A CNOT from `a` to `b`, or a Z or X rotation of the two wires together, which leaves their XORs as they are."""

    kind: Literal["cx", "z", "x"]
    a: int
    b: int


def is_one_gate(rotation: Rotation) -> bool:
    """Whether a CZ can play it on two wires."""
    return abs(abs(rotation.angle) - math.pi / 2) < NO_ANGLE


def play_network(form: str, program: Program, layout: Sequence[int], moves: Iterable[Move]) -> Draft | None:
    """Start with qubit q on wire `layout[q]`. Return None if the moves leave any rotation unplayed."""
    player = _Player(program, layout)
    for move in moves:
        if not player.due:
            break
        player.move(move)
    return None if player.due else player.draft(form)


class _Player:
    """Sets of rotations are integers. The reads, and then the flips, follow the rotations as further members."""

    def __init__(self, program: Program, layout: Sequence[int]) -> None:
        self._program, self._ops = program, list[Op]()
        count = len(program.rotations)
        self.due = self._all = (1 << count) - 1
        members: list[tuple[Axis, int]] = [(rotation.axis, rotation.mask) for rotation in program.rotations]
        members += [("z", read or 0) for read in program.reads]
        self._on = {axis: [0] * program.width for axis in OTHER}  # What acts on each wire.
        for index, (axis, mask) in enumerate([*members, ("x", program.flips)]):
            for q in bits(mask):
                self._on[axis][layout[q]] |= 1 << index
        self._pauses = defaultdict[Pause, int](int)
        for index, rotation in enumerate(program.rotations):
            if rotation.pause:
                self._pauses[rotation.pause] |= 1 << index
        self._play_singles()

    def move(self, move: Move) -> None:
        kind, a, b = move
        z, x = self._on["z"], self._on["x"]
        if kind == "cx":
            self._ops.append(gate("cx", a, b))
            z[a] ^= z[b]
            x[b] ^= x[a]
        else:
            self._play_pair(kind, a, b)
        self._play_singles()
        for wire in (a, b):
            # A phase flip does nothing if it commutes with every rotation before it, or with every one after it.
            if not x[wire] & self.due or not x[wire] & (self._all ^ self.due):
                self._ops.append(rest(wire, Resting.BIT))

    def _ready(self, index: int) -> bool:
        return bool(self.due >> index & 1) and not self._program.earlier[index] & self.due

    def _wires(self, index: int, axis: Axis) -> list[int]:
        return [wire for wire, members in enumerate(self._on[axis]) if members >> index & 1]

    def _play_singles(self) -> None:
        once = twice = 0
        for z, x in zip(self._on["z"], self._on["x"], strict=True):
            twice |= once & (z | x)
            once |= z | x
        singles = self.due & ~twice
        # In this order, whatever a rotation waits for has been tried before it.
        for index in filter(self._ready, bits(singles)):
            axis, _, angle, pause = self._program.rotations[index]
            if pause is None:
                self._ops.append(gate("r" + axis, *self._wires(index, axis), angle=angle))
                self.due ^= 1 << index
            elif not (group := self._pauses[pause]) & ~singles and all(map(self._ready, bits(group))):
                wires = [wire for member in bits(group) for wire in self._wires(member, "z")]
                self._ops.append(gate(pause.name, *wires, angle=pause.value))
                self.due ^= group

    def _play_pair(self, axis: Axis, a: int, b: int) -> None:
        for index in filter(self._ready, bits(self._on[axis][a] & self._on[axis][b] & self.due)):
            rotation = self._program.rotations[index]
            if rotation.pause or len(self._wires(index, axis)) > 2:
                continue
            ops = [gate("rzz", a, b, angle=rotation.angle)]
            if is_one_gate(rotation):
                ops = [gate("h", b), gate("cx", a, b), gate("h", b)]
                ops += [gate("rz", wire, angle=rotation.angle) for wire in (a, b)]
            turns = [gate("h", a), gate("h", b)] if axis == "x" else []
            self._ops += [*turns, *ops, *turns]
            self.due ^= 1 << index

    def draft(self, form: str) -> Draft:
        count, reads = len(self._program.rotations), range(len(self._program.reads))
        parities = [self._wires(count + j, "z") for j in reads]
        measured = tuple(dict.fromkeys(wire for wires in parities for wire in wires))
        flips = [gate("rx", w, angle=math.pi) for w in self._wires(count + len(reads), "x") if w in measured]
        decoding = Decoding(len(measured), tuple(tuple(sorted(map(measured.index, wires))) for wires in parities))
        return Draft(form, [*self._ops, *flips], measured, decoding)
