"""Plans, runs and replays as JSON documents."""

from typing import Any

from qhw.analysis.readout import Measurement
from qhw.experiments.catalog import presentation_of
from qhw.experiments.outlook import expect_on_hardware
from qhw.experiments.precision import widest_half_width
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.planning.settings import Settings
from qhw.report.exports.outcomes import add_outcomes, public_details
from qhw.report.text.survey import place_documents
from qhw.report.words import assumptions_of, is_circuit, is_survey, outlook_of
from qhw.store.codec import to_data
from qhw.store.record import Run

Row = dict[str, Any]

SHEET_DIGITS = 15  # A spreadsheet rounds a number with more.
_JOB_FIELDS = ("tag", "state", "ibm_id", "ibm_status", "reason", "duplicates", "charged_seconds", "charged_units")


def provenance(simulated: bool) -> str:
    """The word that marks every table, figure and export."""
    return "SIMULATED" if simulated else "HARDWARE"


def _measured(m: Measurement) -> Row:
    """A measurement's own fields, without its copies."""
    own = {key: value for key, value in vars(m).items() if key not in ("copies", "distribution")}
    return own | {"mthree": m.by_mthree_alone}


def _point(point: Point, m: Measurement | None, *, by_width: bool) -> Row:
    row: Row = {"method": point.method, point.axis: point.value, "width": point.width, "member": point.member}
    row |= _circuit(point) | (_measured(m) if m else {})
    if point.p is not None:
        row["p"] = point.p
    if by_width:
        row["band"] = point.band
    if by_width or len(str(point.value)) > SHEET_DIGITS:
        row[f"{point.axis}_text"] = str(point.value)
    if point.copies:
        own = [_measured(each) for each in m.copies] if m else [{}] * len(point.copies)
        row["copies"] = [_circuit(copy) | fields for copy, fields in zip(point.copies, own, strict=True)]
    return row


def _circuit(point: Point) -> Row:
    return {
        "theory": point.theory,
        "predicted": point.predicted,
        "two_qubit_gates": point.two_qubit_gates,
        "two_qubit_depth": point.depth,
        "accept": point.accept,
        "qubits": list(point.qubits),
    }


def point_documents(plan: Plan, run: Run | None = None) -> list[Row]:
    """Each point's fields, with what the run measured there."""
    measured = run.result.measurements if run and run.result else [None] * len(plan.points)
    by_width = presentation_of(plan).by_width
    rows = [_point(point, m, by_width=by_width) for point, m in zip(plan.points, measured, strict=True)]
    return add_outcomes(rows, plan, run) if is_circuit(plan) else rows


def plan_document(plan: Plan) -> Row:
    """What `qhw plan --json` prints."""
    return _plan_fields(plan) | {"expected_half_width": widest_half_width(plan)}


def _plan_fields(plan: Plan) -> Row:
    first = [placement for placement in plan.placements if placement.copy == 0]
    return {
        "experiment": plan.experiment,
        "backend": plan.backend,
        "simulated": plan.simulated,
        "qubits": list(plan.qubits),
        **public_details(plan),
        "walk": list(first[-1 if presentation_of(plan).by_width else 0].walk) if first else [],
        "placements": [to_data(placement) for placement in plan.placements],
        "options": plan.options,
        **{name: value for name, value in to_data(plan.settings).items() if name in Settings.names()},
        "seed_text": str(plan.settings.seed),
        "instance": plan.instance,
        "instance_plan": plan.instance_plan,
        "calibration_date": plan.calibration.date,
        "assumptions": assumptions_of(plan),
        "estimated_qpu_seconds": plan.qpu_seconds,
        "hardware_range": to_data(expect_on_hardware(plan)),
        "job_count": len(plan.parts),
        "notes": list(plan.notes),
        "points": point_documents(plan),
        "warnings": list(plan.warnings),
    }


def run_document(run: Run) -> Row:
    """What `qhw run --json` and `qhw jobs show --json` print."""
    jobs = [
        {key: getattr(job, key) for key in _JOB_FIELDS} | {"calibration_date": job.calibration and job.calibration.date}
        for job in run.jobs
    ]
    return {
        "id": run.id,
        "status": run.status,
        "reason": run.reason,
        "created": run.created.isoformat(timespec="seconds"),
        **_plan_fields(run.plan),
        "notes": [*run.plan.notes, *run.notes],
        "points": point_documents(run.plan, run),
        "hardware_range": to_data(outlook_of(run)),
        **({"places": place_documents(run)} if is_survey(run.plan) else {}),
        "summary": to_data(run.result.summary) if run.result else None,
        "charged_qpu_seconds": run.charged_seconds,
        "charged_resource_units": run.charged_units,
        "jobs": jobs,
        "replay_of": run.replay_of,
        "job_name": run.job_name,
        "versions": run.versions,
    }
