"""The matrix product states of many shots, for circuits with too many qubits in play for a state vector."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qhw.simulation.steps import END, Piece
from qhw.simulation.vectors import Amplitudes, Vectors

# A bond keeps all but this much of the state's weight, as a mean over the shots, unless it is at its largest.
_DISCARDED = 3e-5
_MAX_BOND = 16


def line_up(piece: Piece) -> list[int]:
    """Order the qubits so that most gates join neighbours: depth first from an end, with short branches first."""
    near = defaultdict[int, list[int]](list)
    pairs = dict.fromkeys(step.op[:2] for step in piece.steps if step.op[0] != END)
    group = {q: {q} for step in piece.steps for q in step.op[1]}
    for _, (a, b) in sorted(pairs, key=lambda pair: pair[0] == "zz"):  # A spanning tree, of gates where it can be.
        if group[a] is not group[b]:
            near[a].append(b)
            near[b].append(a)
            joined = group[a] | group[b]
            group.update(dict.fromkeys(joined, joined))

    def branch(q: int, parent: int) -> list[int]:
        below = sorted((branch(other, q) for other in near[q] if other != parent), key=len)
        return [q, *(each for part in below for each in part)]

    return branch(branch(min(group), -1)[-1], -1)


class Chains:
    """A line of tensors by [shot, left bond, qubit, right bond], of which two neighbours at a time are `Vectors`.

    The tensors on either side of that block are isometries, so the block alone gives its qubits' probabilities.
    """

    def __init__(self, order: Sequence[int], shots: int) -> None:
        self._rank = {q: place for place, q in enumerate(order)}
        zero = np.zeros((shots, 1, 2, 1), dtype=complex)
        zero[:, 0, 0] = 1
        self._order = list(order)
        self._sites: list[Amplitudes] = [zero] * len(order)
        self._centre = 0
        self._block: Vectors | None = None  # The sites at the centre and after it.

    def focus(self, qubits: Sequence[int]) -> Vectors:
        """Bring one or two qubits into the block, and return it."""
        if self._block is not None and len(self._block.order) == 1:
            self._drop_measured()
        places = sorted(map(self._order.index, qubits))
        if places[-1] - places[0] > 1:
            self._sort()
            places = sorted(map(self._order.index, qubits))
            for place in range(places[0], places[1] - 1):
                self._swap(place)
        if len(self._order) == 1:
            return Vectors(self._sites[0].transpose(2, 1, 3, 0).copy(), self._order)
        if len(places) == 1 and places[0] <= self._centre:
            return self._open(min(places[0], len(self._order) - 2))
        return self._open(places[-1] - 1)

    def _drop_measured(self) -> None:
        assert self._block is not None
        here = slice(self._centre, self._centre + 2)
        self._order[here], self._sites[here] = self._block.order, [self._block.values.transpose(3, 1, 0, 2)]
        self._block = None

    def _sort(self) -> None:
        """Carry back whatever was carried to a distant partner."""
        for last in range(1, len(self._order)):
            while last and self._rank[self._order[last - 1]] > self._rank[self._order[last]]:
                last -= 1
                self._swap(last)

    def _swap(self, place: int) -> None:
        block = self._open(place)
        block.values = block.values.swapaxes(0, 1)
        block.order.reverse()
        self._order[place : place + 2] = block.order

    def _open(self, place: int) -> Vectors:
        if self._block is not None:
            if place == self._centre:
                return self._block
            self._close(self._block, rightward=place > self._centre)
        while not place <= self._centre <= place + 1:
            self._move(rightward=place > self._centre)
        left, right = self._sites[place : place + 2]
        shots, outer, _, bond = left.shape
        joined = (left.reshape(shots, -1, bond) @ right.reshape(shots, bond, -1)).reshape(shots, outer, 2, 2, -1)
        self._centre = place
        self._block = Vectors(np.ascontiguousarray(joined.transpose(2, 3, 1, 4, 0)), self._order[place : place + 2])
        return self._block

    def _close(self, block: Vectors, *, rightward: bool) -> None:
        _, _, before, after, shots = block.values.shape
        matrix = block.values.transpose(4, 2, 0, 1, 3).reshape(shots, 2 * before, 2 * after)
        if rightward:
            left, right = _factor(matrix)
        else:
            right, left = (part.swapaxes(1, 2) for part in _factor(matrix.swapaxes(1, 2)))
        self._sites[self._centre] = left.reshape(shots, before, 2, -1)
        self._sites[self._centre + 1] = right.reshape(shots, -1, 2, after)
        self._centre += rightward
        self._block = None

    def _move(self, *, rightward: bool) -> None:
        here, there = self._centre, self._centre + (1 if rightward else -1)
        # Leftward is rightward in a mirror.
        site, following = (self._sites[i] if rightward else self._sites[i].swapaxes(1, 3) for i in (here, there))
        shots, outer, _, bond = site.shape
        isometry, rest = np.linalg.qr(site.reshape(shots, -1, bond))
        site = isometry.reshape(shots, outer, 2, -1)
        following = (rest @ following.reshape(shots, bond, -1)).reshape(shots, rest.shape[1], 2, -1)
        self._sites[here], self._sites[there] = (
            part if rightward else part.swapaxes(1, 3) for part in (site, following)
        )
        self._centre = there


def _factor(matrix: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
    """An isometry and the rest, through as narrow a bond as will do."""
    weights, vectors = np.linalg.eigh(matrix @ matrix.conj().swapaxes(1, 2))
    discarded = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0).cumsum()
    isometry = np.ascontiguousarray(vectors[:, :, -min(_MAX_BOND, int((discarded > _DISCARDED).sum())) :])
    return isometry, isometry.conj().swapaxes(1, 2) @ matrix
