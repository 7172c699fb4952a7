"""Choosing echoes: a local search that sets what ZZ and detuning cost against what pulses cost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from qhw.circuits.gates import Op
from qhw.compiler.echoes.exposure import Exposure, Piece, Residual, Term
from qhw.compiler.echoes.play import Echoes, Pattern, Place, Wait, pulse_starts
from qhw.compiler.echoes.stretches import Stretch
from qhw.devices.rates import Rates

# The balanced ones are staggered against each other. The others offset what the same operator gathers elsewhere.
_PATTERNS: tuple[Pattern, ...] = (
    (),
    *((share,) for share in (0.5, 0.0, 1.0, 0.25, 0.75)),
    *((share, share + 0.5) for share in (0.25, 0.0, 0.5)),
    (1 / 6, 1 / 2, 5 / 6),
    (1 / 8, 3 / 8, 5 / 8, 7 / 8),
)
_NUDGES = (1 / 8, 1 / 24, 1 / 72)
_SWEEPS = 4
_SLIGHT = 2e-6  # A change of loss that is not worth a move: a hundredth of a pulse.


class Choice(NamedTuple):
    """Echoes, with the residual and the loss of the added pulses, for the circuit or for one period."""

    echoes: Echoes
    residual: Residual
    pulse_loss: float

    def over(self, periods: float) -> float:
        """The loss of both in so many periods."""
        return self.residual.over(periods) + self.pulse_loss * periods


def choose_echoes(
    ops: Iterable[Op],
    rates: Rates,
    *,
    period: Mapping[int, int] | None = None,
    periods: float = 1.0,
    local: bool = False,
) -> Choice:
    """Choose the echoes of a scheduled circuit.

    Args:
        period: The circuit is three periods with so many two-qubit gates on each wire, and stands for one of
            `periods`. Every period then gets the same echoes.
        local: Let each stretch cancel only what it gathers itself.
    """
    exposure = Exposure(ops, rates, period or {}, local=local)
    search = _Search(exposure, rates, periods)
    restless = set(exposure.stretches)
    for _ in range(_SWEEPS):
        for stretch in exposure.stretches:
            if stretch in restless:
                restless.remove(stretch)
                if search.improve(stretch):
                    restless |= search.touching(stretch)
    echoes = Echoes(search.patterns, frozenset(search.flipped), period or {})
    return Choice(echoes, exposure.residual(), search.pulse_loss)


class _Move(NamedTuple):
    """Toggle the frame with which a stretch starts, give one of its waits another pattern, or both."""

    toggle: bool
    wait: Wait | None = None
    pattern: Pattern = ()


class _Search:
    def __init__(self, exposure: Exposure, rates: Rates, periods: float) -> None:
        self.patterns: dict[Place, Pattern] = {}
        self.flipped: set[Place] = set()
        self.pulse_loss = 0.0
        self._rates, self._periods = rates, periods
        self._pieces: defaultdict[Stretch, list[Piece]] = defaultdict(list)
        for piece in (piece for term in exposure.terms for piece in term.pieces):
            for stretch in filter(None, (piece.first, piece.second)):
                self._pieces[stretch].append(piece)
        # In a circuit that repeats, one choice holds for a stretch of each period.
        self._opened: defaultdict[Place | None, list[Stretch]] = defaultdict(list)
        self._holding: defaultdict[Place, list[Stretch]] = defaultdict(list)
        for stretch in exposure.all_stretches:
            self._opened[stretch.opened_by].append(stretch)
            for wait, _ in stretch.waits:
                self._holding[wait.place].append(stretch)

    def touching(self, stretch: Stretch) -> set[Stretch]:
        """The stretches that share a term with this one."""
        terms = {piece.term for piece in self._pieces[stretch]}
        return {s for term in terms for piece in term.pieces for s in (piece.first, piece.second) if s}

    def improve(self, stretch: Stretch) -> bool:
        """Make the best moves on one stretch, and say whether there were any."""
        moved = bool(stretch.opened_by and stretch.open_end) and self._take_best(stretch, [_Move(True)])
        for wait in {wait.place: wait for wait, _ in stretch.waits if not wait.last}.values():
            if wait.ticks >= self._rates.pulse_ticks[stretch.wire]:
                moved |= self._take_best(stretch, self._other_patterns(stretch, wait))
                for step in _NUDGES if self._pattern(wait) else ():
                    moved |= self._take_best(stretch, self._nudges(wait, step))
        return moved

    def _pattern(self, wait: Wait) -> Pattern:
        return wait.pattern if wait.last else self.patterns.get(wait.place, wait.pattern)

    def _weight(self, term: Term) -> float:
        return term.weight * self._periods if term.recurs else term.weight

    def _other_patterns(self, stretch: Stretch, wait: Wait) -> Iterator[_Move]:
        now, pulse = self._pattern(wait), self._rates.pulse_ticks[stretch.wire]
        terms = {piece.term for other in self._holding[wait.place] for piece in self._pieces[other]}
        at_stake = sum(self._weight(term) * term.ticks**2 for term in terms)
        # An odd pattern in every period of one stretch would make its periods differ.
        repeats = self._holding[wait.place].count(stretch) > 1
        for pattern in _PATTERNS:
            added = len(pattern) - len(now)
            if len(pattern) * pulse <= wait.ticks and added * self._rates.pulse_loss[stretch.wire] < at_stake:
                for toggle in (False, True) if stretch.opened_by else (False,):
                    if (stretch.open_end or (added + toggle) % 2 == 0) and not (repeats and added % 2):
                        yield _Move(toggle, wait, pattern)

    def _nudges(self, wait: Wait, step: float) -> Iterator[_Move]:
        now = self._pattern(wait)
        for i in range(len(now)):
            for share in (now[i] - step, now[i] + step):
                if 0 <= share <= 1:
                    yield _Move(False, wait, tuple(sorted((*now[:i], share, *now[i + 1 :]))))

    def _take_best(self, stretch: Stretch, moves: Iterable[_Move]) -> bool:
        best, gain = None, _SLIGHT
        for move in list(moves):
            if (saved := self._try(stretch, move, keep=False)) > gain:
                best, gain = move, saved
        if best is not None:
            self._try(stretch, best, keep=True)
        return best is not None

    def _try(self, stretch: Stretch, move: _Move, *, keep: bool) -> float:
        """Return the loss that a move saves."""
        toggle, wait, pattern = move
        toggled = self._opened[stretch.opened_by] if toggle else []
        changed = {other: other.flips for other in self._holding[wait.place]} if wait else {}
        added = (len(pattern) - len(self._pattern(wait))) * self._rates.pulse_loss[stretch.wire] if wait else 0.0
        for other in toggled:
            other.sign = -other.sign
        for other in changed:
            other.flips = self._flips(other, move)
        pieces = {piece: piece.signed_ticks() for other in (*toggled, *changed) for piece in self._pieces[other]}
        totals: dict[Term, float] = {}
        for piece, ticks in pieces.items():
            totals[piece.term] = totals.get(piece.term, piece.term.ticks) + ticks - piece.ticks
        saved = sum([self._weight(term) * (term.ticks**2 - ticks**2) for term, ticks in totals.items()]) - added
        if not keep:
            for other in toggled:
                other.sign = -other.sign
            for other, flips in changed.items():
                other.flips = flips
            return saved
        for piece, ticks in pieces.items():
            piece.ticks, piece.term.ticks = ticks, totals[piece.term]
        if toggle and stretch.opened_by:
            self.flipped ^= {stretch.opened_by}
        if wait:
            self.patterns[wait.place] = pattern
        self.pulse_loss += added
        return saved

    def _flips(self, stretch: Stretch, move: _Move) -> list[float]:
        pulse, flips = self._rates.pulse_ticks[stretch.wire], list[float]()
        for wait, start in stretch.waits:
            pattern = move.pattern if move.wait and wait.place == move.wait.place else self._pattern(wait)
            if wait.last or len(pattern) * pulse > wait.ticks:
                pattern = wait.pattern
            starts = pulse_starts(pattern, wait.ticks, pulse, self._rates.calibration.alignment)
            flips += [start + offset + pulse / 2 for offset in starts]
        return flips
