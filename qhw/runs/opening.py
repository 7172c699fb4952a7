"""What a `--backend` value stands for: hardware, or a calibration to simulate."""

import os
import re
from pathlib import Path
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.devices.files.formats import read_calibration
from qhw.devices.sources.backends import calibration_from_backend
from qhw.devices.sources.snapshots import (
    known_backends,
    load_snapshot,
    retirement_date,
    snapshot_name,
    snapshot_of_device,
)
from qhw.errors import InputError, NoAccountError, ServiceError, suggest
from qhw.ibm.account import Account, has_account
from qhw.ibm.devices import UnlistedError
from qhw.ibm.failures import HOW_TO_SIGN_IN, NoInstanceError
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.device import Device, device_of_backend, live_device

DEVICE_NAME = re.compile(r"ibmq?_[a-z]+|best")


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
    progress: Progress = AUTOMATIC,
    instance: str | None = None,
) -> Device:
    """Resolve a device's name, a snapshot's name, a calibration file's path, a calibration or a Qiskit backend.

    A live device is never simulated in silence. A retired one is simulated on its snapshot, with a notice.

    Args:
        offline: Simulate a live device: on its present calibration with an account, else on its snapshot.
        hardware: Refuse to simulate.
        instance: The name or CRN of the IBM instance that pays. A live Qiskit backend has its own.
    """
    device = find_device(backend, account or Account(), instance, offline, hardware, progress)
    tell_assumptions(device, progress)
    return device


def tell_assumptions(device: Device, progress: Progress) -> None:
    """Give notice of what was assumed in reading a device."""
    tell = progress.remark if device.simulated else progress.notice
    for assumption in device.calibration.assumptions:
        tell(f"{device.name}: {assumption}")


def find_device(
    backend: Any, account: Account, instance: str | None, offline: bool, hardware: bool, progress: Progress
) -> Device:
    """Do what `open_device` does, without telling the assumptions."""
    check_mode(offline=offline, hardware=hardware)
    if isinstance(backend, Device):
        device = backend
        if instance and device.account and device.instance and not device.instance.is_called(instance):
            device = live_device(device.name, device.account.using(instance), simulated=device.simulated)
    elif isinstance(backend, str) and names_live_device(backend):
        device = _open_named(backend.strip().lower(), offline, hardware, account.using(instance), progress)
    elif hasattr(type(backend), "service"):
        device = device_of_backend(backend, instance, simulated=offline)
    else:
        device = _open_offline(backend)
    if hardware and device.simulated:
        raise InputError(
            f"{device.name} can only be simulated, and --hardware refuses that. Name one of your account's devices."
        )
    if offline and not device.simulated:
        device = Device(device.name, device.calibration)
    return device


def names_live_device(text: str) -> bool:
    """Say whether a `--backend` value is meant as an IBM device, and not as a snapshot or a file.

    A file that happens to bear a device's name does not count, or it would turn a real run into a simulation.
    """
    if DEVICE_NAME.fullmatch(text):
        return True
    return not (os.path.isfile(text) or "." in text or os.sep in text or text.strip().lower().startswith("fake"))


def open_calibration(source: Any) -> Calibration:
    """Resolve a snapshot's name, a calibration file's path, a calibration or a Qiskit backend, with no account."""
    return _open_offline(source).calibration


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
    if account.lent or has_account():
        progress.status(f"Fetching the calibration of {name}")
        for warning in account.ignored_variable():
            progress.notice(warning)
        try:
            return live_device(name, account, simulated=offline)
        except (UnlistedError, ServiceError) as error:
            if hardware or not snapshot or not (offline or (retired and not isinstance(error, NoInstanceError))):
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
