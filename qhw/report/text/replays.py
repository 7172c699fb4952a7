"""A replay as terminal text: the original, the model and theory side by side."""

from collections.abc import Sequence

from qhw.analysis.measurement import Measurement
from qhw.analysis.suspects import LEAST_OTHERS, Suspect
from qhw.devices.fixed_errors import ASSUMPTION
from qhw.display import count_of, join_names
from qhw.experiments.circuit.experiment import Circuits
from qhw.experiments.circuit.verdict import explain_unscored
from qhw.planning.points import Point
from qhw.report.exports.data import provenance
from qhw.report.text.circuits import FEW_STRINGS, MANY_STRINGS, MOST_HISTOGRAMS, chance_column, shorten_string
from qhw.report.text.layout import Laid, sections, stack, table
from qhw.report.text.runs import describe_heading, lay_out_run
from qhw.report.text.tables import is_sweep, key_cells, key_header, key_legend, with_interval
from qhw.runs.job_plan import explain_problems
from qhw.runs.losses import kept_share, pair_losses
from qhw.runs.outcomes import Outcome, leading_strings, read_outcomes
from qhw.runs.replay import Replay

_MOST_PLACES = 12


def format_replay(replay: Replay, *, points: bool = False) -> Laid:
    """Set the original's results, the simulation's and theory side by side.

    Args:
        points: List the leading strings of each of a user's circuits, however many there are.
    """
    run, original = replay.run, replay.original
    if run.result is None:
        return lay_out_run(run)
    plan, own = run.plan, run.plan.experiment == Circuits.name
    first = "original (simulated)" if original.plan.simulated else "hardware"
    blocks = _circuit_tables(replay, first, whole=points) if own else [_point_table(replay, first)]
    findings = [_explain_loss(replay, "circuits" if own else "members"), *_explain_spent(replay)]
    findings += _explain_suspects(replay)
    notes = [*explain_unscored(plan.details, list(plan.points)), *explain_problems(replay.left_out)] if own else []
    if original.jobs[0].downloaded:
        notes += [note for note in original.plan.notes if note not in explain_problems(original.plan.points)]
    if plan.settings.noise == "stress":
        notes.append(f"{ASSUMPTION} Its fixed errors are one random draw, and --seed gives another.")
    if plan.copies > 1:
        notes.append(f"Each figure is the mean of {plan.copies} copies, which `qhw jobs show` lists.")
    if original.result:
        notes += [f"Warning, of the original: {warning}" for warning in original.result.summary.warnings]
    footer = [findings, [*notes]] if own else [[*findings, *notes]]
    footer[-1].append(f"Stored as run {run.id}.")
    return sections(describe_heading(plan), *blocks, *footer)


def _point_table(replay: Replay, first: str) -> Laid:
    plan = replay.run.plan
    several, sweep = len(plan.methods) > 1, is_sweep(plan)
    rows = [
        [
            *key_cells(plan, p, sweep=sweep),
            *[p.method] * several,
            f"{p.theory:.3f}",
            with_interval(old) if old else "",
            with_interval(new),
        ]
        for p, old, new in _triples(replay)
    ]
    header = [*key_header(plan), *["method"] * several, "theory", first, "simulation"]
    return stack(table(header, rows), key_legend(plan))


def _triples(replay: Replay) -> list[tuple[Point, Measurement | None, Measurement]]:
    assert replay.run.result is not None
    triples = zip(replay.run.plan.points, replay.originals, replay.run.result.measurements, strict=True)
    return [(point, old, new) for point, old, new in triples if new]


def _circuit_tables(replay: Replay, first: str, *, whole: bool) -> list[Laid]:
    plan = replay.run.plan
    several, model, same = len(plan.methods) > 1, f"{plan.settings.noise} model", replay.same_circuits
    if not same:
        model, first = plan.backend, "original" if replay.original.plan.simulated else first
    rows = []
    for p, old, new in _triples(replay):
        if p.scored:
            theirs = [f"{old.estimate}", _loss_ratio(p, old, new) if same else ""] if old else ["", ""]
            rows.append([p.name, *[p.method] * several, f"{p.theory:.3f}", f"{new.estimate}", *theirs])
    header = ["circuit", *["method"] * several, "ideal", model, first, "loss ratio" * same]
    legend = ["Mitigated scores [95%]." + f" The loss is -ln(score); its ratio is {first} over the model." * same]
    blocks = []
    if whole or len(plan.details["circuits"]) <= MOST_HISTOGRAMS or not rows:
        outcomes = {(each.name, each.method): each for each in read_outcomes(replay.original)}
        for outcome in read_outcomes(replay.run)[: None if whole else 2 * MOST_HISTOGRAMS]:
            if before := outcomes.get((outcome.name, outcome.method)):
                most = MANY_STRINGS if whole else FEW_STRINGS
                name = outcome.name + f" with {outcome.method}" * several
                title = f"Shares of the shots of {name}, as they were read, with bit 0 last:"
                blocks.append(stack([title], _string_table(before, outcome, [model, first], most)))
    if len(blocks) < len(plan.points):
        legend.append("--points lists each circuit's strings.")
    return (
        [*blocks, stack(table(header, rows, left=range(1 + several), keys=1 + several, named=True), legend)]
        if rows
        else blocks
    )


