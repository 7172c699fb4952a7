"""What to tell users before they spend QPU time: that a plan is hopeless, or that other flags would do far better."""

from dataclasses import replace

from qhw.errors import InputError
from qhw.experiments.alternatives import remedies, spell_flags
from qhw.experiments.base import Experiment
from qhw.experiments.catalog import presentation_of
from qhw.experiments.prospects import find_hopeless, mean_predicted
from qhw.planning.plan import Plan
from qhw.runs.choices import Chooser, Planner, copies_for, cost_with_copies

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
    """Add a note on `--auto` to a plan without it, if that would halve the loss or the cost."""
    if plan.settings.auto or plan.warnings or presentation_of(plan).figure == "survey":
        return plan
    try:
        chooser = Chooser(planner, experiment, plan.settings, rough=True)
    except InputError:
        return plan
    plain, best, gains = chooser.plain, chooser.best_gates(), []
    # The loss is -ln(success), so half of it leaves the square root.
    if best.result >= max(plain.result**0.5, plain.result + _VISIBLE):
        gains.append(f"raise the expected success from {plain.result:.2f} to about {best.result:.2f}")
    count = copies_for(plan, plan.qpu_seconds / 2)
    if cost_with_copies(plan, count) <= plan.qpu_seconds / 2 and any(chooser.shared(best, iter([count]))):
        gains.append("cut the QPU time to half or less, by running copies side by side")
    return replace(plan, notes=(*plan.notes, f"--auto would {', and '.join(gains)}.")) if gains else plan
