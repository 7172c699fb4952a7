"""Readings from IBM's backend properties document. Nothing in it is trusted to be present or well formed."""

import math
import statistics
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, get_args

from qhw.devices.calibration import MAX_DEVICE_QUBITS, Pair, TwoQubitGate
from qhw.devices.notes import Notes
from qhw.devices.sources.readings import (
    COUPLER_QUANTITIES,
    ERROR,
    QUBIT_QUANTITIES,
    CouplerReading,
    QubitReading,
    Readings,
)
from qhw.errors import InputError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
PAIR_GATES = (*get_args(TwoQubitGate), "rzz")
_SCALES = {"": 1.0, "%": 0.01, **SECONDS, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
_QUBIT_FIELDS = {
    "T1": "t1",
    "T2": "t2",
    "readout_error": "readout_error",
    "prob_meas1_prep0": "prob_meas1_prep0",
    "prob_meas0_prep1": "prob_meas0_prep1",
    "readout_length": "readout_time",
    "init_error": "init_error",
}
# Where each gate's error and length go. u2 is the SX of the oldest devices. The first gate to give a length sets it.
_GATE_FIELDS = {
    "sx": ("sx_error", "gate_time"),
    "u2": ("sx_error", "gate_time"),
    "x": ("x_error", "gate_time"),
    "id": ("id_error", "gate_time"),
    "measure": ("measure_error", "readout_time"),
    "measure_2": ("mid_error", "mid_time"),
}
# The smaller of two values is the worse for these, and the larger for any other.
_BETTER_LARGE = ("T1", "T2", "operational")
# A time this far from the device's median was given in the wrong unit, whose steps are 1,000.
_WRONG_UNIT = 300
# Where fewer than this share of the ZZ entries are not 0, the device does not measure ZZ and those are leftovers.
_FEW_REPORTED = 0.1


def as_list(value: Any) -> Sequence[Any]:
    """Return a list or tuple as it is, and nothing for any other value."""
    return value if isinstance(value, list | tuple) else ()


def as_mapping(value: Any) -> Mapping[str, Any]:
    """Return a mapping as it is, and an empty one for any other value."""
    return value if isinstance(value, Mapping) else {}


def as_number(value: Any) -> float | None:
    """Return None for null and NaN, and infinity, which no range holds, for what is not a number."""
    try:
        number = math.nan if value is None else float({"true": 1, "false": 0}.get(str(value).lower(), value))
    except (TypeError, ValueError, OverflowError):
        return math.inf
    return None if math.isnan(number) else number


def as_qubits(value: Any, count: int) -> tuple[int, ...]:
    """Return the qubits of a gate, or none unless they are distinct qubits of the device."""
    qubits = as_list(value)
    is_valid = all(type(qubit) is int and 0 <= qubit < count for qubit in qubits)
    return tuple(qubits) if is_valid and len(set(qubits)) == len(qubits) else ()


def read_properties(properties: Mapping[str, Any], name: str | None = None) -> Readings:
    """Read the values as they stand, absurd ones included."""
    properties = as_mapping(properties)
    name = name or str(properties.get("backend_name") or "unnamed")
    listed = as_list(properties.get("qubits"))
    if not 1 <= len(listed) <= MAX_DEVICE_QUBITS:
        raise InputError(f"The properties of {name} list {len(listed):,} qubits, not 1 to {MAX_DEVICE_QUBITS:,}.")
    date = properties.get("last_update_date")
    readings = Readings(name, date if date is None or isinstance(date, datetime) else str(date), [], [])
    for index, entries in enumerate(listed):
        values = _read_values(entries, readings.notes, index)
        qubit = QubitReading(operational=_is_operational(values, readings.notes, index))
        for key, field in _QUBIT_FIELDS.items():
            setattr(qubit, field, values.get(key))
        if not values:
            qubit.operational = False
            readings.notes.add("No properties for {}: assumed dead.", index)
        readings.qubits.append(qubit)
    _read_gates(as_list(properties.get("gates")), readings)
    return readings


def read_crosstalk(properties: Mapping[str, Any], readings: Readings) -> None:
    """Add the ZZ of each coupler that the readings have."""
    entries = {str(entry.get("name")): entry for entry in map(as_mapping, as_list(properties.get("general")))}
    # A name runs the two numbers together, so zz_1112 may mean 11-12 or 1-112, or 111-2 with the higher first.
    pairs = {coupler.pair for coupler in readings.couplers}
    meanings: dict[str, set[Pair]] = {}
    for a, b in pairs:
        meanings.setdefault(f"zz_{a}{b}", set()).add((a, b))
    for a, b in pairs:
        name = f"zz_{a}{b}" if f"zz_{a}{b}" in entries else f"zz_{b}{a}"
        # IBM writes 0 for a ZZ that it did not measure.
        if meanings.get(name, {(a, b)}) == {(a, b)} and (zz := _read_value(entries.get(name, {}))):
            readings.zz[a, b] = zz
    if len(readings.zz) < _FEW_REPORTED * sum(name.startswith("zz_") for name in entries):
        readings.zz = {}


def drop_unmeasured(readings: Readings) -> None:
    """Remove what is in range but no measurement: a zero among real values, or a time in the wrong unit."""

    def screen(subjects: Sequence[tuple[Any, int | Pair]], field: str, label: str, *, is_time: bool) -> None:
        values = [value for reading, _ in subjects if (value := getattr(reading, field)) is not None]
        median = statistics.median(values) if values else 0
        for reading, subject in subjects if median > 0 else ():
            value = getattr(reading, field)
            is_far = is_time and value is not None and value > median * _WRONG_UNIT
            # A short coherence time is real; a short pulse is not.
            is_short = is_time and value and field not in ("t1", "t2") and 0 < value < median / _WRONG_UNIT
            if value == 0 or is_far or is_short:
                setattr(reading, field, None)
                readings.notes.add(f"Ignored the {label} of {{}}: it is 0, or far from any other.", subject)

    qubits = [(qubit, index) for index, qubit in enumerate(readings.qubits)]
    for field, (label, limits) in QUBIT_QUANTITIES.items():
        # A readout is judged on a few thousand shots, so a good one may show no error.
        if limits is not ERROR or field in ("sx_error", "x_error", "id_error"):
            screen(qubits, field, label, is_time=limits is not ERROR)
    for gate in PAIR_GATES:
        couplers = [(coupler, coupler.pair) for coupler in readings.couplers if coupler.gate == gate]
        for field in COUPLER_QUANTITIES if couplers else ():
            screen(couplers, field, couplers[0][0].label(field), is_time=field == "duration")


def _read_values(entries: Any, notes: Notes, subject: int | Pair) -> dict[str, float]:
    values: dict[str, float] = {}
    for entry in map(as_mapping, as_list(entries)):
        name, value = entry.get("name"), _read_value(entry)
        if isinstance(name, str) and value is not None and values.setdefault(name, value) != value:
            values[name] = (min if name in _BETTER_LARGE else max)(values[name], value)
            notes.add("A property of {} has two values: assumed the worse.", subject)
    return values


def _read_value(entry: Mapping[str, Any]) -> float | None:
    value, scale = as_number(entry.get("value")), _SCALES.get(str(entry.get("unit") or ""))
    return None if value is None else math.inf if scale is None else value * scale


def _is_operational(values: dict[str, float], notes: Notes, subject: int | Pair) -> bool:
    flag = values.get("operational", 1)
    if flag not in (0, 1):
        notes.add("Operational is neither yes nor no for {}: assumed no.", subject)
    return flag == 1


def _read_gates(gates: Sequence[Any], readings: Readings) -> None:
    notes = readings.notes
    single: dict[tuple[str, int], list[Any]] = {}
    for gate in map(as_mapping, gates):
        name, qubits = str(gate.get("gate")), as_qubits(gate.get("qubits"), len(readings.qubits))
        if name in _GATE_FIELDS and len(qubits) == 1:
            single.setdefault((name, qubits[0]), []).extend(as_list(gate.get("parameters")))
        elif name in PAIR_GATES and len(qubits) == 2:
            a, b = qubits
            values = _read_values(gate.get("parameters"), notes, (a, b))
            error = values.get("gate_error") if _is_operational(values, notes, (a, b)) else 1.0
            readings.couplers.append(CouplerReading(a, b, name, error, values.get("gate_length")))
        elif name in _GATE_FIELDS or name in PAIR_GATES:
            notes.add(f"Ignored each {name} gate whose qubits are not those of the device.")

    for index, qubit in enumerate(readings.qubits):
        for name, fields in _GATE_FIELDS.items():
            values = _read_values(single.get((name, index)), notes, index)
            if not _is_operational(values, notes, index):
                values["gate_error"] = 1.0
                qubit.operational &= name != "measure"
            for field, key in zip(fields, ("gate_error", "gate_length"), strict=True):
                if getattr(qubit, field) is None:
                    setattr(qubit, field, values.get(key))
