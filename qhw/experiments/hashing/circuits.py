"""Placing an automaton, and building each method's circuit for a word."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qhw.circuits import hashing
from qhw.circuits.gates import Orientation
from qhw.circuits.hashing import Body, Word, with_markers
from qhw.compiler.echoes.frames import Frames
from qhw.compiler.echoes.period import PROBE_PERIODS
from qhw.compiler.echoes.search import choose_echoes
from qhw.compiler.scheduling import Timed
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import pass_usage
from qhw.planning.finisher import Study
from qhw.planning.placer import Judge, Placer
from qhw.theory.coefficients import (
    Coefficients,
)

PERIOD = 4  # Symbols. The gates repeat after a pass out and a pass back, and frames can negate every other such pair.
_MOST_THOROUGH = 5  # Qubits. A thorough search on more takes long, and wins little.
_MOST_UNIFORM_GATES = 300  # In a period. Beyond it a word of p symbols is lost anyway, and frames take seconds.


def _finish(placer: Placer, body: Body) -> Timed:
    return placer.finish(with_markers(body), body.after)


class Walk(NamedTuple):
    """The walk method for one automaton, on any cover."""

    placer: Placer
    p: int
    values: Sequence[int]

    def build(self, word: Word, cover: Cover[int], orient: Orientation, *, pause: bool = False) -> Timed:
        body = hashing.walk_body(self.p, self.values, word, cover, orient, self.placer.fused, pause=pause)
        return _finish(self.placer, body)

    def probe(self, cover: Cover[int], orient: Orientation) -> Timed:
        """One period, without echoes."""
        return self.build(Word((1,), PERIOD), cover, orient)

    def needs_pause(self, cover: Cover[int], orient: Orientation) -> bool:
        """Whether the target goes from gate to gate, with no turn at which to flip it."""
        if len(cover.walk) > 1 or not self.placer.settings.refocuses:
            return False
        target = cover.walk[0]
        own = [op for op in self.probe(cover, orient).circuit.ops if target in op[1]]
        gates = [i for i, op in enumerate(own) if len(op[1]) == 2] or [0]
        between = own[gates[0] : gates[-1]]
        return not any(name in ("sx", "rx") or (name == "ecr" and on[1] == target) for name, on, _ in between)

    def study(self, cover: Cover[int], orient: Orientation, symbols: int, *, thorough: bool = False) -> Study:
        """Choose the frames for a word of that length."""
        word, pause = Word((1,), PROBE_PERIODS * PERIOD), self.needs_pause(cover, orient)
        return self.placer.study(
            self.build(word, cover, orient, pause=pause), max(1, symbols / PERIOD), thorough=thorough
        )

    def judge(self, symbols: int) -> Judge | None:
        """What decides among the best covers and directions, where frames are chosen for a period."""
        if not _repeats(self.values, self.placer):
            return None
        return lambda cover, orient: self.study(cover, orient, symbols)


def _repeats(values: Sequence[int], placer: Placer) -> bool:
    """Whether echoes are chosen for a period of the word. On two qubits it is one gadget."""
    return len(values) > 2 and placer.settings.crosstalk


def place_automaton(placer: Placer, method: str, found: Coefficients, passes: int) -> Cover[int]:
    """Choose the cactus for a word of `passes` symbols."""
    count = found.qubits
    if method in ("parity", "product"):
        return placer.choose(
            pass_usage(count, side=1, hop=2, ends=1, passes=2),
            lambda cover, _: _finish(placer, hashing.parity_body(found.p, found.values, Word((0,)), cover)),
            gates=4 * count,
        )
    usage = replace(pass_usage(count, side=2, hop=3, ends=1, passes=passes), fused=bool(placer.fused))
    walk = Walk(placer, found.p, _probe_values(placer, found.values))
    repeats = passes / PERIOD
    return placer.choose(usage, walk.probe, gates=3 * PERIOD * count, repeats=repeats, judge=walk.judge(passes))


def _probe_values(placer: Placer, values: Sequence[int]) -> Sequence[int]:
    """The angles matter only to how ZZ and detuning add up, and to how RZZ is folded."""
    return values if placer.settings.crosstalk or placer.fused else [1] * len(values)


def word_builder(
    placer: Placer, method: str, found: Coefficients, cover: Cover[int] | None, symbols: int
) -> Callable[[Word], Timed]:
    """Return a function that builds a method's circuit for a word, of up to `symbols` symbols."""
    p, values = found.p, found.values
    if method == "qiskit" or cover is None:
        from qhw.circuits.textbook import textbook_automaton

        return lambda word: placer.compile([textbook_automaton(p, values, word)])[0]
    if method == "uniform":
        return _uniform_builder(placer, found, cover, symbols)
    if method == "product":
        return _alike(placer, lambda word: hashing.product_body(p, values, word, cover.vertices))
    if method == "parity":
        return _alike(placer, lambda word: hashing.parity_body(p, values, word, cover))
    route = hashing.visiting_cover(cover.graph()) if method == "visit-all" else cover
    return walk_builder(placer, p, values, route, symbols)