def _loss_ratio(point: Point, old: Measurement, new: Measurement) -> str:
    """It is left out where the model's loss is within its noise or leaves nothing, and a bound where the run's does."""
    if not point.member or kept_share(point, new.mitigated_exact + 2 * new.shot_error) >= 1:
        return ""
    if not (losses := pair_losses(point, old, new)).modelled_known:
        return ""
    return f"{'' if losses.lost_known else '> '}{max(0.0, losses.lost / losses.modelled):.2f}"


def _string_table(old: Outcome, new: Outcome, names: Sequence[str], most: int) -> Laid:
    strings = leading_strings([old, new], most)
    heading = " ".join(name for name, _ in reversed(new.registers)) or "string"
    keys = [*(shorten_string(new.spaced(string)) for string in strings), "others"]
    chances = [("ideal", new.ideal), (names[0], new.raw), (names[1], old.raw)]
    found = [(name, chance_column(own, strings)) for name, own in chances if own is not None]
    header, cells = zip((heading, keys), *found, strict=True)
    rows = list(zip(*cells, strict=True))
    return table(header, rows if any(cell.strip("0.") for cell in rows[-1][1:]) else rows[:-1], left=(0,))


def _explain_loss(replay: Replay, what: str) -> str:
    plan, original, explained = replay.run.plan, replay.original, replay.explained
    source = f"run {original.id} ({provenance(original.plan.simulated)} on {original.plan.backend})"
    noise, theirs = plan.settings.noise, original.plan.settings.noise
    if not replay.same_circuits:
        return f"This is the experiment of {source}, planned anew for {plan.backend}."
    if explained is None:
        return f"These are the circuits of {source}, which has no loss that can be measured."
    if original.plan.simulated and theirs != noise:
        return (
            f"The {noise} model loses {explained:.2f} times what the {what} lost in {source}, under the {theirs} model."
        )
    better = " Over 100% means that the run did better than its calibration." * (explained > 1.005)
    return f"The calibration explains {explained:.0%} of the {what}' loss in {source}, under the {noise} model.{better}"


def _explain_spent(replay: Replay) -> list[str]:
    """The worst circuits have no loss that can be measured, and leaving them out in silence would flatter the model."""
    losses, bound, lines = replay.losses, replay.explained_at_most, []
    if spent := sum(each.modelled_known and not each.lost_known for each in losses):
        share = "" if bound is None else f" With them, the model's loss is at most {bound:.0%} of the run's."
        lines.append(f"That leaves out {spent:,} of which the model keeps something, and the run nothing.{share}")
    if unknown := sum(not each.modelled_known for each in losses):
        lines.append(f"Not counted: {unknown:,} of which the model keeps nothing that the shots can tell from noise.")
    return lines


def _explain_suspects(replay: Replay) -> list[str]:
    suspects, plan = replay.suspects, replay.run.plan
    if not (replay.same_circuits and plan.experiment == Circuits.name):
        return []
    if not suspects.tested:
        few = f"No qubit or coupler can be singled out: that takes {LEAST_OTHERS} scored circuits that do not use it."
        return [few] * (len(plan.points) > 1)
    allowance = f"{count_of(suspects.tested, 'set')} of qubits and couplers"
    if not suspects.found:
        return [f"No qubit or coupler goes with a loss beyond the model, allowing for the {allowance} tested."]
    caveat = f"That allows for testing {allowance}. It shows where the loss goes, and not what causes it."
    if plan.settings.noise == "stress":
        caveat += " Under stress, a place may stand out only because its errors were drawn small. Prefer --noise full."
    return [*map(_describe_suspect, suspects.found), caveat]


def _describe_suspect(suspect: Suspect) -> str:
    kinds = (("qubit", list(map(str, suspect.qubits))), ("coupler", [f"{a}-{b}" for a, b in suspect.couplers]))
    places = [f"{kind}{'s' * (len(names) > 1)} {join_names(names, _MOST_PLACES)}" for kind, names in kinds if names]
    count, alone = len(suspect.circuits), len(suspect.qubits) + len(suspect.couplers) == 1
    where = f"{count:,} circuits" if count > 1 else f"circuit {suspect.circuits[0]} alone"
    return (
        f"Beyond the model: {', '.join(places)}{'' if alone else ', which these circuits cannot tell apart'}. "
        f"The loss there is {suspect.ratio:.1f} times the model's, in {where}, against "
        f"{suspect.others_ratio:.1f} times elsewhere."
    )
