"""The MOD_p automaton, which accepts the words whose length is a multiple of p."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from qhw.analysis.fits import fit_symbol_error
from qhw.circuits.hashing import Word
from qhw.errors import InputError, check_range
from qhw.experiments.comparison import by_method, compare, explain_comparisons, join_names
from qhw.experiments.hashing.base import ENTANGLEMENT_NOTE, Hashing
from qhw.experiments.summary import Finished, Score, Separation, Summary, headline_order
from qhw.planning.placer import Placer
from qhw.planning.points import Design, check_size
from qhw.theory.acceptance import check_modulus, worst_length

MAX_LENGTH = 100_000_000
_DEFAULT_POINTS = 50
_FIXED_SIZE = ("parity", "product")  # The methods whose gates do not grow with the word.
_UNTESTED = "Separation is untested: it needs a non-member and a member longer than 0."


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
        verdict = _explain(scores[0], finished) if len(scores) == 1 else _explain_methods(scores)
        comparisons = compare((f"length {p.value}", p.method, m.estimate) for p, m in finished if p.member and p.value)
        return Summary((*verdict, *explain_comparisons(comparisons), ENTANGLEMENT_NOTE), scores, comparisons)


def _score(finished: Finished) -> Score:
    members = [(point, m) for point, m in finished if point.member]
    others = [m for point, m in finished if not point.member]
    separation = None
    highest = max((m.value for m in others), default=0.0)
    # The empty word runs no gates, so it alone is no test of the members.
    if others and any(point.value for point, _ in members):
        lowest = min(m.value for _, m in members)
        certain = min(m.low for _, m in members) > max(m.high for m in others)
        separation = Separation(
            lowest > highest, lowest - highest, (lowest + highest) / 2 if lowest > highest else None, certain
        )

    point, headline = min(finished, key=lambda item: headline_order(item[0]))
    error = None
    if point.method not in _FIXED_SIZE:
        lengths, theory = [p.value for p, _ in finished], [p.theory for p, _ in finished]
        error = fit_symbol_error(lengths, theory, [m for _, m in finished], point.width)
    longest = max((p.value for p, m in members if m.value > max(0.5, highest)), default=None)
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
        longest_tried=max((p.value for p, _ in members), default=None),
    )


def _explain(score: Score, finished: Finished) -> list[str]:
    separation = score.separation
    if separation is None:
        sentences = [_UNTESTED]
    elif separation.separates:
        doubt = "" if separation.certain else ", which is within the noise"
        sentences = [
            f"A threshold of {separation.threshold:.2f} separates members from non-members, "
            f"by a margin of {separation.margin:.3f}{doubt}."
        ]
    else:
        sentences = [f"No threshold separates members from non-members: they overlap by {abs(separation.margin):.3f}."]
    if score.longest_accepted is not None and score.longest_accepted == score.longest_tried:
        sentences.append(
            f"The longest member tried, of length {score.longest_tried}, is accepted; the sweep ends there."
        )
    elif score.longest_accepted is not None:
        failed = min(point.value for point, _ in finished if point.member and point.value > score.longest_accepted)
        sentences.append(
            f"The member of length {score.longest_accepted} is accepted, and the next tried, {failed}, is not."
        )
    elif score.longest_tried is not None:
        sentences.append("No member is accepted with over 1/2 and above every non-member.")
    if score.error_per_symbol:
        sentences.append(f"The fitted error for each symbol is {score.error_per_symbol:.2%}.")
    elif score.method in _FIXED_SIZE:
        sentences.append("Its gates do not grow with the word, so there is no error for each symbol.")
    elif sum(point.member for point, _ in finished) > 1:
        sentences.append("Too few members stand above the noise to fit an error for each symbol.")
    return [" ".join(sentences)]


def _explain_methods(scores: Sequence[Score]) -> list[str]:
    """Give each finding once, with the methods that it holds for."""

    def name(some: Sequence[Score]) -> str:
        return "every method" if len(some) == len(scores) else join_names([score.method for score in some])

    separations = [(score, score.separation) for score in scores if score.separation]
    sentences = [] if separations else [_UNTESTED]
    if apart := [(score, found) for score, found in separations if found.separates]:
        least, most = min(found.margin for _, found in apart), max(found.margin for _, found in apart)
        margin = f"margins of {least:.3f} to {most:.3f}" if len(apart) > 1 else f"a margin of {least:.3f}"
        unsure = [score for score, found in apart if not found.certain]
        doubt = f" (within the noise for {name(unsure)})" if unsure else ""
        who = name([score for score, _ in apart])
        sentences.append(f"A threshold separates members from non-members for {who}, by {margin}{doubt}.")
    if overlapping := [score for score, found in separations if not found.separates]:
        subject = "None does" if apart else "No threshold separates members from non-members"
        sentences.append(f"{subject} for {name(overlapping) if len(overlapping) < len(scores) else 'any method'}.")

    tried = max((score.longest_tried for score in scores if score.longest_tried is not None), default=None)
    if tried is not None:
        if reached := [score for score in scores if score.longest_accepted == tried]:
            sentences.append(
                f"The longest member tried, of length {tried}, is accepted by {name(reached)}; the sweep ends there."
            )
        if short := [score for score in scores if score.longest_accepted != tried]:
            ends = (f"{'none' if s.longest_accepted is None else s.longest_accepted} for {s.method}" for s in short)
            sentences.append(f"Of the lengths tried, the longest accepted is {', '.join(ends)}.")
    fits = [f"{score.error_per_symbol.best:.2%} for {score.method}" for score in scores if score.error_per_symbol]
    return [" ".join(sentences), *[f"The fitted error for each symbol is {', '.join(fits)}."] * bool(fits)]
