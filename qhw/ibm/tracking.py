"""Bringing a stored job into line with what IBM holds under its tag."""

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.sources.properties import as_mapping
from qhw.errors import InputError, QhwError
from qhw.ibm.account import Account
from qhw.ibm.backends import open_backend, read_backend
from qhw.ibm.billing import add_charges, read_charge
from qhw.ibm.drift import explain_drift
from qhw.ibm.failures import ClientError, NotFoundError
from qhw.ibm.payer import find_payer, lent_account
from qhw.ibm.remote import DELETED, LOOKS, RemoteJobs
from qhw.planning.cost import result_bytes
from qhw.progress import Progress
from qhw.store.codec import counts_fit
from qhw.store.database import Store
from qhw.store.record import Job, Run

_EMPTY_PATIENCE = timedelta(days=1)
# The state in which each status leaves a job, and the words for it.
_ENDED = {
    "ERROR": ("failed", "failed"),
    "CANCELLED": ("cancelled", "was cancelled"),
    DELETED: ("failed", "was deleted at IBM before its result was collected"),
}


class Tracker:
    """Follows one hardware run, whose lock the caller holds. Each change is stored before the next step."""

    def __init__(self, run: Run, store: Store, account: Account, progress: Progress) -> None:
        self.run = run
        self.store = store
        self.progress = progress
        self._account = lent_account(run) or account

    @cached_property
    def remote(self) -> RemoteJobs:
        """The jobs of the instance that the run was sent to."""
        return RemoteJobs(find_payer(self._account, self.run.instance, self.run.plan.instance, self.run.account))

    @property
    def account(self) -> Account:
        """The account, bound to that instance."""
        return self.remote.account

    def update(self, index: int, **changes: Any) -> None:
        """Change and store one job."""
        changed = self.run.with_job(index, **changes)
        if changed.jobs != self.run.jobs:
            self.run = self.store.save(changed)

    def end_pending(self, state: str, reason: str, **changes: Any) -> None:
        """End each pending job in the store alone. One that may have reached IBM is still looked for later."""
        for index, job in enumerate(self.run.jobs):
            if job.pending:
                self.update(index, state=state, reason=reason, unconfirmed=job.state == "sending", **changes)

    def note(self, text: str) -> None:
        """Tell the user something, once, and keep it in the record."""
        if text not in self.run.notes:
            self.run = self.store.save(replace(self.run, notes=(*self.run.notes, text)))
            self.progress.notice(text)

    def reconcile(self, index: int) -> None:
        """Find IBM's copies of a job. Adopt one if its reply was lost, and cancel all others."""
        job = self.run.jobs[index]
        copies: list[str] = []
        for pause in LOOKS if job.state == "sending" else LOOKS[:1]:
            time.sleep(pause)
            if copies := self.remote.tagged(job.tag):
                break
        listed = set(copies)
        copies += [known for known in (job.ibm_id, *job.duplicates) if known and known not in copies]
        if not copies:
            return
        kept = self._choose(job, copies)
        if job.ibm_id is None:
            self.note(f"IBM's reply was lost, but it had accepted the job: adopted {kept}.")
        if kept != job.ibm_id and job.state != "cancelled":
            self.update(index, state="sent", reason=None)
        duplicates = tuple(copy for copy in copies if copy != kept)
        if set(duplicates) - {job.ibm_id, *job.duplicates}:
            self.update(index, charged_seconds=None, charged_units=None)
        # A list that lacks the job itself lags, and may hide a duplicate too.
        self.update(index, ibm_id=kept, unconfirmed=kept not in listed, duplicates=duplicates)
        for duplicate in self.run.jobs[index].duplicates:
            if not any(duplicate in note and "duplicate" in note for note in self.run.notes):
                cancelled = self.remote.cancel(duplicate)
                fate = "it was cancelled" if cancelled else "it had already ended, and its charge is counted"
                self.note(f"The client's retries made a duplicate job, {duplicate}: {fate}.")

    def _choose(self, job: Job, copies: list[str]) -> str:
        """Keep the copy that is furthest along: the oldest one that can still give a result."""
        if len(copies) == 1 or (job.ibm_id and (job.state == "done" or job.ibm_status in ("RUNNING", "DONE"))):
            return job.ibm_id or copies[0]
        alive = (copy for copy in copies if self.remote.standing(copy).status not in _ENDED)
        return next(alive, job.ibm_id or copies[0])

    def poll(self, index: int) -> None:
        """Read a sent job's status and, if it has ended, its counts or IBM's reason."""
        job = self.run.jobs[index]
        if job.ibm_id is None or job.state == "done":
            return
        standing = self.remote.standing(job.ibm_id)
        if job.state == "failed" and job.ibm_status == DELETED != standing.status:
            self.update(index, state="sent", reason=None)  # It was only out of sight.
        self.update(index, ibm_status=standing.status)
        if standing.status == "DONE":
            self._fetch(index, job.ibm_id)
        elif standing.status in _ENDED and self.run.jobs[index].pending:
            state, words = _ENDED[standing.status]
            said = f" IBM's reason: {standing.reason}" if standing.reason else " IBM gave no reason."
            self.update(index, state=state, reason=f"Job {job.ibm_id} {words}.{said * (standing.status != DELETED)}")
        # The user gave it up while IBM could not be told.
        elif standing.status not in _ENDED and job.state == "cancelled" and self.remote.cancel(job.ibm_id):
            self.update(index, ibm_status="CANCELLED")

    def _fetch(self, index: int, ibm_id: str) -> None:
        plan, job = self.run.plan, self.run.jobs[index]
        widths = plan.job_widths(plan.parts[index])
        try:
            counts = self.remote.counts(ibm_id, result_bytes(widths, plan.settings))
        except ClientError as error:
            counts = ()
            self.progress.notice(f"The result of job {ibm_id} cannot be read. {error}")
        if counts_fit(counts, widths):
            self.update(index, state="done", counts=counts, reason=None, empty_since=None)
            return
        now = datetime.now(UTC)
        since = job.empty_since or now
        self.update(index, empty_since=since)
        if job.pending and now - since > _EMPTY_PATIENCE:
            self.update(index, state="failed", reason=f"IBM reports job {ibm_id} as done, but gives an empty result.")

    def settle(self, index: int) -> None:
        """Record an ended job's calibration and charge. The result does not wait for either."""
        job = self.run.jobs[index]
        if job.ibm_id is None or job.pending or job.ibm_status == DELETED:
            return
        try:
            metrics = [self.remote.metrics(copy) for copy in (job.ibm_id, *job.duplicates)]
            if job.state == "done" and job.calibration is None:
                self._record_calibration(index, as_mapping(as_mapping(metrics[0]).get("timestamps")))
        except NotFoundError:
            self.note(f"IBM no longer has the accounts of job {job.ibm_id}, so its charge is not known.")
            return
        except QhwError as error:
            self.progress.notice(f"The charge is not recorded yet; `qhw jobs collect` asks again. {error}")
            return
        charge = add_charges([read_charge(each) for each in metrics])
        if job.state != "done" or charge.seconds or charge.units:  # No job runs for nothing.
            self.update(index, charged_seconds=charge.seconds, charged_units=charge.units)

    def _record_calibration(self, index: int, times: Any) -> None:
        plan = self.run.plan

        def read(service: Any) -> Calibration | None:
            backend = open_backend(service, plan.backend)
            started = datetime.fromisoformat(times.get("running") or times.get("created") or str(self.run.created))
            return backend and read_backend(backend, started)

        try:
            in_force = self.account.call(read)
        except (ClientError, InputError):
            in_force = None
        if in_force is None:
            self.note(f"IBM no longer gives the calibration of {plan.backend}, so only the planned one is kept.")
            return
        in_force = assume_crosstalk(in_force) if plan.settings.crosstalk else in_force
        if drift := explain_drift(plan, plan.parts[index], in_force):
            self.note(drift)
        self.update(index, calibration=in_force)
