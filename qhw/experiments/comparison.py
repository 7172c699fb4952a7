"""Setting methods side by side."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from qhw.analysis.estimate import Estimate, differ, noise_between, widening_for
from qhw.analysis.readout import Measurement
from qhw.display import join_names
from qhw.experiments.summary import Comparison, Finished
from qhw.planning.points import Point

_MOST_NAMED = 2


def by_method(finished: Finished) -> dict[str, list[tuple[Point, Measurement]]]:
    """Group points by method, in the order in which the methods were named."""
    groups: dict[str, list[tuple[Point, Measurement]]] = {}
    for point, measurement in finished:
        groups.setdefault(point.method, []).append((point, measurement))
    return groups


def compare(results: Iterable[tuple[str, str, Estimate]]) -> tuple[Comparison, ...]:
    """Compare each pair of methods wherever both have a result. A result is (where, method, estimate)."""
    places: dict[str, list[tuple[str, Estimate]]] = {}
    for where, method, estimate in results:
        places.setdefault(where, []).append((method, estimate))
    return tuple(
        Comparison(first, second, where, a.best - b.best, noise_between(a, b), differ(a, b))
        for where, entries in places.items()
        for (first, a), (second, b) in combinations(sorted(entries, key=lambda entry: -entry[1].best), 2)
    )


def explain_comparisons(comparisons: Iterable[Comparison]) -> list[str]:
    """Sum up the comparisons in a line, however many places they cover: who leads, and whether beyond the noise.

    Of many gaps, some exceed their own noise by chance. Unless all do, the line allows for their number.
    """
    given = judged = list(comparisons)
    if not given:
        return []
    if not all(pair.significant for pair in given):
        wider = widening_for(len(given))
        judged = [replace(pair, significant=pair.difference > wider * pair.noise) for pair in given]
    allowance = f" That allows for making {len(given)} comparisons." if judged != given else ""
    return [_explain_gaps(judged) + allowance]


def _explain_gaps(comparisons: Sequence[Comparison]) -> str:
    places: dict[str, list[Comparison]] = {}
    for comparison in comparisons:
        places.setdefault(comparison.where, []).append(comparison)
    names, pairs = list(places), [pair for own in places.values() for pair in own]
    span = f"all {len(names)} points from {names[0]} to {names[-1]}"
    scope = f"at {join_names(names) if len(names) <= _MOST_NAMED else span}"
    if len(pairs) == 1:
        (pair,) = pairs
        noise = f"{'beyond' if pair.significant else 'within'} the noise of {pair.noise:.3f}"
        return f"{pair.first} leads {pair.second} by {pair.difference:.3f} {scope}, {noise}."
    if not any(pair.significant for pair in pairs):
        return f"No gap between the methods exceeds the noise, {scope}."
    rankings = {(own[0].first, *(p.second for p in own if p.first == own[0].first)) for own in places.values()}
    if len(rankings) == 1:
        (ranking,) = rankings
        order = f"{ranking[0]} leads {ranking[1]}" + f", followed by {join_names(ranking[2:])}," * (len(ranking) > 2)
        return f"{order} {scope}. {_explain_ties(pairs, names)}"
    return _explain_leaders(places)


def _explain_ties(pairs: Sequence[Comparison], places: Sequence[str]) -> str:
    ties: dict[str, list[str]] = {}
    for pair in pairs:
        if not pair.significant:
            ties.setdefault(f"{pair.first} and {pair.second}", []).append(pair.where)
    if len(ties) > _MOST_NAMED:
        return f"{sum(pair.significant for pair in pairs)} of the {len(pairs)} gaps exceed the noise."
    listed = [names + f" {_at(where, places)}" * (len(where) < len(places)) for names, where in ties.items()]
    return f"Every gap exceeds the noise{' except between ' * bool(ties)}{', and '.join(listed)}."


def _explain_leaders(places: dict[str, list[Comparison]]) -> str:
    """Name who is ahead of all others beyond the noise, and where nobody is."""
    clear: dict[str, list[str]] = {}
    for where, pairs in places.items():
        if all(pair.significant for pair in pairs if pair.first == pairs[0].first):
            clear.setdefault(pairs[0].first, []).append(where)
    if not clear:
        every = [pair for pairs in places.values() for pair in pairs]
        behind, count = Counter(pair.second for pair in every if pair.significant).most_common(1)[0]
        return f"No method leads all others beyond the noise; {behind} trails in {count} of the {len(every)} pairs."
    (best, won), *others = sorted(clear.items(), key=lambda item: -len(item[1]))
    leads = [f"{best} leads beyond the noise {_at(won, list(places))}"]
    leads += [f"{method} {_at(where, list(places))}" for method, where in others]
    undecided = sum(map(len, clear.values())) < len(places)
    return ", and ".join(leads) + "." + " Elsewhere the lead is within the noise." * undecided


def _at(some: Sequence[str], places: Sequence[str]) -> str:
    if len(some) <= _MOST_NAMED:
        return f"at {join_names(some)}"
    start = places.index(some[0])
    if list(some) == list(places[start : start + len(some)]):
        return f"from {some[0]} to {some[-1]}"
    return f"at {len(some)} of the {len(places)} points"
