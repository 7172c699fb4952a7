"""A circuit that repeats, folded into one period: where its frames can be toggled, and what that does to its loss.

Every period gets the same frames, so the loss of the whole circuit is a sum of squares of rows, each of which is linear
in the integrals of those frames over *spans* of one period.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.compiler.echoes.amplitudes import Amplitudes, Axis, find_amplitudes
from qhw.compiler.echoes.exposure import Piece, Source, Term, find_terms
from qhw.compiler.echoes.play import Place, Wait
from qhw.compiler.echoes.stretches import Gate, find_stretches
from qhw.compiler.idle_phases import ECHOED_GATES
from qhw.devices.rates import Rates

PROBE_PERIODS = 3  # The middle one is clear of both ends.
_RECURRING = 1.25  # A term that lasts this many periods is taken to come in every one.
_SMALL = 0.2  # Half the angle, in radians, that an error may gather at a time and still be priced by its amplitudes.
_NEGLIGIBLE = 1e-7  # A row that cannot lose more is left out.
_LONGEST = 0.5  # The weight of the longest circuit. Shorter ones, which get the same frames, share the rest.
_SHORTER = (0.3, 0.5, 0.7)  # Shares of its length. Errors that its rotations average away are largest on the way.

Reals = NDArray[np.float64]


class Span(NamedTuple):
    """The integral of the product of some wires' frames from `start` to `end`, in ticks of the period.

    Attributes:
        across: The target of an ECR or CX and the gate's middle. A toggle there negates the span.
    """

    wires: tuple[int, ...]
    start: float
    end: float
    across: tuple[int, float] | None = None

    @property
    def movers(self) -> tuple[int, ...]:
        """The wires whose frames change it."""
        return (*self.wires, self.across[0]) if self.across else self.wires


class Rows(NamedTuple):
    """Each row loses the square of the sum of `spans`, each times its factor. `factors` is by [span, row].

    Attributes:
        in_full: The share of that loss which the full model has too.
        recurs: Whether it grows with the square of the number of periods.
    """

    spans: list[Span]
    factors: Reals
    in_full: float = 0.0
    recurs: bool = False
    precaution: bool = False


class _Part(NamedTuple):
    """A span of a piece, with its start in the probe and the plain circuit's sign."""

    piece: Piece
    span: Span
    time: float
    sign: int


