"""A place to run, simulated or live, and opening a live one through the instance that should pay for it."""

import shlex
from dataclasses import dataclass, field, replace
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.devices.sources.backends import honour_target
from qhw.display import brief
from qhw.errors import DeviceDownError, InputError, ServiceError, suggest
from qhw.experiments.base import Experiment
from qhw.ibm import internals
from qhw.ibm.account import Account
from qhw.ibm.billing import check_quota
from qhw.ibm.devices import LONG_PAUSE, UnlistedError, device_names, find_holders
from qhw.ibm.instances import Instance, is_last_resort
from qhw.ibm.payer import remember_account
from qhw.ibm.submission import check_sendable
from qhw.planning.plan import Plan, make_plan
from qhw.planning.settings import Settings
from qhw.progress import SILENT, Progress
from qhw.runs.choices import plan_as_asked


@brief("name", "simulated", "queue", "status", "trouble")
@dataclass(frozen=True)
class Device:
    """A place to run.

    Attributes:
        queue: How many jobs are waiting for a live device.
        trouble: Why a live device is not taking jobs, in IBM's words.
        file: The name of the calibration file that it was read from, without its folder.
        status: What IBM says of a live device, such as "active". One that is paused still takes jobs.
        instance: The instance through which a live device was reached, and which would pay.
        last_resort: That instance may cost money, nobody chose it, and there is another that should be free.
        passed_over: The instances before it that refused access.
        named: The user asked for this device and no other, so it is used even as a last resort.
        may_be_free: Other instances that might run it for nothing, but refuse access or have no known plan.
    """

    name: str
    calibration: Calibration
    simulated: bool = True
    queue: int | None = None
    trouble: str | None = None
    account: Account | None = field(default=None, repr=False, compare=False)
    file: str | None = None
    status: str | None = None
    instance: Instance | None = None
    last_resort: bool = False
    passed_over: tuple[Instance, ...] = ()
    named: bool = False
    may_be_free: tuple[Instance, ...] = ()

    @property
    def paused(self) -> bool:
        """Whether it takes jobs but is unlikely to run them soon."""
        return not self.simulated and not self.trouble and bool(LONG_PAUSE.search(self.status or ""))

    def plan(self, experiment: Experiment, settings: Settings, progress: Progress = SILENT) -> Plan:
        """Plan an experiment on this device."""
        if settings.instance and self.instance and not self.instance.is_called(settings.instance):
            raise InputError(f"{self.name} was opened through {self.instance}, and the settings name another instance.")
        if settings.instance:  # What the user typed may be a CRN, or worse, so only a real name is kept.
            settings = replace(settings, instance=self.instance.name if self.instance else None)

        def planner(experiment: Experiment, settings: Settings) -> Plan:
            return make_plan(experiment, self.calibration, settings, progress)

        plan = plan_as_asked(planner, experiment, settings, progress)
        return self.claim(replace(plan, backend=self.name, simulated=self.simulated, file=self.file))

    def claim(self, plan: Plan) -> Plan:
        """Record in a hardware plan which instance pays."""
        payer = self.instance
        if self.simulated or payer is None:
            return plan
        remember_account(plan, self.account)
        return replace(
            plan,
            settings=replace(plan.settings, instance=plan.settings.instance and payer.name),
            instance=payer.name,
            instance_plan=payer.plan,
            instance_key=payer.key,
        )

    def warnings(self) -> list[str]:
        """Say what should be known before a job is sent to it."""
        if self.simulated:
            return []
        lines = [f"The instance {instance} refuses access (403)." for instance in self.passed_over]
        if self.last_resort and self.instance and not self.instance.plan_known:
            lines.append(
                f"IBM does not say whether {self.instance.name} is free, and no other instance holds {self.name}."
            )
        elif self.last_resort:
            lines.append(f"No free instance gives access to {self.name}, so this is paid for by {self.instance}.")
        if self.paused:
            lines.append(f"{self.name} is paused ({self.status}). It takes jobs, but they may wait long.")
        return lines

    def check_payer(self) -> None:
        """Refuse to spend money that nobody chose to spend, while it is not known that there is no free way."""
        if self.may_be_free and self.instance and not self.simulated:
            others = " or ".join(instance.name for instance in self.may_be_free)
            refused = any(instance in self.passed_over for instance in self.may_be_free)
            why = "refuses access (403)" if refused else "IBM does not say what it costs"
            raise ServiceError(
                f"{others} might run {self.name} for free, but {why}, so nothing was sent. "
                f"Try again later, or choose who pays, as with --instance {shlex.quote(self.instance.name)}."
            )

    def check_ready(self, plan: Plan, seconds: float) -> None:
        """Check that it takes jobs and can run the plan, and that its instance can pay for `seconds`."""
        assert self.account is not None and self.instance is not None
        self.check_up()
        check_sendable(plan, self.calibration)
        check_quota(self.account, self.instance, plan.backend, seconds)

    def announce(self, seconds: float) -> str:
        """Say who pays, and about how much."""
        return f"Estimated cost on {self.name}: {seconds:.0f} QPU seconds, charged to the instance {self.instance}."

    def check_up(self) -> None:
        """Refuse a device that is not taking jobs."""
        if self.trouble and not self.simulated:
            raise DeviceDownError(
                f"{self.name} is down ({self.trouble}), so nothing was sent. Try later, or choose another device."
            )


def live_device(name: str, account: Account, *, simulated: bool = False) -> Device:
    """Fetch a device's present calibration and status, through the first instance that holds it."""

    refused: list[Instance] = []
    holders = find_holders(name, account, refused)
    for instance, state in holders:
        # Those of unknown plan stand in no order, so a later one may be the free one.
        later = [] if instance.plan_known else [other for other, _ in holders]
        last_resort = is_last_resort(instance, account.payers())
        return Device(
            name,
            state.calibration,
            simulated,
            state.queue,
            state.trouble,
            status=state.status,
            account=account.on(instance),
            instance=instance,
            last_resort=last_resort,
            passed_over=tuple(refused),
            may_be_free=tuple(i for i in (*refused, *later) if last_resort and (i.free or not i.plan_known)),
        )
    names, others = device_names(account), [str(i) for i in account.instances() if i not in account.payers()]
    raise UnlistedError(
        f"The account does not list {name}.{suggest(name, names)} It lists {', '.join(names) or 'no device'}."
        + "".join(f" The instance {instance} refuses access (403)." for instance in refused)
        + (f" --instance chooses another instance: {', '.join(others)}." if others else "")
    )


def device_of_backend(backend: Any, instance: str | None, *, simulated: bool) -> Device:
    """Fetch a live backend's device with its own credentials, and its own instance unless another is chosen."""
    account = Account(instance or internals.instance_of(backend), service=backend.service)
    if getattr(backend, "is_mock", False):
        raise InputError(f"{backend.name} is a mock device, whose results are random. Dry-run the real one instead.")
    device = live_device(backend.name, account, simulated=simulated)
    calibration = account.call(lambda _: honour_target(device.calibration, backend, hardware=not simulated))
    if getattr(backend, "calibration_id", None):
        note = "The backend's calibration_id is ignored: jobs run on the device's default calibration."
        calibration = replace(calibration, assumptions=(*calibration.assumptions, note))
    return replace(device, calibration=calibration)
