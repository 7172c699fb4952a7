"""Ordering devices by the result that an experiment is predicted to reach on them."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qhw.devices.snapshots import current_snapshots
from qhw.errors import InputError, NoAccountError, NoRoomError, ServiceError
from qhw.experiments.base import Experiment
from qhw.ibm.account import NO_ACCOUNT, Account, has_account
from qhw.ibm.devices import Device, live_device
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress
from qhw.runs.devices import check_mode

# The client says that this snapshot's errors are not those of a real chip.
_NOT_A_DEVICE = "fake_nighthawk"


@dataclass(frozen=True)
class Candidate:
    """A device with the experiment's plan on it, or with the reason why it has none.

    Attributes:
        predicted: The mean prediction for the member words or the QFT's inputs.
    """

    device: Device
    plan: Plan | None
    predicted: float | None
    problem: str | None


def available_devices(*, offline: bool = False, hardware: bool = False, progress: Progress = SILENT) -> list[Device]:
    """Return the account's devices or, when there is no account, the snapshots of current processors."""
    check_mode(offline=offline, hardware=hardware)
    if not has_account():
        if hardware:
            raise NoAccountError(NO_ACCOUNT)
        progress.notice("No IBM account was found, so these are the client's snapshots, which are simulated.")
        return [Device(c.name, c) for c in current_snapshots() if c.name != _NOT_A_DEVICE]
    account, devices = Account(), []
    for name in account.device_names():
        progress.status(f"Fetching the calibration of {name}")
        try:
            devices.append(live_device(name, account, simulated=offline))
        except (ServiceError, InputError) as error:
            progress.notice(f"Leaving out {name}. {error}")
    if not devices:
        raise ServiceError("None of the account's devices could be read.")
    return devices


def rank_devices(
    experiment: Experiment,
    devices: Iterable[Device] | None = None,
    settings: Settings | None = None,
    *,
    progress: Progress = SILENT,
) -> list[Candidate]:
    """Plan on each device, by default on all that are available, and put the best first.

    Devices that are down or have no room come last.
    """
    settings = (settings or Settings()).seeded()
    candidates = []
    for device in available_devices(progress=progress) if devices is None else devices:
        progress.status(f"Planning on {device.name}")
        avoid = tuple(q for q in settings.avoid if q < device.calibration.num_qubits)
        try:
            plan = device.plan(experiment, replace(settings, avoid=avoid))
        except NoRoomError as error:
            candidates.append(Candidate(device, None, None, str(error)))
            continue
        # A sweep of non-members alone is best where it stays closest to theory.
        members = [point.predicted for point in plan.points if point.member and point.two_qubit_gates]
        predicted = statistics.fmean(members or [1 - abs(point.predicted - point.theory) for point in plan.points])
        down = f"{device.name} is down ({device.trouble})." if device.trouble and not device.simulated else None
        candidates.append(Candidate(device, plan, predicted, down))
    return sorted(candidates, key=lambda c: (c.problem is not None, -(c.predicted or 0), c.device.queue or 0))
