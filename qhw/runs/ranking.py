"""Ordering devices by the result that an experiment is predicted to reach on them."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qhw.devices.sources.snapshots import current_snapshots
from qhw.display import brief
from qhw.errors import InputError, NoAccountError, NoRoomError, ServiceError
from qhw.experiments.base import Experiment
from qhw.ibm.account import Account, has_account
from qhw.ibm.devices import device_names
from qhw.ibm.failures import NO_ACCOUNT
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.device import Device, live_device
from qhw.runs.opening import check_mode
from qhw.runs.surveys import UnsurveyedError, plan_on
from qhw.store.database import Store

# The client says that this snapshot's errors are not those of a real chip.
_NOT_A_DEVICE = "fake_nighthawk"


@brief("device.name", "device.simulated", "predicted", "problem")
@dataclass(frozen=True)
class Candidate:
    """A device with the experiment's plan on it, or with the reason why it has none.

    Attributes:
        predicted: The mean prediction for the member words or the QFT's inputs.
        unsurveyed: It lacks only the survey that the settings name.
    """

    device: Device
    plan: Plan | None
    predicted: float | None
    problem: str | None
    unsurveyed: bool = False


def available_devices(
    *, offline: bool = False, hardware: bool = False, progress: Progress = AUTOMATIC, account: Account | None = None
) -> list[Device]:
    """Return the account's devices or, when there is no account, the snapshots of current processors."""
    check_mode(offline=offline, hardware=hardware)
    if not has_account():
        if hardware:
            raise NoAccountError(NO_ACCOUNT)
        progress.notice("No IBM account was found, so these are the client's snapshots, which are simulated.")
        return [Device(c.name, c) for c in current_snapshots() if c.name != _NOT_A_DEVICE]
    account, devices = account or Account(), []
    for warning in account.ignored_variable():
        progress.notice(warning)
    for name in device_names(account, progress):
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
    progress: Progress = AUTOMATIC,
    store: Store | None = None,
) -> list[Candidate]:
    """Plan on each device, by default on all that are available, and put the best first.

    Paused devices follow the others. Last, each with its `problem`, come those that qhw would not choose: ones that are
    down, have no room or lack the gates asked for, and ones that only a paid instance holds beside a free one.
    """
    settings = (settings or Settings()).seeded()
    if devices is None:
        devices = available_devices(progress=progress, account=Account(settings.instance))
    candidates = []
    for device in devices:
        progress.status(f"Planning on {device.name}")
        avoid = tuple(q for q in settings.avoid if q < device.calibration.num_qubits)
        try:
            plan = device.claim(plan_on(device, experiment, replace(settings, avoid=avoid), store, _Notices(progress)))
        except (NoRoomError, UnsurveyedError) as error:
            candidates.append(Candidate(device, None, None, str(error), isinstance(error, UnsurveyedError)))
            continue
        # A sweep of non-members alone is best where it stays closest to theory.
        members = [point.predicted for point in plan.points if point.member and point.two_qubit_gates]
        predicted = statistics.fmean(members or [1 - abs(point.predicted - point.theory) for point in plan.points])
        candidates.append(Candidate(device, plan, predicted, _find_problem(device, settings)))
    return sorted(
        candidates, key=lambda c: (c.problem is not None, c.device.paused, -(c.predicted or 0), c.device.queue or 0)
    )


class _Notices(Progress):
    """Passes on the notices of planning, and leaves the status at the device's name."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def notice(self, text: str) -> None:
        self._progress.notice(text)


def _find_problem(device: Device, settings: Settings) -> str | None:
    if device.simulated:
        return None
    if device.trouble:
        return f"{device.name} is down ({device.trouble})."
    if device.last_resort and not device.named and settings.instance is None:
        return f"{device.name} would be paid for by {device.instance}: choose that with --instance to use it."
    return None


def list_problems(ranked: Iterable[Candidate], most: int = 5) -> str:
    """Say why no candidate can be used."""
    problems = list(dict.fromkeys(candidate.problem for candidate in ranked if candidate.problem))
    return " ".join(problems[:most]) + f" And {len(problems) - most} more." * (len(problems) > most)
