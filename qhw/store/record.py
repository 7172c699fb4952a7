"""A run and its jobs, as they are stored."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from qhw.devices.calibration import Calibration
from qhw.display import brief
from qhw.experiments.result import Result
from qhw.experiments.summary import Finished
from qhw.planning.plan import Plan

Status = Literal["pending", "done", "failed", "cancelled"]
JobState = Literal["unsent", "sending", "sent", "done", "failed", "cancelled"]

RUN_ID = re.compile(r"[0-9]{8}-[0-9a-f]{8}")
_SETTLING = timedelta(days=7)  # How long a finished run is checked for late accounting or a lost job.


@brief("state", "ibm_id", "charged_seconds", "counts")
@dataclass(frozen=True)
class Job:
    """One part of a plan on its way through the Sampler.

    Attributes:
        tag: Unique to this job, and stored before anything is sent, so that IBM's copy can always be found.
        seeds: The simulator's seed for each circuit. Empty on hardware.
        state: "sending" means that IBM may or may not have it.
        counts: The raw counts of the part's points, then of the readout calibration circuits.
        duplicates: Further copies that IBM held under the same tag.
        charged_seconds, charged_units: What IBM charged in QPU seconds and in resource units, duplicates included,
            once its accounting is complete. IBM may give either alone, and None is never to be read as 0.
        unconfirmed: IBM's list of jobs has yet to show it, although it may have arrived or is known to have.
        calibration: The calibration in force when it ran.
        downloaded: It came from IBM's files and may be anyone's, so IBM is never asked about it.
    """

    tag: str
    seeds: tuple[int, ...] = ()
    state: JobState = "unsent"
    ibm_id: str | None = None
    ibm_status: str | None = None
    reason: str | None = None
    counts: tuple[dict[str, int], ...] | None = None
    duplicates: tuple[str, ...] = ()
    charged_seconds: float | None = None
    unconfirmed: bool = False
    empty_since: datetime | None = None
    calibration: Calibration | None = None
    charged_units: float | None = None
    downloaded: bool = False

    def __post_init__(self) -> None:
        # No job runs for nothing: format 1 wrote 0 where IBM gave no seconds.
        if self.state == "done" and self.charged_seconds == 0:
            object.__setattr__(self, "charged_seconds", None)

    @property
    def pending(self) -> bool:
        """Whether it has yet to end."""
        return self.state in ("unsent", "sending", "sent")

    @property
    def undelivered(self) -> bool:
        """Whether it has yet to end, and IBM is not known to have it."""
        return self.pending and self.ibm_id is None

    @property
    def unsettled(self) -> bool:
        """Whether IBM may still have something to say about it."""
        if self.downloaded:
            return False
        unaccounted = self.charged_seconds is None and self.charged_units is None
        unread = self.state == "cancelled" and self.empty_since is not None  # It ran after all.
        return self.pending or self.unconfirmed or unread or (self.ibm_id is not None and unaccounted)


@brief("id", "status", "plan.title", "plan.backend", "plan.simulated")
@dataclass(frozen=True)
class Run:
    """A plan, what became of its jobs, and the result.

    Attributes:
        instance: A short hash of the IBM instance that it was sent to, which is no credential.
        account: A short hash of the IBM Cloud account that owns that instance.
        replay_of: The run that this one replays.
        job_name: The scheduled job that started it.
    """

    id: str
    created: datetime
    plan: Plan
    jobs: tuple[Job, ...]
    versions: dict[str, str]
    result: Result | None = None
    notes: tuple[str, ...] = ()
    instance: str | None = None
    replay_of: str | None = None
    job_name: str | None = None
    account: str | None = None

    @property
    def status(self) -> Status:
        """Pending while any job is or has yet to be analysed, done when all are, and otherwise how it went wrong."""
        states = {job.state for job in self.jobs}
        if any(job.pending for job in self.jobs) or self.unanalysed:
            return "pending"
        return "done" if states == {"done"} else "failed" if "failed" in states else "cancelled"

    @property
    def unanalysed(self) -> bool:
        """Whether it has counts that its result does not cover yet."""
        covered = self.result.measurements if self.result else [None] * len(self.plan.points)
        pairs = zip(self.jobs, self.plan.parts, strict=True)
        return any(job.counts and covered[part.points[0]] is None for job, part in pairs)

    @property
    def finished(self) -> Finished:
        """Each point that has been measured, with its measurement."""
        if self.result is None:
            return []
        return [(point, m) for point, m in zip(self.plan.points, self.result.measurements, strict=True) if m]

    @property
    def calibration_in_force(self) -> Calibration:
        """The calibration under which it ran, or the planned one where that is not known."""
        return next((job.calibration for job in self.jobs if job.calibration), self.plan.calibration)

    @property
    def reason(self) -> str | None:
        """Why it failed or was cancelled."""
        return " ".join(dict.fromkeys(job.reason for job in self.jobs if job.reason)) or None

    @property
    def unsettled(self) -> bool:
        """Whether collecting it could still change it."""
        recent = datetime.now(UTC) - self.created < _SETTLING
        return self.status == "pending" or (recent and any(job.unsettled for job in self.jobs))

    @property
    def charged_seconds(self) -> float | None:
        """The QPU time that IBM charged, or None for a simulation and where it is not known."""
        return self._total([job.charged_seconds for job in self.jobs])

    @property
    def charged_units(self) -> float | None:
        """The resource units that IBM charged, or None for a simulation and where they are not known."""
        return self._total([job.charged_units for job in self.jobs])

    def _may_cost(self, job: Job) -> bool:
        return job.pending or job.ibm_id is not None or (job.unconfirmed and self.unsettled)

    def _total(self, charges: list[float | None]) -> float | None:
        unknown = (charge is None and self._may_cost(job) for job, charge in zip(self.jobs, charges, strict=True))
        return None if self.plan.simulated or any(unknown) else sum(charge or 0.0 for charge in charges)

    @property
    def committed_seconds(self) -> float:
        """The QPU time to count against a budget: what was charged, or the estimate where that is not known."""
        if self.plan.simulated:
            return 0.0
        return sum(
            job.charged_seconds if job.charged_seconds is not None else part.qpu_seconds * self._may_cost(job)
            for job, part in zip(self.jobs, self.plan.parts, strict=True)
        )

    def with_job(self, index: int, **changes: Any) -> "Run":
        """Return the run with some fields of one job changed."""
        return replace(self, jobs=(*self.jobs[:index], replace(self.jobs[index], **changes), *self.jobs[index + 1 :]))
