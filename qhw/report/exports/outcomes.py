"""What JSON and CSV give for a user's own circuits, beyond what they give for any point."""

from typing import Any

from qhw.planning.plan import Plan
from qhw.runs.outcomes import read_outcomes
from qhw.store.record import Run

NESTED = ("counts", "mitigated_distribution")  # Fields of a point that no cell of a table can hold.

_OF_A_SCORE = (
    *("theory", "raw", "raw_low", "raw_high", "mitigated", "mitigated_exact"),
    *("low", "high", "shot_error", "calibration_error"),
)


def blank_score(row: dict[str, Any]) -> dict[str, Any]:
    """Put None for each figure that a circuit without a score lacks."""
    return row | {key: None for key in _OF_A_SCORE if key in row}


def add_outcomes(rows: list[dict[str, Any]], plan: Plan, run: Run | None) -> list[dict[str, Any]]:
    """Give each point's row its circuit's name, and what was measured in the user's own bits."""
    outcomes = {(each.name, each.method): each for each in read_outcomes(run)} if run else {}
    extended = []
    for row, point in zip(rows, plan.points, strict=True):
        own = row | {"name": point.name, "measure": plan.details["circuits"][point.value]["measure"]}
        if not point.scored:
            own = blank_score(own) | {"measure": None}
            own |= {"copies": list(map(blank_score, row["copies"]))} if point.copies else {}
        if point.problem:
            own |= {"predicted": None, "problem": point.problem}
        if outcome := outcomes.get((point.name or "", point.method)):
            own |= {"counts": outcome.counts, "mitigated_distribution": outcome.mitigated}
        extended.append(own)
    return extended


def public_details(plan: Plan) -> dict[str, Any]:
    """A plan's details without the gates of a user's circuits, which only a replay needs."""
    if plan.points[0].name is None:
        return plan.details
    listed = [
        {key: own[key] for key in own if key not in ("gates", "reads", "qasm")} for own in plan.details["circuits"]
    ]
    return plan.details | {"circuits": listed}
