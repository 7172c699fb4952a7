"""Choosing the frames of a circuit that repeats.

A move flips one wire between two *cuts* of the period, or everywhere else. A cut is a turn, which is free, or an X in
a wait, which the move adds or takes away. So one kind of move plays a pair of pulses, shifts one, trades one for a
turn, or negates half a period. The rows are linear in one wire's frame, so one matrix product prices all its moves.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qhw.compiler.echoes.period import Period, Reals, Rows
from qhw.compiler.echoes.play import Echoes, Pattern, Place, Wait, pulse_starts
from qhw.devices.rates import Rates

_SHARES = (0.5, 0.0, 1.0, 0.25, 0.75)  # Where in a wait a new pulse may go.
_NUDGES = (1 / 8, 1 / 24, 1 / 72)
_KICKED = (1 / 8, 5 / 8)  # The half of a period that a kick negates.
_TIE = 10.0  # The factor of a tie's row. Breaking one costs more than any circuit can lose.
_MOST_MOVES = 12  # For each of a wire's turns and waits.


class _Cut(NamedTuple):
    """Where a wire's frame can be toggled: an X that starts `offset` ticks into a wait, or else a turn."""

    time: float
    wait: Wait | None = None
    offset: int = 0


class _State(NamedTuple):
    """Each wire's frame at the start of the period and the cuts that toggle it, with the rows and pulses' loss."""

    signs: dict[int, int]
    toggles: dict[int, frozenset[_Cut]]
    rows: Reals
    pulse_loss: float

    @property
    def loss(self) -> float:
        return float(self.rows @ self.rows) + self.pulse_loss


class Frames(NamedTuple):
    """The echoes of a circuit that repeats.

    Attributes:
        loss: What its coherent errors and the added pulses cost, as they were weighed.
        steady, growing: What the full model's coherent errors cost one period: the part that adds up, and the part
            that grows with the square of the number of periods.
    """

    echoes: Echoes
    loss: float
    steady: float
    growing: float

    def residual(self, periods: float) -> float:
        """What ZZ and detuning cost so many periods under the full model."""
        return (self.steady + self.growing * periods) * periods


def choose_frames(period: Period, rates: Rates, *, slight: float, thorough: bool = False) -> Frames:
    """Choose the echoes that every period gets.

    Args:
        slight: A gain that is not worth a move. If it is infinite, this only says what the plain circuit loses.
        thorough: For each wire, start again from the best so far with half of its period negated.
    """
    finder = _Search(period, rates, slight)
    state = finder.plain
    if slight < math.inf:
        state = finder.descend(state, finder.wires)
        # The wires of an RZZ can only flip together, which no move of one wire does.
        tied = {q for span in period.ties if not span.across for q in span.wires}
        for q, wire in finder.wires.items():
            if thorough or q in tied:
                state = min(state, finder.descend(finder.kick(state, q), wire.near), key=lambda s: round(s.loss, 9))
    sums, loss = [0.0, 0.0], state.pulse_loss
    for rows, numbers in zip(period.rows, finder.numbers, strict=False):
        if not rows.precaution:
            own = float(np.square(state.rows[numbers.start : numbers.stop]).sum())
            loss += own
            sums[rows.recurs] += rows.in_full * own / period.periods ** (1 + rows.recurs)
    return Frames(finder.echoes(state), loss, *sums)


