"""The client's backend objects, opened and read so that one bad value cannot spoil a device.

The client's own target is never asked for: its builder raises when qubit 0 is not operational.
"""

from datetime import datetime
from typing import Any

from qhw.devices.calibration import Calibration
from qhw.devices.sources.backends import calibration_from_properties
from qhw.errors import ServiceError
from qhw.ibm import internals
from qhw.ibm.failures import ClientError, explain

_MOCK = "mock_"


def mock_name(name: str) -> str:
    """Name the stand-in on which IBM does a device's dry runs. Its results are random."""
    return _MOCK + name.partition("_")[2]


def list_backends(service: Any) -> list[str]:
    """Name the instance's real devices. The public listing hides its failures, and any device that it cannot read."""
    names = internals.listed_devices(service)
    if names is None:
        names = [backend.name for backend in service.backends()]
    return sorted(name for name in names if not name.startswith(_MOCK))


def open_backend(service: Any, name: str, *, fractional: bool = True, mock: bool = False) -> Any:
    """Return the instance's backend of that name, or None if it has none. With `fractional` nothing is hidden."""

    def find() -> list[Any]:
        # `service.backend` would build the target in order to check for fractional gates.
        return service.backends(name, use_fractional_gates=fractional, include_mocks=mock)

    if found := find():
        return found[0]
    # The client answers any failure with an empty list, which must not pass for a device that is not there.
    names = internals.listed_devices(service)
    if names is None and not service.backends():
        raise ServiceError("IBM lists no device for the instance. Try again later.")
    if name not in (names or ()) or name.startswith(_MOCK) != mock:
        return None
    if found := find():
        return found[0]
    raise ServiceError(f"IBM lists {name}, but its client cannot fetch or read that device's configuration.")


def read_backend(backend: Any, moment: datetime | None = None) -> Calibration:
    """Read a backend's present calibration, or the one in force at `moment`."""
    try:
        parsed = backend.properties(datetime=moment)
        properties = parsed and parsed.to_dict()
    except Exception as error:
        if type(explain(error, str)) is not ClientError:
            raise
        properties = internals.raw_properties(backend.service, backend.name, moment)
    if not properties:
        raise ClientError(f"IBM gives no calibration of {backend.name} that can be read.")
    return calibration_from_properties(properties, backend.configuration().to_dict(), name=backend.name)


def lend_target(backend: Any, calibration: Calibration, *, fractional: bool) -> None:
    """Give a backend that qhw opened the calibration's timing, by which the Sampler places its decoupling."""
    from qiskit.transpiler import Target

    from qhw.compiler.baseline.to_target import build_target

    whole = build_target(calibration, fractional=fractional)
    timing = ("num_qubits", "dt", "granularity", "min_length", "pulse_alignment", "acquire_alignment")
    target = Target(**{name: getattr(whole, name) for name in timing})
    # The Sampler pads every qubit that has a delay, and IBM takes no instruction on one that does not work.
    for name in whole.operation_names:
        places = {key: value for key, value in whole[name].items() if all(calibration.qubits[q].works for q in key)}
        target.add_instruction(whole.operation_from_name(name), places, name=name)
    # The Sampler reads the backend's `target` property, and takes no other.
    backend.__class__ = type(type(backend).__name__, (type(backend),), {"target": target})
