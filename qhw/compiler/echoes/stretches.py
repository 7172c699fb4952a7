"""Cutting each wire of a scheduled circuit into the stretches over which its Z is one operator.

ZZ and detuning act along Z. Seen from the start of the circuit, a wire's Z is an operator that only an SX, an RX, an
ECR or a CX changes, and that an X negates. Errors along one operator add as amplitudes wherever they happen, so they
can cancel. To tell equal operators, each is followed as a Pauli string. A rotation that is no Clifford gate gives all
that it turns a random tag instead, which makes them new.
"""

import math
import random
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.echoes.play import Place, Turn, Wait, find_waits
from qhw.compiler.idle_phases import ECHOED_GATES
from qhw.compiler.native import TWO_QUBIT_GATES
from qhw.compiler.scheduling import duration
from qhw.devices.rates import Rates

_SMALL_TURN = 0.2  # Radians. Errors before and after a turn so near to none, or to a half, still add up.
_EXACT = 1e-9
_MOST_WAITS = 4  # Choosing a stretch's echoes takes the square of this time, so a longer one is cut.


class Pauli(NamedTuple):
    """i^phase X^x Z^z, with a bit of `x` and `z` for each wire."""

    x: int
    z: int
    tag: int
    phase: int

    def times(self, other: "Pauli", phase: int = 0) -> "Pauli":
        """Return i^phase times the product."""
        phase += self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, self.tag ^ other.tag, phase & 3)


_ONE = Pauli(0, 0, 0, 0)


@dataclass(slots=True, eq=False)
class Stretch:
    """A time in ticks over which a wire's Z is `operator`, but for its sign.

    Attributes:
        opened_by: The pulse that starts it, if it may start with either frame.
        open_end: Whether it may end with either frame.
        waits: Each of its waits with its start.
        along: The mean square of the wire's Bloch z, where that is known.
        inside_gate: Whether it is the control of an ECR or CX, which flips halfway through.
        sign, flips: Its sign at the start, and the times at which that changes.
    """

    wire: int
    start: float
    operator: Pauli
    opened_by: Place | None = None
    end: float = math.inf
    open_end: bool = False
    waits: list[tuple[Wait, int]] = field(default_factory=list)
    along: float | None = None
    inside_gate: bool = False
    sign: int = 1
    flips: list[float] = field(default_factory=list)


class Gate(NamedTuple):
    """A two-qubit gate in time.

    Attributes:
        axes: For each wire, a stretch with the operator along which the gate's phase errors act. That is Z, and X for
            the target of an ECR or CX.
        place: An ECR's, as a turn of its target.
    """

    name: str
    start: int
    end: int
    axes: tuple[Stretch, Stretch]
    place: Place | None


@dataclass(frozen=True)
class Stretches:
    """Each wire's stretches and each coupler's gates, in order."""

    by_wire: dict[int, list[Stretch]]
    on_coupler: dict[frozenset[int], list[Gate]]


def find_stretches(ops: Iterable[Op], rates: Rates, period: Mapping[int, int], *, local: bool = False) -> Stretches:
    """Analyse a scheduled circuit. With `local`, no two stretches have the same operator."""
    wires = _Wires(local, math.inf if period else _MOST_WAITS)
    found = Stretches(wires.stretches, defaultdict(list))
    clock: defaultdict[int, int] = defaultdict(int)
    for item in find_waits(ops, rates, period):
        if isinstance(item, Wait):
            q = item.place.wire
            wires.open[q].waits.append((item, clock[q]))
            wires.open[q].flips += [clock[q] + middle for middle in item.middles]
            clock[q] += item.ticks
        elif isinstance(item, Turn) and item.op[0] != "ecr":
            q = item.place.wire
            wires.turn(item, clock[q] + rates.pulse_ticks[q] / 2)
            clock[q] += rates.pulse_ticks[q]
        elif not isinstance(item, Turn) and item[0] in ("rz", "x", "along"):
            wires.at_once(item)
        else:
            op, place = item if isinstance(item, Turn) else (item, None)
            name, qubits, _ = op
            start = max([clock[q] for q in qubits])
            end = start + duration(op, rates)
            for q in qubits:
                clock[q] = end
            if name in TWO_QUBIT_GATES:
                found.on_coupler[frozenset(qubits)].append(Gate(name, start, end, wires.gate(op, start, end), place))
            elif name == "barrier":
                wires.fence(qubits, start)
            elif name in MEASUREMENTS and qubits[0] in wires.open:
                wires.open.pop(qubits[0]).end = start
    for own in wires.stretches.values():
        own[-1].end = min(own[-1].end, max(clock.values()))
        # A phase no longer matters to it. But a probe's end says nothing of the longer circuits that it stands for.
        own[-1].along = None if period else 1.0
    return found


