"""Carrying stored runs on to their end, from wherever they stopped."""

import time
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from qhw.errors import DeviceDownError, InputError, QhwError, QuotaError, ServiceError, StoreError
from qhw.experiments.result import analyse
from qhw.ibm.account import as_account
from qhw.ibm.failures import ForbiddenError, NoInstanceError
from qhw.ibm.payer import DeletedInstanceError
from qhw.ibm.remote import DELETED
from qhw.ibm.submission import abandon_unsent, check_budget, send_jobs
from qhw.ibm.tracking import Tracker
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.device import live_device
from qhw.simulation.offline import simulate
from qhw.store.database import BusyError, Store
from qhw.store.record import Run

_STALE = timedelta(days=1)  # A plan older than this is not sent: its calibration has gone.
_LOCK_WAIT = 120.0
_MOST_FAILED_POLLS = 5
_MOST_EMPTY_POLLS = 4


@dataclass(frozen=True)
class Collected:
    """What collecting one run came to: its record, unless that is unreadable, and what went wrong, if anything."""

    id: str
    run: Run | None
    error: str | None = None


def finish_offline(run: Run, store: Store, progress: Progress, executor: Executor | None = None) -> Run:
    """Simulate the jobs that have no counts yet. The caller holds the lock."""
    plan = run.plan
    for index, (job, part) in enumerate(zip(run.jobs, plan.parts, strict=True)):
        if job.pending:
            try:
                circuits, calibration = plan.job_circuits(part), job.calibration or plan.calibration
                counts = simulate(circuits, job.seeds, calibration, plan.settings, progress, executor)
            except KeyboardInterrupt:
                _end_pending(run, store, "cancelled", "The simulation was interrupted.")
                raise
            except Exception as error:
                return _end_pending(run, store, "failed", f"The simulation failed: {error}")
            run = _analysed(run.with_job(index, state="done", counts=counts), store)
    return run


def _end_pending(run: Run, store: Store, state: str, reason: str) -> Run:
    for index, job in enumerate(run.jobs):
        run = run.with_job(index, state=state, reason=reason) if job.pending else run
    return store.save(run)


def _analysed(run: Run, store: Store) -> Run:
    if run.unanalysed:
        run = store.save(replace(run, result=analyse(run.plan, [job.counts for job in run.jobs])))
    return run


def _advance(tracker: Tracker, *, everything: bool = False) -> Run:
    """Look up each job that may have news, and send any that a crash left unsent."""
    try:
        for index, job in enumerate(tracker.run.jobs):
            if job.unsettled or (everything and job.state != "done"):
                tracker.reconcile(index)
                tracker.poll(index)
        if any(job.undelivered for job in tracker.run.jobs):
            _resume_sending(tracker)
    except DeletedInstanceError as error:
        tracker.end_pending("failed", f"{error} Its jobs went with it.", ibm_status=DELETED)
        return tracker.store.save(_analysed(tracker.run, tracker.store))
    except (NoInstanceError, ForbiddenError) as error:
        if tracker.run.status != "pending":
            tracker.run = tracker.store.save(tracker.run)  # So that it is not asked about for ever.
            raise
        raise type(error)(
            f"{error} Use the account that sent it, or end it: qhw jobs cancel {tracker.run.id}"
        ) from None
    finally:
        tracker.run = _analysed(tracker.run, tracker.store)
    for index, job in enumerate(tracker.run.jobs):
        if job.unsettled:
            tracker.settle(index)
    return tracker.store.save(tracker.run)


def _resume_sending(tracker: Tracker) -> None:
    run = tracker.run
    if tracker.store.is_imported(run.id):
        tracker.progress.notice(f"Run {run.id} was imported before it reached IBM. Collect it where it was started.")
        return
    if datetime.now(UTC) - run.created > _STALE:
        abandon_unsent(
            tracker, "failed", "The job never reached IBM, and its plan is now too old to send. Run it again."
        )
        return
    seconds = sum(part.qpu_seconds for job, part in zip(run.jobs, run.plan.parts, strict=True) if job.ibm_id is None)
    try:
        check_budget(run.plan)
        device = live_device(run.plan.backend, tracker.account)
        device.check_ready(run.plan, seconds)
    except QhwError as error:
        if isinstance(error, ServiceError) and not isinstance(error, DeviceDownError | QuotaError):
            raise
        abandon_unsent(tracker, "failed", f"The job never reached IBM, and cannot be sent now. {error}")
        return
    tracker.note("The run had stopped before IBM received all of it, so the rest was sent on collection.")
    tracker.progress.notice(device.announce(seconds))
    send_jobs(tracker, patient=True)


