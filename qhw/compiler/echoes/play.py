"""Playing X pulses in a scheduled circuit's waits, without changing what it computes.

Each wire carries a *frame*: whether its state is flipped against the plain circuit's. An X toggles the frame. An SX or
RX leaves it either way at no cost, by turning the other way round, so one X can echo a wait, and often none is needed.
An ECR does the same for its target, between two Rz. A frame passes through Rz, CZ, ECR and CX, and through an RZZ
whose wires are both flipped. Before anything else it must be undone.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.su2 import TOLERANCE
from qhw.devices.rates import Rates

# Where in a wait its X pulses have their middles, as shares of its length.
Pattern = tuple[float, ...]


class Place(NamedTuple):
    """A wait or a turn: its wire, how many two-qubit gates that wire has had, and which one since then it is.

    In a circuit that repeats, the gates count from 1 again in each period.
    """

    wire: int
    gates: int
    ordinal: int


@dataclass(frozen=True)
class Echoes:
    """What to play where. A place that is not listed stays as it is.

    Attributes:
        patterns: The X pulses of a wait, in place of any that it had.
        flipped: The turns after which the frame is flipped.
        period: For a circuit that repeats, each wire's two-qubit gates in one period. A wire leaves the pattern at its
            last turn, so that it ends unflipped wherever the circuit stops.
    """

    patterns: Mapping[Place, Pattern] = field(default_factory=dict)
    flipped: frozenset[Place] = frozenset()
    period: Mapping[int, int] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Wait:
    """Delays and X pulses that follow each other on a prepared wire.

    Attributes:
        middles: Those of the X pulses that it has already, in ticks from its start.
        last: Whether the wire has had its last gate, so that a phase no longer matters to it.
    """

    place: Place
    ticks: int = 0
    middles: tuple[float, ...] = ()
    last: bool = False

    @property
    def pattern(self) -> Pattern:
        """The pattern that it has already."""
        return tuple(middle / max(1, self.ticks) for middle in self.middles)


class Turn(NamedTuple):
    """An SX, an RX, an ECR on its target, or the X that prepares a wire."""

    op: Op
    place: Place


def find_waits(ops: Iterable[Op], rates: Rates, period: Mapping[int, int]) -> list[Op | Wait | Turn]:
    """Gather a scheduled circuit's delays and X pulses into waits. An "x" that remains takes no time."""
    items: list[Op | Wait | Turn] = []
    gates: defaultdict[int, int] = defaultdict(int)
    since_gate: defaultdict[int, list[Wait | Turn]] = defaultdict(list)
    prepared: set[int] = set()

    def place(q: int, kind: type) -> Place:
        count = (gates[q] - 1) % period[q] + 1 if gates[q] and period.get(q) else gates[q]
        return Place(q, count, sum(isinstance(item, kind) for item in since_gate[q]))

    opened: dict[int, Wait] = {}
    for op in ops:
        name, qubits, value = op
        q = qubits[0]
        if name in ("delay", "x") and q in prepared:
            if q not in opened:
                opened[q] = Wait(place(q, Wait))
                since_gate[q].append(opened[q])
                items.append(opened[q])
            wait = opened[q]
            if name == "x":
                wait.middles += (wait.ticks + rates.pulse_ticks[q] / 2,)
                items.append(op)
            wait.ticks += rates.pulse_ticks[q] if name == "x" else int(value)
        elif name in ("sx", "rx", "x"):
            prepared.add(q)
            opened.pop(q, None)
            since_gate[q].append(Turn(op, place(q, Turn)))
            items.append(since_gate[q][-1])
        else:
            items.append(op)
            for q in qubits if name not in ("rz", "along", "delay") else ():
                opened.pop(q, None)
                if name in MEASUREMENTS:
                    prepared.discard(q)
                elif name != "barrier":
                    prepared.add(q)
                    gates[q] += 1
                    since_gate[q].clear()
            if name == "ecr":
                items[-1] = Turn(op, place(qubits[1], Turn)._replace(ordinal=-1))
    for own in since_gate.values():
        for item in reversed(own):
            if isinstance(item, Turn):
                break
            item.last = True
    return items


def pulse_starts(pattern: Pattern, ticks: int, pulse: int, alignment: int) -> list[int]:
    """When each pulse of a pattern starts in a wait, on the device's grid. The pulses must fit."""
    starts, free = [], 0
    for i, share in enumerate(pattern):
        wanted = round((share * ticks - pulse / 2) / alignment) * alignment
        starts.append(min(max(wanted, free), ticks - (len(pattern) - i) * pulse))
        free = starts[-1] + pulse
    return starts


