"""One tick of a schedule: collect what has finished, then start what is due."""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial

from qhw.display import brief
from qhw.errors import QhwError, QuotaError, StoreError
from qhw.experiments.survey.experiment import Survey
from qhw.ibm.account import Account
from qhw.ibm.drift import same_values
from qhw.names import composed
from qhw.planning.plan import Plan
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.advice import with_warning
from qhw.runs.collection import Collected, collect_runs
from qhw.runs.device import Device
from qhw.runs.opening import open_device
from qhw.runs.ranking import available_devices, list_passed_over, list_problems, rank_devices
from qhw.runs.runner import start_run
from qhw.runs.surveys import plan_on
from qhw.schedule.file import Schedule, ScheduledJob
from qhw.store.database import BusyError, Slot, Store
from qhw.store.record import Run

BUDGET_WINDOW = timedelta(days=28)


class _SkipError(Exception):
    """The slot passes without a run, for a reason that is no failure."""


@brief()
@dataclass(frozen=True)
class Tick:
    """What a tick did. Each job's outcome is "started", "skipped", "failed" or "not due"."""

    collected: tuple[Collected, ...]
    slots: tuple[Slot, ...]

    @property
    def failed(self) -> bool:
        """Whether a job could not start, a run could not be collected, or a collected one had failed."""
        return any(slot.outcome == "failed" for slot in self.slots) or any(
            c.error or (c.run and c.run.job_name and c.run.status == "failed") for c in self.collected
        )


def tick_schedule(
    schedule: Schedule,
    *,
    now: datetime | None = None,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
) -> Tick:
    """Collect finished runs, then start the latest slot of each job that has not had it.

    Args:
        now: The time to act at, by default the present. One without a zone is taken as UTC.
    """
    now = now or datetime.now(UTC)
    now, store, account = now.replace(tzinfo=now.tzinfo or UTC).astimezone(UTC), store or Store(), Account()
    collected = collect_runs(store=store, account=account, progress=progress)
    slots = [Slot(name, "", _stamp(now), "failed", problem) for name, problem in schedule.problems]
    # Surveys go first, so that the jobs that are placed by one find it.
    for job in sorted(schedule.jobs, key=lambda job: not isinstance(job.experiment, Survey)):
        slot = Slot(job.name, _stamp(job.timetable.latest(now)), _stamp(now), "started")
        try:
            with store.lock(f"job-{hashlib.sha256(composed(job.name).encode()).hexdigest()[:16]}", wait=0):
                slots.append(_fill(job, slot, store, account, progress))
        except BusyError:
            slots.append(replace(slot, outcome="not due", detail="Another tick is working on it."))
        except StoreError as error:
            slots.append(replace(slot, outcome="failed", detail=str(error)))
    return Tick(tuple(collected), tuple(slots))


