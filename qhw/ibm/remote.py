"""IBM's side of a job: finding it, reading it and cancelling it, within one instance."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any

from qhw.ibm import internals
from qhw.ibm.account import DEADLINE, SLOWEST_TRANSFER, Account
from qhw.ibm.failures import ClientError, NotFoundError, advise_on_qpy
from qhw.sampler import read_counts

LOOKS = (0.0, 1.0, 2.0)  # Pauses before each look for a job whose fate is unknown; IBM's records may lag.
DELETED = "DELETED"  # qhw's own status for a job that IBM no longer has.


@dataclass(frozen=True)
class Standing:
    """A job's status in the client's words, and IBM's reason if it has ended badly."""

    status: str
    reason: str | None = None


class RemoteJobs:
    """The jobs of the instance to which `account` is bound."""

    def __init__(self, account: Account) -> None:
        self.account = account
        # Cancelling a job straight from the list saves a request, while a duplicate may be about to start.
        self._listed: dict[tuple[int, str], Any] = {}

    def tagged(self, tag: str) -> list[str]:
        """List the ids of the jobs with a tag, the oldest first."""

        def read(service: Any) -> list[str]:
            found = service.jobs(limit=None, job_tags=[tag], descending=False)
            found = sorted((job for job in found if tag in (job.tags or ())), key=lambda job: job.creation_date)
            self._listed |= {(id(service), job.job_id()): job for job in found}
            return list(dict.fromkeys(job.job_id() for job in found))

        return self.account.call(read)

    def standing(self, ibm_id: str) -> Standing:
        """Read a job's status."""

        def read(service: Any) -> Standing:
            job = service.job(ibm_id)
            status = job.status()
            reason = internals.cancel_reason(job) or (job.error_message() if status == "ERROR" else None)
            advice = advise_on_qpy(reason or "", job_failed=status == "ERROR")
            return Standing(self.account.redact(status), (self.account.redact(reason or "") + advice).strip() or None)

        for pause in LOOKS:
            time.sleep(pause)
            with contextlib.suppress(NotFoundError):
                return self.account.call(read)
        return Standing(DELETED)

    def cancel(self, ibm_id: str) -> bool:
        """Cancel a job. Return False if it had already finished or failed, or has been deleted."""
        from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError

        def cancel(service: Any) -> bool:
            with contextlib.suppress(RuntimeInvalidStateError):
                (self._listed.get((id(service), ibm_id)) or service.job(ibm_id)).cancel()
                return True
            return False

        with contextlib.suppress(NotFoundError):
            return self.account.call(cancel) or self.standing(ibm_id).status == "CANCELLED"
        return False

    def counts(self, ibm_id: str, size: int) -> tuple[dict[str, int], ...]:
        """Read the counts of a job that is done, whose result has up to `size` bytes. An empty result gives none."""
        deadline = DEADLINE + size / SLOWEST_TRANSFER
        result = self.account.call(lambda service: service.job(ibm_id).result(), deadline=deadline)
        try:
            return read_counts(result) if result else ()
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise ClientError(f"It holds no shots of the expected form: {self.account.describe(error)}") from None

    def metrics(self, ibm_id: str) -> Any:
        """Read a job's times and usage."""
        return self.account.call(lambda service: service.job(ibm_id).metrics())
