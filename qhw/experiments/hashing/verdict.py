"""The verdict on MOD_p over word lengths."""

from collections.abc import Mapping, Sequence
from typing import Any

from qhw.display import join_names
from qhw.experiments.comparison import by_method, compare, explain_comparisons
from qhw.experiments.hashing.base import ENTANGLEMENT_NOTE
from qhw.experiments.hashing.scores import describe_worst, grows_with_word, score_lengths
from qhw.experiments.summary import Finished, Score, Separation, Summary

_UNTESTED = "Separation is untested: it needs a non-member and a member longer than 0."


def summarize_lengths(details: dict[str, Any], finished: Finished) -> Summary:
    """Judge the measured words of one p."""
    groups = by_method(finished)
    scores = tuple(
        score_lengths(details, rows, tests=sum(point.member and point.value > 0 for point, _ in rows))
        for rows in groups.values()
    )
    verdict = _explain(scores[0], finished) if len(scores) == 1 else _explain_methods(scores, groups)
    comparisons = compare((f"length {p.value}", p.method, m.estimate) for p, m in finished if p.member and p.value)
    return Summary((*verdict, *explain_comparisons(comparisons), ENTANGLEMENT_NOTE), scores, comparisons)


def _rejected(score: Score, finished: Finished) -> list[int]:
    """The members that are not above the threshold, from the shortest."""
    threshold = 1.0 if score.threshold is None else score.threshold
    return sorted(point.value for point, m in finished if point.member and m.value <= threshold)


def _explain(score: Score, finished: Finished) -> list[str]:
    sentences = [_explain_separation(score.separation) if score.separation else _UNTESTED]
    if score.longest_tried is not None:
        sentences.append(_explain_members(score, _rejected(score, finished)))
    if score.error_per_symbol:
        sentences.append(f"The fitted error for each symbol is {score.error_per_symbol:.2%}.")
    elif not grows_with_word(score.method, score.width):
        sentences.append("Its gates do not grow with the word, so there is no error for each symbol.")
    elif sum(point.member for point, _ in finished) > 1:
        sentences.append("Too few members stand above the noise to fit an error for each symbol.")
    return [" ".join(sentences)]


def _explain_separation(found: Separation) -> str:
    worst = f"The worst non-member is {describe_worst(found)}."
    if found.separates:
        doubt = "" if found.certain else ", which is within the noise"
        return (
            f"A threshold of {found.threshold:.{2 if found.margin > 0.02 else 3}f} separates members from non-members, "
            f"by a margin of {found.margin:.3f}{doubt}. {worst}"
        )
    why = f"they overlap by {-found.margin:.3f}"
    if found.margin > 0:
        why = f"their gap of {found.margin:.3f} is within the noise"
    return f"No threshold separates members from non-members: {why}. {worst}"


def _explain_members(score: Score, rejected: Sequence[int]) -> str:
    longest = score.longest_accepted
    if longest is None:
        return "No member lies above every non-member beyond the noise, so none is accepted."
    if longest == score.longest_tried:
        sentence = f"The longest member tried, of length {longest}, is accepted; the sweep ends there."
    else:
        following = min(length for length in rejected if length > longest)
        sentence = f"The member of length {longest} is accepted, and the next tried, {following}, is not."
    if rejected and rejected[0] < longest:
        sentence += f" The shorter one of length {rejected[0]} is not accepted."
    if not (score.separation and score.separation.separates):
        sentence += f" Accepted means above a threshold of {score.threshold:.2f}."
    return sentence


def _explain_methods(scores: Sequence[Score], groups: Mapping[str, Finished]) -> list[str]:
    """Give each finding once, with the methods that it holds for."""
    members = _compare_members(scores, {score.method: _rejected(score, groups[score.method]) for score in scores})
    lines = [" ".join([*_compare_separations(scores), *members])]
    if thresholds := [f"{s.threshold:.2f} for {s.method}" for s in scores if s.threshold is not None]:
        lines.append(f"Accepted means above the method's own threshold: {', '.join(thresholds)}.")
    worst: dict[str, list[Score]] = {}
    for score in scores:
        if score.separation:
            worst.setdefault(describe_worst(score.separation), []).append(score)
    if worst:
        named = (f"for {_name(some, scores)}, {words}" for words, some in worst.items())
        lines.append(f"The worst non-member: {'; '.join(named)}.")
    if fits := [f"{s.error_per_symbol.best:.2%} for {s.method}" for s in scores if s.error_per_symbol]:
        lines.append(f"The fitted error for each symbol is {', '.join(fits)}.")
    return lines


def _name(some: Sequence[Score], scores: Sequence[Score]) -> str:
    return "every method" if len(some) == len(scores) else join_names([score.method for score in some])


def _compare_separations(scores: Sequence[Score]) -> list[str]:
    separations = [(score, score.separation) for score in scores if score.separation]
    sentences = [] if separations else [_UNTESTED]
    if apart := [(score, found) for score, found in separations if found.separates]:
        least, most = min(found.margin for _, found in apart), max(found.margin for _, found in apart)
        margin = f"margins of {least:.3f} to {most:.3f}" if len(apart) > 1 else f"a margin of {least:.3f}"
        unsure = [score for score, found in apart if not found.certain]
        doubt = f" (within the noise for {_name(unsure, scores)})" if unsure else ""
        who = _name([score for score, _ in apart], scores)
        sentences.append(f"A threshold separates members from non-members for {who}, by {margin}{doubt}.")
    if failed := [score for score, found in separations if not found.separates]:
        subject = "None does" if apart else "No threshold separates members from non-members"
        sentences.append(f"{subject} for {_name(failed, scores) if len(failed) < len(scores) else 'any method'}.")
    return sentences


def _compare_members(scores: Sequence[Score], rejected: dict[str, list[int]]) -> list[str]:
    tried = max((score.longest_tried for score in scores if score.longest_tried is not None), default=None)
    if tried is None:
        return []
    sentences = []
    if reached := [score for score in scores if score.longest_accepted == tried]:
        who = _name(reached, scores)
        sentences.append(f"The longest member tried, of length {tried}, is accepted by {who}; the sweep ends there.")
    if short := [score for score in scores if score.longest_accepted != tried]:
        ends = (f"{'none' if s.longest_accepted is None else s.longest_accepted} for {s.method}" for s in short)
        sentences.append(f"Of the lengths tried, the longest accepted is {', '.join(ends)}.")
    for score in scores:
        if (own := rejected[score.method]) and own[0] < (score.longest_accepted or 0):
            sentences.append(f"{score.method} does not accept the shorter one of length {own[0]}.")
    return sentences
