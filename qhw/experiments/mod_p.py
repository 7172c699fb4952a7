"""The MOD_p automaton, which accepts the words whose length is a multiple of p."""

from dataclasses import dataclass
from typing import Any, ClassVar

from qhw.analysis.fits import fit_symbol_error
from qhw.circuits.hashing import Word
from qhw.errors import InputError, check_range
from qhw.experiments.comparison import by_method, compare, explain_comparisons
from qhw.experiments.hashing import ENTANGLEMENT_NOTE, Hashing
from qhw.experiments.summary import Finished, Score, Separation, Summary
from qhw.planning.placer import Placer
from qhw.planning.points import Design, check_size
from qhw.theory.acceptance import check_modulus, worst_length

MAX_LENGTH = 100_000_000
_DEFAULT_POINTS = 50


@dataclass(frozen=True, kw_only=True)
class ModP(Hashing):
    """Sweep the automaton for MOD_p over word lengths.

    Attributes:
        lengths: By default 0..2p. Where that is over 50, the members and a spread of non-members.
    """

    name: ClassVar[str] = "mod-p"

    p: int = 11
    lengths: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        check_modulus(self.p)
        super().__post_init__()
        if self.lengths is not None:
            if not len(self.lengths):
                raise InputError("Give at least one length.")
            check_size(len(self.lengths), 0, "Use fewer lengths.")
            for length in self.lengths:
                check_range("A length", length, 0, MAX_LENGTH)
            object.__setattr__(self, "lengths", tuple(dict.fromkeys(map(int, self.lengths))))

    def widest(self) -> int:
        return self.qubits or max(found.qubits for found in self.automata(self.p).values())

    def design(self, placer: Placer) -> Design:
        words = {length: Word((1,), length) for length in self.lengths or self._default_lengths()}
        return self.design_words(placer, self.p, "length", words, f"MOD_{self.p}")

    def _default_lengths(self) -> list[int]:
        p = self.p
        if 2 * p < _DEFAULT_POINTS:
            return list(range(2 * p + 1))
        # A thinned sweep keeps the non-members that are hardest to reject, or its margin would flatter.
        automata = self.automata(p)
        worst = {worst_length(p, found.values, uniform=method == "uniform") for method, found in automata.items()}
        kept = {0, p, 2 * p, 1, p - 1, p + 1, *worst, *(p + length for length in worst)}
        spread = _DEFAULT_POINTS - len(kept)
        return sorted(kept | {2 * p * i // (spread + 1) for i in range(1, spread + 1)})

    @classmethod
    def summarize(cls, details: dict[str, Any], finished: Finished) -> Summary:
        groups = by_method(finished)
        scores = tuple(map(_score, groups.values()))
        verdict = [
            (f"{score.method}: " if len(scores) > 1 else "") + " ".join(_explain(score, groups[score.method]))
            for score in scores
        ]
        comparisons = compare((f"length {p.value}", p.method, m.estimate) for p, m in finished if p.member and p.value)
        return Summary((*verdict, *explain_comparisons(comparisons), ENTANGLEMENT_NOTE), scores, comparisons)


def _score(finished: Finished) -> Score:
    members = [(point, m) for point, m in finished if point.member]
    others = [m for point, m in finished if not point.member]
    separation = None
    highest = max((m.mitigated for m in others), default=0.0)
    # The empty word runs no gates, so it alone is no test of the members.
    if others and any(point.value for point, _ in members):
        lowest = min(m.mitigated for _, m in members)
        certain = min(m.low for _, m in members) > max(m.high for m in others)
        separation = Separation(
            lowest > highest, lowest - highest, (lowest + highest) / 2 if lowest > highest else None, certain
        )

    point, headline = min(finished, key=lambda item: (not item[0].member, item[0].value == 0, item[0].value))
    error = None
    if point.method not in ("parity", "product"):
        lengths, theory = [p.value for p, _ in finished], [p.theory for p, _ in finished]
        error = fit_symbol_error(lengths, theory, [m for _, m in finished], point.width)
    longest = max((p.value for p, m in members if m.mitigated > max(0.5, highest)), default=None)
    measure = f"acceptance of length {point.value}"
    return Score(
        point.method,
        point.width,
        measure,
        headline.estimate,
        headline.raw_estimate,
        point.predicted,
        separation,
        longest,
        error,
    )


def _explain(score: Score, finished: Finished) -> list[str]:
    separation = score.separation
    if separation is None:
        sentences = ["Separation is untested: it needs a non-member and a member longer than 0."]
    elif separation.separates:
        doubt = "" if separation.certain else ", which is within the noise"
        sentences = [
            f"A threshold of {separation.threshold:.2f} separates members from non-members, "
            f"by a margin of {separation.margin:.3f}{doubt}."
        ]
    else:
        sentences = [f"No threshold separates members from non-members: they overlap by {abs(separation.margin):.3f}."]
    if score.longest_accepted is not None:
        sentences.append(f"The longest member still accepted has length {score.longest_accepted}.")
    elif any(point.member for point, _ in finished):
        sentences.append("No member is accepted with over 1/2 and above every non-member.")
    if score.error_per_symbol:
        sentences.append(f"The fitted error for each symbol is {score.error_per_symbol:.2%}.")
    elif score.method in ("parity", "product"):
        sentences.append("Its gates do not grow with the word, so there is no error for each symbol.")
    else:
        sentences.append("Too few members stand above the noise to fit an error for each symbol.")
    return sentences
