"""What MOD_p and equality testing share: choosing coefficients, and building each method's circuits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Literal

from qhw.circuits import hashing
from qhw.circuits.echo_search import choose_echoes
from qhw.circuits.gates import Orientation, alternate
from qhw.circuits.hashing import Body, Word, with_markers
from qhw.circuits.timing import Timed
from qhw.devices.caterpillars import pass_usage
from qhw.errors import InputError, check_range
from qhw.experiments.base import Experiment
from qhw.graphs.walk import Cover
from qhw.planning.placer import PROBE_PERIODS, Placer, describe
from qhw.planning.points import Design, check_size
from qhw.theory.acceptance import acceptance, check_epsilon, paper_size, uniform_acceptance
from qhw.theory.coefficients import (
    DEFAULT_EPSILON,
    MAX_QUBITS,
    Coefficients,
    find_coefficients,
    given_coefficients,
)

ENTANGLEMENT_NOTE = "Acceptance alone is no evidence of entanglement: the product method gives the same with none."
_VISIBLE_GAIN = 0.005  # In acceptance: about the standard error of a default run.


@dataclass(frozen=True, kw_only=True)
class Hashing(Experiment):
    """The options of every hashing experiment. Give at most one of `qubits`, `epsilon` and `coefficients`."""

    known_methods: ClassVar[tuple[str, ...]] = ("walk", "parity", "product", "visit-all", "uniform", "qiskit")
    detail_types: ClassVar[dict[str, type]] = {"p": int, "coefficients": list, "error": Real, "optimal": bool}

    qubits: int | None = None
    epsilon: float | None = None
    coefficients: tuple[int, ...] | None = None
    methods: tuple[str, ...] = ("walk",)

    def __post_init__(self) -> None:
        self._settle_methods()
        if self.qubits is not None:
            check_range("qubits", self.qubits, 1, MAX_QUBITS)
        if self.epsilon is not None:
            check_epsilon(self.epsilon)
            if self.qubits is not None or self.coefficients is not None:
                raise InputError("epsilon chooses the qubits and coefficients, so give it without either.")
        if self.coefficients is not None:
            object.__setattr__(self, "coefficients", tuple(self.coefficients))

    def automata(self, p: int) -> dict[str, Coefficients]:
        """Each method's coefficients. Given ones go to `uniform` only when it runs alone."""
        qubits, given = self.qubits, None
        if self.coefficients is not None:
            given = given_coefficients(p, self.coefficients, uniform=self.methods == ("uniform",))
            if qubits not in (None, given.qubits):
                raise InputError(f"Those coefficients are for {given.qubits} qubits, not {qubits}.")
            qubits = given.qubits
        return {
            method: given
            if given and (method != "uniform" or len(self.methods) == 1)
            else find_coefficients(p, qubits=qubits, epsilon=self.epsilon, uniform=method == "uniform")
            for method in self.methods
        }

    def design_words(
        self, placer: Placer, p: int, axis: Literal["length", "input"], words: dict[int, Word], title: str
    ) -> Design:
        """Build one circuit for each word and method. `words` is keyed by the points' values."""
        automata = self.automata(p)
        symbols = sum(map(len, words.values()))
        check_size(
            len(words) * len(automata),
            sum(_rough_gates(method, found.qubits, symbols, len(words)) for method, found in automata.items()),
            "Use fewer or shorter words, or --method parity, whose size does not grow with the word.",
        )
        # qhw's own methods share a cactus, so that they differ by construction and not by qubits.
        covers: dict[int, Cover[int]] = {}
        builders = {}
        passes = min(p, 50) if axis == "length" else 2
        longest = max(passes, *map(len, words.values()))
        for method in sorted(automata, key=lambda method: method != "walk"):
            found = automata[method]
            if method != "qiskit" and found.qubits not in covers:
                covers[found.qubits] = place_automaton(placer, method, found, passes)
            builders[method] = _builder(placer, method, found, covers.get(found.qubits), longest)

        trials = []
        for done, (value, word) in enumerate(words.items()):
            placer.progress.status(f"Building circuits: {done} of {len(words)} words")
            for method, found in automata.items():
                theory = (uniform_acceptance if method == "uniform" else acceptance)(p, found.values, word.total)
                timed, member = builders[method](word), word.total % p == 0
                trials.append(placer.trial(timed, method, axis, value, accept=0, theory=theory, member=member))

        main = next((found for method, found in automata.items() if method != "uniform"), None) or automata["uniform"]
        details: dict[str, Any] = {"p": p, **describe_coefficients(main)}
        notes = []
        if "uniform" in automata:
            details["uniform"] = describe_uniform(automata["uniform"], self.epsilon if self.qubits is None else None)
            notes.append(explain_uniform(details["uniform"]))
        if "walk" in automata and main.qubits > 2:
            notes += _fractional_gain(placer, main, covers[main.qubits], passes)
        if main.error > 1 - 1e-9:
            notes.append("These coefficients accept some non-member with certainty.")
        if main.qubits == 2 and axis == "length" and "walk" in automata:
            notes.append("With one control, all of a word's rotations merge at the turns, so length costs nothing.")
        return Design(title, details, [describe(cover) for cover in covers.values()], trials, notes)


def describe_coefficients(found: Coefficients) -> dict[str, Any]:
    """The JSON fields of a set of coefficients."""
    return {"coefficients": list(found.values), "error": found.error, "optimal": found.optimal}


def describe_uniform(found: Coefficients, epsilon: float | None) -> dict[str, Any]:
    """The JSON fields of the standard automaton, with the paper's size for `epsilon`, or else for its error."""
    bound = epsilon or (found.error if 1e-12 < found.error < 1 else DEFAULT_EPSILON)
    sizes = {"size": len(found.values), "paper_size": paper_size(found.p, bound), "epsilon": bound}
    return {**describe_coefficients(found), **sizes}


def explain_uniform(fields: dict[str, Any]) -> str:
    """Set the size that was needed beside the paper's bound."""
    return (
        f"The standard automaton reaches error {fields['error']:.3g} with {fields['size']} coefficients; "
        f"the paper's bound for {fields['epsilon']:.3g} is t = {fields['paper_size']:,}."
    )


def _rough_gates(method: str, qubits: int, symbols: int, words: int) -> int:
    if method in ("parity", "product"):
        return 4 * qubits * words
    return (3 * 2 ** (qubits - 1) if method == "uniform" else max(1, 3 * (qubits - 1))) * symbols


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


def _builder(
    placer: Placer, method: str, found: Coefficients, cover: Cover[int] | None, symbols: int
) -> Callable[[Word], Timed]:
    p, values = found.p, found.values
    if method == "qiskit" or cover is None:
        from qhw.circuits.baseline import textbook_automaton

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


def _fractional_gain(placer: Placer, found: Coefficients, cover: Cover[int], symbols: int) -> list[str]:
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
