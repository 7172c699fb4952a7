"""`--auto` and `--precision`: choosing the flags that the user left open."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

from qhw.errors import InputError
from qhw.experiments.alternatives import Changes, changed, open_options, sample_of, spell_flags
from qhw.experiments.base import Experiment
from qhw.experiments.precision import shots_for
from qhw.experiments.prospects import expected_result, headline_points
from qhw.planning.plan import Plan, with_shots
from qhw.planning.settings import Settings
from qhw.progress import Progress

Planner = Callable[[Experiment, Settings], Plan]

_WORTH_A_CHANGE = 0.02  # The share of what is lost that other gates must win back.
# Copies save QPU time, but they have to use worse qubits too.
_SUCCESS_PER_SECOND = 0.003  # What a QPU second is worth.
_MOST_GIVEN_UP = 0.02  # Of the headline's predicted success.
_MOST_SHARE_GIVEN_UP = 0.05  # Of the expected result, which also holds the longest circuits.
_NOT_WORTH_SAVING = 3  # QPU seconds above what the jobs cost with next to no shots.


@dataclass(frozen=True)
class Choice:
    """Values for some open flags, with the plan of the experiment's sample under them."""

    changes: Changes
    sample: Plan

    @cached_property
    def result(self) -> float:
        """The mean success to expect."""
        return expected_result(self.sample)


class Chooser:
    """Tries values for the open flags on a sample of an experiment."""

    def __init__(self, planner: Planner, experiment: Experiment, settings: Settings) -> None:
        self._planner, self._experiment = planner, experiment
        self._settings = settings.seeded().settled()
        self.plain = Choice({}, planner(sample_of(experiment), self._settings))

    def apply(self, changes: Changes) -> tuple[Experiment, Settings]:
        """Return the whole experiment and its settings, with these changes."""
        shared = {name: value for name, value in changes.items() if name in Settings.names()}
        own = {name: value for name, value in changes.items() if name not in shared}
        return changed(self._experiment, own), replace(self._settings, **shared)

    def attempt(self, changes: Changes) -> Choice | None:
        """Plan the sample with these changes, unless the experiment, the settings or the device rule them out."""
        if any(name in Settings.names() and name not in self._settings.left_open for name in changes):
            return None
        try:
            experiment, settings = self.apply(changes)
            sample = self._planner(sample_of(experiment), settings)
        except InputError:
            return None
        # With one control, RZZ merges all of a member word's gates into none. That tests nothing, and always succeeds.
        return None if _entangles(self.plain.sample) > _entangles(sample) else Choice(changes, sample)

    def best_gates(self) -> Choice:
        """Choose the band, the way to measure and the gate set, one after another."""
        best = self.plain
        for option in (*open_options(self._experiment, best.sample.calibration), {"fractional": True}):
            trial = self.attempt(best.changes | option)
            if trial and trial.result > best.result + _WORTH_A_CHANGE * min(best.result, 1 - best.result):
                best = trial
        return best

    def shared(self, single: Choice, counts: Iterator[int]) -> Iterator[tuple[int, Choice]]:
        """Yield the numbers of copies among `counts` that fit, and keep the result near that of a `single` one."""
        for count in counts:
            trial = self.attempt(single.changes | {"copies": count})
            if trial and is_near((headline(trial.sample), trial.result), (headline(single.sample), single.result)):
                yield count, trial


def _entangles(plan: Plan) -> bool:
    return any(point.member and point.two_qubit_gates for point in plan.points)


def headline(plan: Plan) -> float:
    """How near to theory the points by which a plan is judged are predicted to stay."""
    return fmean(1 - abs(point.predicted - point.theory) for point in headline_points(plan))


def is_near(shared: tuple[float, float], single: tuple[float, float]) -> bool:
    """Whether copies give up little enough. Each pair is a `headline` and an expected result."""
    return shared[0] >= single[0] - _MOST_GIVEN_UP and shared[1] >= single[1] * (1 - _MOST_SHARE_GIVEN_UP)


def _cost_with_copies(plan: Plan, copies: int) -> float:
    """Estimate the QPU seconds of a plan whose shots are divided among that many copies."""
    return with_shots(plan, -(-plan.settings.shots // copies)).qpu_seconds


def _most_copies(plan: Plan) -> int:
    """Return the fewest copies that leave nothing worth saving, or else as many as the chip might hold."""
    room, enough = room_for_copies(plan), with_shots(plan, 1).qpu_seconds + _NOT_WORTH_SAVING
    return next((count for count in range(1, room) if _cost_with_copies(plan, count) <= enough), room)


def room_for_copies(plan: Plan) -> int:
    """The most copies that the chip and the shots might allow."""
    width = max(len(point.each[0].qubits) for point in plan.points)
    return max(1, min(plan.calibration.num_qubits // (width + 1), plan.settings.shots))


def _descending(count: int) -> Iterator[int]:
    while count > 1:
        yield count
        count = count * 3 // 4


def _rank_copies(chooser: Chooser, single: Choice, plan: Plan) -> list[Changes]:
    """List the changes with copies that are worth more than the `plan` of a single one, the best first."""
    found: list[Changes] = []
    best = single.result - _SUCCESS_PER_SECOND * plan.qpu_seconds
    for count, trial in chooser.shared(single, _descending(_most_copies(plan))):
        worth = trial.result - _SUCCESS_PER_SECOND * _cost_with_copies(plan, count)
        if worth > best:
            best, found = worth, [trial.changes, *found]
        elif found:
            break
    return found


def plan_as_asked(planner: Planner, experiment: Experiment, settings: Settings, progress: Progress) -> Plan:
    """Plan an experiment, and choose what `settings.auto` and `settings.precision` leave to qhw."""

    def plan_whole(experiment: Experiment, own: Settings) -> Plan:
        plan = planner(experiment, own)
        return with_shots(plan, shots_for(plan, settings.precision)) if settings.precision else plan

    if settings.auto:
        progress.status("Choosing the flags")
        plan = _plan_chosen(Chooser(planner, experiment, settings), plan_whole)
    else:
        plan = plan_whole(experiment, settings.settled())
    return replace(plan, settings=replace(plan.settings, auto=settings.auto, precision=settings.precision))


def _plan_chosen(chooser: Chooser, plan_whole: Planner) -> Plan:
    single = chooser.best_gates()
    changes, plan = single.changes, plan_whole(*chooser.apply(single.changes))
    for shared in _rank_copies(chooser, single, plan):
        try:
            changes, plan = shared, plan_whole(*chooser.apply(shared))
            break
        except InputError:  # The sample fitted, and the whole is too large.
            continue
    return replace(plan, notes=(_explain(changes, plan), *plan.notes))


def _explain(changes: Changes, plan: Plan) -> str:
    """Say what was chosen, and what that changes about the measurement."""
    if not changes:
        return "--auto changed nothing: no flag that was left open would improve the result or the cost."
    sentences = [f"--auto chose {spell_flags(changes)}."]
    if "band" in changes and any(point.band is not None for point in plan.points):
        sentences.append(
            "So this measures a banded QFT, which leaves out the smallest rotations, and scores it against the "
            f"exact one. --band {max(point.width for point in plan.points)} keeps it exact."
        )
    if changes.get("measure") == "early":
        sentences.append("Each qubit is read as soon as it is finished, and --measure together reads all at the end.")
    if "fractional" in changes:
        sentences.append("It tests the device's RZZ gates, and --no-fractional keeps to its standard ones.")
    if "copies" in changes:
        sentences.append(
            f"Each figure is a mean over {plan.copies} places on the chip, and --copies 1 keeps to the best."
        )
    return " ".join(sentences)
