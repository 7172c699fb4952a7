"""Plans, runs and replays as terminal text."""

from collections.abc import Sequence

from qhw.display import count_of
from qhw.experiments.comparison import by_method
from qhw.experiments.outlook import expect_on_hardware
from qhw.experiments.precision import describe_interval
from qhw.experiments.summary import Summary
from qhw.planning.plan import Plan
from qhw.report.exports.data import provenance
from qhw.report.text.circuits import circuit_plan_table, circuit_tables
from qhw.report.text.layout import Laid, minute, sections, stack
from qhw.report.text.moduli import describe_automata, moduli_table
from qhw.report.text.survey import describe_survey, format_places, format_tilings
from qhw.report.text.tables import (
    copy_table,
    is_sweep,
    key_legend,
    plan_table,
    point_table,
    score_table,
    side_by_side,
)
from qhw.report.words import (
    describe_charge,
    describe_payer,
    describe_qubits,
    describe_settings,
    is_circuit,
    is_survey,
    verdict_of,
)
from qhw.store.record import Run


def describe_heading(plan: Plan) -> list[str]:
    """The lines that open a plan, a run or a replay."""
    date = f"{minute(plan.calibration.date)} UTC" if plan.calibration.date else "unknown date"
    lines = [f"{plan.title} on {plan.backend}: {provenance(plan.simulated)}, calibration of {date}"]
    if plan.settings.label:
        lines.append(f"Label: {plan.settings.label}")
    lines += describe_automata(plan)
    shots = count_of(plan.settings.shots, "shot")
    shots += f" ({plan.circuit_shots:,} on each copy)" * (plan.copies > 1)
    facts = [f"Method {','.join(plan.methods)}", shots, f"seed {plan.settings.seed}", *describe_settings(plan)]
    return [*lines, (describe_survey if is_survey(plan) else describe_qubits)(plan), ", ".join(facts)]


def _warnings(warnings: Sequence[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]


def _cost(plan: Plan) -> str:
    jobs = count_of(len(plan.parts), "job")
    return f"Estimated cost on hardware: {plan.qpu_seconds:,.0f} QPU seconds, in {jobs}."


def format_plan(plan: Plan) -> str:
    """Describe a plan, with its warnings first. Points that share a circuit share a row."""
    return str(lay_out_plan(plan))


def lay_out_plan(plan: Plan) -> Laid:
    """What `format_plan` and a notebook show."""
    outlook = expect_on_hardware(plan)
    footer = [
        *key_legend(plan, whole=True),
        *plan.notes,
        *([outlook.sentence] if outlook else []),
        describe_interval(plan),
        f"{count_of(len(plan.points), 'circuit')}. {_cost(plan)}",
        *describe_payer(plan),
        "Nothing was submitted.",
    ]
    body = (format_tilings if is_survey(plan) else circuit_plan_table if is_circuit(plan) else plan_table)(plan)
    return sections(_warnings(plan.warnings), describe_heading(plan), body, footer)


def format_status(run: Run) -> list[str]:
    """Say where a run stands, what it cost, and what to do next."""
    lines = [f"Run {run.id}: {run.status}." + (f" {run.reason}" if run.reason else "")]
    if run.plan.simulated:
        return [*lines, _cost(run.plan)] + [f"To finish it: qhw jobs collect {run.id}"] * (run.status == "pending")
    for job in run.jobs:
        if job.ibm_id:
            empty = ", with an empty result so far" if job.empty_since else ""
            lines.append(f"IBM job {job.ibm_id}: {job.ibm_status or 'sent'}{empty}.")
    lines += describe_payer(run.plan)
    lines.append(f"Estimated: {run.plan.qpu_seconds:,.0f} QPU seconds. Charged: {describe_charge(run)}.")
    return lines + [f"To collect it: qhw jobs collect {run.id}"] * (run.status == "pending")


def _tables(run: Run, summary: Summary, *, points: bool) -> list[str]:
    plan, finished, blocks = run.plan, run.finished, list[str]()
    if is_survey(plan):
        return [format_places(run, every=points)]
    if is_circuit(plan):
        copies = [copy_table(plan, summary.copies, whole=points)] if summary.copies else []
        return [*circuit_tables(run, whole=points), *copies]
    several, sweep = len(plan.methods) > 1, is_sweep(plan)
    if points or not (several or sweep):
        for method, rows in by_method(finished).items():
            blocks.append(stack([f"{method}:"] if several else [], point_table(plan, rows, whole=points)))
    elif not sweep and len(finished) > len(plan.methods):
        blocks.append(side_by_side(plan, finished))
    if blocks:
        blocks[-1] = stack(blocks[-1], key_legend(plan, whole=points))
    if summary.recognition:
        blocks.append(moduli_table(summary))
    elif several or sweep:
        blocks.append(score_table(summary, finished))
    if summary.copies:
        blocks.append(copy_table(plan, summary.copies, whole=points))
    return blocks


def format_run(run: Run, *, points: bool = False) -> str:
    """Describe a run. With `points`, a comparison or a sweep also lists every point in full."""
    return str(lay_out_run(run, points=points))


def lay_out_run(run: Run, *, points: bool = False) -> Laid:
    """What `format_run` and a notebook show."""
    plan = run.plan
    blocks: list[str | list[str]] = [_warnings(plan.warnings), describe_heading(plan)]
    notes = [*plan.notes, *run.notes]
    if run.result:
        summary = run.result.summary
        blocks += _tables(run, summary, points=points)
        blocks.append([*verdict_of(run), *_warnings(summary.warnings)])
        if not points and (len(plan.methods) > 1 or is_sweep(plan)) and len(run.finished) > len(summary.scores):
            notes.append(f"Every point in full: qhw jobs show {run.id} --points")
        notes = [note for note in notes if note not in summary.verdict]
    return sections(*blocks, [*notes, *format_status(run)])
