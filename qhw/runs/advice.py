"""What to tell users before they spend QPU time: that a plan is hopeless, or that other flags would do far better."""

from dataclasses import replace

from qhw.errors import InputError
from qhw.experiments.alternatives import may_halve_loss, remedies, spell_flags
from qhw.experiments.base import Experiment
from qhw.experiments.catalog import presentation_of
from qhw.experiments.prospects import find_hopeless, mean_predicted
from qhw.planning.plan import Plan
from qhw.runs.choices import Chooser, Planner, copies_for, cost_with_copies, most_copies

_VISIBLE = 0.01  # A smaller gain in success is not worth a mention.


def describe_hopeless(plan: Plan) -> str | None:
    """Say that a plan is predicted to give nothing but noise, if it is."""
    point = find_hopeless(plan)
    if point is None:
        return None
    return (
        f"This run is predicted to give only noise, for {plan.qpu_seconds:,.0f} QPU seconds on hardware: at best "
        f"{point.predicted:.2g} where theory gives {point.theory:.2g} and random bits give {point.floor:.2g}, "
        f"which {plan.settings.shots:,} shots cannot be relied on to tell apart."
    )


def with_warning(plan: Plan, experiment: Experiment, planner: Planner) -> Plan:
    """Give a hopeless plan a warning, which says what would work."""
    warning = describe_hopeless(plan)
    if warning is None:
        return plan
    advice = "Try fewer qubits or shorter circuits, or another device: `qhw devices rank` compares them."
    for changes, caveat in remedies(experiment):
        try:
            other = planner(replace(experiment, **changes), plan.settings.settled())
        except InputError:
            continue
        if find_hopeless(other) is None:
            advice = (
                f"{spell_flags(changes)}, which {caveat}, predicts {mean_predicted(other):.2f} "
                f"for {other.qpu_seconds:,.0f} seconds."
            )
    return replace(plan, warnings=(f"{warning} {advice}", *plan.warnings))


def with_hint(plan: Plan, experiment: Experiment, planner: Planner) -> Plan:
    """Add a note on `--auto` to a plan without it, if that would halve the loss or the cost.

    Every plain plan pays for this, so it tries only what could go that far, and stops at the first gain.
    """
    if plan.settings.auto or presentation_of(plan).figure == "survey" or find_hopeless(plan):
        return plan
    chooser = Chooser(planner, experiment, plan.settings, rough=True)
    try:
        gain = _halve_loss(chooser, plan, experiment) or _halve_cost(chooser, plan)
    except InputError:  # The sample cannot be planned.
        return plan
    return replace(plan, notes=(*plan.notes, f"--auto would do better: {gain}.")) if gain else plan


def _halve_loss(chooser: Chooser, plan: Plan, experiment: Experiment) -> str | None:
    changes = may_halve_loss(experiment, plan.lowest_predicted or mean_predicted(plan))
    if not changes or (trial := chooser.attempt(changes)) is None:
        return None
    plain = chooser.plain.result
    # The loss is -ln(success), so half of it leaves the square root.
    if trial.result < max(plain**0.5, plain + _VISIBLE):
        return None
    where = f" at {experiment.widest()} qubits" * presentation_of(plan).by_width
    return f"{spell_flags(changes)} raises the expected success{where} from about {plain:.2f} to {trial.result:.2f}"


def _halve_cost(chooser: Chooser, plan: Plan) -> str | None:
    count = copies_for(plan, plan.qpu_seconds / 2)
    seconds = cost_with_copies(plan, count)
    if "copies" not in plan.settings.left_open or seconds > plan.qpu_seconds / 2 or count > most_copies(plan):
        return None
    if not any(chooser.shared(chooser.plain, iter([count]))):
        return None
    return f"--copies {count} alone cuts the QPU time to about {seconds:,.0f} seconds, for nearly the same result"
