"""A sweep of p: joining the automata in one design, and finding the largest p that the device recognises."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qhw.analysis.measurement import Measurement
from qhw.display import join_names
from qhw.experiments.comparison import compare, explain_comparisons
from qhw.experiments.hashing.base import ENTANGLEMENT_NOTE
from qhw.experiments.hashing.scores import automaton_of, describe_worst, grows_with_word, score_lengths
from qhw.experiments.summary import Finished, Recognition, Score, Summary
from qhw.planning.points import Design, Point

_MOST_NAMED = 6


def join_designs(designs: dict[int, Design]) -> Design:
    """Put the designs of several p in one. Its details are the largest's, and `moduli` lists those of each."""
    moduli = sorted(designs)
    return Design(
        f"MOD_p for p = {_listed(moduli)}",
        designs[moduli[-1]].details | {"moduli": [designs[p].details for p in moduli]},
        [placement for p in moduli for placement in designs[p].placements],
        [(replace(point, p=p), circuit) for p in moduli for point, circuit in designs[p].trials],
        _said_once({p: designs[p].notes for p in moduli}),
        _said_once({p: designs[p].warnings for p in moduli}),
    )


def _said_once(sentences: dict[int, Sequence[str]]) -> list[str]:
    """Give each sentence once, and say for which p it holds unless it holds for all."""
    holders: dict[str, list[int]] = {}
    for p, own in sentences.items():
        for sentence in own:
            holders.setdefault(sentence, []).append(p)
    return [
        sentence if len(some) == len(sentences) else f"For p = {_listed(some)}: {sentence}"
        for sentence, some in holders.items()
    ]


def _listed(moduli: Sequence[int]) -> str:
    if len(moduli) > _MOST_NAMED:
        return f"{moduli[0]} to {moduli[-1]} ({len(moduli)} values)"
    return join_names([str(p) for p in moduli])


def summarize_moduli(moduli: Sequence[dict[str, Any]], finished: Finished) -> Summary:
    """Judge each p and method by itself, allowing for how many of those tests there are."""
    details = {own["p"]: own for own in moduli}
    groups: dict[tuple[str, int | None], list[tuple[Point, Measurement]]] = {}
    for point, m in finished:
        groups.setdefault((point.method, point.p), []).append((point, m))
    scores = tuple(score_lengths(details[p], rows, tests=len(groups)) for (_, p), rows in groups.items())

    recognition = []
    for method in dict.fromkeys(score.method for score in scores):
        own = [score for score in scores if score.method == method]
        predicted = (s.p for s in own if _predicted_apart(details[s.p], groups[method, s.p]))
        possible = (s.p for s in own if s.separation and s.separation.margin > 0)
        largest = (s.p for s in own if is_recognised(s))
        recognition.append(
            Recognition(method, *(max(filter(None, some), default=None) for some in (largest, possible, predicted)))
        )
    comparisons = compare((f"p = {point.p}", point.method, m.estimate) for point, m in finished if point.member)
    return Summary(
        (*_explain(list(details), scores, recognition), *explain_comparisons(comparisons), ENTANGLEMENT_NOTE),
        scores,
        comparisons,
        largest_p_recognised=max(filter(None, (own.largest for own in recognition)), default=None),
        recognition=tuple(recognition),
    )


def is_recognised(score: Score) -> bool:
    """Whether the member lies above every non-member, tried or not, beyond the noise."""
    return score.separation is not None and score.separation.certain


def _predicted_apart(details: dict[str, Any], rows: Finished) -> bool:
    points = [point for point, _ in rows]
    worst = max([automaton_of(details, points[0].method)["error"], *(p.predicted for p in points if not p.member)])
    return any(point.member and point.predicted > worst + 1e-3 for point in points)


def _explain(planned: Sequence[int], scores: Sequence[Score], recognition: Sequence[Recognition]) -> list[str]:
    several = len(recognition) > 1
    rule = (
        "Recognised means that the member of length p lies above every non-member beyond the noise, allowing for "
        f"{len(scores)} such tests. A non-member that was not tried counts as on a perfect device."
    )
    recognised = [(s.p, s.separation.margin, s) for s in scores if s.p and s.separation and is_recognised(s)]
    if not recognised:
        first = scores[0]
        return [f"No p is recognised beyond the noise. {_describe(first, several)}", rule]

    largest, _, best = max(recognised, key=lambda row: row[:2])
    own = {score.p: score for score in scores if score.method == best.method}
    who = f", by {join_names([r.method for r in recognition if r.largest == largest])}" if several else ""
    sentences = [f"The largest p recognised beyond the noise is {largest}{who}."]
    following = min((p for p in planned if p > largest), default=None)
    if following is None:
        sentences.append("That is only where the sweep ended, so a larger p may be recognised too.")
    elif following in own and own[following].separation:
        sentences.append(f"The next tried, {following}, is not.")
    else:
        sentences.append(f"That is only where the sweep ended, since p = {following} was not measured in full.")
    if missed := [p for p in planned if p < largest and p in own and not is_recognised(own[p])]:
        by = f" by {best.method}" if several else ""
        sentences.append(f"The smaller p = {_listed(missed)} {'are' if len(missed) > 1 else 'is'} not recognised{by}.")
    if behind := [f"{r.largest or 'none'} for {r.method}" for r in recognition if r.largest != largest]:
        sentences.append(f"The largest is {', '.join(behind)}.")
    winners = [score for p, _, score in recognised if p == largest]
    if summed := [score.method for score in winners if not grows_with_word(score.method, score.width)]:
        sentences.append(
            f"With {join_names(summed)}, the word's rotations are added up before the circuit runs, so the device does "
            "not read it symbol by symbol."
        )
    return [" ".join(sentences), _describe(best, several), rule]


def _describe(score: Score, several: bool) -> str:
    where = f"At p = {score.p}" + (f" with {score.method}" if several else "")
    if score.separation is None:
        return f"{where}, too few words were measured."
    return (
        f"{where}, the member is accepted with {score.mitigated}, and the worst non-member is "
        f"{describe_worst(score.separation)}."
    )