def _stamp(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def _fill(job: ScheduledJob, slot: Slot, store: Store, account: Account, progress: Progress) -> Slot:
    """Fill a slot. It is stored in one transaction with its run, so a kill leaves both or neither."""
    for last in store.slots(job.name, last=1):
        # A slot that failed before it had a run has spent nothing, so it is tried again.
        retry = last.slot == slot.slot and last.outcome == "failed" and last.run_id is None
        if last.slot >= slot.slot and not retry:
            return replace(slot, outcome="not due", detail=f"Its slot of {last.slot} is already handled.")
    stored: list[str] = []
    try:
        plan, device = _prepare(job, datetime.fromisoformat(slot.ticked), store, account, progress)
        run = start_run(
            plan,
            device=device,
            store=store,
            progress=progress,
            slot=slot,
            on_stored=lambda run: stored.append(run.id),
        )
        outcome, detail = ("failed", run.reason or "") if run.status == "failed" else ("started", _describe_start(run))
    except (_SkipError, QuotaError) as error:
        outcome, detail = "skipped", str(error)
    except Exception as error:  # Whatever goes wrong with one job, the others must still have their turn.
        outcome, detail = "failed", account.describe(error)
    slot = replace(slot, outcome=outcome, detail=detail, run_id=stored[0] if stored else None)
    store.record_slot(slot)
    return slot


def _describe_start(run: Run) -> str:
    plan = run.plan
    payer = f", charged to {plan.instance} ({plan.instance_plan} plan)" if plan.instance else ""
    waiting = "; the next tick sends it" if any(job.undelivered for job in run.jobs) else ""
    return f"{run.status} on {plan.backend}{payer}{waiting}"


def open_devices(
    job: ScheduledJob, account: Account, progress: Progress, *, hardware: bool
) -> tuple[list[Device], list[QhwError]]:
    """Fetch a job's devices, and list why any of them cannot be had."""
    devices, errors, account = [], [], account.using(job.settings.instance)
    for backend in job.backends:
        try:
            if backend == "best":
                devices += available_devices(
                    offline=not hardware, hardware=hardware, progress=progress, account=account
                )
            else:
                devices.append(
                    open_device(backend, offline=not hardware, hardware=hardware, account=account, progress=progress)
                )
        except QhwError as error:
            errors.append(error)
    if len(job.backends) == 1 and job.backends != ("best",):
        # One name leaves qhw nothing to choose.
        devices = [replace(device, named=True) for device in devices]
    return devices, errors


def _prepare(
    job: ScheduledJob, now: datetime, store: Store, account: Account, progress: Progress
) -> tuple[Plan, Device]:
    earlier = store.runs(job_name=job.name)
    for run in earlier:
        if run.status == "pending":
            raise _SkipError(f"Its last run, {run.id}, is still pending. `qhw jobs cancel {run.id}` ends it.")
    devices, errors = open_devices(job, account, progress, hardware=job.hardware)
    if not devices:
        raise errors[0]
    for error in errors:
        progress.notice(f"{job.name}: {error}")
    left = None
    if job.hardware and job.max_qpu_seconds_per_28_days is not None:
        left = job.max_qpu_seconds_per_28_days - store.committed_seconds(job.name, since=now - BUDGET_WINDOW)
    ranked = rank_devices(job.experiment, devices, job.settings, progress=progress, store=store, budget=left)
    plan, device, problem = ranked[0].plan, ranked[0].device, ranked[0].problem
    if plan is None or problem:
        # Time may bring a device up or a survey in, but only the user can make room or choose an instance.
        may_pass = any(c.unsurveyed or (c.plan and c.device.trouble) for c in ranked)
        raise (_SkipError if may_pass else QhwError)(list_problems(ranked))
    passed_over = list_passed_over(ranked)
    for line in passed_over:
        progress.notice(f"{job.name}: {line}")
    plan = replace(plan, notes=(*plan.notes, *passed_over))

    there = [
        run
        for run in earlier
        if run.status == "done" and (run.backend, run.simulated) == (plan.backend, plan.simulated)
    ]
    if job.only_if_recalibrated and there and _same_calibration(there[-1].id, plan, store):
        raise _SkipError(f"{plan.backend} has not been recalibrated since run {there[-1].id}.")
    lowest = plan.lowest_predicted
    if job.min_predicted is not None and lowest is not None and lowest < job.min_predicted:
        raise _SkipError(
            f"{plan.backend} is predicted to reach {lowest:.3f}, below min_predicted = {job.min_predicted:g}."
        )

    if left is not None:
        if plan.qpu_seconds > left:
            raise _SkipError(
                f"It needs about {plan.qpu_seconds:.0f} QPU seconds, and its 28-day budget has {max(0, left):.0f} left."
            )
        # The server's cap keeps the budget even if the estimate is too low.
        plan = replace(
            plan,
            settings=replace(plan.settings, max_qpu_seconds=min(left, plan.settings.max_qpu_seconds or left)),
        )
    return with_warning(plan, job.experiment, partial(plan_on, device, store=store)), device


def _same_calibration(run_id: str, plan: Plan, store: Store) -> bool:
    try:
        run = store.load(run_id, circuits=False)
    except StoreError:
        return False
    then, now = run.calibration_in_force, plan.calibration
    return then.date == now.date and same_values(then, now)
