"""What IBM charged for a job, and whether an instance can pay for another.

IBM bills in resource units, at no fixed rate, and may or may not give seconds beside them.
"""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qhw.devices.sources.properties import as_list, as_mapping, as_number
from qhw.errors import QuotaError
from qhw.ibm.account import Account
from qhw.ibm.failures import ClientError, ForbiddenError
from qhw.ibm.instances import Instance

_USUAL_RATE = 1 / 60  # Units for a QPU second, as in the example of IBM's guide to resource units.
_OPEN_SECONDS = 600  # The Open plan's default limit in units is the equivalent of this.
_RECENT_JOBS = 3


@dataclass(frozen=True)
class Charge:
    """A final charge in QPU seconds and in resource units. None means that IBM did not say."""

    seconds: float | None = None
    units: float | None = None


def _amount(value: Any) -> float | None:
    number = as_number(value)
    return number if number is not None and 0 <= number < math.inf else None


def read_charge(metrics: Any) -> Charge:
    """Read a job's metrics. A charge that is still pending is not known."""
    usage = as_mapping(as_mapping(metrics).get("usage"))
    if not str(usage.get("status")).lower().startswith("complete"):
        return Charge()
    seconds, units = _amount(usage.get("qpu_charge_time_seconds")), _amount(usage.get("value"))
    details = [as_mapping(entry) for entry in as_list(usage.get("details"))]
    if units is None and details:
        units = _total([_amount(entry.get("value")) for entry in details])
    # A job's only metric is its QPU time, in seconds. Their ids are opaque, so among several it cannot be told.
    if not seconds and len(details) == 1:
        seconds = _amount(as_mapping(details[0].get("metric")).get("value")) or seconds
    if not seconds and not units:
        return Charge(0.0, 0.0) if 0 in (seconds, units) else Charge()
    return Charge(seconds or None, units or None)


def _total(amounts: Sequence[float | None]) -> float | None:
    return None if None in amounts else sum(amount or 0.0 for amount in amounts)


def add_charges(charges: Sequence[Charge]) -> Charge:
    """Add charges up. A sum with an unknown term is unknown."""
    return Charge(_total([charge.seconds for charge in charges]), _total([charge.units for charge in charges]))


def _left(usage: Mapping[str, Any], unit: str) -> float | None:
    limit, consumed = _amount(usage.get(f"usage_limit_{unit}")), _amount(usage.get(f"usage_consumed_{unit}"))
    if consumed is None:
        return None  # The client takes a missing figure for 0, and so reports the whole limit as left.
    return _amount(usage.get(f"usage_remaining_{unit}")) if limit is None else max(0.0, limit - consumed)


def seconds_left(account: Account, instance: Instance, backend: str) -> float | None:
    """Return the rest of the instance's quota in QPU seconds, or None if it has no limit or IBM does not say."""
    usage = as_mapping(account.call(lambda service: service.usage()))
    left, units = _left(usage, "seconds"), _left(usage, "ru")
    if usage.get("usage_limit_reached"):
        return 0.0
    converted = units and units / _find_rate(account, instance, backend, usage)[0]
    return min((amount for amount in (left, converted) if amount is not None), default=None)


def check_quota(account: Account, instance: Instance, backend: str, seconds: float) -> None:
    """Refuse a run that the rest of the instance's quota cannot pay for, in seconds or in units."""
    usage = as_mapping(account.call(lambda service: service.usage()))
    left, units = _left(usage, "seconds"), _left(usage, "ru")
    if usage.get("usage_limit_reached") or 0 in (left, units):
        raise QuotaError(
            f"The QPU quota is spent on {instance}, so nothing was sent. Wait for it to renew, or use --offline."
        )
    needs, advice = (
        f"The run needs about {seconds:.0f} QPU seconds",
        "so nothing was sent. Use fewer shots or circuits, or see what `qhw plan` with --auto saves.",
    )
    if left is not None and left < seconds:
        raise QuotaError(f"{needs} and the quota of {instance} has {left:.0f} left, {advice}")
    if units is not None:
        rate, source = _find_rate(account, instance, backend, usage)
        if units < seconds * rate:
            raise QuotaError(
                f"{needs}, or {seconds * rate:.3g} resource units at {source}, and the quota of {instance} has "
                f"{units:.3g} left, {advice}"
            )


def _find_rate(account: Account, instance: Instance, backend: str, usage: Mapping[str, Any]) -> tuple[float, str]:
    """Estimate the units that a QPU second costs, and say where that comes from."""
    limit, in_seconds = _amount(usage.get("usage_limit_ru")), _amount(usage.get("usage_limit_seconds"))
    if limit and in_seconds:
        return limit / in_seconds, "the rate of its limit"

    def recent(service: Any) -> list[Charge]:
        jobs = service.jobs(limit=_RECENT_JOBS, backend_name=backend, pending=False)
        return [read_charge(job.metrics()) for job in jobs]

    with contextlib.suppress(ClientError, ForbiddenError):
        if rates := [c.units / c.seconds for c in account.call(recent) if c.units and c.seconds]:
            return max(rates), "the rate of its last jobs"
    open_rate = (limit or 0) / _OPEN_SECONDS if instance.plan == "open" else 0
    return max(_USUAL_RATE, open_rate), "an assumed rate"
