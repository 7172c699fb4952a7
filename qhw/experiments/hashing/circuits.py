"""Placing an automaton, and building each method's circuit for a word."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from qhw.circuits import hashing
from qhw.circuits.gates import Orientation, alternate
from qhw.circuits.hashing import Body, Word, with_markers
from qhw.compiler.echoes.search import choose_echoes
from qhw.compiler.scheduling import Timed
from qhw.graphs.walk import Cover
from qhw.placement.caterpillars import pass_usage
from qhw.planning.finisher import PROBE_PERIODS
from qhw.planning.placer import Placer
from qhw.theory.coefficients import (
    Coefficients,
)

_VISIBLE_GAIN = 0.005  # In acceptance: about the standard error of a default run.


def _finish(placer: Placer, body: Body) -> Timed:
    return placer.finish(with_markers(body), body.after)


def _probe_symbols(placer: Placer) -> int:
    """A period is a pass out and a pass back. Without ZZ and detuning, two of them show all that a word loses."""
    return 2 * (PROBE_PERIODS if placer.settings.crosstalk else 2)


def _probe(
    placer: Placer, p: int, values: Sequence[int], cover: Cover[int], orient: Orientation, *, pause: bool = False
) -> Timed:
    """A few symbols of the walk method."""
    word = Word((1,), _probe_symbols(placer))
    return _finish(placer, hashing.walk_body(p, values, word, cover, orient, placer.fused, pause=pause))


def _repeats(values: Sequence[int], placer: Placer) -> bool:
    """Whether echoes are chosen for a period of the word. On two qubits it is one gadget."""
    return len(values) > 2 and placer.settings.crosstalk


def place_automaton(placer: Placer, method: str, found: Coefficients, passes: int) -> Cover[int]:
    """Choose the cactus for a word of `passes` symbols."""
    count, symbols = found.qubits, _probe_symbols(placer)
    if method in ("parity", "product"):
        return placer.choose(
            pass_usage(count, side=1, hop=2, ends=1, passes=2),
            lambda cover, _: _finish(placer, hashing.parity_body(found.p, found.values, Word((0,)), cover)),
            gates=4 * count,
        )
    usage = replace(pass_usage(count, side=2, hop=3, ends=1, passes=passes), fused=bool(placer.fused))
    probe = partial(_probe, placer, found.p, _probe_values(placer, found.values))
    periodic = _repeats(found.values, placer)
    return placer.choose(usage, probe, gates=2 * symbols * count, repeats=passes / symbols, periodic=periodic)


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
        return lambda word: placer.refocus(_finish(placer, hashing.uniform_body(p, values, word, cover)), local=True)
    if method == "product":
        return _alike(placer, lambda word: hashing.product_body(p, values, word, cover.vertices))
    if method == "parity":
        return _alike(placer, lambda word: hashing.parity_body(p, values, word, cover))
    route = hashing.visiting_cover(cover.graph()) if method == "visit-all" else cover
    return walk_builder(placer, p, values, route, symbols)


def _alike(placer: Placer, body: Callable[[Word], Body]) -> Callable[[Word], Timed]:
    """Give every word the echoes of the empty one, since words differ only in their Rz gates."""
    if not placer.settings.refocuses:
        return lambda word: _finish(placer, body(word))
    choice = choose_echoes(_finish(placer, body(Word((0,)))).marked, placer.rates)
    return lambda word: placer.play(_finish(placer, body(word)), choice.echoes, choice.residual.steady)


def walk_builder(
    placer: Placer, p: int, values: Sequence[int], cover: Cover[int], symbols: int = 0
) -> Callable[[Word], Timed]:
    """Return a function that builds the walk method's circuit for a word, on one cover.

    Args:
        symbols: The length for which to choose the echoes of a repeated symbol. Every word and period gets the same.
    """
    periods = max(1, symbols / 2) if _repeats(values, placer) else None
    probe = partial(_probe, placer, p, _probe_values(placer, values))
    gates = _probe_symbols(placer) * cover.cnots
    orient, pause, choice = placer.orient(cover, probe, gates=gates, periods=periods), False, None
    if periods and placer.settings.refocuses:
        loss, choice = placer.study(probe(cover, orient), periods)
        # A target that never moves may never wait either, and so have no room for an echo.
        worth_pulses = choice.over(periods) > 2 * periods * placer.rates.pulse_loss[cover.walk[0]]
        if len(cover.walk) == 1 and worth_pulses and not placer.fused:
            other = placer.orient(cover, partial(probe, pause=True), gates=gates, periods=periods)
            if (paused := placer.study(probe(cover, other, pause=True), periods)).loss < loss:
                orient, pause, choice = other, True, paused.choice

    def build(word: Word) -> Timed:
        timed = _finish(placer, hashing.walk_body(p, values, word, cover, orient, placer.fused, pause=pause))
        if choice is None or len(word.symbols) > 1:
            return timed
        return placer.play(timed, choice.echoes, choice.residual.over(len(word) / 2))

    return build


def fractional_gain(placer: Placer, found: Coefficients, cover: Cover[int], symbols: int) -> list[str]:
    """Say what RZZ would gain, if it is a tenth of the loss and shows in the result."""
    if placer.settings.fractional or placer.settings.twirl or not placer.rates.rzz_loss:
        return []

    def loss(each: Placer, on: Cover[int]) -> float:
        return _probe(each, found.p, found.values, on, alternate(on.steps())).loss * symbols / _probe_symbols(each)

    plain = loss(placer.variant(noise="basic"), cover)
    if math.exp(-plain / 2) - math.exp(-plain) < _VISIBLE_GAIN:  # RZZ saves half of the gates at most.
        return []
    other = placer.variant(noise="basic", fractional=True)
    fused = loss(other, place_automaton(other, "walk", found, symbols))
    if fused > 0.9 * plain or math.exp(-fused) - math.exp(-plain) < _VISIBLE_GAIN:
        return []
    return [f"With --fractional, RZZ gates would cut the loss of walk by about {round(1 - fused / plain, 1):.0%}."]
