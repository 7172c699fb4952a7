"""From an experiment to a stored run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qhw.errors import DeviceDownError, NoRoomError
from qhw.experiments.base import Experiment
from qhw.ibm.account import Account, has_account
from qhw.ibm.devices import Device, live_device
from qhw.ibm.submission import check_budget, check_ready, send_jobs
from qhw.ibm.tracking import Tracker
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress
from qhw.runs.collection import finish_offline, wait_for_run
from qhw.runs.creation import new_run
from qhw.runs.devices import open_device
from qhw.runs.ranking import available_devices, rank_devices
from qhw.simulation.offline import announce_simulation, check_offline_width
from qhw.store.database import Slot, Store
from qhw.store.record import Run


def _plan(
    experiment: Experiment,
    backend: Any,
    settings: Settings | None,
    offline: bool,
    hardware: bool,
    progress: Progress,
    *,
    to_run: bool,
) -> tuple[Plan, Device]:
    if isinstance(backend, str) and backend == "best":
        if to_run and not hardware and (offline or not has_account()):
            check_offline_width(experiment.widest())
        devices = available_devices(offline=offline, hardware=hardware, progress=progress)
        best = rank_devices(experiment, devices, settings, progress=progress)[0]
        if best.plan is None or best.problem:
            raise (DeviceDownError if best.plan else NoRoomError)(f"No device can run this now. {best.problem}")
        progress.notice(f"The best predicted device is {best.device.name}.")
        return best.plan, best.device
    device = open_device(backend, offline=offline, hardware=hardware, progress=progress)
    if to_run and device.simulated:
        check_offline_width(experiment.widest())
    elif to_run:
        device.check_up()
    return device.plan(experiment, settings or Settings(), progress), device


def plan_experiment(
    experiment: Experiment,
    backend: Any,
    settings: Settings | None = None,
    *,
    offline: bool = False,
    hardware: bool = False,
    progress: Progress = SILENT,
) -> Plan:
    """Plan an experiment, and submit and store nothing. `backend` is "best" or anything that `open_device` takes."""
    return _plan(experiment, backend, settings, offline, hardware, progress, to_run=False)[0]


def run_experiment(
    experiment: Experiment,
    backend: Any,
    settings: Settings | None = None,
    *,
    offline: bool = False,
    hardware: bool = False,
    wait: bool = True,
    store: Store | None = None,
    progress: Progress = SILENT,
    on_stored: Callable[[Run], None] | None = None,
) -> Run:
    """Plan, run and store an experiment. Check the `status` of what it returns.

    Args:
        backend: "best", or anything that `open_device` takes.
        wait: Wait for a hardware run to end. A simulation always ends before this returns.
        on_stored: Called once the run is in the store, before anything is sent.
    """
    store = store or Store()
    plan, device = _plan(experiment, backend, settings, offline, hardware, progress, to_run=True)
    run = start_run(plan, device=device, store=store, progress=progress, on_stored=on_stored)
    if wait and run.status == "pending":
        return wait_for_run(run.id, store=store, account=device.account, progress=progress)
    return run


def start_run(
    plan: Plan,
    *,
    device: Device | None = None,
    store: Store | None = None,
    progress: Progress = SILENT,
    on_stored: Callable[[Run], None] | None = None,
    slot: Slot | None = None,
    replay_of: str | None = None,
) -> Run:
    """Store a plan as a run, and then simulate it, or send it to IBM without waiting.

    Args:
        device: The device as it was just fetched. Without it, a hardware plan is checked against a fresh one.
        slot: The slot of a schedule that this run fills.
    """
    store, instance = store or Store(), None
    check_budget(plan)
    if plan.simulated:
        check_offline_width(max(point.width for point in plan.points))
        announce_simulation(plan, progress)
    else:
        device = device or live_device(plan.backend, Account())
        instance = check_ready(plan, device, plan.qpu_seconds)
        progress.notice(f"Estimated cost on {plan.backend}: {plan.qpu_seconds:.0f} QPU seconds.")
    run = new_run(plan, instance=instance, replay_of=replay_of, job_name=slot and slot.job_name)
    with store.lock(run.id, wait=0):
        store.add(run, slot=slot and replace(slot, run_id=run.id))
        if on_stored:
            on_stored(run)
        if plan.simulated:
            return finish_offline(run, store, progress)
        assert device is not None and device.account is not None
        tracker = Tracker(run, store, device.account, progress)
        send_jobs(tracker)
        return tracker.run
