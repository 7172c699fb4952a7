"""What a `--backend` value stands for: hardware, or a calibration to simulate."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qhw.devices.backends import calibration_from_backend
from qhw.devices.calibration import Calibration
from qhw.devices.files.formats import read_calibration
from qhw.devices.snapshots import (
    known_backends,
    load_snapshot,
    retirement_date,
    snapshot_name,
    snapshot_of_device,
)
from qhw.errors import DeviceDownError, InputError, NoAccountError, ServiceError, suggest
from qhw.experiments.base import Experiment
from qhw.experiments.planning import Plan, make_plan
from qhw.experiments.settings import Settings
from qhw.progress import SILENT, Progress
from qhw.runs.account import HOW_TO_SIGN_IN, Account, has_account

DEVICE_NAME = re.compile(r"ibmq?_[a-z]+|best")

# "internal" is one of IBM's short pauses, during which jobs only wait in the queue.
_TAKING_JOBS = ("active", "online", "available", "internal", "")


class UnlistedError(InputError):
    """The account does not list the device."""


@dataclass(frozen=True)
class Device:
    """A place to run.

    Attributes:
        queue: How many jobs are waiting for a live device.
        trouble: Why a live device is not taking jobs, in IBM's words.
        file: The name of the calibration file that it was read from, without its folder.
    """

    name: str
    calibration: Calibration
    simulated: bool = True
    queue: int | None = None
    trouble: str | None = None
    account: Account | None = field(default=None, repr=False, compare=False)
    file: str | None = None

    def plan(self, experiment: Experiment, settings: Settings, progress: Progress = SILENT) -> Plan:
        """Plan an experiment on this device."""
        plan = make_plan(experiment, self.calibration, settings, progress)
        return replace(plan, backend=self.name, simulated=self.simulated, file=self.file)

    def check_up(self) -> None:
        """Refuse a device that is not taking jobs."""
        if self.trouble and not self.simulated:
            raise DeviceDownError(
                f"{self.name} is down ({self.trouble}), so nothing was sent. Try later, or choose another device."
            )


def live_device(name: str, account: Account, *, simulated: bool = False) -> Device:
    """Fetch a device's present calibration and status."""
    names = account.device_names()
    if name not in names:
        raise UnlistedError(
            f"The account does not list {name}.{suggest(name, names)} It lists {', '.join(names) or 'no device'}."
        )

    def fetch(service: Any) -> Device:
        backend = service.backend(name)
        backend.refresh()
        status = backend.status()
        trouble = None if status.operational else "offline"
        if status.status_msg not in _TAKING_JOBS:
            trouble = account.redact(status.status_msg)
        return Device(name, calibration_from_backend(backend), simulated, status.pending_jobs, trouble, account)

    return account.call(fetch)


def check_mode(*, offline: bool, hardware: bool) -> None:
    """Refuse being asked both to simulate and not to."""
    if offline and hardware:
        raise InputError("--offline and --hardware contradict each other. Give one.")


def open_device(
    backend: Any,
    *,
    offline: bool = False,
    hardware: bool = False,
    account: Account | None = None,
    progress: Progress = SILENT,
) -> Device:
    """Resolve a device's name, a snapshot's name, a calibration file's path, a calibration or a Qiskit backend.

    A live device is never simulated in silence. A retired one is simulated on its snapshot, with a notice.

    Args:
        offline: Simulate a live device: on its present calibration with an account, else on its snapshot.
        hardware: Refuse to simulate.
    """
    check_mode(offline=offline, hardware=hardware)
    if isinstance(backend, Device):
        device = backend
    elif isinstance(backend, str) and names_live_device(backend):
        device = _open_named(backend.strip().lower(), offline, hardware, account or Account(), progress)
    elif hasattr(backend, "service"):  # A live IBM backend: it is found again through the default account.
        device = _open_named(backend.name, offline, hardware, account or Account(), progress)
    else:
        device = _open_offline(backend)
    if hardware and device.simulated:
        raise InputError(
            f"{device.name} can only be simulated, and --hardware refuses that. Name one of your account's devices."
        )
    if offline and not device.simulated:
        device = Device(device.name, device.calibration)
    for assumption in device.calibration.assumptions:
        progress.notice(f"{device.name}: {assumption}")
    return device


def names_live_device(text: str) -> bool:
    """Say whether a `--backend` value is meant as an IBM device, and not as a snapshot or a file.

    A file that happens to bear a device's name does not count, or it would turn a real run into a simulation.
    """
    if DEVICE_NAME.fullmatch(text):
        return True
    return not (os.path.isfile(text) or "." in text or os.sep in text or text.strip().lower().startswith("fake"))


def _open_offline(source: Any) -> Device:
    file = None
    if isinstance(source, Calibration):
        calibration = source
    elif isinstance(source, str) and (snapshot_name(source) or (source.isidentifier() and not os.path.isfile(source))):
        calibration = load_snapshot(source)
    elif isinstance(source, str | os.PathLike):
        calibration, file = read_calibration(source), Path(source).name
    else:
        calibration = calibration_from_backend(source)
    return Device(calibration.name, calibration, file=file)


def _open_named(name: str, offline: bool, hardware: bool, account: Account, progress: Progress) -> Device:
    snapshot, retired = snapshot_of_device(name), retirement_date(name)
    why = f"{name} retired on {retired}." if retired else "No IBM account was found."
    if has_account():
        progress.status(f"Fetching the calibration of {name}")
        try:
            return live_device(name, account, simulated=offline)
        except (UnlistedError, ServiceError) as error:
            if hardware or not snapshot or not (offline or retired):
                if isinstance(error, UnlistedError) and snapshot:
                    raise UnlistedError(f"{error} To simulate its snapshot, use {snapshot}.") from None
                raise
            why = why if retired else str(error)
    elif not snapshot:
        known = known_backends()
        raise InputError(
            f"No backend or file is named {name!r}.{suggest(name, known) or suggest('ibm_' + name, known)} "
            "`qhw devices list` shows the snapshots; a live device needs an IBM account."
        )
    elif hardware and retired:
        raise InputError(f"{why} It can only be simulated, and --hardware refuses that.")
    elif not (offline or retired):
        raise NoAccountError(
            f"{name} needs an IBM account, and none was found. {HOW_TO_SIGN_IN}\n"
            f"To simulate it, add --offline or use {snapshot}."
        )
    calibration = load_snapshot(snapshot)
    progress.notice(f"{why} Simulating offline on its snapshot of {(calibration.date or 'unknown date')[:10]}.")
    return Device(name, calibration)
