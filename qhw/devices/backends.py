"""Calibrations from Qiskit backends and from IBM's properties documents."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, get_args

from qhw.devices.calibration import Calibration, MidReadout, Pair, TwoQubitGate
from qhw.devices.readings import CouplerReading, QubitReading, build_calibration
from qhw.errors import InputError

if TYPE_CHECKING:
    from qiskit.providers import BackendV2
    from qiskit.transpiler import Target

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
_SX_GATES = ("sx", "u2", "x", "id")  # In order of preference; u2 is the SX of the oldest devices.


def calibration_from_backend(backend: "BackendV2") -> Calibration:
    """Freeze any Qiskit backend: a live IBM device, a fake one, or anything else with a target."""
    properties = backend.properties() if hasattr(backend, "properties") else None
    if properties is None:
        return _from_target(backend.name, backend.target)
    configuration = backend.configuration()
    facts = {
        key: getattr(configuration, key, None)
        for key in ("basis_gates", "processor_type", "timing_constraints", "coords")
    }
    # The client has converted these two to seconds; its documents hold nanoseconds and microseconds.
    for key, scale in (("dt", 1e9), ("default_rep_delay", 1e6)):
        facts[key] = (getattr(configuration, key, None) or 0) * scale
    return calibration_from_properties(properties.to_dict(), facts, name=backend.name)


def calibration_from_properties(
    properties: Mapping[str, Any], configuration: Mapping[str, Any] | None = None, *, name: str | None = None
) -> Calibration:
    """Read IBM's backend properties document, with its configuration document if there is one."""
    configuration = configuration or {}
    native = configuration.get("basis_gates") or get_args(TwoQubitGate)
    qubits = [_qubit(_values(entries)) for entries in properties["qubits"]]
    couplers = []
    extras: dict[Pair, dict[str, float | None]] = {}
    single: dict[tuple[str, int], dict[str, float]] = {}
    for gate in properties["gates"]:
        values = _values(gate["parameters"])
        if not values.get("operational", True):
            values["gate_error"] = 1.0
        if len(gate["qubits"]) == 1:
            single[gate["gate"], gate["qubits"][0]] = values
        elif gate["gate"] == "rzz":
            pair = min(gate["qubits"]), max(gate["qubits"])
            extras[pair] = {"rzz_error": values.get("gate_error", 1.0), "rzz_duration": values.get("gate_length")}
        elif gate["gate"] in get_args(TwoQubitGate) and gate["gate"] in native:
            a, b = gate["qubits"]
            couplers.append(CouplerReading(a, b, gate["gate"], values.get("gate_error"), values.get("gate_length")))
    for index, qubit in enumerate(qubits):
        values = next((single[gate, index] for gate in _SX_GATES if (gate, index) in single), {})
        qubit.gate_error, qubit.gate_time = values.get("gate_error"), values.get("gate_length")
        mid = single.get(("measure_2", index), {})
        if mid.get("gate_error", 1) < 1 and "gate_length" in mid:
            qubit.mid_readout = MidReadout(mid["gate_error"], mid["gate_error"], mid["gate_length"])
    general = _values(properties.get("general") or [])
    for coupler in couplers:
        a, b = sorted((coupler.control, coupler.target))
        # IBM writes 0 for a ZZ that it did not measure.
        if zz := general.get(f"zz_{a}{b}", general.get(f"zz_{b}{a}")):
            extras.setdefault((a, b), {})["zz"] = zz * 1e9

    timing = configuration.get("timing_constraints") or {}
    coordinates = configuration.get("coords") or ()
    return build_calibration(
        name or str(properties.get("backend_name") or "unnamed"),
        properties.get("last_update_date"),
        qubits,
        couplers,
        extras=extras,
        family=(configuration.get("processor_type") or {}).get("family"),
        dt=_tick_seconds(configuration.get("dt")),
        alignment=max(timing.get(key, 1) for key in ("granularity", "pulse_alignment", "acquire_alignment")),
        rep_delay=(configuration.get("default_rep_delay") or 0) * 1e-6 or None,
        coordinates=tuple((float(x), float(y)) for x, y in coordinates) if len(coordinates) == len(qubits) else None,
    )


def _tick_seconds(dt: float | None) -> float | None:
    if not dt:
        return None
    # The oldest documents give seconds where the rest give nanoseconds.
    while dt < 1e-6:
        dt *= 1e9
    return dt * 1e-9


def _values(entries: list[Mapping[str, Any]]) -> dict[str, float]:
    return {
        entry["name"]: float(entry["value"]) * _SECONDS.get(entry.get("unit") or "s", 1.0)
        for entry in entries
        if entry.get("value") is not None
    }


def _qubit(values: dict[str, float]) -> QubitReading:
    return QubitReading(
        t1=values.get("T1"),
        t2=values.get("T2"),
        readout_error=values.get("readout_error"),
        prob_meas1_prep0=values.get("prob_meas1_prep0"),
        prob_meas0_prep1=values.get("prob_meas0_prep1"),
        readout_time=values.get("readout_length"),
        operational=bool(values.get("operational", True)),
    )


def _from_target(name: str, target: "Target") -> Calibration:
    def entry(gate: str, qubits: tuple[int, ...]) -> tuple[float | None, float | None]:
        properties = target[gate].get(qubits) if gate in target else None
        return (properties.error, properties.duration) if properties else (None, None)

    couplers = [
        CouplerReading(pair[0], pair[1], gate, *entry(gate, pair))
        for gate in get_args(TwoQubitGate)
        if gate in target
        for pair in target[gate]
        if pair is not None
    ]
    if not couplers and target.num_qubits != 1:
        raise InputError(f"{name} lists no couplers with a CZ, ECR or CX gate, so it has no calibration to use.")
    qubits = []
    for index in range(target.num_qubits):
        coherence = target.qubit_properties[index] if target.qubit_properties else None
        qubit = QubitReading(getattr(coherence, "t1", None), getattr(coherence, "t2", None), *entry("sx", (index,)))
        qubit.readout_error, qubit.readout_time = entry("measure", (index,))
        qubit.operational = target.instruction_supported("measure", (index,))
        qubits.append(qubit)
    alignment = max(target.granularity, target.pulse_alignment, target.acquire_alignment)
    return build_calibration(name, None, qubits, couplers, dt=target.dt, alignment=alignment)
