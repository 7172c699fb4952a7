"""Bringing a stored job into line with what IBM holds under its tag."""

import contextlib
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from qhw.devices.backends import calibration_from_properties
from qhw.errors import QhwError, ServiceError
from qhw.ibm.account import Account, fingerprint
from qhw.ibm.drift import explain_drift
from qhw.progress import Progress
from qhw.sampler import read_counts
from qhw.store.codec import counts_fit
from qhw.store.database import Store
from qhw.store.record import Job, Run

_LOOKS = (0.0, 1.0, 2.0)  # Pauses before each look for a job whose fate is unknown; IBM's list may lag.
_EMPTY_PATIENCE = timedelta(days=1)
_ENDED = {"ERROR": "failed", "CANCELLED": "cancelled"}


class Tracker:
    """Follows one hardware run, whose lock the caller holds. Each change is stored before the next step."""

    def __init__(self, run: Run, store: Store, account: Account, progress: Progress) -> None:
        self.run = run
        self.store = store
        self.account = account
        self.progress = progress
        # Cancelling a job straight from the list saves a request, while a duplicate may be about to start.
        self._listed: dict[tuple[int, str], Any] = {}

    def update(self, index: int, **changes: Any) -> None:
        """Change and store one job."""
        changed = self.run.with_job(index, **changes)
        if changed.jobs != self.run.jobs:
            self.run = self.store.save(changed)

    def note(self, text: str) -> None:
        """Tell the user something, once, and keep it in the record."""
        if text not in self.run.notes:
            self.run = self.store.save(replace(self.run, notes=(*self.run.notes, text)))
            self.progress.notice(text)

    def reconcile(self, index: int) -> None:
        """Find IBM's copies of a job. Adopt one if its reply was lost, and cancel all others."""
        job = self.run.jobs[index]
        copies: list[str] = []
        for pause in _LOOKS if job.state == "sending" else _LOOKS[:1]:
            time.sleep(pause)
            if copies := self.account.call(lambda service: self._list(service, job.tag)):
                break
        copies += [known for known in (job.ibm_id, *job.duplicates) if known and known not in copies]
        if not copies:
            return
        kept = self._choose(job, copies)
        if job.ibm_id is None:
            self.note(f"IBM's reply was lost, but it had accepted the job: adopted {kept}.")
        if kept != job.ibm_id and job.state != "cancelled":
            self.update(index, state="sent", reason=None)
        self.update(index, ibm_id=kept, unconfirmed=False, duplicates=tuple(c for c in copies if c != kept))
        for duplicate in self.run.jobs[index].duplicates:
            if not any(duplicate in note and "duplicate" in note for note in self.run.notes):
                fate = (
                    "it was cancelled" if self.cancel(duplicate) else "it had already ended, and its charge is counted"
                )
                self.note(f"The client's retries made a duplicate job, {duplicate}: {fate}.")
        if job.state == "cancelled" and job.ibm_id is None:
            self.cancel(kept)

    def _list(self, service: Any, tag: str) -> list[str]:
        instance = next((i["crn"] for i in service.instances() if fingerprint(i["crn"]) == self.run.instance), None)
        if instance is None:
            raise ServiceError(
                f"Run {self.run.id} was sent through an instance that this account cannot see. Use that account."
            )
        found = service.jobs(limit=None, job_tags=[tag], instance=instance, descending=False)
        found = sorted((job for job in found if tag in (job.tags or ())), key=lambda job: job.creation_date)
        self._listed |= {(id(service), job.job_id()): job for job in found}
        return list(dict.fromkeys(job.job_id() for job in found))

    def _choose(self, job: Job, copies: list[str]) -> str:
        """Keep the copy that is furthest along: the oldest one that can still give a result."""
        if len(copies) == 1 or (job.ibm_id and (job.state == "done" or job.ibm_status in ("RUNNING", "DONE"))):
            return job.ibm_id or copies[0]
        return next((copy for copy in copies if self._status(copy)[0] not in _ENDED), job.ibm_id or copies[0])

    def _status(self, ibm_id: str) -> tuple[str, str | None]:
        def read(service: Any) -> tuple[str, str | None]:
            remote = service.job(ibm_id)
            status = remote.status()
            # The client has no public way to read why a job was cancelled.
            return status, getattr(remote, "_reason", None) or (remote.error_message() if status == "ERROR" else None)

        status, reason = self.account.call(read)
        return self.account.redact(status), reason and self.account.redact(reason)

    def cancel(self, ibm_id: str) -> bool:
        """Cancel a job at IBM. Return False if it had already finished or failed."""
        from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError

        def cancel(service: Any) -> bool:
            with contextlib.suppress(RuntimeInvalidStateError):
                (self._listed.get((id(service), ibm_id)) or service.job(ibm_id)).cancel()
                return True
            return False

        return self.account.call(cancel) or self._status(ibm_id)[0] == "CANCELLED"

    def poll(self, index: int) -> None:
        """Read a sent job's status and, if it has ended, its counts or IBM's reason."""
        job = self.run.jobs[index]
        if job.ibm_id is None or job.state == "done":
            return
        status, reason = self._status(job.ibm_id)
        self.update(index, ibm_status=status)
        if status == "DONE":
            self._fetch(index, job.ibm_id)
        elif status in _ENDED and job.pending:
            said = f"IBM's reason: {reason}" if reason else "IBM gave no reason."
            self.update(
                index,
                state=_ENDED[status],
                reason=f"Job {job.ibm_id} {'failed' if status == 'ERROR' else 'was cancelled'}. {said}",
            )

    def _fetch(self, index: int, ibm_id: str) -> None:
        def read(service: Any) -> tuple[dict[str, int], ...]:
            result = service.job(ibm_id).result()
            return read_counts(result) if result else ()

        counts, plan = self.account.call(read), self.run.plan
        if counts_fit(counts, plan.job_widths(plan.parts[index])):
            self.update(index, state="done", counts=counts, reason=None, empty_since=None)
            return
        now = datetime.now(UTC)
        since = self.run.jobs[index].empty_since or now
        self.update(index, empty_since=since)
        if now - since > _EMPTY_PATIENCE:
            self.update(index, state="failed", reason=f"IBM reports job {ibm_id} as done, but gives an empty result.")

    def settle(self, index: int) -> None:
        """Record an ended job's calibration and charge. The result does not wait for either."""
        job = self.run.jobs[index]
        if job.ibm_id is None or job.pending:
            return
        try:
            if job.state == "done" and job.calibration is None:
                self._record_calibration(index, job.ibm_id)
            copies = (job.ibm_id, *job.duplicates)
            usages = self.account.call(lambda service: [service.job(c).metrics().get("usage") or {} for c in copies])
        except QhwError as error:
            self.progress.notice(f"The charge is not recorded yet; `qhw jobs collect` asks again. {error}")
            return
        if all(usage.get("status", "pending") != "pending" for usage in usages):
            self.update(
                index,
                charged_seconds=float(sum(usage.get("qpu_charge_time_seconds") or 0 for usage in usages)),
            )

    def _record_calibration(self, index: int, ibm_id: str) -> None:
        plan = self.run.plan
        listed = plan.backend in self.account.device_names()
        properties = self.account.call(lambda service: service.job(ibm_id).properties()) if listed else None
        if properties is None:
            self.note(f"IBM no longer gives the calibration of {plan.backend}, so only the planned one is kept.")
            return
        native = {"basis_gates": [coupler.gate for coupler in plan.calibration.couplers]}
        read = calibration_from_properties(properties.to_dict(), native)
        in_force = replace(
            plan.calibration,
            date=read.date,
            qubits=read.qubits,
            couplers=read.couplers,
            assumptions=read.assumptions,
        )
        if drift := explain_drift(plan, plan.parts[index], in_force):
            self.note(drift)
        self.update(index, calibration=in_force)
