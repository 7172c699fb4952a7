"""The few things that IBM's client has no public call for. Each copes with a release that has moved them."""

from datetime import UTC, datetime
from typing import Any

from qhw.errors import InputError


def instance_of(backend: Any) -> str:
    """Return the CRN through which a live backend was opened."""
    if crn := vars(backend).get("_instance"):
        return str(crn)
    raise InputError(f"This release of IBM's client does not say which instance {backend.name} uses. Set `instance`.")


def url_resolver(service: Any) -> Any:
    """Return the function that a service was given to find its address, if any."""
    return getattr(service, "_url_resolver", None)


def cancel_reason(job: Any) -> str | None:
    """Return why a job ended. `error_message` gives it only for one that failed."""
    return getattr(job, "_reason", None)


def listed_devices(service: Any) -> list[str] | None:
    """List the instance's devices, mock ones too. Unlike `backends`, this raises when the request fails."""
    request = _request(service, "list_backends")
    return None if request is None else [str(entry.get("name")) for entry in request(True)]


def raw_properties(service: Any, name: str, moment: datetime | None) -> dict[str, Any] | None:
    """Fetch a device's properties as they were sent. `properties` raises on a single null value."""
    request = _request(service, "backend_properties")
    return None if request is None else request(name, datetime=moment and moment.astimezone(UTC))


def _request(service: Any, name: str) -> Any:
    return getattr(getattr(service, "_active_api_client", None), name, None)
