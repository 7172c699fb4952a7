"""The little that lists and histories need to know of a run."""

import json
from dataclasses import dataclass
from typing import Any

from qhw.analysis.estimate import Estimate
from qhw.store.record import Run


@dataclass(frozen=True)
class Trend:
    """One score of a run, as history follows it.

    Attributes:
        label: What was measured and how. Scores with the same label are comparable.
    """

    label: str
    estimate: Estimate
    predicted: float
    qubits: tuple[int, ...]
    calibration_date: str | None


@dataclass(frozen=True)
class Listing:
    """One row of the store. A `damaged` one has lost its trends."""

    id: str
    created: str
    experiment: str
    backend: str
    simulated: bool
    status: str
    job_name: str | None
    trends: tuple[Trend, ...]
    damaged: bool = False

    @classmethod
    def from_row(cls, *row: Any) -> "Listing":
        """Read a row of the table `runs`, whatever has become of it."""
        run_id, created, experiment, backend, simulated, status, job_name, _, _, stored, _ = row
        try:
            trends, damaged = tuple(map(_read_trend, json.loads(stored))), False
        except (ValueError, TypeError, KeyError):
            trends, damaged = (), True
        job = None if job_name is None else str(job_name)
        return cls(
            str(run_id),
            str(created),
            str(experiment),
            str(backend),
            bool(simulated),
            str(status),
            job,
            trends,
            damaged,
        )

    @classmethod
    def of(cls, run: Run) -> "Listing":
        """Return the row that a run would have."""
        plan, trends = run.plan, tuple(map(_read_trend, describe_trends(run)))
        return cls(
            run.id,
            run.created.isoformat(),
            plan.experiment,
            plan.backend,
            plan.simulated,
            run.status,
            run.job_name,
            trends,
        )


def _read_trend(data: dict[str, Any]) -> Trend:
    estimate = Estimate(*map(float, data["estimate"]))
    return Trend(
        str(data["label"]),
        estimate,
        float(data["predicted"]),
        tuple(map(int, data["qubits"])),
        data["calibration_date"],
    )


def describe_trends(run: Run) -> list[dict[str, Any]]:
    """Return a run's scores as JSON data for its row."""
    plan, settings = run.plan, run.plan.settings
    variant = [name for name, used in (("dd", settings.dd), ("twirl", settings.twirl)) if used]
    variant += ["placed by gates"] * (settings.place_by == "gates") + ["replay"] * (run.replay_of is not None)
    if plan.options.get("coefficients"):
        variant.append("coefficients " + ",".join(map(str, plan.options["coefficients"])))
    trends = []
    for score in run.result.summary.scores if run.result else ():
        own = [point for point in plan.points if (point.method, point.width) == (score.method, score.width)]
        trends.append(
            {
                "label": ", ".join([f"{plan.title} on {score.width} qubits", score.method, *variant])
                + f": {score.measure}",
                "estimate": [score.mitigated.best, score.mitigated.low, score.mitigated.high],
                "predicted": score.predicted,
                "qubits": sorted({q for point in own for q in point.qubits}),
                "calibration_date": run.calibration_in_force.date,
            }
        )
    return trends
