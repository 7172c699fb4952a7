"""Running a stored run again offline, to see how much of its loss the calibration explains."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qhw.analysis.readout import Measurement
from qhw.analysis.suspects import Suspects, find_suspects
from qhw.compiler.native import check_native
from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.display import brief
from qhw.errors import InputError, NoRoomError, QhwError
from qhw.experiments.catalog import experiment_of
from qhw.experiments.circuit.experiment import Circuits
from qhw.planning.plan import Plan
from qhw.planning.points import Point
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, SILENT, Progress
from qhw.runs.job_replay import MAX_MINUTES, simulated_part
from qhw.runs.losses import Losses, explained_share, observe_losses, pair_losses
from qhw.runs.opening import open_device
from qhw.runs.runner import plan_experiment, start_run
from qhw.simulation.offline import check_offline
from qhw.store.database import Store
from qhw.store.record import Run


@brief("original", "run")
@dataclass(frozen=True)
class Replay:
    """A simulated run beside the one that it replays.

    Attributes:
        left_out: The points of an imported job that were not simulated, each with its `problem`.
    """

    original: Run
    run: Run
    left_out: tuple[Point, ...] = ()

    @property
    def same_circuits(self) -> bool:
        """Whether it ran the original's own circuits, and not the same experiment planned anew."""
        return self.run.plan.downloaded or self.run.plan.points == self.original.plan.points

    @property
    def places(self) -> list[int | None]:
        """For each point of the replay, its place among the original's, if it was measured there."""
        pairs = zip(self.original.plan.points, self._measurements, strict=False)
        known = {(p.method, p.width, p.p, p.value): place for place, (p, m) in enumerate(pairs) if m}
        return [known.get((point.method, point.width, point.p, point.value)) for point in self.run.plan.points]

    @property
    def originals(self) -> list[Measurement | None]:
        """The original's measurement for each point of the replay."""
        return [None if place is None else self._measurements[place] for place in self.places]

    @property
    def _measurements(self) -> tuple[Measurement | None, ...]:
        return self.original.result.measurements if self.original.result else ()

    @property
    def explained(self) -> float | None:
        """The simulation's loss over the original's, summed over the members or over a user's scored circuits.

        It is None for other circuits, and when the original lost too little or too much to measure.
        """
        return explained_share([each for each in self.losses if each.lost_known and each.modelled_known])

    @property
    def explained_at_most(self) -> float | None:
        """The same with the circuits of which only the original keeps nothing, at the least that they can have lost.

        It is None where there are none.
        """
        losses = [each for each in self.losses if each.modelled_known]
        return None if all(each.lost_known for each in losses) else explained_share(losses)

    @property
    def losses(self) -> list[Losses]:
        """What each member, or each of a user's scored circuits, lost in both runs."""
        if not (self.same_circuits and self.run.result):
            return []
        triples = zip(self.run.plan.points, self.originals, self.run.result.measurements, strict=True)
        return [pair_losses(p, old, new) for p, old, new in triples if p.member and p.scored and old and new]

    @cached_property
    def suspects(self) -> Suspects:
        """For a user's own circuits, the qubits and couplers that go with a loss beyond the model's."""
        if not (self.same_circuits and self.run.plan.experiment == Circuits.name):
            return Suspects()
        return find_suspects(observe_losses(self.original, self.run))


def replay_run(
    reference: str,
    *,
    backend: Any = None,
    noise: str | None = None,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
    label: str | None = None,
    seed: int | None = None,
    max_minutes: float = MAX_MINUTES,
    executor: Executor | None = None,
) -> Replay:
    """Simulate a stored run's exact circuits on its stored calibration, with no network or account.

    Args:
        backend: Plan the same experiment for this snapshot or file instead.
        noise: Use this noise model instead of the run's own. The stored circuits keep their predictions.
        label: A name for the replay. It does not take the original's, which would then name two runs.
        seed: Use this seed instead of the run's own, for other shots and another draw of the stress model's errors.
        max_minutes: Leave out a circuit of an imported job that would take longer than this on one core.
        executor: Simulate on this, as `run_experiment` does.
    """
    store = store or Store()
    original = store.load(reference)
    own = original.plan.settings
    seed = own.seed if seed is None else seed
    settings = replace(own, instance=None, noise=noise or own.noise, label=label, seed=seed)
    left_out: tuple[Point, ...] = ()
    if backend is not None:
        plan = _planned_anew(original, settings, backend, progress)
    elif original.plan.downloaded:
        if not max_minutes > 0:
            raise InputError(f"--max-minutes must be a positive number, not {max_minutes}.")
        plan, left_out = simulated_part(_as_simulation(original.plan, settings), max_minutes)
    else:
        plan = _as_simulation(replace(original.plan, calibration=_in_force(original, progress)), settings)
    run = start_run(plan, store=store, progress=progress, replay_of=original.id, executor=executor)
    return Replay(original, run, left_out)


def _in_force(original: Run, progress: Progress) -> Calibration:
    """The calibration in force when it ran, if that one can run it."""
    try:
        for circuit in original.plan.circuits:
            check_native(circuit, original.calibration_in_force)
    except QhwError as error:
        progress.notice(f"Using the planned calibration, since the one in force cannot be simulated. {error}")
        return original.plan.calibration
    return original.calibration_in_force


def _as_simulation(plan: Plan, settings: Settings) -> Plan:
    """The same circuits and predictions, to be simulated under these settings."""
    calibration, notes = plan.calibration, plan.notes
    if settings.noise != (planned := plan.predicted_by or plan.settings.noise):
        notes += (f"The circuits and their predictions were made for the {planned} noise model.",)
    if settings.refocuses and not plan.settings.refocuses:  # The stored circuits have no echoes.
        settings = replace(settings, echo="off")
    return replace(
        plan,
        simulated=True,
        settings=settings,
        calibration=assume_crosstalk(calibration) if settings.crosstalk else calibration,
        notes=notes,
        predicted_by=planned if planned != settings.noise else None,
        instance=None,
        instance_plan=None,
        instance_key=None,
    )


def _planned_anew(original: Run, settings: Settings, backend: Any, progress: Progress) -> Plan:
    """The original's experiment on another device, with as much of its settings as that device allows."""
    experiment = experiment_of(original.plan)
    check_offline(experiment)
    # The qubits to avoid, the survey and the cap on cost belonged to the other device.
    settings = replace(settings.settled(), avoid=(), survey=None, max_qpu_seconds=None, left_open=())
    if settings.fractional and backend != "best":
        device = open_device(backend, offline=True, hardware=False, progress=SILENT)
        if not any(link.has_rzz for link in device.calibration.links.values()):
            progress.notice(f"{device.name} has no RZZ gate, so the replay leaves out --fractional.")
            settings = replace(settings, fractional=False)
    try:
        return plan_experiment(experiment, backend, settings, offline=True, progress=progress)
    except NoRoomError:
        if settings.copies == 1:
            raise
    plan = plan_experiment(experiment, backend, replace(settings, copies="max"), offline=True, progress=progress)
    progress.notice(f"{plan.backend} has room for {plan.copies} of the {settings.copies} copies.")
    return plan
