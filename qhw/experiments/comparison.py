"""Setting methods side by side."""

from collections.abc import Iterable
from itertools import combinations

from qhw.analysis.estimate import Estimate, differ, noise_between
from qhw.analysis.readout import Measurement
from qhw.experiments.summary import Comparison, Finished
from qhw.planning.points import Point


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
    """Give one sentence for each place: the ranking, and which of its gaps exceed the noise."""
    places: dict[str, list[Comparison]] = {}
    for comparison in comparisons:
        places.setdefault(comparison.where, []).append(comparison)
    sentences = []
    for where, pairs in places.items():
        ranking = [pairs[0].first, *(pair.second for pair in pairs if pair.first == pairs[0].first)]
        ties = [f"{pair.first} and {pair.second}" for pair in pairs if not pair.significant]
        if len(pairs) == 1:
            noise = f"{'beyond' if pairs[0].significant else 'within'} the noise of {pairs[0].noise:.3f}"
            sentences.append(f"At {where}, {ranking[0]} leads {ranking[1]} by {pairs[0].difference:.3f}, {noise}.")
        else:
            gaps = "Every gap exceeds the noise" + (f" except between {', '.join(ties)}" if ties else "")
            gaps = "No gap exceeds the noise" if len(ties) == len(pairs) else gaps
            sentences.append(f"At {where}, the order is {', '.join(ranking)}. {gaps}.")
    return sentences
