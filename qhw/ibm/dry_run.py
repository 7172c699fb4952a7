"""IBM's dry run, in which the service validates and prices a plan's jobs and runs nothing."""

import secrets
import time
from dataclasses import dataclass

from qhw.devices.calibration import Calibration
from qhw.errors import InputError, ServiceError
from qhw.ibm.account import Account
from qhw.ibm.backends import mock_name, open_backend
from qhw.ibm.billing import Charge, add_charges, read_charge
from qhw.ibm.failures import RateLimitError
from qhw.ibm.instances import Instance
from qhw.ibm.remote import DELETED, RemoteJobs
from qhw.ibm.submission import Sender, check_sendable
from qhw.planning.plan import Plan
from qhw.progress import Progress

_PLANS = ("flex", "premium", "on-prem")  # Those that have it, by IBM's guide.
_POLLS, _PAUSE = 300, 2.0  # Ten minutes for each job.
_RATE_PAUSE = 61.0


@dataclass(frozen=True)
class DryRun:
    """IBM's verdict on a plan.

    Attributes:
        objections: Why IBM rejected any of its jobs.
        qpu_seconds, resource_units: What IBM would charge, or None where it did not say.
    """

    objections: tuple[str, ...]
    qpu_seconds: float | None
    resource_units: float | None


def offers_dry_run(plan: Plan) -> bool:
    """Say whether the instance of a plan should have dry runs."""
    return any(name in (plan.instance_plan or "") for name in _PLANS)


def run_dry(plan: Plan, calibration: Calibration, account: Account, instance: Instance, progress: Progress) -> DryRun:
    """Send each job to the device's mock, and wait for its price. The counts are random, and are never read."""
    if account.call(lambda service: open_backend(service, mock_name(plan.backend), mock=True)) is None:
        raise InputError(
            f"The instance {instance} has no dry run for {plan.backend}, so nothing was sent. "
            "IBM offers it on the Flex, Premium and On-Prem plans."
        )
    check_sendable(plan, calibration)
    progress.notice(f"Dry run through {instance}. It uses no QPU time.")
    sender, remote = Sender(plan, account, dry_run=True), RemoteJobs(account)
    objections, charges = [], []
    for index in range(len(plan.parts)):
        progress.status(f"Waiting for IBM to check job {index + 1} of {len(plan.parts)}")
        tag = f"qhw-dry-run-{secrets.token_hex(4)}"
        try:
            ibm_id = sender.submit(index, tag)
        except RateLimitError:
            time.sleep(_RATE_PAUSE)
            ibm_id = sender.submit(index, tag)
        objection, charge = _wait(remote, ibm_id)
        objections += [objection] if objection else []
        charges.append(charge)
    total = add_charges(charges)
    return DryRun(tuple(dict.fromkeys(objections)), total.seconds, total.units)


def _wait(remote: RemoteJobs, ibm_id: str) -> tuple[str | None, Charge]:
    for _ in range(_POLLS):
        standing = remote.standing(ibm_id)
        if standing.status in ("ERROR", "CANCELLED", DELETED):
            return standing.reason or "IBM gave no reason.", Charge()
        if standing.status == "DONE" and (charge := read_charge(remote.metrics(ibm_id))) != Charge():
            return None, charge
        time.sleep(_PAUSE)
    raise ServiceError(f"IBM had not priced the dry run {ibm_id} after ten minutes. It costs nothing; try again later.")