def _with_frames(placer: Placer, timed: Timed, frames: Frames | None, word: Word) -> Timed:
    """Play a period's frames. Without any, each few waits cancel their own errors, whatever the rest of the word."""
    if frames is None:
        return placer.refocus(timed, local=True)
    return placer.play(timed, frames.echoes, frames.residual(len(word) / PERIOD))


def _uniform_builder(placer: Placer, found: Coefficients, cover: Cover[int], symbols: int) -> Callable[[Word], Timed]:
    """The standard automaton repeats once its SWAPs bring the controls back to the same wires."""
    body, frames = partial(hashing.uniform_body, found.p, found.values, cover=cover), None
    if placer.settings.refocuses and 1 < len(found.values) <= _MOST_UNIFORM_GATES / PERIOD:
        one, two, probe = (body(Word((1,), PERIOD * periods)) for periods in (1, 2, PROBE_PERIODS))
        gates = Counter(q for name, qubits, _ in two.ops[len(one.ops) :] if name == "cx" for q in qubits)
        if one.after == two.after and gates.total() <= 2 * _MOST_UNIFORM_GATES:
            frames = placer.study(_finish(placer, probe), max(1, symbols / PERIOD), gates=gates).frames

    def build(word: Word) -> Timed:
        return _with_frames(placer, _finish(placer, body(word)), frames if len(word.symbols) == 1 else None, word)

    return build


def _alike(placer: Placer, body: Callable[[Word], Body]) -> Callable[[Word], Timed]:
    """Give every word the echoes of the empty one, since words differ only in their Rz gates."""
    if not placer.settings.refocuses:
        return lambda word: _finish(placer, body(word))
    choice = choose_echoes(_finish(placer, body(Word((0,)))).marked, placer.rates, fixed=placer.fixed)
    return lambda word: placer.play(_finish(placer, body(word)), choice.echoes, choice.residual.full)


def walk_builder(
    placer: Placer, p: int, values: Sequence[int], cover: Cover[int], symbols: int = 0
) -> Callable[[Word], Timed]:
    """Return a function that builds the walk method's circuit for a word, on one cover.

    Args:
        symbols: The length for which to choose the echoes of a repeated symbol. Every word and period gets the same.
    """
    walk, repeats = Walk(placer, p, values), max(1, symbols / PERIOD)
    probe = Walk(placer, p, _probe_values(placer, values)).probe
    orient = placer.orient(cover, probe, gates=PERIOD * cover.cnots, repeats=repeats, judge=walk.judge(symbols))
    periodic = _repeats(values, placer) and placer.settings.refocuses
    frames = walk.study(cover, orient, symbols, thorough=len(values) <= _MOST_THOROUGH).frames if periodic else None
    pause = periodic and walk.needs_pause(cover, orient)

    def build(word: Word) -> Timed:
        timed = walk.build(word, cover, orient, pause=pause and len(word.symbols) == 1)
        return _with_frames(placer, timed, frames, word) if periodic and len(word.symbols) == 1 else timed

    return build
