"""The QFT's verdict: its fidelity at each width, and what truncation and the device each took of it."""

from collections.abc import Sequence

from qhw.analysis.estimate import clip
from qhw.analysis.fits import estimate_fidelity, process_fidelity
from qhw.display import count_of
from qhw.experiments.comparison import by_method, compare, explain_comparisons
from qhw.experiments.summary import Finished, Score, Summary

PREPARED_LATE = (
    "Each input qubit is prepared only when its turn comes. In an algorithm all wait from the start, which costs a "
    "wide QFT much more: --prepare together measures that."
)
PREPARED_TOGETHER = "Every input qubit is prepared at the start and waits for its turn, as in an algorithm."


def summarize_transforms(widths: Sequence[int], finished: Finished, *, together: bool = False) -> Summary:
    """Judge the measured points of a run over `widths`, whose inputs were prepared `together` or late."""
    scores = {method: _scores(method, rows) for method, rows in by_method(finished).items()}
    half, percent = ({method: _widest_above(own, level) for method, own in scores.items()} for level in (0.5, 0.01))
    if len(widths) > 1:
        verdict = [
            f"{method}: {_describe_sweep(own, max(widths))}{_doubt_levels(own)}" for method, own in scores.items()
        ]
    else:
        verdict = [f"{s.method}: {s.measure} {s.mitigated} mitigated, and {s.raw} raw." for (s,) in scores.values()]
    flat = tuple(score for own in scores.values() for score in own)
    verdict += _explain_truncation(flat, sweep=len(widths) > 1)
    comparisons = compare((_qubits(score.width), score.method, score.mitigated) for score in flat)
    verdict += explain_comparisons(comparisons)
    verdict += [PREPARED_TOGETHER if together else PREPARED_LATE, _explain_reach(finished)]
    return Summary(tuple(verdict), flat, comparisons, (), half, percent)


def _explain_reach(finished: Finished) -> str:
    width = max(point.width for point, _ in finished)
    count = len({point.value for point, _ in finished if point.width == width})
    inputs = f"{count_of(count, 'input')} drawn at random" if count < 2**width else "every input"
    if any(point.width < width for point, _ in finished):
        inputs += f" at {_qubits(width)}"
    return f"This tests the QFT followed by measurement, on {inputs}, and not the unitary alone."


def _scores(method: str, rows: Finished) -> list[Score]:
    scores = []
    for width in sorted({point.width for point, _ in rows}):
        points, measured = zip(*(row for row in rows if row[0].width == width), strict=True)
        measure = "process fidelity" if len(measured) > 1 else "success of one input"
        estimates = estimate_fidelity(measured), estimate_fidelity(measured, raw=True)
        predicted = float(process_fidelity([point.predicted for point in points]))
        theory = float(process_fidelity([point.theory for point in points]))
        scores.append(Score(method, width, measure, *estimates, predicted, band=points[0].band, theory=theory))
    return scores


def _widest_above(scores: Sequence[Score], level: float) -> int | None:
    return max((score.width for score in scores if score.mitigated.best > level), default=None)


def _describe_sweep(scores: Sequence[Score], planned: int) -> str:
    """Say how wide a method stays above 50% and 1%. A level that holds at the last width has found no limit."""
    last = scores[-1]
    end = f"{_qubits(last.width)}, the widest {'tried' if last.width == planned else 'measured'}"
    half, percent = _widest_above(scores, 0.5), _widest_above(scores, 0.01)
    if half == last.width:
        return f"still above 50% at {end}, with {last.mitigated}."
    if percent is None:
        return f"at or below 1% at every width, from {_qubits(scores[0].width)}."
    if half == percent:
        return f"the widest above both 50% and 1% is {_limit(percent, scores)}."
    first = "no width is above 50%" if half is None else f"the widest above 50% is {_limit(half, scores)}"
    if percent == last.width:
        return f"{first}. It is still above 1% at {end}, with {last.mitigated}."
    return f"{first}, and the widest above 1% is {_limit(percent, scores)}."


def _doubt_levels(scores: Sequence[Score]) -> str:
    """Say where the widest above a level is there only within the noise, or no better than a guess."""
    doubts = []
    for level in (0.5, 0.01):
        above = [score for score in scores if score.mitigated.best > level]
        if not above:
            continue
        last = above[-1]
        if last.mitigated.low <= level:
            doubts.append(f" At {_qubits(last.width)} it is above {level:.0%} only within the noise.")
        elif last.mitigated.low <= 0.5**last.width:
            doubts.append(f" At {_qubits(last.width)} random strings would do as well.")
        if below := [score.width for score in scores if score.width < last.width and score not in above]:
            doubts.append(f" At {_qubits(below[0])} it is not above {level:.0%}.")
    return "".join(dict.fromkeys(doubts))


def _limit(width: int, scores: Sequence[Score]) -> str:
    """Name the last width that passed, and the next if the sweep skipped some between them."""
    following = min(score.width for score in scores if score.width > width)
    return _qubits(width) + (f" (the next tried was {following})" if following > width + 1 else "")


def _explain_truncation(scores: Sequence[Score], *, sweep: bool) -> list[str]:
    """Split the widest banded fidelity into what a perfect device would give, and the share of it that is left."""
    banded = [score for score in scores if score.band is not None]
    width = max((score.width for score in banded), default=0)
    if not (widest := [score for score in banded if score.width == width]):
        return []
    shares = []
    for score in widest:
        allowed = score.theory or 1.0
        share, low, high = (
            clip(value / allowed) for value in (score.mitigated.best, score.mitigated.low, score.mitigated.high)
        )
        shares.append(f"{share:.1%} [{low:.1%}, {high:.1%}]" + (f" with {score.method}" if len(widest) > 1 else ""))
    start = f"At {_qubits(width)} with" if sweep else "With"
    return [
        f"{start} band {widest[0].band}, truncation lets a perfect device score {widest[0].theory:.3f} against the "
        f"exact QFT. "
        f"Of that, the device kept {', and '.join(shares)}."
    ]


def _qubits(width: int) -> str:
    return count_of(width, "qubit")
