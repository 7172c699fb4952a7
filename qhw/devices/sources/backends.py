"""Calibrations from Qiskit backends and from IBM's properties documents."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qhw.devices.calibration import Calibration
from qhw.devices.sources.borrowing import complete_readings
from qhw.devices.sources.configuration import read_documents, with_rzz
from qhw.devices.sources.from_target import Edits, assume_coupler_errors, read_target
from qhw.devices.sources.properties import read_properties
from qhw.devices.sources.readings import Readings
from qhw.errors import InputError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_NOISE_MODEL = "The backend's own noise model is ignored: qhw makes its noise from the errors and times of the target."


def calibration_from_properties(
    properties: Mapping[str, Any], configuration: Mapping[str, Any] | None = None, *, name: str | None = None
) -> Calibration:
    """Read IBM's backend properties document, with its configuration document if there is one.

    A missing, absurd or contradictory value costs only its own qubit or coupler, and is recorded in `assumptions`.
    A qubit, coupler or gate that the configuration does not list is not usable.

    Raises:
        InputError: The properties list no qubits.
    """
    return complete_readings(read_documents(properties, configuration, name))


def calibration_from_backend(backend: "BackendV2") -> Calibration:
    """Freeze any Qiskit backend: a live IBM device, a fake one, or anything else with a target.

    Edits to its target count. A noise model does not, and `assumptions` says so.
    """
    if not hasattr(type(backend), "target") and not hasattr(backend, "target"):
        raise InputError(
            f"A backend is a name, a file, a calibration or a Qiskit backend, not {type(backend).__name__}."
        )
    # Aer makes up its properties from its target, and loses T1 and T2 on the way.
    is_aer = any(kind.__module__.startswith("qiskit_aer") for kind in type(backend).__mro__)
    properties = backend.properties() if hasattr(backend, "properties") and not is_aer else None
    has_model = getattr(getattr(backend, "options", None), "noise_model", None) is not None
    if properties is None:
        calibration = _from_target(read_target(backend.name, backend.target), has_model=has_model)
    else:
        configuration = with_rzz(backend.configuration().to_dict())
        calibration = calibration_from_properties(properties.to_dict(), configuration, name=backend.name)
        calibration = honour_target(calibration, backend)
    return _with_note(calibration, _NOISE_MODEL) if has_model or is_aer else calibration


def honour_target(calibration: Calibration, backend: "BackendV2", *, hardware: bool = False) -> Calibration:
    """Carry into `calibration` whatever was edited in the backend's target, and record it in `assumptions`.

    An edit is a difference from the backend's own `properties()`, so `calibration` may be of a later date.

    Args:
        hardware: The circuits will run on the real device. Edited errors and coherence times, and qubits and
            couplers left out, then steer placement; edited timing and revived parts are ignored, with a note.
    """
    try:
        original = read_properties(backend.properties().to_dict(), backend.name)
        target = backend.target
    except Exception:
        # The client's builder raises various errors, as when qubit 0 is not operational. Then nobody has a target.
        return calibration
    edited = read_target(backend.name, target)
    shares_gate = original.commonest_gate in {None, *(coupler.gate for coupler in edited.couplers)}
    if shares_gate and len(edited.qubits) == calibration.num_qubits:
        return Edits(original, edited, hardware=hardware).apply(calibration)
    if hardware or len(original.qubits) != backend.configuration().n_qubits:
        return _with_note(calibration, "The backend's target is ignored: its qubits or gates are not the device's.")
    note = "The backend's target has other qubits or gates than its properties: used the target."
    return _with_note(_from_target(edited, has_model=False), note)


def _with_note(calibration: Calibration, note: str) -> Calibration:
    return replace(calibration, assumptions=(*calibration.assumptions, note))


def _from_target(readings: Readings, *, has_model: bool) -> Calibration:
    if readings.commonest_gate is None and len(readings.qubits) != 1:
        hint = " Its noise model is no calibration: give the backend or file that it was made from." * has_model
        raise InputError(
            f"{readings.name} lists no couplers with a CZ, ECR or CX gate, so it has no calibration to use.{hint}"
        )
    assume_coupler_errors(readings)
    return complete_readings(readings)
