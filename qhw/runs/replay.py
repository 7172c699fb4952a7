"""Running a stored run again offline, to see how much of its loss the calibration explains."""

import math
from dataclasses import dataclass, replace
from typing import Any

from qhw.analysis.readout import Measurement
from qhw.compiler.native import check_native
from qhw.devices.crosstalk import assume_crosstalk
from qhw.display import brief
from qhw.errors import NoRoomError, QhwError
from qhw.experiments.catalog import read_options
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, SILENT, Progress
from qhw.runs.opening import open_device
from qhw.runs.runner import plan_experiment, start_run
from qhw.simulation.offline import check_offline
from qhw.store.database import Store
from qhw.store.record import Run


@brief()
@dataclass(frozen=True)
class Replay:
    """A simulated run beside the one that it replays."""

    original: Run
    run: Run

    @property
    def same_circuits(self) -> bool:
        """Whether it ran the original's own circuits, and not the same experiment planned anew."""
        return self.run.plan.points == self.original.plan.points

    @property
    def originals(self) -> list[Measurement | None]:
        """The original's measurement for each point of the replay."""
        known = {(p.method, p.width, p.p, p.value): m for p, m in self.original.finished}
        return [known.get((point.method, point.width, point.p, point.value)) for point in self.run.plan.points]

    @property
    def explained(self) -> float | None:
        """The simulation's loss over the original's, where loss is -ln(success) summed over the members.

        It is None for other circuits, and when the original lost too little or too much to measure.
        """
        if not (self.same_circuits and self.run.result):
            return None
        pairs = [
            (old, new)
            for point, old, new in zip(self.run.plan.points, self.originals, self.run.result.measurements, strict=True)
            if point.member and old and new and min(old.mitigated_exact, new.mitigated_exact) > 0 and old.low > 0
        ]
        lost, simulated = (-sum(math.log(pair[side].mitigated_exact) for pair in pairs) for side in (0, 1))
        noise = math.hypot(*(old.standard_error / old.mitigated_exact for old, _ in pairs))
        return max(0.0, simulated) / lost if pairs and lost > 2 * noise else None


def replay_run(
    reference: str,
    *,
    backend: Any = None,
    noise: str | None = None,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
    label: str | None = None,
) -> Replay:
    """Simulate a stored run's exact circuits on its stored calibration, with no network or account.

    Args:
        backend: Plan the same experiment for this snapshot or file instead.
        noise: Use this noise model instead of the run's own. The stored circuits keep their predictions.
        label: A name for the replay. It does not take the original's, which would then name two runs.
    """
    store = store or Store()
    original = store.load(reference)
    own = original.plan.settings
    settings = replace(own, instance=None, noise=noise or own.noise, label=label)
    if backend is None:
        plan = _stored_plan(original, settings, progress)
    else:
        plan = _planned_anew(original, settings, backend, progress)
    return Replay(original, start_run(plan, store=store, progress=progress, replay_of=original.id))


def _stored_plan(original: Run, settings: Settings, progress: Progress) -> Plan:
    """The original's plan as a simulation, on the calibration in force when it ran if that one can run it."""
    calibration, notes = original.calibration_in_force, original.plan.notes
    try:
        for circuit in original.plan.circuits:
            check_native(circuit, calibration)
    except QhwError as error:
        progress.notice(f"Using the planned calibration, since the one in force cannot be simulated. {error}")
        calibration = original.plan.calibration
    if settings.noise != (planned := original.plan.predicted_by or original.plan.settings.noise):
        notes += (f"The circuits and their predictions were made for the {planned} noise model.",)
    if settings.refocuses and not original.plan.settings.refocuses:  # The stored circuits have no echoes.
        settings = replace(settings, echo="off")
    return replace(
        original.plan,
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
    experiment, _ = read_options(original.plan.experiment, original.plan.options)
    check_offline(experiment)
    # The qubits to avoid, the survey and the cap on cost belonged to the other device.
    settings = replace(settings.settled(), avoid=(), survey=None, max_qpu_seconds=None)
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
