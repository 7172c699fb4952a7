"""A place to run, and fetching a live one."""

from dataclasses import dataclass, field, replace
from typing import Any

from qhw.devices.backends import calibration_from_backend
from qhw.devices.calibration import Calibration
from qhw.errors import DeviceDownError, InputError, suggest
from qhw.experiments.base import Experiment
from qhw.ibm.account import Account
from qhw.planning.plan import Plan, make_plan
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress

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
