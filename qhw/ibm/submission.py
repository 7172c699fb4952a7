"""Sending a run's jobs to IBM, each exactly once."""

import contextlib
import math
import time
from typing import Any

from qhw.circuits.native import check_native
from qhw.errors import BudgetError, QhwError, ServiceError
from qhw.ibm.account import TurnedAwayError
from qhw.ibm.devices import Device
from qhw.ibm.tracking import Tracker
from qhw.planning.cost import MAX_JOB_SECONDS
from qhw.planning.plan import Plan
from qhw.sampler import start_sampling

_PAUSES = (1.0, 4.0, None)  # After each attempt that IBM turned away.


def check_budget(plan: Plan) -> None:
    """Refuse a plan that is estimated to cost more than its cap. A rehearsal offline is refused alike."""
    cap = plan.settings.max_qpu_seconds
    if cap is not None and plan.qpu_seconds > cap:
        raise BudgetError(
            f"The run needs about {plan.qpu_seconds:.1f} QPU seconds, over --max-qpu-seconds {cap:g}, so nothing "
            "was sent. Use fewer shots or circuits, or raise the cap."
        )


def check_ready(plan: Plan, device: Device, seconds: float) -> str:
    """Check all that the client does not, against the device as it is now. Return the instance's fingerprint."""
    assert device.account is not None
    device.check_up()
    for part in plan.parts:
        for circuit in plan.job_circuits(part):
            check_native(circuit, device.calibration)
    return device.account.check_quota(plan.backend, seconds)


def send_jobs(tracker: Tracker) -> None:
    """Send each job that IBM does not have, several in one batch.

    The client retries a submission by itself, and a reply can be lost, so neither its success nor its failure
    says how many jobs exist. Only the tag does, and it is looked up after every attempt.
    """
    waiting = [i for i, job in enumerate(tracker.run.jobs) if job.undelivered]
    sender = _Sender(tracker, batched=len(waiting) > 1)
    try:
        for index in waiting:
            tracker.progress.status(f"Submitting job {index + 1} of {len(tracker.run.jobs)}")
            if failure := _send(tracker, sender, index):
                _give_up(tracker, failure)
                return
    finally:
        sender.close()


def _send(tracker: Tracker, sender: "_Sender", index: int) -> ServiceError | None:
    failure = None
    for pause in _PAUSES:
        tracker.update(index, state="sending")
        try:
            tracker.update(index, state="sent", ibm_id=sender.submit(index))
        except ServiceError as error:
            failure = error
        tracker.reconcile(index)
        if tracker.run.jobs[index].ibm_id:
            return None
        if not isinstance(failure, TurnedAwayError) or pause is None:
            break
        time.sleep(pause)
    return failure


def _give_up(tracker: Tracker, failure: QhwError) -> None:
    if any(job.ibm_id for job in tracker.run.jobs):
        raise failure  # What was sent is worth completing, so the rest stays pending.
    abandon_unsent(tracker, "failed", f"The submission failed, and IBM lists no such job. {failure}")


def abandon_unsent(tracker: Tracker, state: str, reason: str) -> None:
    """End the jobs that IBM is not known to have. One that may have arrived is still looked for later."""
    for index, job in enumerate(tracker.run.jobs):
        if job.undelivered:
            tracker.update(index, state=state, reason=reason, unconfirmed=job.state == "sending")


class _Sender:
    """Holds the Sampler's mode, and opens it again whenever the account has signed in anew."""

    def __init__(self, tracker: Tracker, *, batched: bool) -> None:
        self._tracker = tracker
        self._batched = batched
        self._service: Any = None
        self._mode: Any = None

    def submit(self, index: int) -> str:
        from qiskit_ibm_runtime import Batch

        run = self._tracker.run
        plan, part, cap = run.plan, run.plan.parts[index], run.plan.settings.max_qpu_seconds
        circuits = [circuit.to_qiskit(plan.calibration.num_qubits) for circuit in plan.job_circuits(part)]
        options: dict[str, Any] = {"environment": {"job_tags": [run.jobs[index].tag, "qhw"]}}
        if cap is not None:
            options["max_execution_time"] = max(
                1, math.floor(min(MAX_JOB_SECONDS, cap * (part.qpu_seconds / plan.qpu_seconds)))
            )

        def submit(service: Any) -> str:
            if service is not self._service:
                backend = service.backend(plan.backend)
                self._mode, self._service = Batch(backend) if self._batched else backend, service
            return start_sampling(self._mode, circuits, plan.settings, **options).job_id()

        return self._tracker.account.call(submit, retry=False)

    def close(self) -> None:
        if self._batched and self._mode is not None:
            # A batch that stays open costs nothing, and IBM closes it in time.
            with contextlib.suppress(QhwError):
                self._tracker.account.call(lambda _: self._mode.close(), retry=False)
