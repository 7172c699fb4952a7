"""The banded QFT along a line: only cascades at most `band` apart interact.

Each wire holds an XOR of bits, its label. CNOTs change the labels, and each rotation is played as soon as a
wire has the label that it needs.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import count as count_from

from qhw.circuits.gates import Op, Resting, gate, rest
from qhw.circuits.qft import Transform, half_phase, own_phase

# For a band: the first CNOTs, those that repeat, and how far each repeat moves along the line.
_GADGETS = {
    3: ("10 21 10 12 32 21 10 10 21 43 32 12", "34 54 43 32 32 43 65 54 34", 2),
    4: ("10 21 10 10 32 21 01 21 43 32 21 01", "34 54 23 43 32 21 21 32 43 65 54 43 23 43 54 76 65 54 34", 3),
}


class _Frame:
    def __init__(self, wires: Sequence[int], band: int, reach: int) -> None:
        self.wires, self.band, self.reach = wires, band, reach
        self.labels = [1 << j for j in range(len(wires))]
        self.holders = [{j} for j in range(len(wires))]
        self.owed = [set(range(max(0, j - band), j)) for j in range(len(wires))]
        self.turned = 0
        self.ops: list[Op] = [
            gate("p", wire, angle=own_phase(min(j, reach)) + math.pi / 2) for j, wire in enumerate(wires)
        ]
        self._advance()

    def cx(self, control: int, target: int) -> None:
        self.ops.append(gate("cx", self.wires[control], self.wires[target]))
        self.labels[target] ^= self.labels[control]
        label = self.labels[control]
        while label:
            self.holders[(label & -label).bit_length() - 1] ^= {target}
            label &= label - 1
        self._phase(target)
        self._advance()
        for at in (control, target):
            self.ops.append(rest(self.wires[at], Resting.EQUATOR if self.labels[at] >> self.turned else Resting.BIT))

    def _phase(self, at: int) -> None:
        label = self.labels[at]
        i, j = (label & -label).bit_length() - 1, label.bit_length() - 1
        if label.bit_count() == 2 and i < self.turned and i in self.owed[j]:
            self.owed[j].remove(i)
            self.ops.append(gate("p", self.wires[at], angle=-half_phase(j - i)))

    def _advance(self) -> None:
        while (j := self.turned) < len(self.wires) and not self.owed[j] and len(self.holders[j]) == 1:
            (at,) = self.holders[j]
            self.ops.append(gate("rx", self.wires[at], angle=math.pi / 2))
            self.turned += 1
            self._phase(at)


def _ladder(count: int, band: int) -> Iterator[tuple[int, int]]:
    for j in range(1, count):
        out = [(k, k - 1) for k in range(j, max(0, j - band), -1)]
        yield from out
        yield from out[: 0 if band > 1 else None : -1]
    if band > 1:
        yield from ((k, k - 1) for k in range(count - 1, 0, -1))


def _moves(count: int, band: int) -> Iterator[tuple[int, int]]:
    if band not in _GADGETS:
        yield from _ladder(count, band)
        return
    first, repeat, step = _GADGETS[band]
    yield from ((int(m[0]), int(m[1])) for m in first.split())
    for shift in count_from(0, step):
        yield from ((int(m[0]) + shift, int(m[1]) + shift) for m in repeat.split())


def banded_transform(wires: Sequence[int], band: int) -> Transform:
    """The banded QFT on a line of wires, to be measured: its `labels` say which XOR each wire holds."""
    frame = _Frame(wires, band, len(wires))
    for move in _moves(len(wires), band):
        if frame.turned == len(wires):
            break
        if max(move) < len(wires):
            frame.cx(*move)
    return Transform(frame.ops, list(wires)[::-1], list(wires), tuple(frame.labels))


def banded_unitary(wires: Sequence[int], band: int, *, keep_phases: bool = True) -> Transform:
    """The banded QFT on a line of wires as a unitary, in at most band (2n - band - 1) CNOTs.

    Args:
        keep_phases: Drop only the two-qubit part of a distant rotation, which quarters the error. False drops
            all of it, as Qiskit's `approximation_degree` = n - 1 - band does.
    """
    reach = len(wires) if keep_phases else band
    frame = _Frame(wires, band, reach)
    for move in _ladder(len(wires), band):
        frame.cx(*move)
    closing = [gate("p", q, angle=own_phase(min(r, reach)) + math.pi / 2) for r, q in enumerate(reversed(wires))]
    return Transform([*frame.ops, *closing], list(wires)[::-1], list(wires))
