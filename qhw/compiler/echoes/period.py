"""A circuit that repeats, folded into one period: where its frames can be toggled, and what that does to its loss.

Every period gets the same frames, so the loss of the whole circuit is a sum of squares of rows, each of which is linear
in the integrals of those frames over *spans* of one period.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from qhw.circuits.gates import Op
from qhw.compiler.echoes.exposure import Piece, Term, find_terms
from qhw.compiler.echoes.play import Place, Wait
from qhw.compiler.echoes.stretches import Gate, find_stretches
from qhw.compiler.idle_phases import ECHOED_GATES
from qhw.devices.rates import Rates

PROBE_PERIODS = 3  # The middle one is clear of both ends.
_RECURRING = 1.25  # A term that lasts this many periods is taken to come in every one.
_STOPS = 4  # A circuit may end after any quarter of its last period.


class Span(NamedTuple):
    """The integral of the product of some wires' frames from `start` to `end`, in ticks of the period.

    Attributes:
        across: The target of an ECR or CX and the gate's middle. A toggle there negates the span.
    """

    wires: tuple[int, ...]
    start: float
    end: float
    across: tuple[int, float] | None = None


class Row(NamedTuple):
    """Its loss is the square of the sum of its spans, each times its factor.

    Attributes:
        in_full: The share of that loss which the full model has too.
        recurs: Whether it grows with the square of the number of periods.
    """

    factors: Mapping[Span, float]
    in_full: float
    recurs: bool
    precaution: bool = False


class Period:
    """The middle period of a probe, standing for all those of a circuit of `periods`.

    Attributes:
        ticks: Its length, or 0 if the probe does not repeat with `gates` two-qubit gates on each wire.
        turns: For each wire, the times at which its frame can be toggled at no cost, each with its place. The target
            of a CX has no place, since it follows the control.
        waits: For each wire, its waits with their starts.
        first_gates: When each wire has the gate with which its period begins.
        ties: Spans that must stay positive: an RZZ needs equal frames, and a CX passes its control's on.
    """

    def __init__(self, ops: Iterable[Op], rates: Rates, gates: Mapping[int, int], periods: float, fixed: bool) -> None:
        found = find_stretches(ops, rates, gates)
        played = sorted((gate for own in found.on_coupler.values() for gate in own), key=lambda gate: gate.start)
        starts = defaultdict(list)
        for gate in played:
            for axis in gate.axes:
                starts[axis.wire].append(gate.start)
        self.gates, self.periods = gates, periods
        self.ticks, self._start = _middle_period(starts, gates)
        if not self.ticks:
            return
        self._first, self._last = played[0].start, played[-1].end
        self.first_gates = {q: self._fold(own[gates[q]]) for q, own in starts.items()}
        self.turns: dict[int, dict[float, Place | None]] = {q: {} for q in starts}
        self.waits: dict[int, list[tuple[Wait, float]]] = {q: [] for q in starts}
        self.ties: list[Span] = []
        for q in starts:
            for stretch in found.by_wire[q]:
                if stretch.opened_by and self._holds(stretch.start):
                    self.turns[q][self._fold(stretch.start)] = stretch.opened_by
                self.waits[q] += [(wait, self._fold(start)) for wait, start in stretch.waits if self._holds(start)]
        for gate in played:
            if self._holds(gate.start):
                self._enter(gate)
        self.rows = [row for term in find_terms(found, rates, fixed) for row in self._rows(term)]

    def _holds(self, time: float) -> bool:
        return self._start <= time < self._start + self.ticks

    def _fold(self, time: float) -> float:
        return (time - self._start) % self.ticks

    def _enter(self, gate: Gate) -> None:
        (first, second), start = (axis.wire for axis in gate.axes), self._fold(gate.start)
        middle = self._fold((gate.start + gate.end) / 2)
        if gate.name in ECHOED_GATES:
            self.turns[second][middle] = gate.place
        if gate.name == "cx":
            self.ties.append(Span((first,), start, start + 1, (second, middle)))
        elif gate.name == "rzz":
            self.ties.append(Span((first, second), start, start + 1))

    def _rows(self, term: Term) -> Iterator[Row]:
        """One row for a term that each period has anew. One that they share has a row for each place to stop."""
        first, last = min(piece.start for piece in term.pieces), max(piece.end for piece in term.pieces)
        recurs = last - first > _RECURRING * self.ticks
        if not recurs and not self._holds(first):
            return
        parts = [part for piece in term.pieces for part in self._parts(piece) if not recurs or self._holds(part[0])]
        for stop in range(_STOPS if recurs else 1):
            factors: defaultdict[Span, float] = defaultdict(float)
            for time, span, sign in parts:
                middle = time + (span.end - span.start) / 2
                times = self._count(middle, stop) / math.sqrt(_STOPS) if recurs else math.sqrt(self.periods)
                factors[span] += sign * times * math.sqrt(term.weight)
            yield Row(factors, term.source.in_full, recurs, term.precaution)

    def _count(self, time: float, stop: int) -> int:
        """How often a moment of the period comes in the circuit, if that is up to three quarters of one shorter."""
        periods = self.periods - stop / _STOPS
        last = self._last + (periods - PROBE_PERIODS) * self.ticks
        return max(0, math.floor((last - time) / self.ticks) - math.ceil((self._first - time) / self.ticks) + 1)

    def _parts(self, piece: Piece) -> Iterator[tuple[float, Span, int]]:
        """Cut a piece where the plain circuit flips it and where periods meet. Each part has its start and sign."""
        stretches = (piece.first, piece.second) if piece.second else (piece.first,)
        wires, across = tuple(stretch.wire for stretch in stretches if stretch.wire in self.turns), None
        if (gate := piece.gate) and gate.name in ECHOED_GATES and gate.axes[1] in stretches:
            # The target's X is negated by a Z, which is played when just one of this and the control is toggled.
            across = gate.axes[1].wire, self._fold((gate.start + gate.end) / 2)
            wires = () if piece.second else (gate.axes[0].wire,)
        flips = [time for stretch in stretches for time in stretch.flips]
        borders = (self._start + k * self.ticks for k in range(-1, PROBE_PERIODS))
        inner = {time for time in (*flips, *borders) if piece.start < time < piece.end}
        for start, end in pairwise([piece.start, *sorted(inner), piece.end]):
            folded = self._fold(start)
            sign = piece.sign * (-1) ** sum(time <= start for time in flips)
            yield start, Span(wires, folded, folded + end - start, across), sign


def _middle_period(starts: Mapping[int, Sequence[int]], gates: Mapping[int, int]) -> tuple[int, int]:
    """The length and the start of the middle period, given when each wire's gates start. The length is 0 if none."""
    if not starts or any(not 0 < 2 * gates.get(q, 0) < len(own) for q, own in starts.items()):
        return 0, 0
    busiest = max(starts, key=gates.__getitem__)
    start, end = (starts[busiest][count * gates[busiest]] for count in (1, 2))
    repeats = all(sum(start <= time < end for time in own) == gates[q] for q, own in starts.items())
    return (end - start if repeats else 0), start
