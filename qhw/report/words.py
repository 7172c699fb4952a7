"""Phrases about a plan or a run that the terminal, the figures and the page share."""

from collections.abc import Sequence

from qhw.devices.fixed_errors import ASSUMPTION
from qhw.experiments.catalog import presentation_of
from qhw.experiments.outlook import Outlook, expect_on_hardware
from qhw.experiments.summary import Finished, Score, headline_order
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.store.listing import measures_early
from qhw.store.record import Run

MOST_LISTED = 12  # Qubits. More than these are counted, and left to JSON and the figure of the chip.
_MOST_DIGITS = 12


def is_survey(plan: Plan) -> bool:
    """Say whether a plan measures the chip, and so is shown by its places and not by its points."""
    return presentation_of(plan).figure == "survey"


def is_circuit(plan: Plan) -> bool:
    """Say whether a plan runs the user's own circuits, and so is shown by their names and strings."""
    return presentation_of(plan).figure == "histograms"


def score_key(item: Point | Score) -> tuple[object, ...]:
    """What a score shares with the points that it is taken from."""
    return item.method, item.width, item.p, item.name


def scored_points(finished: Finished) -> dict[tuple[object, ...], Point]:
    """The point whose circuit stands for each score, by its `score_key`."""
    points: dict[tuple[object, ...], Point] = {}
    for point in sorted((point for point, _ in finished), key=headline_order):
        points.setdefault(score_key(point), point)
    return points


def threshold_of(score: Score) -> float | None:
    """The acceptance above which a word is accepted. Before format 3, a score had one only where it separated."""
    return score.separation.threshold if score.separation and score.threshold is None else score.threshold


def describe_settings(plan: Plan) -> list[str]:
    """Name all that sets a run apart beside its experiment, methods, shots and seed."""
    settings = plan.settings
    bands = sorted({point.band for point in plan.points if point.band is not None})
    band = f"band{'s' * (len(bands) > 1)} {'/'.join(map(str, bands))}"
    model = f"{settings.noise} noise model" + " (gate phases assumed)" * (settings.noise == "stress")
    used = {
        model + " for predictions" * (not plan.simulated): True,
        "echoes": settings.refocuses,
        # A replay under the basic model may run circuits that have echoes, so that model alone claims nothing.
        "no echoes": settings.echo == "off" and not settings.dd and not plan.downloaded,
        "dynamical decoupling": settings.dd,
        "twirling": settings.twirl,
        band + " or exact" * any(point.band is None for point in plan.points): bool(bands),
        "measured early": measures_early(plan),
        "prepared together": plan.options.get("prepare") == "together",
        "fractional gates": settings.fractional,
        f"{plan.copies} copies": plan.copies > 1,
        f"placed by survey {settings.survey}": settings.survey is not None,
    }
    return [phrase for phrase, applies in used.items() if applies]


def assumptions_of(plan: Plan) -> list[str]:
    """What stands in for values that the calibration lacks."""
    return [*plan.calibration.assumptions, *([ASSUMPTION] if plan.settings.noise == "stress" else [])]


def describe_qubits(plan: Plan) -> str:
    """List a small cactus, and sum up anything larger."""
    count, cacti = len(plan.qubits), plan.placements
    if len(cacti) == 1 and len(cacti[0].qubits) <= MOST_LISTED:
        return f"Qubits {spaced(cacti[0].qubits)}, walk {spaced(cacti[0].walk)}"
    widths = sorted({len(cactus.qubits) for cactus in cacti})
    if len(cacti) > 1:
        sizes = f"{widths[0]} to {widths[-1]}" if len(widths) > 1 else widths[0]
        return f"{len(cacti)} cacti of {sizes} qubits, {count} qubits in all (--json lists them)"
    if cacti:
        return f"A cactus of {widths[0]} qubits (--json lists them)"
    return f"Qubits {spaced(plan.qubits)}" if count <= MOST_LISTED else f"{count} qubits (--json lists them)"


def spaced(numbers: Sequence[int]) -> str:
    """List numbers with spaces between them."""
    return " ".join(map(str, numbers))


def few_qubits(qubits: Sequence[int], most: int = 6) -> str:
    """List qubits for a table's cell.

    >>> few_qubits(range(10))
    '0 1 2 +7'
    """
    return spaced(qubits) if len(qubits) <= most else f"{spaced(qubits[:3])} +{len(qubits) - 3}"


def short_number(value: int) -> str:
    """Leave out the middle of a long number. Both ends stay, so that it is not read as a smaller one.

    >>> short_number(2**100)
    '12676..05376'
    """
    digits = str(value)
    return digits if len(digits) <= _MOST_DIGITS else f"{digits[:5]}..{digits[-5:]}"


def describe_copy_scores(plan: Plan) -> str:
    """Say what the figure that is given for each copy is."""
    words = presentation_of(plan)
    members = words.marks_members and any(point.member for point in plan.points)
    return f"Each copy's mean {words.success.lower()}" + " of the members" * members


def describe_payer(plan: Plan) -> list[str]:
    """Name the instance that pays, where there is one."""
    kind = f", on the {plan.instance_plan} plan" if plan.instance_plan else ""
    return [f"Instance: {plan.instance}{kind}."] if plan.instance and not plan.simulated else []


def describe_charge(run: Run) -> str:
    """Say what IBM charged, in the measures that it gave."""
    amounts = ((run.charged_seconds, "QPU seconds"), (run.charged_units, "resource units"))
    known = [f"{amount:,g} {unit}" for amount, unit in amounts if amount is not None]
    return ", ".join(known) or ("not known yet" if run.unsettled else "not known")


def outlook_of(run: Run) -> Outlook | None:
    """The range to expect on hardware, unless the run has a hardware result of its own."""
    return expect_on_hardware(run.plan) if run.plan.simulated or run.result is None else None


def verdict_of(run: Run) -> list[str]:
    """The verdict's sentences. A simulation stored in format 1 lacks the range on hardware, and gets it here."""
    verdict, outlook = list(run.result.summary.verdict) if run.result else [], outlook_of(run)
    if verdict and outlook and not any(sentence.startswith("On hardware, ") for sentence in verdict):
        verdict.append(outlook.sentence)
    return verdict