def collect_run(
    reference: str, *, store: Store | None = None, account: Any = None, progress: Progress = AUTOMATIC
) -> Run:
    """Take one run as far as it can go now, without waiting for IBM's queue. It is safe to repeat.

    Args:
        account: A `QiskitRuntimeService` or a live backend, for credentials that Qiskit would not find by itself.
    """
    store = store or Store()
    run = store.load(reference, circuits=False)
    # A simulation holds its lock until it ends, so there is no use in waiting long for that one.
    with store.lock(run.id, wait=5.0 if run.plan.simulated else _LOCK_WAIT):
        run = store.load(run.id)
        if run.plan.simulated:
            return finish_offline(run, store, progress)
        return _advance(Tracker(run, store, as_account(account), progress), everything=True)


def collect_runs(
    *,
    wait: bool = False,
    store: Store | None = None,
    account: Any = None,
    progress: Progress = AUTOMATIC,
) -> list[Collected]:
    """Collect every pending run. One that fails does not stop the rest.

    Recent runs that have ended are also checked for late accounting, and listed if their status changes.
    """
    store, account, outcomes = store or Store(), as_account(account), []
    for listing in store.runs(unsettled=True):
        progress.status(f"Collecting {listing.id}")
        try:
            run = (wait_for_run if wait else collect_run)(listing.id, store=store, account=account, progress=progress)
        except Exception as error:  # Whatever is wrong with one record, the others must have their turn.
            text = account.describe(error)
            if listing.status == "pending" and not isinstance(error, BusyError):
                outcomes.append(Collected(listing.id, None, text))
            else:
                progress.notice(f"Run {listing.id}: {text}")
        else:
            if listing.status == "pending" or run.status != listing.status:
                outcomes.append(Collected(listing.id, run))
    return outcomes


def wait_for_run(
    reference: str, *, store: Store | None = None, account: Any = None, progress: Progress = AUTOMATIC
) -> Run:
    """Collect a run until it ends. Interrupting this, or an error, leaves its jobs running."""
    store, account = store or Store(), as_account(account)
    started, failures, empties = time.monotonic(), 0, 0
    while True:
        try:
            run, failures = collect_run(reference, store=store, account=account, progress=progress), 0
        except (ServiceError, BusyError) as error:
            failures += 1
            if failures == _MOST_FAILED_POLLS or isinstance(error, InputError | ForbiddenError):
                raise
            progress.status(f"Still trying. {error}")
        else:
            waiting = [job for job in run.jobs if job.pending]
            if not waiting or (store.is_imported(run.id) and not any(job.ibm_id for job in waiting)):
                return run
            empties += all(job.empty_since for job in waiting)
            if empties == _MOST_EMPTY_POLLS:
                raise ServiceError("IBM reports the job as done, but gives an empty result so far.")
            statuses = ", ".join(dict.fromkeys(job.ibm_status or "SENT" for job in waiting))
            progress.status(f"Waiting for {run.plan.backend}: {statuses}")
        time.sleep(min(30.0, 1 + (time.monotonic() - started) / 20))


def cancel_run(
    reference: str,
    *,
    store: Store | None = None,
    progress: Progress = AUTOMATIC,
    account: Any = None,
    force: bool = False,
) -> Run:
    """Cancel a pending run. A job that has already finished is collected instead.

    Where IBM will not confirm it, or the account cannot see the instance, the run ends in the store alone.

    Args:
        account: As for `collect_run`.
        force: End it in the store also when IBM cannot be asked at all.
    """
    store = store or Store()
    run_id = store.find(reference)
    with store.lock(run_id, wait=30.0):
        try:
            run = store.load(run_id)
        except StoreError as error:
            if not store.give_up(run_id):
                raise
            raise StoreError(f"{error} It is no longer pending. Cancel any job of it on IBM's site.") from None
        if run.status != "pending":
            return run
        if run.plan.simulated:
            return _end_pending(run, store, "cancelled", "Cancelled by the user.")
        tracker, why = Tracker(run, store, as_account(account), progress), "IBM did not confirm it."
        try:
            _cancel_jobs(tracker)
            _advance(tracker)
        except ServiceError as error:
            if not (force or isinstance(error, NoInstanceError | ForbiddenError)):
                raise type(error)(f"{error} To end the run without telling IBM, add --force.") from None
            why = str(error)
        tracker.end_pending("cancelled", f"Given up by the user, though IBM may still run and charge it. {why}")
        return _analysed(tracker.run, store)


def _cancel_jobs(tracker: Tracker) -> None:
    for index in range(len(tracker.run.jobs)):
        if tracker.run.jobs[index].pending:
            tracker.reconcile(index)
            ibm_id = tracker.run.jobs[index].ibm_id
            if ibm_id and tracker.remote.cancel(ibm_id):
                reason = f"Job {ibm_id} was cancelled by the user."
                tracker.update(index, state="cancelled", ibm_status="CANCELLED", reason=reason)
    abandon_unsent(tracker, "cancelled", "Cancelled by the user before it reached IBM.")
