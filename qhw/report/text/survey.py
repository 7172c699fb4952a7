"""A survey as terminal text, and its couplers as JSON data."""

import math
from collections.abc import Sequence
from typing import Any

from qhw.experiments.survey.places import Place, read_places
from qhw.planning.plan import Plan
from qhw.report.text.layout import sections, stack, table
from qhw.store.record import Run

_ENDS = 5  # How many of the best and of the worst are listed.
_MOST_DIFFERING = 12


def describe_survey(plan: Plan) -> str:
    """Say what a survey covers, in place of a list of its qubits."""
    return f"{plan.details['couplers']:,} couplers on {len(plan.qubits):,} qubits, in {len(plan.points)} tilings"


def format_tilings(plan: Plan) -> str:
    """List the circuits of a survey's plan."""
    rows = []
    for point in plan.points:
        gates = [copy.two_qubit_gates for copy in point.each]
        rows.append([point.value, len(gates), f"{min(gates)} to {max(gates)}", f"{point.predicted:.3f}"])
    return table(["tiling", "couplers", "2q gates on each", "mean predicted"], rows)


def format_places(run: Run, *, every: bool = False) -> str:
    """List a survey's best and worst couplers and those that differ from the calibration, or `every` one."""
    places = read_places(run.finished)
    known = [place for place in places if place.resolved or place.loss]
    differing = sorted((p for p in places if p.differs), key=lambda p: (p.differs != "worse", -_surprise(p)))
    legend = ["Loss is about the error of each two-qubit gate, with its pulses and waits."]
    if every or len(known) <= 2 * _ENDS:
        return sections(_listed("Every coupler, the best first", places), legend)
    title = "Differing from the calibration"
    if len(differing) > _MOST_DIFFERING:
        title += f", {_MOST_DIFFERING} of {len(differing):,}"
    return sections(
        _listed("The best couplers", known[:_ENDS]),
        _listed("The worst couplers", known[: -_ENDS - 1 : -1]),
        _listed(title, differing[:_MOST_DIFFERING]),
        [*legend, f"Every coupler: qhw jobs show {run.id} --points"],
    )


def place_documents(run: Run) -> list[dict[str, Any]]:
    """Return a survey's couplers as JSON data, the best first. An interval with no upper end has None."""
    return [
        {
            "qubits": list(place.pair),
            "two_qubit_gates": place.gates,
            "loss": place.loss if place.resolved else None,
            "low": place.bounds()[0],
            "high": place.bounds()[1] if place.resolved else None,
            "predicted_loss": place.expected,
            "differs": place.differs,
        }
        for place in read_places(run.finished)
    ]


def _surprise(place: Place) -> float:
    return abs(math.log(max(place.loss, 1e-9) / max(place.expected, 1e-9)))


def _listed(title: str, places: Sequence[Place]) -> str:
    if not places:
        return ""
    header = ["coupler", "measured loss [95%]", "calibration", "ratio", "differs"]
    return stack([f"{title}:"], table(header, map(_row, places), left=(4,)))


def _row(place: Place) -> list[str]:
    low, high = place.bounds()
    ratio = f"{place.loss / place.expected:.2f}" if place.expected else ""
    if place.resolved:
        measured = f"{place.loss:.3%} [{low:.3%}, {high:.3%}]"
    else:
        measured, ratio = (f"over {low:.3%}", ratio and f"over {ratio}") if low else ("unknown", "")
    return ["-".join(map(str, place.pair)), measured, f"{place.expected:.3%}", ratio, place.differs or ""]
