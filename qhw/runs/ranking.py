"""Ordering devices by the result that an experiment is predicted to reach on them, and by what it costs there."""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qhw.devices.sources.snapshots import current_snapshots
from qhw.display import brief
from qhw.errors import InputError, NoAccountError, NoRoomError, ServiceError
from qhw.experiments.prospects import mean_predicted
from qhw.ibm.account import Account, has_account
from qhw.ibm.billing import seconds_left
from qhw.ibm.devices import device_names
from qhw.ibm.failures import NO_ACCOUNT
from qhw.planning.plan import Plan
from qhw.planning.settings import Settings
from qhw.progress import AUTOMATIC, Progress
from qhw.runs.arguments import Runnable, check_arguments
from qhw.runs.device import Device, live_device
from qhw.runs.opening import check_mode
from qhw.runs.surveys import UnsurveyedError, plan_on
from qhw.store.database import Store

# The client says that this snapshot's errors are not those of a real chip.
_NOT_A_DEVICE = "fake_nighthawk"

# What QPU time weighs, as shares of the predicted success.
_EACH_DOUBLING = 0.01  # Of the cost, against the cheapest device.
_ALL_DOUBLINGS = 0.02
_WHOLE_QUOTA = 0.05  # For spending all that is left, and in proportion for a part of it.


@brief("device.name", "device.simulated", "predicted", "problem")
@dataclass(frozen=True)
class Candidate:
    """A device with the experiment's plan on it, or with the reason why it has none.

    Attributes:
        predicted: The mean prediction for the member words or the QFT's inputs.
        unsurveyed: It lacks only the survey that the settings name.
        seconds_left: The QPU time that may still be spent on it, by the quota or a schedule's budget, if known.
        passed_over: Why it follows a device with a lower prediction, if that is for its cost.
    """

    device: Device
    plan: Plan | None
    predicted: float | None
    problem: str | None
    unsurveyed: bool = False
    seconds_left: float | None = None
    passed_over: str | None = None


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
    experiment: Runnable,
    devices: Iterable[Device] | None = None,
    settings: Settings | None = None,
    *,
    progress: Progress = AUTOMATIC,
    store: Store | None = None,
    budget: float | None = None,
) -> list[Candidate]:
    """Plan on each device, by default on all that are available, and put the best first.

    A device's prediction counts 1% less for each doubling of the cheapest one's QPU time, up to 2%, and up to 5% less
    for the share that it takes of the quota that is left, or of `budget` QPU seconds if that is less.

    Paused devices follow the others, and then those that cannot be paid for. Last, each with its `problem`, come those
    that qhw would not choose: ones that are down, have no room or lack the gates asked for, and ones that only a paid
    instance holds beside a free one.
    """
    experiment, settings = check_arguments(experiment, settings, store, to_run=False)
    settings = settings.seeded()
    if devices is None:
        devices = available_devices(progress=progress, account=Account(settings.instance))
    devices, candidates = list(devices), []
    for done, device in enumerate(devices):
        progress.advance(f"Planning on {device.name}", done, len(devices))
        avoid = tuple(q for q in settings.avoid if q < device.calibration.num_qubits)
        try:
            plan = device.claim(plan_on(device, experiment, replace(settings, avoid=avoid), store, _Notices(progress)))
        except (NoRoomError, UnsurveyedError) as error:
            candidates.append(Candidate(device, None, None, str(error), isinstance(error, UnsurveyedError)))
            continue
        left = None if device.simulated else _find_left(device, budget)
        candidates.append(Candidate(device, plan, mean_predicted(plan), _find_problem(device, settings), False, left))
    return _order(candidates)


def _find_left(device: Device, budget: float | None) -> float | None:
    assert device.account is not None and device.instance is not None
    limits = [budget]
    with contextlib.suppress(ServiceError):  # The check before sending says what is wrong.
        limits.append(seconds_left(device.account, device.instance, device.name))
    return min((max(0.0, limit) for limit in limits if limit is not None), default=None)


def _limit_passed(candidate: Candidate) -> str | None:
    """Name the limit that its run would be refused by."""
    plan, left = candidate.plan, candidate.seconds_left
    if plan and left is not None and plan.qpu_seconds > left:
        return f"only {left:,.0f} are left"
    if plan and (cap := plan.settings.max_qpu_seconds) and plan.qpu_seconds > cap:
        return f"the cap is {cap:g}"
    return None


def _order(candidates: list[Candidate]) -> list[Candidate]:
    cheapest = min((c.plan.qpu_seconds for c in candidates if c.plan and not c.problem), default=math.inf)

    def worth(c: Candidate) -> float:
        if c.plan is None or c.predicted is None:
            return 0.0
        doublings = math.log2(max(1.0, c.plan.qpu_seconds / cheapest))
        share = min(1.0, c.plan.qpu_seconds / c.seconds_left) if c.seconds_left else 0.0
        return c.predicted * (1 - min(_ALL_DOUBLINGS, _EACH_DOUBLING * doublings) - _WHOLE_QUOTA * share)

    ranked = sorted(
        candidates,
        key=lambda c: (
            c.problem is not None,
            _limit_passed(c) is not None,
            c.device.paused,
            -worth(c),
            c.device.queue or 0,
        ),
    )
    return [replace(c, passed_over=_why_passed_over(c, ranked[:place])) for place, c in enumerate(ranked)]


def _why_passed_over(candidate: Candidate, before: list[Candidate]) -> str | None:
    plan, predicted = candidate.plan, candidate.predicted or 0.0
    ahead = next((c for c in before if (c.predicted or 0.0) < predicted), None)
    if plan is None or candidate.problem or ahead is None or ahead.plan is None:
        return None
    limit = _limit_passed(candidate)
    if candidate.device.paused and not limit:
        return None
    sentence = (
        f"{candidate.device.name} predicts {predicted:.3f} against {ahead.predicted:.3f} on {ahead.device.name}, "
        f"but takes {plan.qpu_seconds:,.0f} QPU seconds against {ahead.plan.qpu_seconds:,.0f}"
    )
    if limit:
        return f"{sentence}, and {limit}."
    return sentence + ("." if candidate.seconds_left is None else f", of {candidate.seconds_left:,.0f} that are left.")


def list_passed_over(ranked: list[Candidate]) -> list[str]:
    """Say which devices predict more than the first, and were passed over for their cost."""
    best = ranked[0].predicted or 0.0
    return [f"Passed over: {c.passed_over}" for c in ranked if c.passed_over and (c.predicted or 0.0) > best]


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
