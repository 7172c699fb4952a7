"""Plans, runs and replays as terminal text."""

from qhw.analysis.estimate import Estimate, differ
from qhw.analysis.readout import Measurement
from qhw.experiments.catalog import presentation_of
from qhw.experiments.comparison import by_method
from qhw.experiments.summary import Finished
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.report.exports.data import provenance
from qhw.report.text.layout import bar, listed, minute, sections, table
from qhw.runs.replay import Replay
from qhw.store.record import Run


def _heading(plan: Plan) -> list[str]:
    date = f"{minute(plan.calibration.date)} UTC" if plan.calibration.date else "unknown date"
    lines = [f"{plan.title} on {plan.backend}: {provenance(plan.simulated)}, calibration of {date}"]
    if "coefficients" in plan.details:
        proof = " (proved optimal)" if plan.details["optimal"] else ""
        lines.append(
            f"Coefficients {listed(plan.details['coefficients'], most=40)}, error {plan.details['error']:.4g}{proof}"
        )
    if len(plan.placements) == 1:
        lines.append(f"Qubits {listed(plan.placements[0].qubits)}, walk {listed(plan.placements[0].walk)}")
    else:
        lines.append(f"Qubits {listed(plan.qubits)}")
    settings = plan.settings
    extras = [name for name, used in (("dynamical decoupling", settings.dd), ("twirling", settings.twirl)) if used]
    lines.append(
        ", ".join(
            [
                f"Method {','.join(plan.methods)}",
                f"{settings.shots:,} shots",
                f"seed {settings.seed}",
                *extras,
            ]
        )
    )
    return lines


def _is_sweep(plan: Plan) -> bool:
    return presentation_of(plan).by_width and len({point.width for point in plan.points}) > 1


def _key_header(plan: Plan) -> list[str]:
    return ["qubits"] * _is_sweep(plan) + [plan.points[0].axis]


def _key(plan: Plan, point: Point) -> list[str]:
    mark = "" if not presentation_of(plan).marks_members else "*" if point.member else " "
    return [str(point.width)] * _is_sweep(plan) + [f"{point.value}{mark}"]


def _legend(plan: Plan) -> list[str]:
    return ["* member"] if presentation_of(plan).marks_members else []


def _cost(plan: Plan) -> str:
    jobs = f"{len(plan.parts)} jobs in a batch" if len(plan.parts) > 1 else "1 job"
    return f"Estimated cost on hardware: {plan.qpu_seconds:,.1f} QPU seconds, in {jobs}."


def format_plan(plan: Plan) -> str:
    """Describe a plan. Points that share a circuit share a row."""
    if presentation_of(plan).by_width:
        points = tuple({(point.width, point.method): point for point in plan.points}.values())
        header, keys = ["qubits"], [[str(point.width)] for point in points]
    else:
        points = plan.points
        header, keys = _key_header(plan), [_key(plan, point) for point in points]
    rows = [
        [
            *key,
            p.method,
            f"{p.theory:.3f}",
            f"{p.predicted:.3f}",
            p.two_qubit_gates,
            p.depth,
            bar(p.predicted),
        ]
        for key, p in zip(keys, points, strict=True)
    ]
    body = table([*header, "method", "theory", "predicted", "2q gates", "2q depth", ""], rows, left=(1, 6))
    footer = [
        *_legend(plan),
        *plan.notes,
        f"{len(plan.points):,} circuits. {_cost(plan)}",
        "Nothing was submitted.",
    ]
    return sections(_heading(plan), body, footer)


def _mitigated(m: Measurement) -> str:
    return f"{Estimate(m.mitigated, m.low, m.high)}"


def _point_table(plan: Plan, finished: Finished) -> str:
    header = [*_key_header(plan), "theory", "predicted", "raw", "mitigated [95%]", "gates", ""]
    rows = [
        [
            *_key(plan, p),
            f"{p.theory:.3f}",
            f"{p.predicted:.3f}",
            f"{m.raw:.3f}",
            _mitigated(m),
            p.two_qubit_gates,
            bar(m.mitigated, 10 if _is_sweep(plan) else 14),
        ]
        for p, m in finished
    ]
    return table(header, rows, left=(len(header) - 1,))


def _side_by_side(plan: Plan, finished: Finished) -> str:
    first = plan.methods[0]
    grid: dict[int, dict[str, tuple[Point, Measurement]]] = {}
    for point, measurement in finished:
        grid.setdefault(point.value, {})[point.method] = point, measurement
    rows = []
    for cells in grid.values():
        point = next(iter(cells.values()))[0]
        row = [*_key(plan, point), f"{point.theory:.3f}"]
        for method in plan.methods:
            m = cells[method][1] if method in cells else None
            beyond = m and first in cells and differ(m.estimate, cells[first][1].estimate)
            row.append(f"{m.mitigated:.3f} ({(m.high - m.low) / 2:.3f}){'!' if beyond else ' '}" if m else "")
        rows.append(row)
    legend = "Mitigated success (half the 95% interval). "
    legend += f"! differs from {first} beyond the noise, as 1 in 20 will by chance."
    if "uniform" in plan.methods:
        legend += f" Theory is that of {first}; uniform has its own."
    return sections(table([*_key_header(plan), "theory", *(f"{m} " for m in plan.methods)], rows, keys=2), [legend])


