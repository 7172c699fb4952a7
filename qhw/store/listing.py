"""The little that lists and histories need to know of a run."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qhw.analysis.estimate import Estimate
from qhw.display import brief, count_of
from qhw.experiments.catalog import plain_title, presentation_of
from qhw.experiments.summary import followed_scores
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.store.record import Run

_SERIES = re.compile(r"(.*?) on ([0-9]+) qubits, ([^,:]+)(?:, (.*))?: [^:]*")
_USUAL = ("echoes", "echoes against fixed errors", "full noise")


@brief()
@dataclass(frozen=True)
class Trend:
    """One score of a run, as history follows it.

    Attributes:
        label: What was measured and how. Scores with the same label are comparable.
        noise: The model of a simulation.
        too_narrow: Whether it was twirled, and its interval does not allow for that.
    """

    label: str
    estimate: Estimate
    predicted: float
    qubits: tuple[int, ...]
    calibration_date: str | None
    noise: str | None = None
    too_narrow: bool = False


@brief("id", "case", "backend", "simulated", "status", "label")
@dataclass(frozen=True)
class Listing:
    """One row of the store. A `damaged` one has lost its trends.

    Attributes:
        case: What was run, and with which flags other than the usual ones.
        label: The user's own name for it.
    """

    id: str
    created: str
    experiment: str
    backend: str
    simulated: bool
    status: str
    job_name: str | None
    trends: tuple[Trend, ...]
    damaged: bool = False
    case: str = ""
    label: str | None = None

    @classmethod
    def from_row(cls, *row: Any) -> "Listing":
        """Read a row of the table `runs`, whatever has become of it."""
        run_id, created, experiment, backend, simulated, status, job_name, _, _, stored, _, *added = row
        case, label = added[:2] or (None, None)
        try:
            trends, damaged = tuple(_read_trend(data, bool(simulated)) for data in json.loads(stored)), False
        except (ValueError, TypeError, KeyError, AttributeError):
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
            str(case or _case_of_series(trends) or experiment),
            None if label is None else str(label),
        )

    @classmethod
    def of(cls, run: Run) -> "Listing":
        """Return the row that a run would have."""
        plan = run.plan
        trends = tuple(_read_trend(data, plan.simulated) for data in describe_trends(run))
        return cls(
            run.id,
            run.created.isoformat(),
            plan.experiment,
            plan.backend,
            plan.simulated,
            run.status,
            run.job_name,
            trends,
            case=describe_case(run),
            label=plan.settings.label,
        )


def _read_trend(data: dict[str, Any], simulated: bool) -> Trend:
    """The defaults are what was true in format 1."""
    estimate = Estimate(*map(float, data["estimate"]))
    return Trend(
        str(data["label"]),
        estimate,
        float(data["predicted"]),
        tuple(map(int, data["qubits"])),
        data["calibration_date"],
        str(data.get("noise", "basic")) if simulated else None,
        bool(data.get("too_narrow", ", twirl" in str(data["label"]))),
    )


def measures_early(plan: Plan) -> bool:
    """Say whether a plan measures each qubit as soon as it is finished."""
    return plan.details.get("measure") == "early"


def _variants(run: Run) -> list[str]:
    """Name the settings that make scores incomparable.

    What format 1 always had, such as the basic model, has no name, so its series go on. On hardware the model
    only predicts, so it parts no series there.
    """
    plan, settings = run.plan, run.plan.settings
    used = {
        "dd": settings.dd,
        "twirl": settings.twirl,
        "placed by gates": settings.place_by == "gates",
        "replay": run.replay_of is not None,
        "coefficients " + ",".join(map(str, plan.options.get("coefficients") or ())): plan.options.get("coefficients"),
        "measured early": measures_early(plan),
        "prepared together": plan.options.get("prepare") == "together",
        "fractional": settings.fractional,
        f"{plan.copies} copies": plan.copies > 1,
        "placed by survey": settings.survey,
        "echoes against fixed errors" if plan.against_fixed_errors else "echoes": settings.refocuses,
        f"{settings.noise} noise" + " (gate phases assumed)" * (settings.noise == "stress"): plan.simulated
        and settings.crosstalk,
    }
    return [name for name, applies in used.items() if applies]


def name_circuit(plan: Plan, point: Point) -> str:
    """Name a user's circuit with the hash of its gates, so that an edited file is not taken for the same one."""
    return f"Circuit {point.name} ({plan.details['circuits'][point.value]['digest']})"


def describe_trends(run: Run) -> list[dict[str, Any]]:
    """Return a run's scores as JSON data for its row."""
    plan, variants = run.plan, _variants(run)
    too_narrow = plan.settings.twirl and any(m.randomizations is None for _, m in run.finished)
    # What follows a comma describes a whole sweep of widths, and each score has its own band instead.
    title = plain_title(plan)
    trends, named = [], defaultdict(list)
    for point in plan.points:
        named[point.name].append(point)
    for score in followed_scores(run.result.summary) if run.result else ():
        own = [p for p in named[score.name] if p.method == score.method and (p.width == score.width or p.p)]
        band = [f"band {point.band}" for point in own[:1] if point.band is not None]
        widths = "/".join(map(str, sorted({point.width for point in own}))) or score.width
        subject = f"{title} on {widths} qubits" if score.name is None else name_circuit(plan, own[0])
        trends.append(
            {
                "label": ", ".join([subject, score.method, *band, *variants]) + f": {score.measure}",
                "estimate": [score.mitigated.best, score.mitigated.low, score.mitigated.high],
                "predicted": score.predicted,
                "qubits": sorted({q for point in own for q in point.qubits}),
                "calibration_date": run.calibration_in_force.date,
                "noise": plan.settings.noise,
                "too_narrow": too_narrow,
            }
        )
    return trends


def describe_case(run: Run) -> str:
    """Say in a line what a run did, leaving out whatever is the default."""
    plan, settings = run.plan, run.plan.settings
    flags = [name for name in _variants(run) if name not in _USUAL]
    flags += ["basic noise"] * (plan.simulated and settings.noise == "basic")
    flags += ["no echoes"] * (settings.crosstalk and settings.echo == "off" and not plan.downloaded)
    if presentation_of(plan).figure == "survey":
        return ", ".join([plan.title, *(name for name in flags if not name.endswith("copies"))])
    return _case(plan.title, (point.width for point in plan.points), plan.methods, flags)


def _case(title: str, widths: Iterable[int], methods: Iterable[str], flags: Iterable[str]) -> str:
    least, *others = sorted(set(widths))
    size = f"{least} to {others[-1]} qubits" if others else count_of(least, "qubit")
    return ", ".join([title, size, "/".join(dict.fromkeys(methods)), *dict.fromkeys(flags)])


def _case_of_series(trends: Sequence[Trend]) -> str | None:
    """A row of format 1 or 2 has no case, but the names of its series say much the same."""
    found = [match for trend in trends if (match := _SERIES.fullmatch(trend.label))]
    if not found:
        return None
    flags = [name for match in found for name in (match[4] or "").split(", ") if name and name not in _USUAL]
    flags += ["basic noise"] * (trends[0].noise == "basic")
    return _case(found[0][1], (int(match[2]) for match in found), (match[3] for match in found), flags)
