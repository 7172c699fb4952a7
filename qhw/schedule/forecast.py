"""What a schedule will do: its next slots and what they will cost."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import islice, takewhile

from qhw.devices.sources.snapshots import retirement_date
from qhw.display import brief
from qhw.errors import InputError, NoRoomError
from qhw.ibm.account import Account, has_account
from qhw.progress import AUTOMATIC, SILENT, Progress
from qhw.runs.advice import describe_hopeless
from qhw.runs.ranking import list_passed_over, rank_devices
from qhw.schedule.file import ScheduledJob
from qhw.schedule.tick import BUDGET_WINDOW, open_devices
from qhw.simulation.offline import check_offline


@brief()
@dataclass(frozen=True)
class Forecast:
    """One job's outlook. The cost is that on the device that ranks first, and None where none can be read."""

    name: str
    simulated: bool
    next_slots: tuple[datetime, ...]
    slots_in_28_days: int
    backend: str | None
    qpu_seconds_per_run: float | None
    qpu_seconds_per_28_days: float | None
    warnings: tuple[str, ...]
    instance: str | None = None
    instance_plan: str | None = None


def forecast_job(job: ScheduledJob, *, now: datetime | None = None, progress: Progress = AUTOMATIC) -> Forecast:
    """Plan a job without running it, on snapshots where there is no account. Refuse one that could never run."""
    now = now or datetime.now(UTC)
    upcoming = tuple(slot.astimezone(job.timetable.zone) for slot in islice(job.timetable.after(now), 3))
    count = sum(1 for _ in takewhile(lambda slot: slot <= now + BUDGET_WINDOW, job.timetable.after(now)))
    warnings = []
    if job.hardware:
        warnings += [
            f"{b} retired on {day}, and is never simulated in its place."
            for b in job.backends
            if (day := retirement_date(b))
        ]
        if not has_account():
            warnings.append("No IBM account was found, so this job cannot run yet. The cost comes from snapshots.")
    elif not job.settings.auto:
        check_offline(job.experiment)
    signed_in = job.hardware and has_account()
    devices, errors = open_devices(job, Account(), SILENT, hardware=signed_in)
    # Without an account, a live name that has no snapshot may still be right.
    if errors and (not job.hardware or (signed_in and not devices and isinstance(errors[0], InputError))):
        raise errors[0]
    warnings += map(str, errors)
    if not devices:
        return Forecast(job.name, False, upcoming, count, None, None, None, tuple(warnings))

    # Its survey may not have been taken yet.
    settings, budget = replace(job.settings, survey=None), job.max_qpu_seconds_per_28_days
    ranked = rank_devices(job.experiment, devices, settings, progress=progress, budget=budget)
    best = ranked[0]
    if best.plan is None:
        raise NoRoomError(best.problem)
    warnings += [candidate.problem for candidate in ranked if candidate.problem]
    warnings += [] if best.problem else best.device.warnings()
    warnings += list_passed_over(ranked)
    if hopeless := describe_hopeless(best.plan):
        warnings.append(hopeless)
    seconds, lowest = best.plan.qpu_seconds * job.hardware, best.plan.lowest_predicted
    cap = job.settings.max_qpu_seconds
    if budget is not None and seconds * count > budget:
        warnings.append(
            f"Its budget of {budget:g} s pays for about {int(budget // seconds)} of the {count} slots. "
            "The rest will be skipped."
        )
    if cap is not None and best.plan.qpu_seconds > cap:
        warnings.append(f"One run is over its max_qpu_seconds of {cap:g}, and will be refused.")
    if job.min_predicted is not None and lowest is not None and lowest < job.min_predicted:
        warnings.append(f"On this calibration it would be skipped: {lowest:.3f} is below min_predicted.")
    return Forecast(
        job.name,
        not job.hardware,
        upcoming,
        count,
        best.device.name,
        seconds,
        seconds * count,
        tuple(warnings),
        best.plan.instance,
        best.plan.instance_plan,
    )
