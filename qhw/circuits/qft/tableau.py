"""Playing a gadget: Clifford gates that bring each rotation of the banded QFT onto a single wire in its turn.

Between its outer phases, the transform gives each bit j an Rx(pi/2), and each kept pair i < j a ZZ rotation after
i's Rx and before j's. The Rx gates are Clifford, so they can be moved to the end. Pair (i, j) then turns about
Y_i Z_j, and output bit j is the value of Y_j. A tableau follows those Paulis through any Clifford gates. A rotation
costs no two-qubit gate while its Pauli is on one wire, and the measurement none once the outputs have a single
axis on each wire.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from qhw.circuits.gates import Op, Resting, gate, rest
from qhw.circuits.qft.exact import Transform, half_phase, opening_phases

_QUARTER = math.pi / 2
_AXES = {(0, 1): "Z", (1, 0): "X", (1, 1): "Y"}  # By whether a Pauli has an X part and a Z part.


class Stage(NamedTuple):
    """The moves once a wire has entered the window: `step` if another is to come, and `ending` if it is the last.

    Moves are separated by spaces, and number the window's wires from 0. "X1Z2" turns the X axis of wire 1 and the Z
    axis of wire 2 onto Z, by H for X and Rx(pi/2) for Y, and plays a CZ. "0~1" plays the rotation that lies on wires
    0 and 1 as an RZZ. "H1" and "S1" are those gates.
    """

    step: str
    ending: str


class Gadget(NamedTuple):
    """A stage for each wire in turn, of which the last `period` repeat. The window ends at the newest wire."""

    window: int
    period: int
    stages: tuple[Stage, ...]

    def moves(self, count: int) -> Iterator[tuple[str, int]]:
        """Yield each move for `count` wires, with the position of the window's wire 0."""
        opening = len(self.stages) - self.period
        for newest in range(count):
            stage = self.stages[newest if newest < opening else opening + (newest - opening) % self.period]
            for move in (stage.step if newest < count - 1 else stage.ending).split():
                yield move, newest + 1 - self.window

    def gates(self, count: int) -> int:
        """Its two-qubit gates on `count` wires."""
        return sum(len(move) > 2 for move, _ in self.moves(count))

    @property
    def rate(self) -> float:
        """Its two-qubit gates for each further wire."""
        count = len(self.stages)
        return (self.gates(count + self.period) - self.gates(count)) / self.period


def play_gadget(gadget: Gadget, wires: Sequence[int], band: int) -> Transform:
    """Build the measured form of the banded transform. Wire `wires[j]` starts with the bit of cascade j."""
    tableau = _Tableau(wires, band)
    for move, first in gadget.moves(len(wires)):
        if len(move) == 2:
            tableau.turn(first + int(move[1]), move[0])
        elif move[1] == "~":
            tableau.rzz(first + int(move[0]), first + int(move[2]))
        else:
            tableau.cz(first + int(move[1]), move[0], first + int(move[3]), move[2])
    return tableau.close()


