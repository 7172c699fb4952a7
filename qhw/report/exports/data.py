"""Plans, runs and histories as plain data: JSON documents, rows for pandas, and CSV."""

import csv
import io
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from qhw.experiments.catalog import presentation_of
from qhw.planning.plan import Plan
from qhw.runs.history import Series
from qhw.runs.replay import Replay
from qhw.store.codec import to_data
from qhw.store.record import Run

Row = dict[str, Any]


def provenance(simulated: bool) -> str:
    """The word that marks every table, figure and export."""
    return "SIMULATED" if simulated else "HARDWARE"


def _points(plan: Plan) -> list[Row]:
    return [
        {
            "method": point.method,
            point.axis: point.value,
            "width": point.width,
            "member": point.member,
            "theory": point.theory,
            "predicted": point.predicted,
            "two_qubit_gates": point.two_qubit_gates,
            "two_qubit_depth": point.depth,
            "accept": point.accept,
            "qubits": list(point.qubits),
        }
        for point in plan.points
    ]


def _measured_points(run: Run) -> list[Row]:
    points = _points(run.plan)
    for point, measurement in zip(points, run.result.measurements if run.result else (), strict=False):
        point.update(asdict(measurement) if measurement else {})
    return points


def plan_document(plan: Plan) -> Row:
    """What `qhw plan --json` prints."""
    return {
        "experiment": plan.experiment,
        "backend": plan.backend,
        "simulated": plan.simulated,
        "qubits": list(plan.qubits),
        **plan.details,
        "walk": list(plan.placements[-1 if presentation_of(plan).by_width else 0].walk) if plan.placements else [],
        "placements": [to_data(placement) for placement in plan.placements],
        "options": plan.options,
        **to_data(plan.settings),
        "calibration_date": plan.calibration.date,
        "assumptions": list(plan.calibration.assumptions),
        "estimated_qpu_seconds": plan.qpu_seconds,
        "job_count": len(plan.parts),
        "notes": list(plan.notes),
        "points": _points(plan),
    }


def run_document(run: Run) -> Row:
    """What `qhw run --json` and `qhw jobs show --json` print."""
    jobs = [
        {
            key: getattr(job, key)
            for key in ("tag", "state", "ibm_id", "ibm_status", "reason", "duplicates", "charged_seconds")
        }
        | {"calibration_date": job.calibration and job.calibration.date}
        for job in run.jobs
    ]
    return {
        "id": run.id,
        "status": run.status,
        "reason": run.reason,
        "created": run.created.isoformat(timespec="seconds"),
        **plan_document(run.plan),
        "notes": [*run.plan.notes, *run.notes],
        "points": _measured_points(run),
        "summary": to_data(run.result.summary) if run.result else None,
        "charged_qpu_seconds": run.charged_seconds,
        "jobs": jobs,
        "replay_of": run.replay_of,
        "job_name": run.job_name,
        "versions": run.versions,
    }


def replay_document(replay: Replay) -> Row:
    """What `qhw replay --json` prints: the new run, with the original's measurement at each point."""
    document = run_document(replay.run)
    for point, original in zip(document["points"], replay.originals, strict=True):
        point["original"] = original and asdict(original)
    return document | {
        "original_simulated": replay.original.plan.simulated,
        "explained_loss": replay.explained,
    }


def result_rows(*runs: Run) -> list[Row]:
    """One flat row for each point of each run, ready for `pandas.DataFrame`."""
    return [
        {
            "run": run.id,
            "experiment": run.plan.experiment,
            "backend": run.plan.backend,
            "simulated": run.plan.simulated,
        }
        | point
        | {"qubits": " ".join(map(str, point["qubits"]))}
        for run in runs
        for point in _measured_points(run)
    ]


def history_rows(history: Iterable[Series]) -> list[Row]:
    """One flat row for each entry of each series, ready for `pandas.DataFrame`."""
    return [
        {
            "id": entry.id,
            "created": entry.created,
            "experiment": series.experiment,
            "backend": series.backend,
            "simulated": series.simulated,
            "series": series.label,
            "calibration_date": entry.calibration_date,
            "qubits": list(entry.qubits),
            "predicted": entry.predicted,
            "mitigated": entry.mitigated.best,
            "low": entry.mitigated.low,
            "high": entry.mitigated.high,
            "changed": entry.changed,
        }
        for series in history
        for entry in series.entries
    ]


def rows_to_csv(rows: list[Row]) -> str:
    """Write rows as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)
    return stream.getvalue()


def _as_text(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # A spreadsheet set to semicolons or tabs splits a cell there, so each piece is a possible formula.
    pieces = "".join(c if c.isprintable() else " " for c in value).split(";")
    return ";".join(f"'{piece}" if piece.lstrip(' "').startswith(tuple("=+-@")) else piece for piece in pieces)
