"""From incomplete readings to a calibration: the one place where missing values are assumed."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from qhw.devices.calibration import Calibration, Coupler, MidReadout, Pair, Qubit, TwoQubitGate, utc_date
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.notes import list_some
from qhw.errors import InputError

# What is assumed when no qubit has the value: (name, typical value on IBM devices, unit, unit in SI).
_QUBIT_DEFAULTS = {
    "t1": ("T1", 150e-6, " us", 1e-6),
    "t2": ("T2", 100e-6, " us", 1e-6),
    "gate_error": ("single-qubit gate error", 3e-4, "", 1.0),
    "gate_time": ("single-qubit gate time", 36e-9, " ns", 1e-9),
    "readout_error": ("readout error", 0.02, "", 1.0),
    "readout_time": ("readout time", 1.5e-6, " ns", 1e-9),
}
_COUPLER_TIME = {"cz": 68e-9, "ecr": 560e-9, "cx": 400e-9}
_COUPLER_ERROR = 0.01


@dataclass
class QubitReading:
    """What a source says of one qubit, in seconds and probabilities. None is a missing value."""

    t1: float | None = None
    t2: float | None = None
    gate_error: float | None = None
    gate_time: float | None = None
    readout_error: float | None = None
    prob_meas1_prep0: float | None = None
    prob_meas0_prep1: float | None = None
    readout_time: float | None = None
    operational: bool = True
    mid_readout: MidReadout | None = None


@dataclass
class CouplerReading:
    """What a source says of one two-qubit gate in one direction."""

    control: int
    target: int
    gate: TwoQubitGate
    error: float | None = None
    duration: float | None = None


def build_calibration(
    name: str,
    date: datetime | str | None,
    qubits: Sequence[QubitReading],
    couplers: Iterable[CouplerReading],
    *,
    assumptions: Iterable[str] = (),
    extras: Mapping[Pair, Mapping[str, float | None]] | None = None,
    **known: Any,
) -> Calibration:
    """Complete readings into a calibration, and record each assumption in it.

    A missing value becomes the device's median, or a typical value when the device has none.
    `known` holds further fields of `Calibration`; those that are None keep their defaults.
    """
    notes = list(assumptions)
    extras = extras or {}
    calibration = Calibration(
        name=name,
        date=utc_date(date),
        qubits=_complete_qubits(qubits, notes),
        couplers=tuple(replace(c, **extras.get(c.pair, {})) for c in _complete_couplers(list(couplers), notes)),
        assumptions=tuple(notes),
        **{key: value for key, value in known.items() if value is not None},
    )
    return assume_crosstalk(calibration)


def _value(reading: QubitReading, field: str) -> float | None:
    value = getattr(reading, field)
    if field == "readout_error" and value is None:
        known = [p for p in (reading.prob_meas1_prep0, reading.prob_meas0_prep1) if p is not None]
        return statistics.fmean(known) if known else None
    # IBM writes 0 for a coherence time that it failed to measure.
    return None if field in ("t1", "t2") and value == 0 else value


def _complete_qubits(readings: Sequence[QubitReading], notes: list[str]) -> tuple[Qubit, ...]:
    columns: dict[str, Any] = {}
    for field, (label, typical, unit, scale) in _QUBIT_DEFAULTS.items():
        values = [_value(reading, field) for reading in readings]
        fill, source = _fill(values, typical)
        missing = [str(q) for q, value in enumerate(values) if value is None]
        if missing:
            where = list_some("qubit", missing, len(values))
            notes.append(f"No {label} for {where}: assumed {fill / scale:.4g}{unit}, {source}.")
        columns[field] = [fill if value is None else value for value in values]

    qubits, symmetric = [], []
    for index, reading in enumerate(readings):
        fields = {field: column[index] for field, column in columns.items()}
        fields["mid_readout"] = reading.mid_readout
        mean = fields.pop("readout_error")
        up, down = reading.prob_meas1_prep0, reading.prob_meas0_prep1
        if up is None or down is None:
            up = down = mean
            symmetric.append(str(index))
        try:
            qubits.append(Qubit(**fields, prob_meas1_prep0=up, prob_meas0_prep1=down, operational=reading.operational))
        except InputError as error:
            raise InputError(f"Qubit {index}: {error}") from None
    if symmetric:
        where = list_some("qubit", symmetric, len(readings))
        notes.append(f"No separate readout errors of 0 and 1 for {where}: assumed equal.")
    return tuple(qubits)


def _complete_couplers(readings: list[CouplerReading], notes: list[str]) -> tuple[Coupler, ...]:
    groups: dict[tuple[int, int, TwoQubitGate], list[CouplerReading]] = {}
    for reading in readings:
        a, b = reading.control, reading.target
        key = (b, a, reading.gate) if reading.gate == "cz" and a > b else (a, b, reading.gate)
        groups.setdefault(key, []).append(reading)
    keys = sorted(groups)
    if not keys:
        return ()

    columns = []
    for field, label, typical, unit, scale in (
        ("error", "error", _COUPLER_ERROR, "", 1.0),
        ("duration", "gate time", _COUPLER_TIME[keys[0][2]], " ns", 1e-9),
    ):
        # Where the two directions of a CZ disagree, the worse one counts.
        values = [max((v for r in groups[key] if (v := getattr(r, field)) is not None), default=None) for key in keys]
        fill, source = _fill(values, typical)
        missing = [f"{a}-{b}" for (a, b, _), value in zip(keys, values, strict=True) if value is None]
        if missing:
            where = list_some("coupler", missing, len(keys))
            notes.append(f"No {label} for {where}: assumed {fill / scale:.4g}{unit}, {source}.")
        columns.append([fill if value is None else value for value in values])
    return tuple(Coupler(a, b, gate, error, time) for (a, b, gate), error, time in zip(keys, *columns, strict=True))


def _fill(values: Sequence[float | None], typical: float) -> tuple[float, str]:
    known = [value for value in values if value is not None and value < 1]
    return (statistics.median(known), "the device's median") if known else (typical, "a typical value")