class _Tableau:
    """A stabilizer tableau by wires. Bit k of `x[w]`, `z[w]` and `signs` belongs to Pauli k.

    With n wires, Pauli j is the input Z_j, Pauli n + j the output Y_j, and the rotations follow.
    """

    def __init__(self, wires: Sequence[int], band: int) -> None:
        self.wires, self.ops, count = wires, opening_phases(wires), len(wires)
        self.x = [1 << count + j for j in range(count)]
        self.z = [1 << count + j | 1 << j for j in range(count)]
        self.signs = 0
        self.owed: dict[int, tuple[int, int]] = {}  # The pair of each rotation still to be played, in order.
        self.waits_for = [0] * count  # The rotations that come before each bit's Rx, as a mask.
        pairs = [(i, j) for j in range(count) for i in range(max(0, j - band), j)]
        for k, (i, j) in enumerate(pairs, 2 * count):
            self.owed[k] = i, j
            self.waits_for[j] |= 1 << k
            self.x[i] |= 1 << k
            self.z[i] |= 1 << k
            self.z[j] |= 1 << k
        self.finished = 1  # The bits that wait for nothing, as a mask.

    def turn(self, w: int, name: str) -> None:
        """Apply an H, an S, or the gate that takes the axis `name` to Z."""
        x, z = self.x[w], self.z[w]
        if name in ("H", "X"):
            self.x[w], self.z[w], flipped, op = z, x, x & z, gate("h", self.wires[w])
        elif name == "S":
            self.z[w], flipped, op = x ^ z, x & z, gate("p", self.wires[w], angle=_QUARTER)
        elif name == "Y":
            self.x[w], flipped, op = x ^ z, z & ~x, gate("rx", self.wires[w], angle=_QUARTER)
        else:
            return
        self.signs ^= flipped
        self.ops.append(op)

    def cz(self, a: int, axis_a: str, b: int, axis_b: str) -> None:
        """Apply a CZ between two axes, and play the rotations that it leaves on one wire."""
        self.turn(a, axis_a)
        self.turn(b, axis_b)
        self.signs ^= self.x[a] & self.x[b] & (self.z[a] ^ self.z[b])
        self.z[a] ^= self.x[b]
        self.z[b] ^= self.x[a]
        target = self.wires[b]
        self.ops += [gate("h", target), gate("cx", self.wires[a], target), gate("h", target)]
        self._settle(a, b)

    def rzz(self, a: int, b: int) -> None:
        """Play the first rotation that lies on just these two wires."""
        k = next(k for k, support in self._ready(a, b) if len(support) == 2)
        for w in (a, b):
            self.turn(w, self._axis(k, w))
        self.ops.append(gate("rzz", self.wires[a], self.wires[b], angle=self._take(k)))
        self._settle(a, b)

    def _settle(self, a: int, b: int) -> None:
        for k, support in self._ready(a, b):
            if len(support) == 1:
                (w,) = support
                self.ops += _about(self._axis(k, w), gate("p", self.wires[w], angle=self._take(k)))
        for w in (a, b):
            self.ops += self._rest(w)

    def _ready(self, a: int, b: int) -> Iterator[tuple[int, list[int]]]:
        """Yield each rotation whose turn has come and that lies within two wires, with the wires that it is on."""
        on = [x | z for x, z in zip(self.x, self.z, strict=True)]
        on_a, on_b, on[a], on[b] = on[a], on[b], 0, 0
        within = (on_a | on_b) & ~reduce(or_, on)
        while within:
            k = (within & -within).bit_length() - 1
            within &= within - 1
            if k in self.owed and not self.waits_for[self.owed[k][0]]:
                yield k, [w for w, mask in ((a, on_a), (b, on_b)) if mask >> k & 1]

    def _axis(self, k: int, w: int) -> str:
        return _AXES[self.x[w] >> k & 1, self.z[w] >> k & 1]

    def _take(self, k: int) -> float:
        """Strike off a rotation, and return its angle in this tableau."""
        i, j = self.owed.pop(k)
        self.waits_for[j] ^= 1 << k
        self.finished |= (not self.waits_for[j]) << j
        return half_phase(j - i) if self.signs >> k & 1 else -half_phase(j - i)

    def _rest(self, w: int) -> list[Op]:
        """Note what a wire holds. On a Fourier state a finished bit's Y is sharp, and the others' Z are random."""
        count = len(self.wires)
        bits, unsharp = (1 << count) - 1, {}
        for axis, row in (("Z", self.x[w]), ("X", self.z[w]), ("Y", self.x[w] ^ self.z[w])):
            # The axis has Y_j as a factor if it anticommutes with Z_j, and the other way round.
            turning, with_z = row & bits & ~self.finished, row >> count & bits
            if not with_z & ~turning:
                unsharp[axis] = turning.bit_count()
        halves = {axis for axis, factors in unsharp.items() if factors == 1}
        if sharp := [axis for axis, factors in unsharp.items() if not factors]:
            return _about(sharp[0], rest(self.wires[w], Resting.BIT))
        if len(halves) == 2:
            return _about(({"X", "Y", "Z"} - halves).pop(), rest(self.wires[w], Resting.EQUATOR))
        return [rest(self.wires[w], Resting.ENTANGLED)]

    def close(self) -> Transform:
        """Turn each wire's outputs onto Z, and flip the wires that would read the opposite of their XOR."""
        count, bits = len(self.wires), (1 << len(self.wires)) - 1
        for w in range(count):
            outputs = (self.x[w] | self.z[w]) >> count & bits
            self.turn(w, self._axis(count + outputs.bit_length() - 1, w))
        if self.owed or any(x >> count & bits for x in self.x):
            raise ValueError(f"The gadget does not complete the transform on {count} wires.")
        labels = tuple(x & bits for x in self.x)
        for wire, label in zip(self.wires, labels, strict=True):
            if (label & self.signs >> count).bit_count() % 2:
                self.ops.append(gate("rx", wire, angle=math.pi))
        return Transform(self.ops, list(self.wires)[::-1], list(self.wires), labels)


def _about(axis: str, op: Op) -> list[Op]:
    """Apply to another axis what `op` says of Z."""
    (wire,) = op[1]
    if axis == "Y":
        return [gate("rx", wire, angle=_QUARTER), op, gate("rx", wire, angle=-_QUARTER)]
    return [gate("h", wire), op, gate("h", wire)] if axis == "X" else [op]
