"""Choosing echoes: a local search that sets what coherent errors cost against what pulses cost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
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
SWEEPS = 4
_SLIGHT = 2e-6  # A change of loss that is not worth a move: a hundredth of a pulse.


class Choice(NamedTuple):
    """Echoes, with the loss that they leave and the loss of the added pulses."""

    echoes: Echoes
    residual: Residual
    pulse_loss: float

    @property
    def loss(self) -> float:
        """What the search made least."""
        return self.residual.weighed + self.pulse_loss


def choose_echoes(
    ops: Iterable[Op], rates: Rates, *, local: bool = False, fixed: bool = True, sweeps: int = SWEEPS
) -> Choice:
    """Choose the echoes of a scheduled circuit.

    Args:
        local: Let each stretch cancel only what it gathers itself.
        fixed: Weigh the fixed errors of the stress model too.
        sweeps: The most times that it goes through the circuit. The first gains nearly all.
    """
    exposure = Exposure(ops, rates, local=local, fixed=fixed)
    search = _Search(exposure, rates)
    restless = set(exposure.stretches)
    for _ in range(sweeps):
        for stretch in exposure.stretches:
            if stretch in restless:
                restless.remove(stretch)
                if search.improve(stretch):
                    restless |= search.touching(stretch)
    return Choice(Echoes(search.patterns, frozenset(search.flipped)), exposure.residual(), search.pulse_loss)


class _Move(NamedTuple):
    """Toggle the frame with which a stretch starts, give one of its waits another pattern, or both."""

    toggle: bool
    wait: Wait | None = None
    pattern: Pattern = ()


class _Search:
    def __init__(self, exposure: Exposure, rates: Rates) -> None:
        self.patterns: dict[Place, Pattern] = {}
        self.flipped: set[Place] = set()
        self.pulse_loss = 0.0
        self._rates = rates
        self._pieces: defaultdict[Stretch, dict[Term, list[Piece]]] = defaultdict(dict)
        for piece in (piece for term in exposure.terms for piece in term.pieces):
            for stretch in filter(None, (piece.first, piece.second)):
                self._pieces[stretch].setdefault(piece.term, []).append(piece)

    def touching(self, stretch: Stretch) -> set[Stretch]:
        """The stretches that share a term with this one."""
        terms = self._pieces[stretch]
        return {s for term in terms for piece in term.pieces for s in (piece.first, piece.second) if s}

    def improve(self, stretch: Stretch) -> bool:
        """Make the best moves on one stretch, and say whether there were any."""
        moved = bool(stretch.opened_by and stretch.open_end) and self._take_best(stretch, [_Move(True)])
        for wait, _ in stretch.waits:
            if not wait.last and wait.ticks >= self._rates.pulse_ticks[stretch.wire]:
                moved |= self._take_best(stretch, self._other_patterns(stretch, wait))
                for step in _NUDGES if self._pattern(wait) else ():
                    moved |= self._take_best(stretch, self._nudges(wait, step))
        return moved

    def _pattern(self, wait: Wait) -> Pattern:
        return wait.pattern if wait.last else self.patterns.get(wait.place, wait.pattern)

    def _other_patterns(self, stretch: Stretch, wait: Wait) -> Iterator[_Move]:
        now, pulse = self._pattern(wait), self._rates.pulse_ticks[stretch.wire]
        at_stake = sum(term.weight * term.ticks**2 for term in self._pieces[stretch])
        for pattern in _PATTERNS:
            added = len(pattern) - len(now)
            if len(pattern) * pulse <= wait.ticks and added * self._rates.pulse_loss[stretch.wire] < at_stake:
                for toggle in (False, True) if stretch.opened_by else (False,):
                    if (toggle or pattern != now) and (stretch.open_end or (added + toggle) % 2 == 0):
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
        added = (len(pattern) - len(self._pattern(wait))) * self._rates.pulse_loss[stretch.wire] if wait else 0.0
        before = stretch.sign, stretch.flips
        if toggle:
            stretch.sign = -stretch.sign
        if wait:
            stretch.flips = self._flips(stretch, move)
        saved = -added
        for term, pieces in self._pieces[stretch].items():
            total = term.ticks
            for piece in pieces:
                ticks = piece.signed_ticks()
                total += ticks - piece.ticks
                if keep:
                    piece.ticks = ticks
            saved += term.weight * (term.ticks * term.ticks - total * total)
            if keep:
                term.ticks = total
        if not keep:
            stretch.sign, stretch.flips = before
            return saved
        if toggle and stretch.opened_by:
            self.flipped ^= {stretch.opened_by}
        if wait:
            self.patterns[wait.place] = pattern
        self.pulse_loss += added
        return saved

    def _flips(self, stretch: Stretch, move: _Move) -> list[float]:
        pulse, flips = self._rates.pulse_ticks[stretch.wire], list[float]()
        for wait, start in stretch.waits:
            pattern = move.pattern if wait is move.wait else self._pattern(wait)
            if wait.last or len(pattern) * pulse > wait.ticks:
                pattern = wait.pattern
            starts = pulse_starts(pattern, wait.ticks, pulse, self._rates.calibration.alignment)
            flips += [start + offset + pulse / 2 for offset in starts]
        return flips
