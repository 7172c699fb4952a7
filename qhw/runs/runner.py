"""From an experiment to a stored run."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from qhw.compiler.native import check_native
from qhw.devices.calibration import Calibration
from qhw.errors import DeviceDownError, InputError, NoRoomError, QhwError
from qhw.experiments.base import Experiment
from qhw.experiments.outlook import NO_ECHOES
from qhw.ibm.account import Account, has_account
from qhw.ibm.dry_run import DryRun, run_dry
from qhw.ibm.payer import find_payer, lent_account, remember_account
from qhw.ibm.submission import check_budget, send_jobs
from qhw.ibm.tracking import Tracker
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.advice import with_hint, with_warning
from qhw.runs.arguments import Runnable, check_arguments, check_plan
from qhw.runs.collection import finish_offline, wait_for_run
from qhw.runs.creation import new_run
from qhw.runs.device import Device, live_device
from qhw.runs.expectation import with_own_ratios
from qhw.runs.opening import find_device, tell_assumptions
from qhw.runs.ranking import Candidate, available_devices, list_passed_over, list_problems, rank_devices
from qhw.runs.surveys import plan_on
from qhw.simulation.offline import announce_simulation, check_offline
from qhw.simulation.tasks import check_executor
from qhw.store.database import Slot, Store
from qhw.store.record import Run


def _plan(
    experiment: Runnable,
    backend: Any,
    settings: Settings | None,
    offline: bool,
    hardware: bool,
    progress: Progress,
    *,
    to_run: bool,
    store: Store | None,
) -> tuple[Plan, Device]:
    experiment, settings = check_arguments(experiment, settings, store, to_run=to_run)
    account = Account(settings.instance)
    # --auto may choose a band, which any width can be simulated with. Its plan is checked before it is stored.
    checks_width = to_run and not settings.auto
    if isinstance(backend, str) and backend == "best":
        if checks_width and not hardware and (offline or not has_account()):
            check_offline(experiment)
        devices = available_devices(offline=offline, hardware=hardware, progress=progress, account=account)
        plan, device = _choose_best(
            rank_devices(experiment, devices, settings, progress=progress, store=store), progress
        )
    else:
        device = find_device(backend, account, settings.instance, offline, hardware, progress)
        if checks_width and device.simulated:
            check_offline(experiment)
        elif to_run and not device.simulated:
            device.check_up()
            device.check_payer()
        plan = device.claim(plan_on(device, experiment, settings, store, progress))

    def planner(other: Experiment, settings: Settings) -> Plan:
        return plan_on(device, other, settings, store)

    plan = with_warning(plan, experiment, planner)
    return plan if to_run else with_hint(plan, experiment), device


def _choose_best(ranked: list[Candidate], progress: Progress) -> tuple[Plan, Device]:
    best = ranked[0]
    if best.plan is None or best.problem:
        kind = DeviceDownError if any(c.plan and c.device.trouble for c in ranked) else NoRoomError
        raise kind(f"No device can run this now. {list_problems(ranked)}")
    passed_over = list_passed_over(ranked)
    for line in (
        f"The best predicted device{' for its cost' if passed_over else ''} is {best.device.name}.",
        *passed_over,
    ):
        progress.notice(line)
    return best.plan, best.device


def plan_experiment(
    experiment: Runnable,
    backend: Any,
    settings: Settings | None = None,
    *,
    offline: bool = False,
    hardware: bool = False,
    progress: Progress = AUTOMATIC,
    store: Store | None = None,
) -> Plan:
    """Plan an experiment, and submit and store nothing. `backend` is "best" or anything that `open_device` takes."""
    plan, device = _plan(experiment, backend, settings, offline, hardware, progress, to_run=False, store=store)
    tell_assumptions(device, progress)
    for warning in device.warnings():
        progress.notice(warning)
    return with_own_ratios(plan, store)


def dry_run_experiment(
    experiment: Runnable,
    backend: Any,
    settings: Settings | None = None,
    *,
    progress: Progress = AUTOMATIC,
    store: Store | None = None,
) -> tuple[Plan, DryRun]:
    """Plan an experiment, and have IBM validate and price its jobs. It uses no QPU time, and stores nothing.

    Raises:
        InputError: The instance has no dry runs, as on the Open and Pay-As-You-Go plans.
    """
    plan, device = _plan(experiment, backend, settings, False, False, progress, to_run=False, store=store)
    if device.simulated:
        raise InputError(f"{device.name} can only be simulated, and a dry run is done by IBM. Name a live device.")
    assert device.account is not None and device.instance is not None
    return plan, run_dry(plan, device.calibration, device.account, device.instance, progress)


def run_experiment(
    experiment: Runnable,
    backend: Any,
    settings: Settings | None = None,
    *,
    offline: bool = False,
    hardware: bool = False,
    wait: bool = True,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
    on_stored: Callable[[Run], None] | None = None,
    truth: Calibration | None = None,
    executor: Executor | None = None,
) -> Run:
    """Plan, run and store an experiment. Check the `status` of what it returns.

    Args:
        backend: "best", or anything that `open_device` takes.
        wait: Wait for a hardware run to end. A simulation always ends before this returns.
        on_stored: Called once the run is in the store, before anything is sent.
        truth: Simulate this calibration instead of the one that the plan was made on.
        executor: Spread a simulation over its workers. The counts are the same as without it.
    """
    check_executor(executor)
    store = store or Store()
    plan, device = _plan(experiment, backend, settings, offline, hardware, progress, to_run=True, store=store)

    def stored(new: Run) -> None:
        tell_assumptions(device, progress)  # Only now, so that a refusal stands alone.
        if on_stored:
            on_stored(new)

    run = start_run(
        plan, device=device, store=store, progress=progress, on_stored=stored, truth=truth, executor=executor
    )
    if wait and run.status == "pending":
        return wait_for_run(run.id, store=store, account=device.account, progress=progress)
    return run


def start_run(
    plan: Plan,
    *,
    device: Device | None = None,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
    on_stored: Callable[[Run], None] | None = None,
    slot: Slot | None = None,
    replay_of: str | None = None,
    truth: Calibration | None = None,
    executor: Executor | None = None,
) -> Run:
    """Store a plan as a run, and then simulate it, or send it to IBM without waiting.

    Args:
        device: The device as it was just fetched. Without it, a hardware plan is checked against a fresh one.
        slot: The slot of a schedule that this run fills.
        truth: Simulate this calibration instead of the one that the plan was made on.
        executor: Spread a simulation over its workers. The counts are the same as without it.
    """
    store, payer = store or Store(), None
    notes: tuple[str, ...] = ()
    check_plan(plan, store)
    check_executor(executor)
    if executor is not None and not plan.simulated:
        raise InputError(f"An executor runs only simulations, and this would run on {plan.backend}. Give offline=True.")
    check_budget(plan)
    if truth:
        if not plan.simulated:
            raise InputError("Only a simulation can be given another truth.")
        for circuit in plan.circuits:
            check_native(circuit, truth)
    for warning in plan.warnings:
        progress.notice(f"Warning: {warning}")
    if plan.simulated:
        announce_simulation(plan, progress, executor)
    else:
        device = _paying_device(plan, device)
        device.check_payer()
        plan, payer = device.claim(plan), device.instance
        device.check_ready(plan, plan.qpu_seconds)
        notes = (*device.warnings(), *[NO_ECHOES] * (not (plan.settings.crosstalk or plan.settings.dd)))
        # Before the run is stored: a user who stops at these words must not have it sent by the next collection.
        for line in (*notes, device.announce(plan.qpu_seconds)):
            progress.notice(line)
        if plan.warnings and slot is None and not progress.confirm(f"Send it to {plan.backend} all the same?"):
            raise QhwError("Nothing was sent or stored.")
    run = new_run(
        with_own_ratios(plan, store),
        notes=notes,
        instance=payer and payer.key,
        account=payer and payer.owner,
        replay_of=replay_of,
        job_name=slot and slot.job_name,
    )
    if truth:
        run = replace(run, jobs=tuple(replace(job, calibration=truth) for job in run.jobs))
    with store.lock(run.id, wait=0):
        store.add(run, slot=slot and replace(slot, run_id=run.id))
        if on_stored:
            on_stored(run)
        if plan.simulated:
            return finish_offline(run, store, progress, executor)
        assert device is not None and device.account is not None
        remember_account(run, device.account)
        tracker = Tracker(run, store, device.account, progress)
        send_jobs(tracker, patient=slot is not None)
        return tracker.run


def _paying_device(plan: Plan, device: Device | None) -> Device:
    """Return the device as the plan's own instance reaches it."""
    if device and device.instance and device.instance.key == plan.instance_key:
        return device
    account = (device and device.account) or lent_account(plan) or Account()
    if plan.instance_key is None:
        return live_device(plan.backend, account.using(plan.settings.instance))
    return live_device(plan.backend, find_payer(account, plan.instance_key, plan.instance))