class _Wires:
    """Each wire's X and Z as operators at the start of the circuit, and its stretches so far."""

    def __init__(self, local: bool, most_waits: float) -> None:
        self.stretches: dict[int, list[Stretch]] = defaultdict(list)
        self.open: dict[int, Stretch] = {}
        self._x: dict[int, Pauli] = {}
        self._z: dict[int, Pauli] = {}
        self._random = random.Random(0)
        self._local, self._most_waits = local, most_waits

    def _fresh(self) -> Pauli:
        return Pauli(0, 0, self._random.getrandbits(64), 0)

    def _meet(self, q: int) -> None:
        if q not in self._x:
            bit = 1 << len(self._x)
            self._x[q], self._z[q] = Pauli(bit, 0, 0, 0), Pauli(0, bit, 0, 0)

    def _rotated(self, turned: Pauli, axis: Pauli, angle: float) -> Pauli:
        """An operator after a rotation about an axis with which it anticommutes."""
        quarters = round(angle / (math.pi / 2))
        if abs(angle - quarters * math.pi / 2) > (_EXACT if quarters % 2 else _SMALL_TURN):
            return turned.times(self._fresh())
        return turned.times(axis if quarters % 2 else _ONE, -quarters)

    def _close(self, q: int, time: float, *, open_end: bool = False) -> None:
        if stretch := self.open.pop(q, None):
            stretch.end, stretch.open_end = time, open_end

    def _start(self, q: int, time: float, opened_by: Place | None = None) -> Stretch:
        operator = self._z[q].times(self._fresh()) if self._local else self._z[q]
        self.open[q] = Stretch(q, time, operator, opened_by)
        self.stretches[q].append(self.open[q])
        return self.open[q]

    def turn(self, turn: Turn, middle: float) -> None:
        name, (q,), angle = turn.op
        self._meet(q)
        self._close(q, middle, open_end=True)
        self._z[q] = self._rotated(self._z[q], self._x[q], {"sx": math.pi / 2, "x": math.pi}.get(name, angle))
        self._start(q, middle, None if name == "x" else turn.place)

    def at_once(self, op: Op) -> None:
        name, (q,), value = op
        self._meet(q)
        if name == "rz":
            self._x[q] = self._rotated(self._x[q], self._z[q], value)
        elif name == "x":
            self._z[q] = self._z[q].times(_ONE, 2)
        elif q in self.open:
            self.open[q].along = value

    def fence(self, qubits: tuple[int, ...], time: int) -> None:
        for q in qubits:
            if q in self.open:
                self._close(q, time)
                if len(qubits) == 1:  # Such a barrier stands beside an Rz that differs from point to point.
                    self._x[q] = self._x[q].times(self._fresh())
                self._start(q, time)

    def gate(self, op: Op, start: int, end: int) -> tuple[Stretch, Stretch]:
        """Follow a two-qubit gate, and return the axes of its phase errors."""
        name, (a, b), _ = op
        x, z = self._x, self._z
        for q in (a, b):
            self._meet(q)
            if name != "cz" or (q in self.open and len(self.open[q].waits) >= self._most_waits):
                self._close(q, start)
            if name not in ECHOED_GATES and q not in self.open:
                self._start(q, start)
        if name == "cz":
            x[a], x[b] = x[a].times(z[b]), x[b].times(z[a])
        elif name == "rzz":
            tag = self._fresh()
            x[a], x[b] = x[a].times(tag), x[b].times(tag)
        else:
            inside = Stretch(a, start, self._fresh(), end=end, inside_gate=True, flips=[(start + end) / 2])
            self.stretches[a].append(inside)
            x[a], z[b] = x[a].times(x[b]), z[a].times(z[b])
            if name == "ecr":  # A CX, then S and X on its control and SX on its target.
                x[a], z[a] = self._rotated(x[a], z[a], math.pi / 2), z[a].times(_ONE, 2)
                z[b] = self._rotated(z[b], x[b], math.pi / 2)
            self._start(a, end)
            self._start(b, end)
            return Stretch(a, start, self.open[a].operator), Stretch(b, start, self._fresh() if self._local else x[b])
        return self.open[a], self.open[b]
