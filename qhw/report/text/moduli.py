"""A sweep of p as terminal text."""

from qhw.experiments.hashing.moduli import is_recognised
from qhw.experiments.summary import Summary
from qhw.planning.plan import Plan
from qhw.report.text.layout import listed, stack, table


def describe_automata(plan: Plan) -> list[str]:
    """Give the coefficients of a hashing plan, with a line for each p of a sweep."""
    if "coefficients" not in plan.details:
        return []
    lines = []
    for own in plan.details.get("moduli", [plan.details]):
        start = f"p = {own['p']}: coefficients" if "moduli" in plan.details else "Coefficients"
        proof = " (proved optimal)" if own["optimal"] else ""
        lines.append(f"{start} {listed(own['coefficients'], most=40)}, error {round(own['error'], 12):.4g}{proof}")
    return lines


def moduli_table(summary: Summary) -> str:
    """List each p and method with its member and its worst non-member."""
    rows, untried = [], False
    for score in sorted(summary.scores, key=lambda score: score.p or 0):
        cells = ["", "", ""]
        if found := score.separation:
            worst = f"{found.worst_acceptance:.3f}{' ' if found.worst_tried else '~'}"
            cells = [f"{score.mitigated}", worst, "yes" if is_recognised(score) else "no"]
            untried = untried or not found.worst_tried
        rows.append([score.p, score.method, score.width, f"{score.predicted:.3f}" if found else "", *cells])
    header = ["p", "method", "qubits", "predicted", "member [95%]", "worst other ", "recognised"]
    legend = ["Mitigated acceptance of the member of length p, and of the worst non-member."]
    if untried:
        legend.append("~ not tried: what a perfect device gives.")
    return stack(table(header, rows, left=(1, len(header) - 1), keys=2), legend)
