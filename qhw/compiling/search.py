"""A beam search for a short network of CNOTs that plays a program on a tree of wires.

Every step adds one gate to every state, and keeps the states with the fewest rotations left and the next ones nearest.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from qhw.compiling.drafts import Draft
from qhw.compiling.network import is_one_gate, play_network
from qhw.compiling.rotations import Program
from qhw.compiling.trees import DUE, Codes, Tree
from qhw.graphs.walk import Cover

Flags = NDArray[np.bool_]

MAX_WIDTH, MAX_ROTATIONS = 30, 2000

_BEAM, _BEAM_WIRES, _BEAM_STEPS = 200, 700, 32_000  # The most states: at once, times their wires, and times the steps.
_LAYOUTS, _RANDOM_WIDTH = 200, 8  # Random starts. On more qubits they crowd out better ones, by an easy beginning.
_HORIZONS = (0.5, 2, 8)  # How many interactions for each qubit a spectral layout looks ahead.
_WINDOW = 48  # How many of the rotations that are left it looks at.
_DEPTH = 0.05  # How much of the cost of waiting counts before the end.
_PATIENCE, _URGENCY = 3, 0.1  # After so many steps without progress, it looks less far ahead with each further one.
_STALL = 4  # It gives up after this many such steps for each wire.
_GRACE = 40  # Or when it is so many steps behind the pace that it needs.
_OVERTIME = 2  # Steps after the first state is finished, in which a shallower one may follow.
_KEPT, _LONG = 2, 100  # Networks that are returned. Of longer ones, only the best is ever lowered.


@dataclass
class _Beam:
    """The states, by row: each rotation's code and whether it is still due, and each wire's depth."""

    codes: Codes
    due: Flags
    clock: Codes
    played: Codes  # The code that the last move played.


class Search:
    """Searches for the networks of one program, which has at most `MAX_WIDTH` qubits and `MAX_ROTATIONS`.

    Args:
        idle_share: What a wire loses by waiting for the time of a gate, as a share of what a gate loses.
        fractional: Whether one gate plays a rotation of two wires by any angle.

    Attributes:
        steps: How many it has taken in all.
    """

    def __init__(self, program: Program, idle_share: float, *, fractional: bool) -> None:
        self._program, self._layer_cost, self.steps = program, idle_share * program.width, 0
        levels, ancestors = _ancestry(program)
        order, size = np.argsort(levels, kind="stable"), -(-len(levels) // 8)
        packed = np.frombuffer(b"".join(ancestors[i].to_bytes(size, "little") for i in order), np.uint8)
        # By [earlier, later], with the rotations in order of their levels.
        self._waits = np.unpackbits(packed.reshape(-1, size), axis=1, bitorder="little")[:, order].T
        rotations = [program.rotations[i] for i in order]
        self._about_x = np.array([r.axis == "x" for r in rotations])
        self._direct = np.array([not r.pause and (fractional or is_one_gate(r)) for r in rotations])
        self._qubits = np.array([r.mask for r in rotations]) >> np.arange(program.width)[:, None] & 1
        # The parts of a pause share a number, and are played together.
        self._group = np.array([r.pause.number if r.pause else -1 - i for i, r in enumerate(rotations)])
        self._random = np.random.default_rng(0)
        self._salt = self._random.integers(1, 2**62, len(rotations))
        self._layouts = _layouts(self._qubits, self._random)

    def drafts(self, shape: Cover[int], most_gates: int, decay: float) -> list[Draft]:
        """Return the best networks found, or none if it finds none of at most `most_gates`.

        Args:
            decay: A rotation counts this much less for each one that it still waits for.
        """
        tree, layouts = Tree(shape), self._layouts
        codes = (1 << layouts) @ self._qubits | self._about_x * tree.x_bit
        beam = _Beam(codes, np.ones(codes.shape, dtype=bool), np.zeros_like(layouts), np.full(len(codes), -1))
        history: list[tuple[Codes, Codes]] = []  # For each step, each state's parent and move.
        finished: list[tuple[float, int, int]] = []
        seen: set[int] = set()
        size = min(_BEAM, _BEAM_WIRES // tree.width, _BEAM_STEPS // max(1, most_gates))
        fewest, stalled = codes.shape[1] + 1, 0
        while True:
            window, blockers = self._play(beam, tree)
            left, step = beam.due.sum(axis=1), len(history)
            for row in map(int, np.flatnonzero(left == 0)):
                finished.append((step + self._layer_cost * beam.clock[row].max(), step, row))
                most_gates = min(most_gates, step + _OVERTIME)
            fewest, stalled = (left.min(), 0) if left.min() < fewest else (fewest, stalled + 1)
            behind = step > _GRACE + most_gates * (1 - fewest / codes.shape[1])
            if step >= most_gates or behind or stalled > _STALL * tree.width:
                break
            urgency = 1 + _URGENCY * max(0, stalled - _PATIENCE)
            scores = self._score(beam, tree, window, blockers, decay / urgency)
            parents, moves = self._select(beam, tree, window, scores, seen, size)
            if not len(parents):
                break
            beam = _advance(beam, tree, window[0], parents, moves)
            history.append((parents, moves))
        self.steps += len(history)
        drafts = []
        for _, step, row in sorted(finished)[: _KEPT if len(history) <= _LONG else 1]:
            path = []
            for parents, moves in reversed(history[:step]):
                path.append(tree.moves[moves[row]])
                row = parents[row]
            drafts.append(play_network("parities", self._program, layouts[row].tolist(), reversed(path)))
        return [draft for draft in drafts if draft]

    def _play(self, beam: _Beam, tree: Tree) -> tuple[Codes, NDArray[np.float32]]:
        """Strike off all that can be played without a further gate.

        Return the rotations to look at, and how many others each of them still waits for.
        """
        left = np.flatnonzero(beam.due.any(axis=0))
        window = left[: _WINDOW + np.count_nonzero(self._group[left[_WINDOW:]] == self._group[left[:_WINDOW][-1]])]
        waits, group = self._waits[window][:, window].astype(np.float32), self._group[window]
        codes, due = beam.codes[:, window], beam.due[:, window]
        if (beam.played >= 0).any():
            due &= (codes | self._direct[window] * tree.direct_bits != beam.played[:, None]) | (due @ waits > 0)
        wires = codes & tree.x_bit - 1
        spread = due & (wires & wires - 1 != 0)
        due &= spread @ (waits + (group[:, None] == group)) > 0
        beam.due[:, window] = due
        return window, due @ waits

    def _score(
        self, beam: _Beam, tree: Tree, window: Codes, blockers: NDArray[np.float32], decay: float
    ) -> NDArray[np.float64]:
        """Rate each move of each state. Less is better."""
        due, left = beam.due[:, window], beam.due.sum(axis=1)
        ready = (due & (blockers == 0)) * np.where(self._direct[window], tree.direct_bits, tree.ready_bit)
        weights = due * np.float32(decay) ** blockers
        ahead = (weights[:, None, :] @ tree.ahead(beam.codes[:, window] | ready))[:, 0]
        depth = np.maximum(
            np.maximum(beam.clock[:, tree.a], beam.clock[:, tree.b]) + 1, beam.clock.max(axis=1)[:, None]
        )
        scores = ahead[:, :-1] + DUE * left[:, None] + _DEPTH * self._layer_cost * depth
        scores[:, tree.cnots :][ahead[:, tree.cnots : -1] > ahead[:, -1:] - DUE] = np.inf  # It would play nothing.
        scores[left == 0] = np.inf
        return scores

    def _select(
        self, beam: _Beam, tree: Tree, window: Codes, scores: NDArray[np.float64], seen: set[int], size: int
    ) -> tuple[Codes, Codes]:
        """Choose the best moves that lead to states not met before. Return their states' rows, and the moves."""
        # Rounding makes ties fall alike on every machine.
        flat, count = scores.round(3).ravel(), min(3 * size, scores.size - 1)
        best = np.flatnonzero(flat <= min(np.partition(flat, count)[count], 1e30))
        best = best[np.argsort(flat[best], kind="stable")[:count]]
        parents, moves = np.divmod(best, scores.shape[1])
        codes = tree.after(beam.codes[:, window][parents], moves) * beam.due[:, window][parents]
        kept = []
        for i, key in enumerate((codes @ self._salt[window] + tree.plays[moves]).tolist()):
            if key not in seen:
                seen.add(key)
                kept.append(i)
                if len(kept) == size:
                    break
        return parents[kept], moves[kept]


