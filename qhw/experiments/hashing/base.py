"""What MOD_p and equality testing share: choosing coefficients, and laying out the points."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal

from qhw.circuits.hashing import Word
from qhw.errors import InputError, check_range
from qhw.experiments.base import Experiment
from qhw.experiments.hashing.circuits import place_automaton, word_builder
from qhw.experiments.hashing.fractional import note_gain, warn_of_angle_error
from qhw.graphs.walk import Cover
from qhw.planning.placer import Placer, describe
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
            builders[method] = word_builder(placer, method, found, covers.get(found.qubits), longest)

        trials = []
        for done, (value, word) in enumerate(words.items()):
            placer.progress.advance(f"Building circuits: {done} of {len(words)} words", done, len(words))
            for method, found in automata.items():
                theory = (uniform_acceptance if method == "uniform" else acceptance)(p, found.values, word.total)
                timed, member = builders[method](word), word.total % p == 0
                trials.append(placer.trial(timed, method, axis, value, accept=0, theory=theory, member=member))

        main = next((found for method, found in automata.items() if method != "uniform"), None) or automata["uniform"]
        details: dict[str, Any] = {"p": p, **describe_coefficients(main)}
        notes, warnings, most = [], [], max(map(len, words.values()))
        if "uniform" in automata:
            details["uniform"] = describe_uniform(automata["uniform"], self.epsilon if self.qubits is None else None)
            notes.append(explain_uniform(details["uniform"]))
        if "walk" in automata and main.qubits > 2:
            notes += note_gain(placer, main, covers[main.qubits], passes, most)
        if {"walk", "visit-all"} & automata.keys() and main.qubits > 2 and axis == "length":
            warnings += warn_of_angle_error(placer, main, covers[main.qubits], passes, most)
        if main.error > 1 - 1e-9:
            notes.append("These coefficients accept some non-member with certainty.")
        if main.qubits == 2 and axis == "length" and "walk" in automata:
            notes.append("With one control, all of a word's rotations merge at the turns, so length costs nothing.")
        return Design(title, details, [describe(cover) for cover in covers.values()], trials, notes, warnings)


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
