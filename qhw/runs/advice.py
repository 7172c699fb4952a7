"""What to tell users before they spend QPU time: that a plan is hopeless, or that other flags would do far better."""

from dataclasses import replace
from statistics import fmean

from qhw.circuits.qft.banded import banded_gates
from qhw.devices.rates import Rates
from qhw.errors import InputError
from qhw.experiments.alternatives import remedies, spell_flags
from qhw.experiments.base import Experiment
from qhw.experiments.catalog import presentation_of
from qhw.experiments.prospects import find_hopeless, headline_points, mean_predicted
from qhw.experiments.qft.experiment import QFT
from qhw.placement.caterpillars import coupler_prices
from qhw.planning.plan import Plan, with_shots
from qhw.planning.settings import Settings
from qhw.runs.choices import Planner, headline, is_near, room_for_copies
from qhw.theory.truncation import typical_success

_VISIBLE = 0.01  # A smaller gain in success is not worth a mention.
_WIDEST_BAND = 6
# A job's fixed charge is why halving takes three copies, and --auto does not go below 7 seconds.
_HALVING, _DEAR = 3, 14
_WAITING = 3  # The qubits that wait for a gate.
_MOST_OF_CHIP = 0.3  # Copies that take more of its couplers cannot choose good ones.


def describe_hopeless(plan: Plan) -> str | None:
    """Say that a plan is predicted to give nothing but noise, if it is."""
    point = find_hopeless(plan)
    if point is None:
        return None
    cost = f"for {plan.qpu_seconds:,.0f} QPU seconds on hardware"
    if not point.scored:  # Nothing is known of its outcome, and a few of its bits may well survive.
        return f"This run is predicted to give next to no shot without an error, {cost}: {point.predicted:.2g} of them."
    return (
        f"This run is predicted to give only noise, {cost}: at best "
        f"{point.predicted:.2g} where theory gives {point.theory:.2g} and random bits give {point.floor:.2g}, "
        f"which {plan.settings.shots:,} shots cannot be relied on to tell apart."
    )


def with_warning(plan: Plan, experiment: Experiment, planner: Planner) -> Plan:
    """Give a hopeless plan a warning, which says what would work."""
    warning = describe_hopeless(plan)
    if warning is None:
        return plan
    advice = "Try fewer qubits or shorter circuits, or another device: `qhw devices rank` compares them."
    if plan.settings.shots < Settings.shots and find_hopeless(more := with_shots(plan, Settings.shots)) is None:
        advice = f"The default of {Settings.shots:,} shots would do, for {more.qpu_seconds:,.0f} seconds."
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


def with_hint(plan: Plan, experiment: Experiment) -> Plan:
    """Add a note on `--auto` to a plan without it, if that should halve the loss or the cost.

    Every plain plan pays for this, so it goes by formulas and plans nothing. RZZ is left out: it halves the two-qubit
    gates at best, and never the whole loss.
    """
    if plan.settings.auto or presentation_of(plan).figure == "survey" or find_hopeless(plan):
        return plan
    gains = []
    if _band_halves_loss(plan, experiment):
        gains.append("halve the loss, with a band")
    if _copies_halve_cost(plan):
        gains.append("cut the QPU time to half or less, by running copies side by side")
    return replace(plan, notes=(*plan.notes, f"--auto should {', and '.join(gains)}.")) if gains else plan


def _band_halves_loss(plan: Plan, experiment: Experiment) -> bool:
    if not isinstance(experiment, QFT) or experiment.band is not None or "walk" in experiment.methods:
        return False
    width = experiment.widest()
    exact = fmean(point.predicted for point in headline_points(plan) if point.width == width)
    gates = banded_gates(width, width - 1)
    banded = (
        typical_success(width, band) * exact ** (banded_gates(width, band) / gates)
        for band in range(2, min(width - 1, _WIDEST_BAND + 1))
    )
    # The loss is -ln(success), so half of it leaves the square root.
    return max(banded, default=0.0) >= max(exact**0.5, exact + _VISIBLE)


def _copies_halve_cost(plan: Plan) -> bool:
    if "copies" not in plan.settings.left_open or plan.qpu_seconds < _DEAR or room_for_copies(plan) < _HALVING:
        return False
    avoid = set(plan.settings.avoid)
    listed = coupler_prices(Rates(plan.calibration), _WAITING)  # Each coupler twice.
    prices = sorted(price for pair, price in listed.items() if not avoid & {*pair})
    needed = 2 * max(len(point.qubits) for point in plan.points)
    if _HALVING * needed > _MOST_OF_CHIP * len(prices):
        return False
    # One copy cannot have just the best couplers either, so the loss grows by only about the root of this ratio.
    worse = (fmean(prices[: _HALVING * needed]) / max(fmean(prices[:needed]), 1e-12)) ** 0.5
    best, mean = headline(plan), mean_predicted(plan)
    return is_near((best**worse, mean**worse), (best, mean))