def _score_table(run: Run, finished: Finished) -> str:
    assert run.result is not None
    # A score is that of the shortest member that runs any gates, which comes last here and so is kept.
    ordered = sorted((p for p, _ in finished), key=lambda p: (p.member, p.value > 0, -p.value))
    gates = {(p.method, p.width): p.two_qubit_gates for p in ordered}
    scores = sorted(run.result.summary.scores, key=lambda score: score.width)
    rows = [
        [
            s.width,
            s.method,
            f"{s.predicted:.3f}",
            f"{s.raw.best:.3f}",
            f"{s.mitigated}",
            gates.get((s.method, s.width), ""),
            bar(s.mitigated.best, 10),
        ]
        for s in scores
    ]
    body = table(["qubits", "method", "predicted", "raw", "mitigated [95%]", "gates", ""], rows, left=(1, 6), keys=2)
    return f"{scores[-1].measure.capitalize()}:\n{body}"


def format_status(run: Run) -> list[str]:
    """Say where a run stands, what it cost, and what to do next."""
    lines = [f"Run {run.id}: {run.status}." + (f" {run.reason}" if run.reason else "")]
    if run.plan.simulated:
        return [*lines, _cost(run.plan)] + [f"To finish it: qhw jobs collect {run.id}"] * (run.status == "pending")
    for job in run.jobs:
        if job.ibm_id:
            empty = ", with an empty result so far" if job.empty_since else ""
            lines.append(f"IBM job {job.ibm_id}: {job.ibm_status or 'sent'}{empty}.")
    charged = "not known yet" if run.charged_seconds is None else f"{run.charged_seconds:g}"
    lines.append(f"QPU seconds: estimated {run.plan.qpu_seconds:.1f}, charged {charged}.")
    return lines + [f"To collect it: qhw jobs collect {run.id}"] * (run.status == "pending")


def format_run(run: Run, *, points: bool = False) -> str:
    """Describe a run. With `points`, a comparison or a sweep also lists every point in full."""
    plan = run.plan
    blocks: list[str | list[str]] = [_heading(plan)]
    notes = [*plan.notes, *run.notes]
    if run.result:
        finished = run.finished
        several, summary = len(plan.methods) > 1, run.result.summary
        if points or not (several or _is_sweep(plan)):
            blocks += [
                f"{method}:\n" * several + _point_table(plan, rows) for method, rows in by_method(finished).items()
            ]
        elif not _is_sweep(plan) and len(finished) > len(plan.methods):
            blocks.append(_side_by_side(plan, finished))
        blocks[-1] = "\n".join([str(blocks[-1]), *_legend(plan)]) if len(blocks) > 1 else blocks[-1]
        if several or _is_sweep(plan):
            blocks.append(_score_table(run, finished))
            if not points and len(finished) > len(summary.scores):
                notes.append(f"Every point in full: qhw jobs show {run.id} --points")
        blocks.append([*summary.verdict, *(f"Warning: {warning}" for warning in summary.warnings)])
        notes = [note for note in notes if note not in summary.verdict]
    return sections(*blocks, [*notes, *format_status(run)])


def format_replay(replay: Replay) -> str:
    """Set the original's results, the simulation's and theory side by side."""
    run, original = replay.run, replay.original
    if run.result is None:
        return format_run(run)
    plan, several = run.plan, len(run.plan.methods) > 1
    rows = [
        [
            *_key(plan, p),
            *[p.method] * several,
            f"{p.theory:.3f}",
            _mitigated(old) if old else "",
            _mitigated(new),
        ]
        for p, old, new in zip(plan.points, replay.originals, run.result.measurements, strict=True)
        if new
    ]
    first = "original (simulated)" if original.plan.simulated else "hardware"
    body = table([*_key_header(plan), *["method"] * several, "theory", first, "simulation"], rows)
    source = f"run {original.id} ({provenance(original.plan.simulated)} on {original.plan.backend})"
    if not replay.same_circuits:
        finding = f"This is the experiment of {source}, planned anew for {plan.backend}."
    elif replay.explained is None:
        finding = f"These are the circuits of {source}, which has no loss that can be measured."
    else:
        finding = f"The calibration explains {replay.explained:.0%} of the members' loss in {source}."
        finding += " Over 100% means that the run did better than its calibration." * (replay.explained > 1.005)
    return sections(_heading(plan), "\n".join([body, *_legend(plan)]), [finding, f"Stored as run {run.id}."])
