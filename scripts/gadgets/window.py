"""The Clifford frames of a window that slides along the wires, and the moves between them.

A Pauli is an integer with two bits for each wire of the window: 1 is X, 2 is Z and 3 is Y. Signs do not decide
what can be played, and are left to `qhw.circuits.qft.tableau`, which also explains the method.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from itertools import combinations, product

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

X, Z, Y = 1, 2, 3
# What each single-qubit Clifford does to I, X, Z and Y, and the one that turns each axis onto Z.
LOCAL = {"H": np.array([0, Z, X, Y]), "S": np.array([0, Y, Z, X])}
_ONTO_Z = {Z: np.arange(4), X: LOCAL["H"], Y: np.array([0, X, Y, Z])}
_LETTER = {X: "X", Y: "Y", Z: "Z"}

# In units of a two-qubit gate, from the medians of a Heron: a pulse's length and error, and an idle qubit's loss.
_PULSE_TIME, _PULSE_LOSS, _IDLE_LOSS = 0.47, 0.13, 0.09
_BEYOND = 2  # Wires past the window whose rotations the score looks ahead to.
_FADING = 0.6  # The weight in the score of each later bit's rotations.

# Whether wires i < j are coupled. Every shape repeats after SHAPE_PERIOD wires.
SHAPES: dict[str, Callable[[int, int], bool]] = {
    "line": lambda i, j: j == i + 1,
    "strip": lambda i, j: j == i + 2 or (j == i + 1 and i % 2 == 0),
    "comb": lambda i, j: (j == i + 1 and i % 3 != 2) or (j == i + 2 and i % 3 == 1),
    "squares": lambda i, j: (i % 3, j - i) in {(0, 1), (0, 2), (1, 2), (2, 1)},
}
SHAPE_PERIOD = {"line": 1, "strip": 2, "comb": 3, "squares": 3}


@dataclass
class Frames:
    """Many states of the search, one in each row.

    Attributes:
        inputs, outputs: Where the input and the output bit of each wire of the window are, as Paulis.
        owed: Which of `Window.pairs` still need their rotation.
        stage: The number of the window's last wire.
        clock, turned: When each wire's last gate ends, and the axis of a rotation that it has played since, or 0.
        loss: What the pulses and the waiting have cost.
    """

    inputs: NDArray[np.int16]
    outputs: NDArray[np.int16]
    owed: NDArray[np.bool_]
    stage: NDArray[np.int16]
    clock: NDArray[np.float32]
    turned: NDArray[np.int8]
    loss: NDArray[np.float32]

    def take(self, rows: NDArray[np.intp]) -> "Frames":
        """Copy some of the states."""
        return Frames(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def join(parts: list["Frames"]) -> "Frames":
        """Put states together."""
        return Frames(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Frames)))


@dataclass(frozen=True)
class Move:
    """A CZ between an axis of wire a and one of wire b, or with no axes an RZZ."""

    a: int
    b: int
    axes: tuple[int, int] | None

    def __str__(self) -> str:
        if self.axes is None:
            return f"{self.a}~{self.b}"
        return f"{_LETTER[self.axes[0]]}{self.a}{_LETTER[self.axes[1]]}{self.b}"


class Window:
    """The rules of the search for one band and shape. `size` is band + 1 or band + 2 wires."""

    def __init__(self, band: int, shape: str, size: int, *, fractional: bool = False) -> None:
        self.band, self.size, self.period = band, size, SHAPE_PERIOD[shape]
        self.pairs = [(i, j) for j in range(band, size) for i in range(j - band, j)]
        # Each table has one entry for each stage modulo the period.
        edges = [
            [(a, b) for a, b in combinations(range(size + _BEYOND), 2) if SHAPES[shape](first + a, first + b)]
            for first in range(1 - size, 1 - size + self.period)
        ]
        axes: list[tuple[int, int] | None] = [(p, q) for p in (Z, X, Y) for q in (Z, X, Y)]
        inside = sorted({edge for phase in edges for edge in phase if edge[1] < size})
        self.moves = [Move(a, b, pair) for a, b in inside for pair in axes + [None] * fractional]
        self._coupled = {edge: np.array([edge in phase for phase in edges]) for edge in inside}
        self._gathering = np.array([_gathering_costs(size + _BEYOND, phase) for phase in edges], dtype=np.float32)
        paulis = np.arange(4**size)
        self._support = sum(((paulis >> 2 * w & 3) > 0) << w for w in range(size)) + np.zeros_like(paulis)
        self._images = {move: _conjugate(paulis, move) for move in self.moves if move.axes}

    def start(self) -> Frames:
        """The state in which only the first wire has entered."""
        blank = np.zeros((1, self.size), np.int16)
        owed, stage, loss = np.zeros((1, len(self.pairs)), bool), np.full(1, -1, np.int16), np.zeros(1, np.float32)
        frames = Frames(blank, blank.copy(), owed, stage, blank.astype(np.float32), blank.astype(np.int8), loss)
        self.slide(frames)
        return frames

    def play(self, frames: Frames, move: Move) -> tuple[Frames, NDArray[np.intp]]:
        """Return the states after a move and the rotations that it allows, and the row that each came from."""
        a, b = move.a, move.b
        rows = np.flatnonzero(self._coupled[a, b][frames.stage % self.period] & (frames.stage + a >= self.size - 1))
        if move.axes is None:
            paulis = np.stack([frames.outputs[rows, i] ^ frames.inputs[rows, j] for i, j in self.pairs], axis=1)
            ready = np.stack([self._ready(frames, k)[rows] for k in range(len(self.pairs))], axis=1)
            ready &= self._support[paulis] == 1 << a | 1 << b
            some = np.flatnonzero(ready.any(axis=1))
            chosen = ready[some].argmax(axis=1)
            rows, pauli = rows[some], paulis[some, chosen]
            after = frames.take(rows)
            after.owed[np.arange(len(rows)), chosen] = False
            self._charge(after, {w: pauli >> 2 * w & 3 for w in (a, b)})
            for w in (a, b):  # As for a CZ, the axis that was used becomes Z.
                for axis in (X, Y):
                    turn_wire(after, w, _ONTO_Z[axis], pauli >> 2 * w & 3 == axis)
        else:
            after, image = frames.take(rows), self._images[move]
            after.inputs, after.outputs = image[after.inputs], image[after.outputs]
            self._charge(after, dict(zip((a, b), move.axes, strict=True)))
        for k, (i, j) in enumerate(self.pairs):
            pauli = after.outputs[:, i] ^ after.inputs[:, j]
            support = self._support[pauli]
            played = self._ready(after, k) & (support & (support - 1) == 0)
            after.owed[played, k] = False
            for w in (a, b):
                here = played & (support == 1 << w)
                after.turned[here, w] = pauli[here] >> 2 * w & 3
        for j in range(self.band, self.size):  # A measurement does not care where a finished input bit is.
            after.inputs[~self._owes(after, j), j] = 0
        if self.size > self.band + 1:
            self._clear_first_wire(after)
        return after, rows

    def _clear_first_wire(self, frames: Frames) -> None:
        """Once the first two output bits owe nothing, any two of their XORs serve. Let one avoid the first wire."""
        owing = frames.owed[:, [k for k, (i, _) in enumerate(self.pairs) if i < 2]].any(axis=1)
        first, second = frames.outputs[:, 0].copy(), frames.outputs[:, 1].copy()
        exchange, add = (~owing & (second & 3 > 0) & (first & 3 == axis) for axis in (0, second & 3))
        frames.outputs[:, 0] = np.where(exchange, second, first)
        frames.outputs[:, 1] = np.where(exchange, first, second ^ first * add)

    def _owes(self, frames: Frames, j: int) -> NDArray[np.bool_]:
        return np.asarray(frames.owed[:, [k for k, pair in enumerate(self.pairs) if pair[1] == j]].any(axis=1))

    def _ready(self, frames: Frames, k: int) -> NDArray[np.bool_]:
        return frames.owed[:, k] & ~self._owes(frames, self.pairs[k][0])

    def _charge(self, frames: Frames, axes: dict[int, int | NDArray[np.int16]]) -> None:
        before, starts = frames.clock.max(axis=1), []
        for w, axis in axes.items():
            turned = frames.turned[:, w]
            pulses = np.where((turned > 0) & (turned != axis), 2, axis != Z)
            frames.loss += _PULSE_LOSS * pulses
            starts.append(frames.clock[:, w] + _PULSE_TIME * pulses)
        end = np.maximum(*starts) + 1
        for w in axes:
            frames.clock[:, w], frames.turned[:, w] = end, 0
        frames.loss += _IDLE_LOSS * (self.band + 1) * np.maximum(end - before, 0)

    def may_slide(self, frames: Frames) -> NDArray[np.bool_]:
        """Whether the first wire's bit is finished, and nothing else is on that wire."""
        others = np.bitwise_or.reduce(frames.inputs[:, 1:] | frames.outputs[:, 1:], axis=1)
        return ~self._owes(frames, self.band) & (others & 3 == 0)

    def blocked(self, frames: Frames) -> NDArray[np.int_]:
        """Once the first wire's rotations are all played, how many other bits keep it from leaving."""
        others = ((frames.inputs[:, 1:] & 3) > 0).sum(axis=1) + ((frames.outputs[:, 1:] & 3) > 0).sum(axis=1)
        return np.asarray(others * ~self._owes(frames, self.band))

    def slide(self, frames: Frames) -> None:
        """Let the first wire out and a new one in, in the states that allow it."""
        rows, last = np.flatnonzero(self.may_slide(frames)), self.size - 1
        frames.stage[rows] += 1
        for table, fresh in ((frames.inputs, Z), (frames.outputs, Y)):
            table[rows, :-1] = table[rows, 1:] >> 2
            table[rows, last] = fresh << 2 * last
        for column in (frames.clock, frames.turned):
            column[rows, :-1] = column[rows, 1:]
            column[rows, last] = 0
        frames.owed[rows, : -self.band] = frames.owed[rows, self.band :]
        frames.owed[rows, -self.band :] = frames.stage[rows, None] >= np.arange(self.band, 0, -1)
        frames.inputs[frames.stage == 0] = 0  # The first bit owes no rotation.

    def unfinished_wires(self, frames: Frames) -> NDArray[np.int_]:
        """How many wires could not be measured as they are."""
        seen = [np.bitwise_or.reduce(1 << (frames.outputs >> 2 * w & 3), axis=1) >> 1 for w in range(self.size)]
        return np.asarray(sum(axes & (axes - 1) > 0 for axes in seen))

    def distance(self, frames: Frames, *, look_ahead: bool) -> NDArray[np.float32]:
        """Estimate the gates that would bring each coming rotation onto one wire, beyond those on a fresh line."""
        phase, total = frames.stage % self.period, np.zeros(len(frames.stage), np.float32)
        for k, (i, j) in enumerate(self.pairs):
            gates = self._gathering[phase, self._support[frames.outputs[:, i] ^ frames.inputs[:, j]]]
            total += _FADING ** (j - self.band) * frames.owed[:, k] * (gates - (j - i))
        for j in range(self.size, self.size + _BEYOND * look_ahead):
            for i in range(j - self.band, self.size):
                gates = self._gathering[phase, self._support[frames.outputs[:, i]] | 1 << j]
                total += _FADING ** (j - self.band) * (gates - (j - i))
        return total

    def keys(self, frames: Frames) -> NDArray[np.uint64]:
        """Hash each state, alike for those that differ by single-qubit gates or by whole periods of the shape."""
        paulis = np.hstack([frames.inputs, frames.outputs])
        key = (frames.owed @ (1 << np.arange(len(self.pairs))) * 8 + frames.stage % self.period).astype(np.uint64)
        for w in range(self.size):
            x, z = ((paulis >> bit & 1) @ (1 << np.arange(2 * self.size)) for bit in (2 * w, 2 * w + 1))
            for row in (np.minimum(np.minimum(x, z), x ^ z), np.maximum(np.maximum(x, z), x ^ z)):
                key = key * np.uint64(0x9E3779B97F4A7C15) + row.astype(np.uint64)
        return key


