"""Carrying stored runs on to their end, from wherever they stopped."""

import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from qhw.errors import DeviceDownError, InputError, QhwError, QuotaError, ServiceError
from qhw.experiments.result import analyse
from qhw.ibm.account import Account
from qhw.ibm.devices import live_device
from qhw.ibm.submission import abandon_unsent, check_ready, send_jobs
from qhw.ibm.tracking import Tracker
from qhw.progress import SILENT, Progress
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


def finish_offline(run: Run, store: Store, progress: Progress) -> Run:
    """Simulate the jobs that have no counts yet. The caller holds the lock."""
    plan = run.plan
    for index, (job, part) in enumerate(zip(run.jobs, plan.parts, strict=True)):
        if job.pending:
            try:
                counts = simulate(plan.job_circuits(part), job.seeds, plan.calibration, plan.settings, progress)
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
        check_ready(run.plan, live_device(run.plan.backend, tracker.account), seconds)
    except QhwError as error:
        if isinstance(error, ServiceError) and not isinstance(error, DeviceDownError | QuotaError):
            raise
        abandon_unsent(tracker, "failed", f"The job never reached IBM, and cannot be sent now. {error}")
        return
    tracker.note("The run had stopped before IBM received all of it, so the rest was sent on collection.")
    send_jobs(tracker)


def collect_run(
    reference: str, *, store: Store | None = None, account: Account | None = None, progress: Progress = SILENT
) -> Run:
    """Take one run as far as it can go now, without waiting for IBM's queue. It is safe to repeat."""
    store = store or Store()
    run = store.load(reference, circuits=False)
    # A simulation holds its lock until it ends, so there is no use in waiting long for that one.
    with store.lock(run.id, wait=5.0 if run.plan.simulated else _LOCK_WAIT):
        run = store.load(run.id)
        if run.plan.simulated:
            return finish_offline(run, store, progress)
        return _advance(Tracker(run, store, account or Account(), progress), everything=True)


def collect_runs(
    *,
    wait: bool = False,
    store: Store | None = None,
    account: Account | None = None,
    progress: Progress = SILENT,
) -> list[Collected]:
    """Collect every pending run. One that fails does not stop the rest.

    Recent runs that have ended are also checked for late accounting, and listed if their status changes.
    """
    store, account, outcomes = store or Store(), account or Account(), []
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
    reference: str, *, store: Store | None = None, account: Account | None = None, progress: Progress = SILENT
) -> Run:
    """Collect a run until it ends. Interrupting this, or an error, leaves its jobs running."""
    store, account = store or Store(), account or Account()
    started, failures, empties = time.monotonic(), 0, 0
    while True:
        try:
            run, failures = collect_run(reference, store=store, account=account, progress=progress), 0
        except (ServiceError, BusyError) as error:
            failures += 1
            if failures == _MOST_FAILED_POLLS or isinstance(error, InputError):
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


def cancel_run(reference: str, *, store: Store | None = None, progress: Progress = SILENT) -> Run:
    """Cancel a pending run. A job that has already finished is collected instead."""
    store = store or Store()
    run_id = store.find(reference)
    with store.lock(run_id, wait=30.0):
        run = store.load(run_id)
        if run.status != "pending":
            return run
        if run.plan.simulated:
            return _end_pending(run, store, "cancelled", "Cancelled by the user.")
        tracker = Tracker(run, store, Account(), progress)
        for index in range(len(run.jobs)):
            if tracker.run.jobs[index].pending:
                tracker.reconcile(index)
                ibm_id = tracker.run.jobs[index].ibm_id
                if ibm_id and tracker.cancel(ibm_id):
                    tracker.update(
                        index,
                        state="cancelled",
                        ibm_status="CANCELLED",
                        reason=f"Job {ibm_id} was cancelled by the user.",
                    )
        abandon_unsent(tracker, "cancelled", "Cancelled by the user before it reached IBM.")
        return _advance(tracker)