def _layouts(qubits: Codes, random: np.random.Generator) -> Codes:
    """Rows of wires for the qubits to start on, given which rotations act on each.

    They are in the order of their numbers, of their first interactions, along the spectral axis of the earlier
    interactions, and at random.
    """
    joint = qubits[:, qubits.sum(axis=0) > 1]
    width, count = joint.shape
    keys = [np.arange(width), joint.argmax(axis=1) if count else np.arange(width)]
    for horizon in _HORIZONS:
        ties = joint * np.exp(-np.arange(count) / (horizon * width)) @ joint.T + 1e-6
        keys.append(np.linalg.eigh(np.diag(ties.sum(axis=0)) - ties)[1][:, 1].round(9))
    ordered = np.argsort(np.argsort([*keys, *(-key for key in keys)], kind="stable"))
    shuffled = random.permuted(np.tile(ordered[0], (_LAYOUTS if width <= _RANDOM_WIDTH else 0, 1)), axis=1)
    return np.unique(np.vstack([ordered, shuffled]), axis=0)


def _advance(beam: _Beam, tree: Tree, first: int, parents: Codes, moves: Codes) -> _Beam:
    codes, clock = beam.codes[parents], beam.clock[parents]
    codes[:, first:] = tree.after(codes[:, first:], moves)
    a, b = ((np.arange(len(moves)), wires[moves]) for wires in (tree.a, tree.b))
    clock[a] = clock[b] = np.maximum(clock[a], clock[b]) + 1
    return _Beam(codes, beam.due[parents], clock, tree.plays[moves])


def _ancestry(program: Program) -> tuple[list[int], list[int]]:
    """For each rotation, the longest chain and the set of all that must be played before it. A pause is one link."""
    levels: list[int] = []
    ancestors: list[int] = []
    wholes: list[int] = []  # Each rotation with the other parts of its pause.
    for _, group in groupby(range(len(program.rotations)), key=lambda i: program.rotations[i].pause or i):
        members = list(group)
        earlier = level = found = 0
        for i in members:
            earlier |= program.earlier[i]
        while earlier:  # The latest first, whose own ancestors are most of the others.
            latest = earlier.bit_length() - 1
            found |= ancestors[latest] | wholes[latest]
            level = max(level, levels[latest] + 1)
            earlier &= ~found
        levels += [level] * len(members)
        ancestors += [found] * len(members)
        wholes += [sum(1 << i for i in members)] * len(members)
    return levels, ancestors
