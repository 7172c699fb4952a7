"""The gates that a tree of wires allows, and how far each leaves a rotation from being played.

A rotation's *code* is the set of wires that it acts on, and then three bits: whether it is about X, whether it is
ready, with nothing left to wait for, and whether it is also one that a single gate can play on two wires. Bringing it
onto one wire takes a CNOT for each further wire of its set, and two for each wire that lies between them.
"""

import numpy as np
from numpy.typing import NDArray

from qhw.compiling.network import Move
from qhw.graphs.walk import Cover

Codes = NDArray[np.int64]
Distances = NDArray[np.float32]

DUE = 1.5  # What an unplayed rotation counts besides its distance.
_POWER = 0.7  # Below 1, so that bringing a near rotation nearer counts for more than a far one.
_TABLE_WIDTH = 10  # Up to here, working out every code at once is quicker than those of each step.


class Tree:
    """The moves on a shape from `find_shapes`: the CNOTs first, and then the rotations of two wires.

    Attributes:
        a, b: Each move's wires.
        plays: The code that each move plays, or -1 for a CNOT.
    """

    def __init__(self, shape: Cover[int]) -> None:
        # Each leads away from wire 0, after the one that leads to it.
        edges = sorted(((min(edge), max(edge)) for edge in shape.edges), key=max)
        self.width = len(edges) + 1
        self.x_bit, self.ready_bit, self.direct_bits = 1 << self.width, 2 << self.width, 6 << self.width
        self.cnots = 2 * len(edges)
        self.moves = [Move("cx", *pair) for edge in edges for pair in (edge, edge[::-1])]
        self.moves += [move for edge in edges for move in (Move("z", *edge), Move("x", *edge))]
        kinds, self.a, self.b = map(np.array, zip(*self.moves, strict=True))
        self._control, self._target = (kinds == "cx") << self.a, (kinds == "cx") << self.b
        pair = 1 << self.a | 1 << self.b | (kinds == "x") * self.x_bit | self.direct_bits
        self.plays = np.where(kinds == "cx", -1, pair)
        beyond = [1 << wire for wire in range(self.width)]
        for near, far in reversed(edges):
            beyond[near] |= beyond[far]
        self._beyond = np.array(beyond[1:])[:, None]  # The wires on the far side of each edge.
        self._values = np.array([*np.arange(2 * self.width + 2) ** _POWER, -DUE], dtype=np.float32)
        self._table = self._work_out(np.arange(8 << self.width)) if self.width <= _TABLE_WIDTH else None

    def after(self, codes: Codes, moves: Codes) -> Codes:
        """Each row of codes after its move. A CNOT spreads Z from its target to its control, and X the other way."""
        control, target = self._control[moves, None], self._target[moves, None]
        return codes ^ np.where(codes & self.x_bit, (codes & control != 0) * target, (codes & target != 0) * control)

    def ahead(self, codes: Codes) -> Distances:
        """Each code's distance after each move and then after none, along a new last axis. A played one has -DUE."""
        if self._table is not None:
            return self._table.take(codes, axis=0)
        distinct, where = np.unique(codes, return_inverse=True)
        return self._work_out(distinct).take(where.reshape(codes.shape), axis=0)

    def _work_out(self, codes: Codes) -> Distances:
        wires = codes & self.x_bit - 1
        holds = (wires >> np.arange(self.width)[:, None] & 1).astype(bool)
        inside = wires & self._beyond
        spans = (inside != 0) & (inside != wires)  # Whether an edge lies between wires of the set.
        gates = 2 * spans.sum(axis=0) + 1 - holds.sum(axis=0)
        degree = np.zeros(holds.shape, dtype=np.int8)
        for edge, spanned in enumerate(spans):
            degree[[self.a[2 * edge], self.b[2 * edge]]] += spanned
        # Each CNOT either drops a wire from the set or adds one, wherever the wire at its other end is in the set.
        a, b = self.a[: self.cnots], self.b[: self.cnots]
        dropping = np.where(degree == 1, -1, 1)  # An end goes, or a gap opens.
        change = np.where(holds, dropping, np.where(degree > 0, -1, 1)).astype(np.int8)
        ahead = np.tile(gates.astype(np.int8), (len(self.moves) + 1, 1))
        ahead[: self.cnots] += np.where(codes & self.x_bit, holds[a] * change[b], holds[b] * change[a])
        ahead[:-1][codes == self.plays[:, None]] = 0
        ahead[(ahead == 0) & (codes & self.ready_bit != 0)] = -1
        return self._values.take(ahead.T)
