"""The verdict on copies: how each did, and which differ from the rest."""

from statistics import fmean

from qhw.analysis.estimate import Z95, Estimate
from qhw.analysis.outliers import Average, find_outliers
from qhw.experiments.summary import CopyScore, Finished

_MOST_NAMED = 4


def score_copies(finished: Finished) -> tuple[CopyScore, ...]:
    """Average each copy over the telling points of each method and width, and flag those that differ."""
    groups: dict[tuple[str, int], Finished] = {}
    widest = max(point.width for point, _ in finished)
    for point, m in finished:
        if point.scored:
            # A user's circuits make one group, whatever their widths.
            key = point.method, point.width if point.name is None else widest
            groups[key] = [*groups.get(key, ()), (point, m)]
    tests = sum(len(rows[0][0].copies) for rows in groups.values())
    scores = []
    for (method, width), rows in groups.items():
        # Noise lowers a member and raises a non-member, so a mean over both would hide it.
        members = [(point, m) for point, m in rows if point.member]
        telling = [(point, m) for point, m in members if point.two_qubit_gates] or members or rows
        averages = [Average.of(own) for own in zip(*(m.copies for _, m in telling), strict=True)]
        odd = find_outliers(averages, tests=tests)
        for copy, average in enumerate(averages):
            points = [point.copies[copy] for point, _ in telling]
            qubits = tuple(sorted({q for point in points for q in point.qubits}))
            predicted = fmean(point.predicted for point in points)
            estimate = average.estimate
            if any(point.shot_variance is not None for point in points):  # Such a score is not bound to [0, 1].
                estimate = Estimate(*(average.value + side * Z95 * average.error for side in (0, -1, 1)))
            scores.append(CopyScore(method, width, copy + 1, qubits, len(points), estimate, predicted, copy in odd))
    return tuple(scores)


def explain_pooling(scores: tuple[CopyScore, ...]) -> str:
    """Say what the pooled intervals cover, and whether the copies agree."""
    count, odd = len({score.copy for score in scores}), len({score.copy for score in scores if score.differs})
    agreement = f"{odd} of them differ{'s' * (odd == 1)}" if odd else "None differs"
    return (
        f"The intervals cover the mean of these {count} copies, not each copy or other qubits. "
        f"{agreement} from the rest beyond the noise."
    )


def warn_of_outliers(scores: tuple[CopyScore, ...]) -> list[str]:
    """Name the copies that differ from the rest, the furthest first."""

    def rest(score: CopyScore) -> float:
        alike = (s for s in scores if (s.method, s.width) == (score.method, score.width) and not s.differs)
        return fmean(s.mitigated.best for s in alike)

    odd = sorted((score for score in scores if score.differs), key=lambda s: -abs(s.mitigated.best - rest(s)))
    if not odd:
        return []
    several = len({(score.method, score.width) for score in scores}) > 1
    named = [
        f"copy {s.copy} ({f'{s.method}, ' * several}qubits {','.join(map(str, s.qubits))}) gives "
        f"{s.mitigated.best:.3f} against {rest(s):.3f}"
        for s in odd[:_MOST_NAMED]
    ]
    more = [f"and {len(odd) - _MOST_NAMED} more"] * (len(odd) > _MOST_NAMED)
    return [
        f"The copies differ beyond the noise, allowing for their number: {'; '.join(named + more)}. "
        "The pooled figures include every copy; --avoid leaves qubits out of the next run."
    ]
