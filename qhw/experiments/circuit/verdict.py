"""The verdict on circuits that the user brought."""

from typing import Any

from qhw.analysis.measurement import Measurement
from qhw.display import join_names
from qhw.experiments.circuit.cases import MEASURES, Case, case_of
from qhw.experiments.comparison import by_method, compare, explain_comparisons
from qhw.experiments.summary import Finished, Score, Summary
from qhw.planning.points import Point

_MOST_NAMED = 3
_MITIGATED = "Scores are corrected for readout errors, and brackets hold 95% intervals."
_SCALE = " A score against the ideal distribution is 1 on a perfect device, and 0 on random bits."


def summarize_circuits(details: dict[str, Any], finished: Finished) -> Summary:
    """Score each circuit that has a score, and say why the others have none."""
    scored = [(point, m) for point, m in finished if point.scored]
    scores = tuple(_score(details, point, m) for point, m in scored)
    comparisons = compare((point.name or "", point.method, m.estimate) for point, m in scored)
    methods = by_method(scored)
    verdict = []
    for method, rows in methods.items():
        start = f"With {method}, " * (len(methods) > 1)
        if len(scored) <= _MOST_NAMED:
            verdict += [start + _describe(case_of(details, point), m) for point, m in rows]
        else:
            verdict.append(start + _describe_range(rows, capital=not start))
    verdict += explain_comparisons(comparisons)
    verdict += explain_unscored(details, [point for point, _ in finished])
    if scores:
        verdict.append(_MITIGATED + _SCALE * any(score.measure == MEASURES["ideal"] for score in scores))
    warnings = []
    lacking = (point for point, m in finished if m.distribution is None and not point.problem)
    if missing := list(dict.fromkeys(point.name or "" for point in lacking)):
        warnings.append(
            f"There is no mitigated distribution for {join_names(missing, _MOST_NAMED)}: the shots are spread over "
            "too many strings for mthree, or it found no solution. Scores do not rest on it."
        )
    if beyond := list(dict.fromkeys(point.name or "" for point, m in scored if m.low == m.high != m.mitigated_exact)):
        warnings.append(
            f"Mitigation takes {join_names(beyond, _MOST_NAMED)} beyond any possible score, so the interval has "
            "closed up and says nothing. The readout errors that it assumed are too large. Trust the raw score more."
        )
    return Summary(tuple(verdict), scores, comparisons, tuple(warnings))


def explain_unscored(details: dict[str, Any], points: list[Point]) -> list[str]:
    """Give a sentence for each reason why circuits have no score."""
    names: dict[str, dict[str, None]] = {}
    for point in points:
        if not point.scored:
            case = details["circuits"][point.value]
            reason = case["reason"] or "it measures too many qubits to mitigate so many strings"
            names.setdefault(reason, {})[case["name"]] = None
    return [
        f"No score for {join_names(list(own), _MOST_NAMED)}: {reason.rstrip('.')}." for reason, own in names.items()
    ]


def _score(details: dict[str, Any], point: Point, m: Measurement) -> Score:
    measure = MEASURES[details["circuits"][point.value]["measure"]]
    estimates = m.estimate, m.raw_estimate
    return Score(point.method, point.width, measure, *estimates, point.predicted, theory=point.theory, name=point.name)


def _describe(case: Case, m: Measurement) -> str:
    if case.measure == "ideal":
        return f"{case.name} scores {m.estimate} against its ideal distribution."
    count = len(case.expect)
    strings = " or ".join(case.expect) if count * case.bits <= 40 else "an expected string"
    perfect = "" if case.ideal is None else f", against {case.theory:.3f} on a perfect device"
    return f"{case.name} gives {strings} with a chance of {m.estimate}{perfect}."


def _describe_range(rows: Finished, *, capital: bool) -> str:
    ordered = sorted(rows, key=lambda row: row[1].estimate.best)
    ends = [f"{m.estimate.best:.3f} ({point.name})" for point, m in (ordered[0], ordered[-1])]
    return f"{'The' if capital else 'the'} {len(rows):,} scores range from {ends[0]} to {ends[1]}."