class Period:
    """The middle period of a probe, standing for all those of a circuit of `periods`.

    `fixed` adds the stress model's errors. A circuit that is not to be `echoed` has errors too large for a word's own
    rotations to average away, so it is not priced by amplitudes.

    Attributes:
        ticks: Its length, or 0 if the probe does not repeat with `gates` two-qubit gates on each wire.
        turns: For each wire, the times at which its frame can be toggled at no cost, each with its place. The target
            of a CX has no place, since it follows the control.
        waits: For each wire, its waits with their starts.
        first_gates: When each wire has the gate with which its period begins.
        ties: Spans that must stay positive: an RZZ needs equal frames, and a CX passes its control's on.
    """

    def __init__(
        self, ops: Sequence[Op], rates: Rates, gates: Mapping[int, int], periods: float, *, fixed: bool, echoed: bool
    ) -> None:
        found = find_stretches(ops, rates, gates)
        played = sorted((gate for own in found.on_coupler.values() for gate in own), key=lambda gate: gate.start)
        starts, self._middles = defaultdict(list), defaultdict[int, list[float]](list)
        for gate in played:
            for axis in gate.axes:
                starts[axis.wire].append(gate.start)
                self._middles[axis.wire].append((gate.start + gate.end) / 2)
        self.gates, self.periods = gates, periods
        self.ticks, self._start = _middle_period(starts, gates)
        if not self.ticks:
            return
        # A circuit may stop after any quarter of a period.
        shorter = [periods - 0.25, periods - 0.5, periods - 0.75, *(round(4 * periods * s) / 4 for s in _SHORTER)]
        self._weights = np.sqrt([_LONGEST, *[(1 - _LONGEST) / len(shorter)] * len(shorter)])
        self._first = played[0].start
        self._lasts = max(gate.end for gate in played) + (np.array([periods, *shorter]) - PROBE_PERIODS) * self.ticks
        self._shifts = range(-2, math.ceil(periods) + 1)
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
        terms, count = find_terms(found, rates, fixed), sum(gates.values()) // 2
        self.rows: list[Rows] = []
        if echoed and (amplitudes := find_amplitudes(ops, rates, count, self._start + self.ticks, self._shifts)):
            self.rows += self._exact_rows(list(filter(self._is_small, terms)), amplitudes)
            terms = [term for term in terms if not self._is_small(term)]
        self.rows += filter(None, map(self._term_rows, terms))

    def _is_small(self, term: Term) -> bool:
        """Whether a word's rotations may be trusted to average it away. That holds to first order only."""
        longest = min(self.ticks, max(piece.end - piece.start for piece in term.pieces))
        return not term.precaution and term.rate * longest < _SMALL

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

    def _term_rows(self, term: Term) -> Rows | None:
        """One row for a term that each period has anew. One that they share has a row for each length."""
        first, last = min(piece.start for piece in term.pieces), max(piece.end for piece in term.pieces)
        recurs = last - first > _RECURRING * self.ticks
        if recurs and (parts := self._middle_parts(term)):
            since, until = self._occurrences(parts)
            factors = (until - since) * self._weights
        elif not recurs and self._holds(first):
            parts = [part for piece in term.pieces for part in self._parts(piece)]
            factors = np.full((len(parts), 1), math.sqrt(self.periods))
        else:
            return None
        factors *= math.sqrt(term.weight) * np.array([[part.sign] for part in parts])
        return Rows([part.span for part in parts], factors, term.source.in_full, recurs, term.precaution)

    def _exact_rows(self, terms: list[Term], amplitudes: Amplitudes) -> Iterator[Rows]:
        """The rows of each source. The three parts of a ZZ are not set against each other."""
        groups: defaultdict[tuple[Source, tuple[int, ...]], list[_Part]] = defaultdict(list)
        for term in terms:
            for part in self._middle_parts(term):
                groups[term.source, () if part.piece.gate else part.span.wires].append(part)
        for (source, _), parts in groups.items():
            yield Rows([part.span for part in parts], self._exact_factors(parts, amplitudes), source.in_full)

    def _exact_factors(self, parts: list[_Part], amplitudes: Amplitudes) -> Reals:
        """Add up each part's vectors over the periods, and find the fewest rows with the same sum of squares."""
        vectors = amplitudes.vectors([_axes(part) for part in parts])
        sums = np.concatenate((0 * vectors[:1], vectors.cumsum(axis=0)))
        since, until = (ends - self._shifts.start for ends in self._occurrences(parts))
        own = np.arange(len(parts))[:, None]
        totals = ((sums[until, own] - sums[since, own]) * self._weights[:, None]).reshape(len(parts), -1)
        lengths = np.array([[part.span.end - part.span.start] for part in parts])
        totals *= lengths * np.array([[part.piece.term.rate] for part in parts])
        values, directions = np.linalg.eigh((totals @ totals.conj().T).real)
        kept = values * len(parts) > _NEGLIGIBLE
        return directions[:, kept] * np.sqrt(values[kept]) / lengths

    def _occurrences(self, parts: list[_Part]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """By [part, length]: the first period in which it comes, counted from the middle one, and the first without.

        A wire is prepared just before its first gate and finished just after its last, so a part needs the gates on
        either side of it.
        """
        before, after = [], []
        for piece, span, time, _ in parts:
            gate, middle = piece.gate, time + (span.end - span.start) / 2
            middle = (gate.start + gate.end) / 2 if gate else middle
            near = [self._middles[q] for q in piece.term.source.qubits if q in self._middles] or [[middle]]
            before.append(min(own[max(0, bisect_right(own, middle) - 1)] for own in near))
            after.append(max(own[min(len(own) - 1, bisect_left(own, middle))] for own in near))
        since = np.ceil((self._first - np.array(before)[:, None]) / self.ticks).clip(self._shifts.start)
        until = np.floor((self._lasts - np.array(after)[:, None]) / self.ticks) + 1
        return since.astype(np.int64), until.clip(since, self._shifts.stop).astype(np.int64)

    def _middle_parts(self, term: Term) -> list[_Part]:
        pieces = (piece for piece in term.pieces if piece.start < self._start + self.ticks and piece.end > self._start)
        return [part for piece in pieces for part in self._parts(piece) if self._holds(part.time)]

    def _parts(self, piece: Piece) -> Iterator[_Part]:
        """Cut a piece where the plain circuit flips it and where periods meet."""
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
            yield _Part(piece, Span(wires, folded, folded + end - start, across), start, sign)


def _axes(part: _Part) -> list[Axis]:
    gate = part.piece.gate
    along_x = gate.axes[1] if gate and gate.name in ECHOED_GATES else None
    stretches = filter(None, (part.piece.first, part.piece.second))
    return [(stretch.wire, "x" if stretch is along_x else "z", part.time) for stretch in stretches]


def _middle_period(starts: Mapping[int, Sequence[int]], gates: Mapping[int, int]) -> tuple[int, int]:
    """The length and the start of the middle period, given when each wire's gates start. The length is 0 if none."""
    if not starts or any(not 0 < 2 * gates.get(q, 0) < len(own) for q, own in starts.items()):
        return 0, 0
    busiest = max(starts, key=gates.__getitem__)
    start, end = (starts[busiest][count * gates[busiest]] for count in (1, 2))
    repeats = all(sum(start <= time < end for time in own) == gates[q] for q, own in starts.items())
    return (end - start if repeats else 0), start
