"""Running a stored run again offline, to see how much of its loss the calibration explains."""

import math
from dataclasses import dataclass, replace
from typing import Any

from qhw.analysis.readout import Measurement
from qhw.circuits.native import check_native
from qhw.errors import QhwError
from qhw.experiments.catalog import read_options
from qhw.planning.plan import Plan
from qhw.progress import SILENT, Progress
from qhw.runs.runner import plan_experiment, start_run
from qhw.simulation.offline import check_offline_width
from qhw.store.database import Store
from qhw.store.record import Run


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
        known = {(p.method, p.width, p.value): m for p, m in self.original.finished}
        return [known.get((point.method, point.width, point.value)) for point in self.run.plan.points]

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
    reference: str, *, backend: Any = None, store: Store | None = None, progress: Progress = SILENT
) -> Replay:
    """Simulate a stored run's exact circuits on its stored calibration, with no network or account.

    Args:
        backend: Plan the same experiment for this snapshot or file instead.
    """
    store = store or Store()
    original = store.load(reference)
    if backend is None:
        plan = _stored_plan(original, progress)
    else:
        check_offline_width(max(point.width for point in original.plan.points))
        experiment, _ = read_options(original.plan.experiment, original.plan.options)
        # The qubits to avoid and the cap on cost belonged to the other device.
        settings = replace(original.plan.settings, avoid=(), max_qpu_seconds=None)
        plan = plan_experiment(experiment, backend, settings, offline=True, progress=progress)
    return Replay(original, start_run(plan, store=store, progress=progress, replay_of=original.id))


def _stored_plan(original: Run, progress: Progress) -> Plan:
    """The original's plan as a simulation, on the calibration in force when it ran if that one can run it."""
    plan = replace(original.plan, simulated=True)
    in_force = original.calibration_in_force
    try:
        for circuit in plan.circuits:
            check_native(circuit, in_force)
    except QhwError as error:
        progress.notice(f"Using the planned calibration, since the one in force cannot be simulated. {error}")
        return plan
    return replace(plan, calibration=in_force)