class _Wire:
    """The part of the rows that one wire's frame changes.

    Attributes:
        rows, factors: The numbers of those rows, and the factor of each of the wire's spans in each.
        near: The other wires in those rows, and last itself.
        plain: The X pulses that the circuit has already. A toggle there takes one away.
    """

    def __init__(self, q: int, blocks: list[tuple[Rows, range]], period: Period, rates: Rates) -> None:
        self.pulse, self._alignment, self._ticks = rates.pulse_ticks[q], rates.calibration.alignment, period.ticks
        self.pulse_loss = rates.pulse_loss[q] * period.periods
        self.rows = np.array([number for _, numbers in blocks for number in numbers], dtype=int)
        spans = {span for rows, _ in blocks for span in rows.spans if q in span.movers}
        self.spans = sorted(spans, key=lambda span: (span[:3], span.across or ()))
        index, column = {span: i for i, span in enumerate(self.spans)}, 0
        self.factors = np.zeros((len(self.spans), len(self.rows)))
        for rows, numbers in blocks:
            for span, factors in zip(rows.spans, rows.factors, strict=True):
                if span in index:
                    self.factors[index[span], column : column + len(numbers)] += factors
            column += len(numbers)
        self.starts, self.ends = np.array([span[1:3] for span in self.spans], dtype=float).reshape(-1, 2).T
        self.groups: dict[tuple[int, ...], slice] = {}
        for i, span in enumerate(self.spans):
            self.groups[span.wires] = slice(self.groups.get(span.wires, slice(i, i)).start, i + 1)
        self.across = [(i, span.across) for i, span in enumerate(self.spans) if span.across]
        self.near: list[int] = []
        self._starts = dict(period.waits[q])
        self.plain = frozenset(
            self._cut(wait, round(middle - self.pulse / 2)) for wait in self._starts for middle in wait.middles
        )
        roomy = [wait for wait in self._starts if wait.ticks >= self.pulse]
        self._cuts = {*map(_Cut, period.turns[q]), *self.plain, *(self._at(w, s) for w in roomy for s in _SHARES)}
        self.moves_left = _MOST_MOVES * (len(period.turns[q]) + len(roomy))

    def _cut(self, wait: Wait, offset: int) -> _Cut:
        return _Cut((self._starts[wait] + offset + self.pulse / 2) % self._ticks, wait, offset)

    def _at(self, wait: Wait, share: float) -> _Cut:
        return self._cut(wait, pulse_starts((share,), wait.ticks, self.pulse, self._alignment)[0])

    def share(self, cut: _Cut, wait: Wait) -> float:
        """Where in its wait a pulse has its middle."""
        return (cut.offset + self.pulse / 2) / max(1, wait.ticks)

    def cuts(self, toggles: frozenset[_Cut]) -> list[_Cut]:
        """Those that a move may use, in order: the standing ones, and some on either side of each pulse."""
        cuts = self._cuts | toggles
        for cut in toggles ^ self.plain:
            if wait := cut.wait:
                cuts.update(self._at(wait, self.share(cut, wait) + way * step) for step in _NUDGES for way in (-1, 1))
        return sorted(cuts, key=lambda cut: cut.time)


