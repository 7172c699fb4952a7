"""The banded QFT for any band on any caterpillar, by ladders of CNOTs out and back.

Each wire holds the XOR of its bit with that of its neighbour toward the newest one, the root. A ladder out from the
root leaves each recent bit XOR the newest, which is where their phase goes, and the ladder back restores the wires.
"""

import math
from collections.abc import Sequence

from qhw.circuits.gates import Resting, gate, rest
from qhw.circuits.qft.exact import Transform, half_phase, opening_phases, own_phase
from qhw.graphs.walk import Cover


class _Labels:
    """Wires, by the cascade whose bit they start with, and the XOR that each holds. Plays what the XORs allow."""

    def __init__(self, wires: Sequence[int], band: int, reach: int | None = None) -> None:
        self.wires, self.ops = wires, opening_phases(wires, reach)
        self.labels = [1 << j for j in range(len(wires))]
        self.holders = [{j} for j in range(len(wires))]  # The wires whose label has each bit.
        self.owed = [set(range(max(0, j - band), j)) for j in range(len(wires))]
        self.turned = 0  # How many bits have had their Rx.
        self._turn()

    def cx(self, control: int, target: int) -> None:
        self.ops.append(gate("cx", self.wires[control], self.wires[target]))
        added = self.labels[control]
        self.labels[target] ^= added
        while added:
            self.holders[(added & -added).bit_length() - 1] ^= {target}
            added &= added - 1
        self._phase(target)
        self._turn(control, target)

    def rzz(self, a: int, b: int) -> None:
        self.ops.append(gate("rzz", self.wires[a], self.wires[b], angle=self._take(self.labels[a] ^ self.labels[b])))
        self._turn(a, b)

    def _take(self, label: int) -> float:
        """Strike off the phase of the pair that a label is the XOR of, and return it. It is 0 if none is due."""
        i, j = (label & -label).bit_length() - 1, label.bit_length() - 1
        if label.bit_count() != 2 or i >= self.turned or i not in self.owed[j]:
            return 0.0
        self.owed[j].remove(i)
        return -half_phase(j - i)

    def _phase(self, at: int) -> None:
        if angle := self._take(self.labels[at]):
            self.ops.append(gate("p", self.wires[at], angle=angle))

    def _turn(self, *touched: int) -> None:
        while (j := self.turned) < len(self.wires) and not self.owed[j] and len(self.holders[j]) == 1:
            (at,) = self.holders[j]
            self.ops.append(gate("rx", self.wires[at], angle=math.pi / 2))
            self.turned += 1
            self._phase(at)
        for at in touched:
            # On a Fourier state, a bit without its Rx is on the equator, and entangles the wires that share it.
            open_bits = [j for j in (self.turned, self.turned + 1) if self.labels[at] >> j & 1]
            alone = all(len(self.holders[j]) == 1 for j in open_bits)
            holding = Resting.ENTANGLED if not alone else Resting.EQUATOR if open_bits else Resting.BIT
            self.ops.append(rest(self.wires[at], holding))


def ladder_transform(cover: Cover[int], band: int, *, fractional: bool = False) -> Transform:
    """The measured form along a walk without revisits: 2 band - 1 gates for a hop, and about two more for a side.

    With `fractional`, the far end of a ladder is one RZZ instead of two CNOTs.
    """
    wires = cover.vertices
    state, root = _Labels(wires, band), 0
    bit = list(range(len(wires)))  # The bit that each wire holds beside its neighbour's.
    behind: list[list[int]] = [[] for _ in wires]  # Each wire's neighbours away from the root.
    for j, step in enumerate(cover.steps(), 1):
        near = [(root, w) for w in behind[root]]
        rungs = list(near)
        for _, w in rungs:
            rungs += [(w, beyond) for beyond in behind[w] if bit[beyond] >= j - band]
        far, inner = rungs[len(near) :], {w for w, _ in rungs}
        ends = [rung for rung in far if fractional and rung[1] not in inner]
        far = [rung for rung in far if rung not in ends]
        for rung in [(j, root), *near, *far]:
            state.cx(*rung)
        for rung in ends:
            state.rzz(*rung)
        for rung in reversed(far):
            state.cx(*rung)
        if step.kind == "hop" or j == len(wires) - 1:
            closing, behind[j], root = near, [root], j
        else:  # A SWAP brings the new bit to the root, whose near wires hold it already.
            closing, bit[j], bit[root] = [(root, j), (j, root), (root, j)], bit[root], j
            behind[root].append(j)
        for rung in closing:
            state.cx(*rung)
    for w in behind[root]:
        state.cx(root, w)
    return Transform(state.ops, wires[::-1], wires, tuple(state.labels))


def banded_unitary(wires: Sequence[int], band: int, *, keep_phases: bool = True) -> Transform:
    """The banded QFT on a line of wires as a unitary, in at most band (2n - band - 1) CNOTs.

    Args:
        keep_phases: Drop only the two-qubit part of a distant rotation, which quarters the error. False drops
            all of it, as Qiskit's `approximation_degree` = n - 1 - band does.
    """
    reach = len(wires) if keep_phases else band
    state = _Labels(wires, band, reach)
    for j in range(1, len(wires)):
        out = range(j, max(0, j - band), -1)
        # A band of 1 restores each wire at once. A wider one keeps the XOR of neighbours until the end.
        for k in [*out, *out[: 0 if band > 1 else None : -1]]:
            state.cx(k, k - 1)
    for k in range(len(wires) - 1, 0, -1) if band > 1 else ():
        state.cx(k, k - 1)
    closing = [gate("p", q, angle=own_phase(min(r, reach)) + math.pi / 2) for r, q in enumerate(reversed(wires))]
    return Transform([*state.ops, *closing], list(wires)[::-1], list(wires))
