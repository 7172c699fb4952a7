"""Sending a run's jobs to IBM, each exactly once."""

import contextlib
import time
from typing import Any

from qhw.compiler.native import check_native
from qhw.devices.calibration import Calibration
from qhw.errors import BudgetError, InputError, QhwError, ServiceError
from qhw.ibm.account import DEADLINE, SLOWEST_TRANSFER, Account
from qhw.ibm.backends import lend_target, mock_name, open_backend
from qhw.ibm.failures import ClientError, RateLimitError, SignedOutError, TurnedAwayError
from qhw.ibm.tracking import Tracker
from qhw.planning.cost import MAX_UPLOAD_BYTES, Part, time_limit, upload_bytes
from qhw.planning.plan import Plan
from qhw.sampler import start_sampling

# After each attempt that IBM turned away. It takes five jobs a minute, so together they outlast one.
_PAUSES = (1.0, 4.0, 15.0, 45.0, None)
_LONGEST_PAUSE = 120.0
# Seconds. A batch's clock runs while its later jobs wait in the queue, and those fail when it stops. Left to itself
# that is after 10 minutes on the Open plan.
_BATCH_LIFE = 7 * 24 * 3600


def check_budget(plan: Plan) -> None:
    """Refuse a plan that is estimated to cost more than its cap. A rehearsal offline is refused alike."""
    cap = plan.settings.max_qpu_seconds
    needed = sum(part.least_limit for part in plan.parts)
    if cap is not None and needed > cap:
        raise BudgetError(
            f"The run needs about {needed} QPU seconds, over --max-qpu-seconds {cap:g}, so nothing "
            "was sent. Use fewer shots or circuits, see what `qhw plan` with --auto saves, or raise the cap."
        )


def check_sendable(plan: Plan, calibration: Calibration) -> None:
    """Check the circuits as the client does not, against the device as it is now."""
    for part in plan.parts:
        if _upload(plan, part) > MAX_UPLOAD_BYTES:
            raise InputError("One circuit alone is too large for IBM to accept. Shorten it, or leave out --twirl.")
        for circuit in plan.job_circuits(part):
            check_native(circuit, calibration)


def _upload(plan: Plan, part: Part) -> int:
    return sum(upload_bytes(plan.points[i], plan.settings) for i in part.points)


def send_jobs(tracker: Tracker, *, patient: bool = False) -> None:
    """Send each job that IBM does not have, several in one batch.

    The client retries a submission by itself, and a reply can be lost, so neither its success nor its failure
    says how many jobs exist. Only the tag does, and it is looked up after every attempt.

    Args:
        patient: Leave a job that IBM's rate limit keeps out for the next collection to send.
    """
    waiting = [i for i, job in enumerate(tracker.run.jobs) if job.undelivered]
    sender = Sender(tracker.run.plan, tracker.account)
    try:
        if len(waiting) > 1:
            sender.open_batch()
        for index in waiting:
            tracker.progress.status(f"Submitting job {index + 1} of {len(tracker.run.jobs)}")
            if failure := _send(tracker, sender, index):
                _give_up(tracker, failure, patient=patient)
                return
    finally:
        sender.close()


def _send(tracker: Tracker, sender: "Sender", index: int) -> ServiceError | None:
    failure = None
    for pause in _PAUSES:
        tracker.update(index, state="sending")
        try:
            tracker.update(index, state="sent", ibm_id=sender.submit(index, tracker.run.jobs[index].tag))
        except ServiceError as error:
            failure = error
        tracker.reconcile(index)
        if tracker.run.jobs[index].ibm_id:
            return None
        if not isinstance(failure, TurnedAwayError) or pause is None:
            break
        if isinstance(failure, RateLimitError):
            pause = min(max(pause, failure.retry_after), _LONGEST_PAUSE)
            tracker.progress.status(f"IBM limits how often jobs are sent. Trying again in {pause:.0f} s")
        time.sleep(pause)
    return failure


def _give_up(tracker: Tracker, failure: QhwError, *, patient: bool) -> None:
    if patient and isinstance(failure, RateLimitError):
        tracker.note("IBM's limit on submissions kept a job out, so it was left for the next collection to send.")
    elif any(job.ibm_id for job in tracker.run.jobs):
        raise failure  # What was sent is worth completing, so the rest stays pending.
    else:
        abandon_unsent(tracker, "failed", f"The submission failed, and IBM lists no such job. {failure}")


def abandon_unsent(tracker: Tracker, state: str, reason: str) -> None:
    """End the jobs that IBM is not known to have. One that may have arrived is still looked for later."""
    for index, job in enumerate(tracker.run.jobs):
        if job.undelivered:
            tracker.update(index, state=state, reason=reason, unconfirmed=job.state == "sending")


class Sender:
    """Hands a plan's jobs to the Sampler, through an account that is bound to one instance.

    Args:
        dry_run: Have IBM validate and price each job on the device's mock, and run nothing.
    """

    def __init__(self, plan: Plan, account: Account, *, dry_run: bool = False) -> None:
        self._plan = plan
        self._account = account
        self._dry_run = dry_run
        self._batch: Any = None

    def _open_backend(self, service: Any) -> Any:
        plan, fractional = self._plan, self._plan.settings.fractional
        name = mock_name(plan.backend) if self._dry_run else plan.backend
        backend = open_backend(service, name, fractional=fractional, mock=self._dry_run)
        if backend is None:
            raise ClientError(f"The instance no longer lists {name}.")
        if plan.settings.dd:
            lend_target(backend, plan.calibration, fractional=fractional)
        return backend

    def open_batch(self) -> None:
        """Open a batch that will outlive its jobs. Without one they queue each by itself, and cannot expire."""
        from qiskit_ibm_runtime import Batch

        def lasts(service: Any) -> bool:
            self._batch = Batch(self._open_backend(service), max_time=_BATCH_LIFE)
            return (self._batch.details().get("max_time") or 0) >= _BATCH_LIFE

        with contextlib.suppress(ServiceError):
            if self._account.call(lasts):
                return
        self.close()

    def submit(self, index: int, tag: str) -> str:
        """Send one job, and return IBM's id for it."""
        from qiskit.providers.exceptions import QiskitBackendNotFoundError

        plan, part = self._plan, self._plan.parts[index]
        circuits = [circuit.to_qiskit(plan.calibration.num_qubits) for circuit in plan.job_circuits(part)]
        options: dict[str, Any] = {"environment": {"job_tags": [tag, "qhw"]}}
        if (cap := plan.settings.max_qpu_seconds) is not None and not self._dry_run:
            options["max_execution_time"] = time_limit(part, plan.parts, cap)

        def submit(service: Any) -> str:
            # A batch holds on to the connection that opened it, whose access token may have expired since.
            in_batch = self._batch is not None and self._batch.service is service
            mode = self._batch if in_batch else self._open_backend(service)
            try:
                return start_sampling(mode, circuits, plan.settings, dry_run=self._dry_run, **options).job_id()
            except QiskitBackendNotFoundError:
                # The client looks the device up once more before it sends, and hides why that failed.
                raise SignedOutError(f"IBM's client could not find {plan.backend} as it was about to send.") from None

        return self._account.call(submit, retry=False, deadline=DEADLINE + _upload(plan, part) / SLOWEST_TRANSFER)

    def close(self) -> None:
        """Close the batch. One that stays open costs nothing, and IBM closes it in time."""
        batch, self._batch = self._batch, None
        if batch is not None:
            with contextlib.suppress(QhwError):
                self._account.call(lambda _: batch.close(), retry=False)
