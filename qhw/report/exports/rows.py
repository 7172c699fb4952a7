"""Points, scores and histories as flat rows, for pandas and for CSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from qhw.analysis.estimate import Estimate
from qhw.errors import InputError
from qhw.experiments.catalog import presentation_of
from qhw.experiments.summary import Score
from qhw.files import FilePath, write_bytes
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.report.exports.data import SHEET_DIGITS, Row, point_documents
from qhw.report.exports.outcomes import NESTED
from qhw.report.words import is_survey, score_key, scored_points, spaced, threshold_of
from qhw.runs.history import Series
from qhw.store.listing import measures_early
from qhw.store.record import Run

_DIGITS = re.compile("[0-9]+")
# A row has the outcome of these under the same name or a clearer one, or it has a single one of them.
_SPENT_OPTIONS = ("p", "lengths", "qubits", "coefficients", "band", "measure")


def result_rows(*runs: Run) -> list[Row]:
    """One flat row for each point of each run, ready for `pandas.DataFrame` or `write_csv`.

    A row also has the run's settings, and the `score` of its method and width, such as a QFT's fidelity.
    A point with copies has its pooled row, in which `copy` is None, and then a row for each copy.
    """
    rows = []
    for run in _list_runs(runs, "result_rows"):
        plan = run.plan
        scores = {score_key(score): score for score in run.result.summary.scores} if run.result else {}
        for point, fields in zip(plan.points, point_documents(plan, run), strict=True):
            copies, score = fields.pop("copies", []), scores.get(score_key(point))
            fields = {key: value for key, value in fields.items() if key not in NESTED}
            pooled = _identity(run) | fields | {"noise": plan.settings.noise} | ({"copy": None} if copies else {})
            each: list[Row] = [pooled | own | {"copy": i} for i, own in enumerate(copies, 1)]
            for row in (pooled, *each):
                own_score = score if row is pooled else None
                added = {
                    "measure": own_score and own_score.measure,
                    **_spread("score", own_score.mitigated if own_score else None),
                }
                flat = row | {"qubits": spaced(row["qubits"]), "accept_text": row["accept"]} | added
                rows.append(_with_settings(flat, run, point.p))
    return rows


def score_rows(*runs: Run) -> list[Row]:
    """One flat row for each score of each run, with the run's settings, ready for `pandas.DataFrame` or `write_csv`.

    A score is the one figure for a method at one width or p: a QFT's fidelity, or the acceptance of MOD_p's
    shortest member. `measure` names it, `mitigated` is its value, and `low` and `high` are its 95% interval.
    A run that has no result gives no rows.
    """
    rows = []
    for run in _list_runs(runs, "score_rows"):
        points = {} if is_survey(run.plan) else scored_points(run.finished)
        for score in run.result.summary.scores if run.result else ():
            point = points.get(score_key(score))
            row = _identity(run) | _score(score, run.plan)
            row["two_qubit_gates"] = point and point.two_qubit_gates
            row["qubits"] = point and spaced(point.qubits)
            row["shots"] = run.plan.settings.shots
            rows.append(_with_settings(row, run, score.p))
    return rows


def _list_runs(given: Sequence[Any], function: str) -> list[Run]:
    """Take runs one by one, or in a list."""
    runs = [run for each in given for run in (each if isinstance(each, list | tuple) else [each])]
    for run in runs:
        if not isinstance(run, Run):
            raise InputError(
                f"{function} takes runs, not a {type(run).__name__}. "
                "run_experiment returns one, and Store().load(id) a stored one."
            )
    return runs


def _identity(run: Run) -> Row:
    plan = run.plan
    return {"run": run.id, "experiment": plan.experiment, "backend": plan.backend, "simulated": plan.simulated}


def _score(score: Score, plan: Plan) -> Row:
    row: Row = {"method": score.method, "width": score.width, "measure": score.measure}
    row |= {"name": score.name} if score.name else {}
    row |= {"mitigated": score.mitigated.best, "low": score.mitigated.low, "high": score.mitigated.high}
    row |= _spread("raw", score.raw) | {"predicted": score.predicted}
    if "coefficients" not in plan.details:
        return row | {"theory": score.theory} | ({"band": score.band} if presentation_of(plan).by_width else {})
    row |= vars(score.separation) if score.separation else {}
    row |= {"threshold": threshold_of(score)}
    row |= {"longest_accepted": score.longest_accepted, "longest_tried": score.longest_tried}
    row |= _spread("error_per_symbol", score.error_per_symbol)
    for factor, phase in enumerate(score.phase_per_symbol or ()):
        row |= _spread(f"phase_per_symbol_{factor}", phase)
    return row


def _spread(name: str, estimate: Estimate | None) -> Row:
    values = (estimate.best, estimate.low, estimate.high) if estimate else (None, None, None)
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _with_settings(row: Row, run: Run, p: int | None) -> Row:
    """Add all that it takes to tell the row from one of another run. An instance's CRN stays out of shared files."""
    plan = run.plan
    settings = {name: getattr(plan.settings, name) for name in Settings.names() if name != "instance"}
    options = {
        name: value
        for name, value in plan.options.items()
        if name not in _SPENT_OPTIONS and isinstance(value, str | int | float | None)
    }
    added = _automaton(plan, p) | options | settings | {"avoid": spaced(plan.settings.avoid)}
    added["measured_early"] = measures_early(plan)
    added["created"], added["calibration_date"] = run.created.isoformat(timespec="seconds"), plan.calibration.date
    return row | {name: value for name, value in added.items() if name not in row}


def _automaton(plan: Plan, p: int | None) -> Row:
    own = next((each for each in plan.details.get("moduli", ()) if each["p"] == p), plan.details)
    return {"p": own["p"], "coefficients": spaced(own["coefficients"])} if "coefficients" in own else {}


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
            "noise": series.noise,
            "too_narrow": entry.too_narrow,
        }
        for series in history
        for entry in series.entries
    ]


def write_csv(rows: Iterable[Row], path: FilePath) -> None:
    """Write the rows of `result_rows`, `score_rows` or `history_rows` as CSV that is safe to open in a spreadsheet."""
    listed = list(rows) if isinstance(rows, Iterable) else [rows]
    if not all(isinstance(row, dict) for row in listed):
        raise InputError("write_csv takes rows, such as result_rows(run) or score_rows(run) returns.")
    if not listed:
        raise InputError(f"There are no rows to write to {path}. A run has scores only once it has a result.")
    write_bytes(path, rows_to_csv(listed).encode(errors="backslashreplace"))


def rows_to_csv(rows: list[Row]) -> str:
    """Write rows as CSV that a spreadsheet can open and save without loss.

    Text that it would take for a formula gets a leading apostrophe, as do the digits in a column named `*_text`.
    An integer that it would round is grouped by underscores, which Python's `int` reads.
    """
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows({key: _cell(key, value) for key, value in row.items()} for row in rows)
    return stream.getvalue()


def _cell(key: str, value: Any) -> Any:
    if isinstance(value, int) and abs(value) >= 10**SHEET_DIGITS:
        return f"{value:_}"
    if not isinstance(value, str):
        return value
    if key.endswith("_text") and _DIGITS.fullmatch(value):
        return f"'{value}"
    # A spreadsheet set to semicolons or tabs splits a cell there, so each piece is a possible formula.
    pieces = "".join(c if c.isprintable() else " " for c in value).split(";")
    return ";".join(f"'{piece}" if piece.lstrip(' "').startswith(tuple("=+-@")) else piece for piece in pieces)