class _Search:
    def __init__(self, period: Period, rates: Rates, slight: float) -> None:
        self._period, self._slight = period, slight
        ties = [Rows([span], np.array([[_TIE]])) for span in period.ties]
        blocks: dict[int, list[tuple[Rows, range]]] = {q: [] for q in period.turns}
        values: list[float] = []
        self.numbers: list[range] = []  # Those of each `Rows` among all.
        for rows in (*period.rows, *ties):
            self.numbers.append(range(len(values), len(values) + rows.factors.shape[1]))
            values += (np.array([span.end - span.start for span in rows.spans]) @ rows.factors).tolist()
            for q in {q for span in rows.spans for q in span.movers}:
                blocks[q].append((rows, self.numbers[-1]))
        values[len(values) - len(ties) :] = [0.0] * len(ties)
        busiest_first = sorted(blocks, key=lambda q: -period.gates[q])
        self.wires = {q: _Wire(q, blocks[q], period, rates) for q in busiest_first}
        for q, wire in self.wires.items():
            wire.near = [*(other for other in busiest_first if other in rates.zz[q]), q]
        self.plain = _State(dict.fromkeys(blocks, 1), dict.fromkeys(blocks, frozenset()), np.array(values), 0.0)

    def descend(self, state: _State, wires: Iterable[int]) -> _State:
        """Make each wire's best move until none gains, starting with these wires."""
        restless = dict.fromkeys(wires)
        while restless:
            q = next(iter(restless))
            del restless[q]
            wire = self.wires[q]
            while wire.moves_left and (moved := self._best_move(state, q)).loss < state.loss - self._slight:
                state, wire.moves_left = moved, wire.moves_left - 1
                restless |= dict.fromkeys(wire.near[:-1])
        return state

    def kick(self, state: _State, q: int) -> _State:
        """Negate about half of a wire's period, whatever that costs."""
        return self._best_move(state, q, kick=True)

    def _integrals(self, state: _State, q: int, times: Reals) -> tuple[Reals, Reals]:
        """For each time and span: what a wire's flip until then negates of the span, and what a toggle then does."""
        wire, ticks = self.wires[q], self._period.ticks
        until, at = np.zeros((2, len(times), len(wire.spans)))
        whole = np.zeros(len(wire.spans))
        for wires, own in wire.groups.items():
            knots = np.array([0.0, *sorted(cut.time for each in wires for cut in state.toggles[each]), ticks])
            sums = np.zeros(len(knots))
            lengths = knots[1:] - knots[:-1]
            lengths[1::2] *= -1
            sums[1:] = lengths.cumsum() * (-1) ** sum(state.signs[each] < 0 for each in wires)
            starts, ends = wire.starts[own], wire.ends[own]
            before = np.interp(starts, knots, sums)
            whole[own] = np.interp(ends, knots, sums) - before
            if q in wires:
                so_far = np.interp(times, knots, sums)[:, None] - before
                until[:, own] = np.where(times[:, None] >= ends, whole[own], so_far * (times[:, None] > starts))
        for i, (target, time) in wire.across:
            if _Cut(time) in state.toggles[target]:
                until[:, i], whole[i] = -until[:, i], -whole[i]
            if target == q:
                at[times == time, i] = whole[i]
        return until, at

    def _best_move(self, state: _State, q: int, *, kick: bool = False) -> _State:
        wire, ticks = self.wires[q], self._period.ticks
        cuts = wire.cuts(state.toggles[q])
        if len(cuts) < 2:
            return state
        times = np.array([*(cut.time for cut in cuts), ticks])
        until, at = self._integrals(state, q, times)
        until = 2 * until @ wire.factors
        at = 2 * at[:-1] @ wire.factors if wire.across else np.zeros(1)
        rows, prices = state.rows[wire.rows], self._pulse_prices(wire, cuts, state.toggles[q] ^ wire.plain)
        best, moved = np.inf, state
        for inside in (1, -1):
            # The rows after a move from cut i to cut j are left[i] + right[j].
            left = (rows if inside > 0 else rows - until[-1]) + inside * until[:-1] - at
            right = -inside * until[:-1] - at
            losses = (left * left).sum(1)[:, None] + (right * right).sum(1) + 2 * left @ right.T + prices
            if kick:
                first, second = (np.abs(times[:-1] / ticks - share) for share in _KICKED)
                losses = np.where(np.isfinite(prices), first[:, None] + second, np.inf)
            # Rounding breaks the many ties in the same way on every machine.
            i, j = divmod(int(losses.round(9).argmin()), len(cuts))
            if losses[i, j] < best - 1e-9:
                best, changed = losses[i, j], state.rows.copy()
                changed[wire.rows] = left[i] + right[j]
                signs = state.signs | {q: inside * state.signs[q]}
                toggles = state.toggles | {q: state.toggles[q] ^ {cuts[i], cuts[j]}}
                moved = _State(signs, toggles, changed, state.pulse_loss + float(prices[i, j]))
        return moved

    def _pulse_prices(self, wire: _Wire, cuts: list[_Cut], played: frozenset[_Cut]) -> Reals:
        """What the pulses of each move add to the loss. It is infinite unless they fit and cut i is before cut j."""
        times = np.array([cut.time for cut in cuts])
        pulse = np.array([cut.wait is not None for cut in cuts])
        taken = pulse & np.array([cut in played for cut in cuts])
        added = pulse & ~taken
        apart = np.abs(times[:, None] - times)
        clash = (np.minimum(apart, self._period.ticks - apart) < wire.pulse) & added[:, None]
        # A new pulse must be clear of the other new one, and of all that stay.
        barred = (clash & added) | ((clash & taken).sum(1)[:, None] > (clash & taken))
        each = wire.pulse_loss * (1.0 * added - taken)
        return np.where(barred | barred.T | (times[:, None] >= times), np.inf, each[:, None] + each)

    def echoes(self, state: _State) -> Echoes:
        """Spell a state as patterns and flipped turns."""
        patterns: dict[Place, Pattern] = {}
        flipped = set()
        for q, wire in self.wires.items():
            toggles = state.toggles[q]
            shares: defaultdict[Wait, list[float]] = defaultdict(list, {c.wait: [] for c in wire.plain if c.wait})
            for cut in toggles ^ wire.plain:
                if cut.wait:
                    shares[cut.wait].append(wire.share(cut, cut.wait))
            patterns |= {wait.place: tuple(sorted(own)) for wait, own in shares.items()}
            # The turn that prepares a wire gives it the frame of its first gate.
            opening = (Place(q, 0, 0), self._period.first_gates[q]), (Place(q, 0, 1), self._period.first_gates[q])
            for place, time in (*opening, *((place, time) for time, place in self._period.turns[q].items() if place)):
                if state.signs[q] * (-1) ** sum(cut.time <= time for cut in toggles) < 0:
                    flipped.add(place)
        return Echoes(patterns, frozenset(flipped), self._period.gates)
