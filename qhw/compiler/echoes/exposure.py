"""What ZZ and detuning cost a scheduled circuit, to second order, as a sum of squares.

2 pi zeta |11><11| is a quarter each of Z, Z and ZZ. Each source of error and each operator make one *term*, whose loss
is its variance times the square of its angle. No coupler's ZZ is set against another's, whose sign is not known.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qhw.circuits.gates import Op
from qhw.compiler.echoes.stretches import Pauli, Stretch, Stretches, find_stretches
from qhw.devices.rates import Rates

_UNKNOWN_ALONG = 0.2  # The mean square of z in a state of which nothing is known.
_ALTERNATING = 0.25  # What counts of a term that each period undoes: about one period is left of a word.
_RECURRING = 1.25  # A term that lasts this many periods is taken to come in every one.


@dataclass(slots=True, eq=False)
class Term:
    """Its loss is `weight` times the square of `ticks`, the signed time for which it acts.

    Attributes:
        recurs: Whether it comes in every period, so that its loss grows with the square of their number.
        precaution: Whether it is only there for a real ECR's control, which the model takes as echoed throughout.
    """

    weight: float
    precaution: bool
    pieces: list["Piece"] = field(default_factory=list)
    ticks: float = 0.0
    recurs: bool = False


@dataclass(slots=True, eq=False)
class Piece:
    """A time over which a term acts on one stretch or between two."""

    term: Term
    sign: int
    start: float
    end: float
    first: Stretch
    second: Stretch | None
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
    """The loss of a circuit, or of one period: the part that adds up, and the part that grows with the square."""

    steady: float
    growing: float

    def over(self, periods: float) -> float:
        """The loss of so many periods."""
        return (self.steady + self.growing * periods) * periods


class Exposure:
    """The terms of a circuit or, with a `period`, those of the second of its three periods.

    Attributes:
        stretches: Those that lie at least partly in the time that is counted, in order of their starts.
    """

    def __init__(self, ops: Iterable[Op], rates: Rates, period: Mapping[int, int], *, local: bool = False) -> None:
        found = find_stretches(ops, rates, period, local=local)
        self.all_stretches = [stretch for own in found.by_wire.values() for stretch in own]
        self.terms = _find_terms(found, self.all_stretches, rates)
        start, end = 0.0, math.inf
        if period:
            wire = max(period, key=period.__getitem__)
            start, end = (found.on_wire[wire][count * period[wire]] for count in (1, 2))
            self.terms = [term for term in self.terms if _keep_one_period(term, start, end)]
        counted = (s for s in self.all_stretches if s.start < end and s.end > start and not s.inside_gate)
        self.stretches = sorted(counted, key=lambda stretch: stretch.start)
        for term in self.terms:
            for piece in term.pieces:
                piece.ticks = piece.signed_ticks()
                term.ticks += piece.ticks

    def residual(self) -> Residual:
        """The loss as the stretches now stand."""
        sums = [0.0, 0.0]
        for term in self.terms:
            if not term.precaution:
                sums[term.recurs] += term.weight * term.ticks**2
        return Residual(*sums)


def _keep_one_period(term: Term, start: float, end: float) -> bool:
    first, last = min(piece.start for piece in term.pieces), max(piece.end for piece in term.pieces)
    term.recurs = last - first > _RECURRING * (end - start)
    if not term.recurs:
        return start <= first < end
    term.recurs = not _alternates(term, end - start)
    term.weight *= 1.0 if term.recurs else _ALTERNATING
    for piece in term.pieces:
        piece.start, piece.end = max(start, piece.start), min(end, piece.end)
    term.pieces = [piece for piece in term.pieces if piece.start < piece.end]
    return bool(term.pieces)


def _alternates(term: Term, period: float) -> bool:
    """Whether each period undoes the one before, as it does on a qubit that its ECRs flip an odd number of times."""
    signs = {(piece.first.wire, piece.start): piece.sign for piece in term.pieces}
    later = [sign * signs.get((wire, start + period), 0) for (wire, start), sign in signs.items()]
    return min(later) < 0 and max(later) <= 0


def _find_terms(found: Stretches, stretches: Sequence[Stretch], rates: Rates) -> list[Term]:
    known = {stretch.operator[:3]: stretch.along for stretch in stretches if stretch.along is not None}
    along = {s: known.get(s.operator[:3], _UNKNOWN_ALONG) for s in stretches}
    terms: dict[tuple[object, ...], Term] = {}

    def add(source: object, rate: float, start: float, end: float, first: Stretch, second: Stretch | None) -> None:
        variance = 1 - along[first] * (along[second] if second else 1)
        if variance < 1e-6 or start >= end:
            return
        operator: Pauli = first.operator.times(second.operator) if second else first.operator
        key = (source, *operator[:3])
        if (term := terms.get(key)) is None:
            precaution = first.inside_gate or (second is not None and second.inside_gate)
            term = terms[key] = Term(variance * rate**2, precaution)
        term.pieces.append(Piece(term, -1 if operator.phase & 2 else 1, start, end, first, second))

    for a, own in found.by_wire.items():
        outside = [stretch for stretch in own if not stretch.inside_gate]
        for stretch in outside:
            add(a, rates.detuning / 2, stretch.start, stretch.end, stretch, None)
        for b, rate in rates.zz[a].items():
            if b not in found.by_wire or not rate:
                continue
            # A qubit's Z terms add up if its couplers' ZZ have one sign, as they usually do.
            together = math.sqrt(sum(near in found.by_wire for near in rates.zz[a]))
            others, source = found.by_wire[b], (min(a, b), max(a, b))
            gates = found.on_coupler.get(frozenset(source), [])
            between = list(
                zip([others[0].start, *(g[1] for g in gates)], [*(g[0] for g in gates), own[-1].end], strict=True)
            )
            pieces = list(_overlaps([(s.start, s.end, s) for s in own], [(*span, None) for span in between]))
            for start, end, stretch, _ in pieces:
                if not stretch.inside_gate:
                    add(source, together * rate / 4, start, end, stretch, None)
            if a < b:
                for start, end, first, second in _overlaps(
                    [p[:3] for p in pieces], [(s.start, s.end, s) for s in others]
                ):
                    add(source, rate / 4, start, end, first, second)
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
