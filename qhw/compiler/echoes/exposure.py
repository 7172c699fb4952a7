"""What coherent errors cost a scheduled circuit, to second order, as a sum of squares.

2 pi zeta |11><11| is a quarter each of -Z, -Z and ZZ. Each source of error and each operator make one *term*, whose
loss is its variance times the square of its angle. No coupler's ZZ is set against another's, whose sign is not
known. The stress model's fixed errors add to the detuning, and give each coupler three sources that act at its gates.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qhw.circuits.gates import Op
from qhw.compiler.echoes.stretches import Gate, Pauli, Stretch, Stretches, find_stretches
from qhw.devices.fixed_errors import FIXED_DETUNING, GATE_PHASE
from qhw.devices.rates import DETUNING, Rates

_UNKNOWN_ALONG = 0.2  # The mean square of z in a state of which nothing is known.


def detuning_of(rates: Rates, fixed: bool) -> float:
    """The rms of a qubit's detuning in radians for each tick, with its `fixed` part or without."""
    return rates.detuning * math.hypot(1, FIXED_DETUNING / DETUNING) if fixed else rates.detuning


class Source(NamedTuple):
    """One error of unknown size and sign.

    Attributes:
        kind, qubits: The "detuning" of a qubit, the "zz" of a coupler, or its gates' "phase" along the first of its
            qubits or along "both".
        in_full: The share of its mean square that the full model has too.
    """

    kind: str
    qubits: tuple[int, ...]
    in_full: float


@dataclass(slots=True, eq=False)
class Term:
    """Its loss is `weight` times the square of `ticks`, the signed time for which it acts.

    Attributes:
        rate: Half the angle of each tick. The weight is its square times the operator's variance.
        precaution: Whether it is only there for a real ECR's control, which the model takes as echoed throughout.
    """

    source: Source
    rate: float
    weight: float
    precaution: bool
    pieces: list["Piece"] = field(default_factory=list)
    ticks: float = 0.0


@dataclass(slots=True, eq=False)
class Piece:
    """A time over which a term acts on one stretch or between two. The phase of a `gate` acts for its first tick."""

    term: Term
    sign: int
    start: float
    end: float
    first: Stretch
    second: Stretch | None
    gate: Gate | None
    ticks: float = 0.0

    def signed_ticks(self) -> float:
        """Integrate the product of the stretches' signs as they now stand."""
        sign, flips = self.sign * self.first.sign, self.first.flips
        if self.second is not None:
            sign *= self.second.sign
            if self.second.flips:
                flips = sorted(flips + self.second.flips)
        total, last = 0.0, self.start
        for time in flips:
            if time >= self.end:
                break
            if time > last:
                total += sign * (time - last)
                last = time
            sign = -sign
        return total + sign * (self.end - last)


class Residual(NamedTuple):
    """What coherent errors cost: those of the full model, and all that were weighed."""

    full: float
    weighed: float


class Exposure:
    """The terms of a circuit, with those of `fixed` errors or without.

    Attributes:
        stretches: Those in which an echo may be played, in order of their starts.
    """

    def __init__(self, ops: Iterable[Op], rates: Rates, *, local: bool = False, fixed: bool = False) -> None:
        found = find_stretches(ops, rates, {}, local=local)
        self.terms = find_terms(found, rates, fixed)
        outside = (stretch for own in found.by_wire.values() for stretch in own if not stretch.inside_gate)
        self.stretches = sorted((s for s in outside if s.end > 0), key=lambda stretch: stretch.start)
        for term in self.terms:
            for piece in term.pieces:
                piece.ticks = piece.signed_ticks()
                term.ticks += piece.ticks

    def residual(self) -> Residual:
        """The loss as the stretches now stand."""
        losses = [(term.weight * term.ticks**2, term.source.in_full) for term in self.terms if not term.precaution]
        return Residual(sum(loss * share for loss, share in losses), sum(loss for loss, _ in losses))


def find_terms(found: Stretches, rates: Rates, fixed: bool) -> list[Term]:
    """Gather the pieces of every error by their source and operator."""
    known = {s.operator[:3]: s.along for own in found.by_wire.values() for s in own if s.along is not None}
    terms: dict[tuple[object, ...], Term] = {}

    def add(
        source: Source,
        rate: float,
        start: float,
        end: float,
        first: Stretch,
        second: Stretch | None,
        gate: Gate | None = None,
    ) -> None:
        along = known.get(first.operator[:3], _UNKNOWN_ALONG)
        variance = 1 - along * (known.get(second.operator[:3], _UNKNOWN_ALONG) if second else 1)
        if variance < 1e-6 or start >= end:
            return
        operator: Pauli = first.operator.times(second.operator) if second else first.operator
        key = (source, *operator[:3])
        if (term := terms.get(key)) is None:
            precaution = first.inside_gate or (second is not None and second.inside_gate)
            term = terms[key] = Term(source, abs(rate), variance * rate**2, precaution)
        sign = -1 if bool(operator.phase & 2) != (rate < 0) else 1
        term.pieces.append(Piece(term, sign, start, end, first, second, gate))

    detuning = detuning_of(rates, fixed)
    for a, own in found.by_wire.items():
        source = Source("detuning", (a,), (rates.detuning / detuning) ** 2)
        for stretch in own:
            if not stretch.inside_gate:
                add(source, detuning / 2, stretch.start, stretch.end, stretch, None)
        for b, rate in rates.zz[a].items():
            if b not in found.by_wire or not rate:
                continue
            # A qubit's Z terms add up if its couplers' ZZ have one sign, as they usually do.
            together = math.sqrt(sum(near in found.by_wire for near in rates.zz[a]))
            others, source = found.by_wire[b], Source("zz", (min(a, b), max(a, b)), 1.0)
            gates = found.on_coupler.get(frozenset((a, b)), [])
            starts, ends = [others[0].start, *(g.end for g in gates)], [*(g.start for g in gates), own[-1].end]
            between = [(start, end, None) for start, end in zip(starts, ends, strict=True)]
            pieces = list(_overlaps([(s.start, s.end, s) for s in own], between))
            for start, end, stretch, _ in pieces:
                if not stretch.inside_gate:
                    add(source, -together * rate / 4, start, end, stretch, None)
            if a < b:
                for start, end, first, second in _overlaps(
                    [p[:3] for p in pieces], [(s.start, s.end, s) for s in others]
                ):
                    add(source, rate / 4, start, end, first, second)
    for pair, gates in found.on_coupler.items() if fixed else ():
        alone = {a: Source("phase", (a, *(pair - {a})), 0.0) for a in pair}
        both = Source("both", tuple(sorted(pair)), 0.0)
        for gate in gates:
            for axis in gate.axes:
                add(alone[axis.wire], GATE_PHASE / 2, gate.start, gate.start + 1, axis, None, gate)
            add(both, GATE_PHASE / 2, gate.start, gate.start + 1, *gate.axes, gate)
    return list(terms.values())


def _overlaps(
    first: Sequence[tuple[float, float, Stretch]], second: Sequence[tuple[float, float, Stretch | None]]
) -> Iterator[tuple[float, float, Stretch, Stretch | None]]:
    """Intersect two ordered lists of times, each with what it belongs to."""
    i = j = 0
    while i < len(first) and j < len(second):
        (start, end, one), (other_start, other_end, other) = first[i], second[j]
        if max(start, other_start) < min(end, other_end):
            yield max(start, other_start), min(end, other_end), one, other
        if end <= other_end:
            i += 1
        else:
            j += 1