def turn_wire(frames: Frames, wire: int, images: NDArray[np.int_], rows: NDArray[np.bool_] | slice) -> None:
    """Apply a single-qubit Clifford in some of the states."""
    for table in (frames.inputs, frames.outputs):
        table[rows] = _turned(table[rows], wire, images)


def _turned(paulis: NDArray[np.integer], wire: int, images: NDArray[np.int_]) -> NDArray[np.int_]:
    return np.asarray(paulis & ~(3 << 2 * wire) | images[paulis >> 2 * wire & 3] << 2 * wire)


def _conjugate(paulis: NDArray[np.int_], move: Move) -> NDArray[np.int16]:
    for wire, axis in zip((move.a, move.b), move.axes or (), strict=True):
        paulis = _turned(paulis, wire, _ONTO_Z[axis])
    a, b = 2 * move.a, 2 * move.b
    return np.asarray(paulis ^ (paulis >> a & 1) << b + 1 ^ (paulis >> b & 1) << a + 1, dtype=np.int16)


def _gathering_costs(count: int, edges: list[tuple[int, int]]) -> list[int]:
    """For each set of wires, the gates that gather a Pauli on it onto one: 1 for each wire, and 2 for each gap."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from_no_data(edges)
    sets = [[w for w in range(count) if mask >> w & 1] for mask in range(1 << count)]
    spans = [len(wires) if wires and rx.is_connected(graph.subgraph(wires)) else count + 1 for wires in sets]
    for mask, w in product(reversed(range(1 << count)), range(count)):
        spans[mask] = min(spans[mask], spans[mask | 1 << w])
    return [2 * span - len(wires) - 1 for span, wires in zip(spans, sets, strict=True)]