def play_echoes(ops: Iterable[Op], echoes: Echoes, rates: Rates) -> tuple[list[Op], bool]:
    """Return a scheduled circuit with its echoes, and whether every gate has kept its time.

    Where a pattern leaves a frame that must be undone, that takes one more X.
    """
    player, items = _Player(rates), find_waits(ops, rates, echoes.period)
    ends = {item.place.wire: i for i, item in enumerate(items) if echoes.period and isinstance(item, Turn)}
    for i, item in enumerate(items):
        if isinstance(item, Wait):
            plain = item.last or i > ends.get(item.place.wire, i)
            player.wait(item, None if plain else echoes.patterns.get(item.place))
        elif isinstance(item, Turn):
            play = player.ecr if item.op[0] == "ecr" else player.turn
            play(item.op, item.place in echoes.flipped and i != ends.get(item.place.wire))
        else:
            player.other(item)
    for wire in sorted(player.flipped):
        player.undo(wire)
    return [op for op in player.ops if op], player.on_time


class _Player:
    def __init__(self, rates: Rates) -> None:
        self.ops: list[Op | None] = []
        self.flipped: set[int] = set()
        self.on_time = True
        self._rates = rates
        self._last_rz: dict[int, tuple[int, float]] = {}  # An Rz that later ones may join: its index and angle.

    def _rz(self, q: int, angle: float) -> None:
        if q not in self._last_rz:
            self._last_rz[q] = len(self.ops), angle
            self.ops.append(("rz", (q,), angle))
            return
        index, before = self._last_rz[q]
        total = math.remainder(before + angle, 2 * math.pi)
        self._last_rz[q] = index, total
        self.ops[index] = ("rz", (q,), total) if abs(total) > TOLERANCE else None

    def _pulse(self, op: Op) -> None:
        for q in op[1]:
            self._last_rz.pop(q, None)
        self.ops.append(op)

    def undo(self, q: int) -> None:
        if q in self.flipped:
            self._pulse(("x", (q,), 0.0))
            self.flipped.remove(q)
            self.on_time = False

    def wait(self, wait: Wait, pattern: Pattern | None) -> None:
        q, pulse, now = wait.place.wire, self._rates.pulse_ticks[wait.place.wire], 0
        if pattern is None or len(pattern) * pulse > wait.ticks:
            pattern = wait.pattern
        for start in pulse_starts(pattern, wait.ticks, pulse, self._rates.calibration.alignment):
            self.ops.append(("delay", (q,), start - now) if start > now else None)
            self._pulse(("x", (q,), 0.0))
            self.flipped ^= {q}
            now = start + pulse
        self.ops.append(("delay", (q,), wait.ticks - now) if wait.ticks > now else None)

    def turn(self, op: Op, flipped: bool) -> None:
        name, (q,), angle = op
        if name == "x" or flipped == (q in self.flipped):
            self._pulse(op)
            return
        self.flipped ^= {q}
        if name == "rx":
            self._pulse((name, (q,), angle - math.copysign(math.pi, angle)))
        else:  # X SX is SX about the opposite axis.
            self._rz(q, math.pi)
            self._pulse(op)
            self._rz(q, math.pi)

    def ecr(self, op: Op, flipped: bool) -> None:
        """A flipped control flips the target, and so does a Z on either side of the gate, with one on the control."""
        control, target = op[1]
        z = flipped ^ (control in self.flipped) ^ (target in self.flipped)
        if z:
            self._rz(target, math.pi)
        self._pulse(op)
        if z:
            self._rz(target, math.pi)
        if z != (control in self.flipped):
            self._rz(control, math.pi)
        if flipped != (target in self.flipped):
            self.flipped ^= {target}

    def other(self, op: Op) -> None:
        name, qubits, value = op
        if name == "x":
            self.flipped ^= set(qubits)
        elif name == "rz":
            self._rz(qubits[0], -value if qubits[0] in self.flipped else value)
        elif name == "cz":
            self.ops.append(op)
            for q, other in (qubits, qubits[::-1]):
                if q in self.flipped:
                    self._rz(other, math.pi)
        elif name in ("delay", "along"):
            self.ops.append(op)
        elif name == "cx":
            self._pulse(op)
            if qubits[0] in self.flipped:
                self.flipped ^= {qubits[1]}
        else:
            if not (name == "rzz" and self.flipped.issuperset(qubits)):
                for q in qubits:
                    self.undo(q)
            self._pulse(op)
