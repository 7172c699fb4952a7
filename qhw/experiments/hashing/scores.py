"""One method's score on MOD_p: its worst non-member, its threshold, and the members that it accepts."""

from itertools import count
from typing import Any, NamedTuple

from qhw.analysis.estimate import widening_for
from qhw.analysis.fits import fit_symbol_error
from qhw.experiments.summary import Finished, Score, Separation, headline_order
from qhw.theory.acceptance import worst_length


class _NonMember(NamedTuple):
    acceptance: float
    tried: bool
    length: int


def automaton_of(details: dict[str, Any], method: str) -> dict[str, Any]:
    """The `coefficients` and `error` that a method ran with."""
    return details["uniform"] if method == "uniform" else details


def grows_with_word(method: str, width: int) -> bool:
    """Whether each symbol adds gates. With one control or none, a walk merges all of a word's rotations."""
    return method in ("qiskit", "uniform") or (method in ("walk", "visit-all") and width > 2)


def score_lengths(details: dict[str, Any], finished: Finished, *, tests: int) -> Score:
    """Judge one method's words for one p.

    The threshold lies halfway between the worst non-member and the lowest member that is clear of all non-members
    beyond the noise, and always above what random bits give. A word is accepted if it is above the threshold.

    Args:
        tests: How many members the whole verdict tests, which widens the noise.
    """
    point, headline = min(finished, key=lambda item: headline_order(item[0]))
    automaton = automaton_of(details, point.method)
    members = {each.value: m for each, m in finished if each.member}
    others = {each.value: m for each, m in finished if not each.member}
    worst = max(
        [
            _untried(details["p"], automaton, set(others), uniform=point.method == "uniform"),
            *(_NonMember(m.value, True, length) for length, m in others.items()),
        ]
    )

    # A device that has lost everything accepts one word in 2^n, which can be more than the automaton's error.
    wider, chance = widening_for(tests), 0.5**point.width
    ceiling = max(automaton["error"], chance, *(m.value + wider * (m.high - m.value) for m in others.values()))
    clear = [m.value for m in members.values() if m.value - wider * (m.value - m.low) > ceiling]
    threshold = None
    if clear:
        threshold = (worst.acceptance + min(clear)) / 2
        if threshold <= chance:
            threshold = (chance + min(clear)) / 2
        if not others:  # Nothing then shows how often noise alone is accepted.
            threshold = max(threshold, 0.5)
    accepted = [length for length, m in members.items() if threshold is not None and m.value > threshold]

    separation = None
    if others and any(members):  # The empty word runs no gates, so it alone is no test of the members.
        separates = len(accepted) == len(members)
        separation = Separation(
            separates,
            margin=min(m.value for m in members.values()) - worst.acceptance,
            threshold=threshold if separates else None,
            certain=len(clear) == len(members),
            worst_length=worst.length,
            worst_acceptance=worst.acceptance,
            worst_tried=worst.tried,
        )
    error = None
    if grows_with_word(point.method, point.width):
        lengths, theory = [each.value for each, _ in finished], [each.theory for each, _ in finished]
        error = fit_symbol_error(lengths, theory, [m for _, m in finished], point.width)
    return Score(
        point.method,
        point.width,
        f"acceptance of length {point.value}",
        headline.estimate,
        headline.raw_estimate,
        point.predicted,
        separation,
        longest_accepted=max(accepted, default=None),
        error_per_symbol=error,
        longest_tried=max(members, default=None),
        threshold=threshold,
        p=point.p,
    )


def _untried(p: int, automaton: dict[str, Any], tried: set[int], *, uniform: bool) -> _NonMember:
    """The shortest word not tried that a perfect device accepts with the automaton's error. There always is one."""
    first = worst_length(p, automaton["coefficients"], uniform=uniform)
    lengths = (start + rest for start in count(0, p) for rest in (first, p - first))
    return _NonMember(automaton["error"], False, next(length for length in lengths if length not in tried))


def describe_worst(separation: Separation) -> str:
    """Name the worst non-member, and say what its figure rests on."""
    if separation.worst_tried:
        return f"length {separation.worst_length}, measured at {separation.worst_acceptance:.3f}"
    return f"length {separation.worst_length}, untried, at {separation.worst_acceptance:.3f} by theory"
