"""The calibration against which a downloaded job is judged, since its files hold none."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from qhw.devices.calibration import Calibration
from qhw.devices.sources.snapshots import load_snapshot, snapshot_of_device
from qhw.display import count_of
from qhw.downloads.job import DownloadedJob
from qhw.errors import InputError, QhwError
from qhw.ibm.account import Account, has_account
from qhw.ibm.backends import open_backend, read_backend
from qhw.ibm.failures import ForbiddenError
from qhw.progress import Progress
from qhw.runs.opening import open_calibration

STALE = timedelta(days=2)  # IBM calibrates a device about once a day.
_IBM_NAME = re.compile(r"(?:ibmq?|fake)_([a-z]+)")
_SOURCES = {
    "given": "The calibration is the one that was given",
    "account": "The calibration is the one that IBM gives for the job's date",
    "snapshot": "The calibration is Qiskit's snapshot of the device",
}


class JobCalibration(NamedTuple):
    """A calibration, where it came from, and how long before the job it was taken, if it has a date."""

    calibration: Calibration
    source: Literal["given", "account", "snapshot"]
    age: timedelta | None

    @property
    def sentence(self) -> str:
        """Say where it came from, and how far it is from the job."""
        if self.age is None:
            return f"{_SOURCES[self.source]}. It has no date, so its distance from the job is not known."
        side = "before" if self.age >= timedelta(0) else "after"
        return f"{_SOURCES[self.source]}, from {_spell(abs(self.age))} {side} the job."

    @property
    def warnings(self) -> tuple[str, ...]:
        """Warn if the device will have been recalibrated in between."""
        if self.age is None or abs(self.age) <= STALE:
            return ()
        return (
            f"The calibration is {_spell(abs(self.age))} from the job, and a device changes from day to day. "
            "Mitigation and the model are rough. Import the job again with a nearer --calibration.",
        )


def _spell(span: timedelta) -> str:
    for unit, name in ((timedelta(days=1), "days"), (timedelta(hours=1), "hours")):
        if span >= 2 * unit:
            return f"{round(span / unit):,} {name}"
    return count_of(round(span / timedelta(minutes=1)), "minute")


def find_calibration(job: DownloadedJob, given: Any, account: Account, progress: Progress) -> JobCalibration:
    """Take the calibration that was given, or else the account's for the job's date, or else the snapshot."""
    source: Any = "given"
    if given is not None:
        calibration = open_calibration(given)
    elif found := _from_account(job, account, progress):
        calibration, source = found, "account"
    elif snapshot := snapshot_of_device(job.backend):
        calibration, source = load_snapshot(snapshot), "snapshot"
    else:
        raise InputError(
            f"The job's files hold no calibration, and neither an account nor a snapshot gives one of {job.backend}. "
            "Download one from IBM's site, and give it with --calibration FILE."
        )
    _check_device(job, calibration)
    age = job.moment - datetime.fromisoformat(calibration.date) if calibration.date else None
    return JobCalibration(calibration, source, age)


def _from_account(job: DownloadedJob, account: Account, progress: Progress) -> Calibration | None:
    def read(service: Any) -> Calibration | None:
        backend = open_backend(service, job.backend)
        return backend and read_backend(backend, job.moment)

    if not (account.lent or has_account()):
        return None
    progress.status(f"Fetching the calibration of {job.backend} for {job.moment:%Y-%m-%d}")
    try:
        for instance in account.payers():
            with suppress(ForbiddenError):
                if found := account.on(instance).call(read):
                    return found
        progress.notice(f"The account does not list {job.backend}, so it gives no calibration for the job.")
    except QhwError as error:
        progress.notice(f"The account gives no calibration for the job's date. {error}")
    return None


def _check_device(job: DownloadedJob, calibration: Calibration) -> None:
    ours, theirs = _IBM_NAME.fullmatch(job.backend), _IBM_NAME.fullmatch(calibration.name)
    if ours and theirs and ours[1] != theirs[1]:
        raise InputError(f"The job ran on {job.backend}, and that calibration is of {calibration.name}.")
    natives = [circuit.native for circuit in job.circuits]
    used = [*(own.measured for own in natives), *{qubits for own in natives for _, qubits, _ in own.ops}]
    highest = max((q for qubits in used for q in qubits), default=0)
    if highest >= calibration.num_qubits:
        raise InputError(
            f"The job uses qubit {highest} of {job.backend}, and the calibration {calibration.name} has only "
            f"{calibration.num_qubits} qubits. Give that device's own with --calibration FILE."
        )
