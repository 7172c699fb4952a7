"""From readings to a calibration: the one set of rules for missing, absurd and contradictory values."""

import math
import statistics
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, cast

from qhw.devices.calibration import Calibration, Coupler, MidReadout, Qubit, TwoQubitGate, utc_date
from qhw.devices.crosstalk import assume_crosstalk
from qhw.devices.notes import Notes
from qhw.devices.sources.readings import (
    COUPLER_QUANTITIES,
    DEVICE_QUANTITIES,
    DURATION,
    QUBIT_QUANTITIES,
    ZZ,
    CouplerReading,
    QubitReading,
    Range,
    Readings,
    spell_fact,
    spell_value,
)
from qhw.display import join_names
from qhw.errors import InputError

# Typical values on IBM's devices, for a quantity that no qubit or coupler has.
_QUBIT_DEFAULTS = {
    "t1": 150e-6,
    "t2": 100e-6,
    "sx_error": 3e-4,
    "gate_time": 36e-9,
    "readout_error": 0.02,
    "readout_time": 1.5e-6,
}
_COUPLER_TIME = {"cz": 68e-9, "ecr": 560e-9, "cx": 400e-9}
_GATE_ERRORS = ("sx_error", "x_error", "id_error")
# IBM measures the mean readout error and its two parts at different times; the snapshots differ by up to 0.03.
_READOUT_DRIFT = 0.1


def drop_absurd(readings: Readings) -> None:
    """Make each value that is out of range a missing one, with a note. NaN is missing already."""

    def check(value: float | None, label: str, limits: Range, subject: Any) -> float | None:
        if value is None or limits.holds(value):
            return value
        # IBM writes 0 for a coherence time that it failed to measure.
        if value != 0 and not math.isnan(value):
            where = "" if subject is None else " of {}"
            readings.notes.add(f"Ignored the {label}{where}: {limits.words}.", subject)
        return None

    for index, qubit in enumerate(readings.qubits):
        for name, (label, limits) in QUBIT_QUANTITIES.items():
            setattr(qubit, name, check(getattr(qubit, name), label, limits, index))
    for coupler in readings.couplers:
        for name, (_, limits) in COUPLER_QUANTITIES.items():
            setattr(coupler, name, check(getattr(coupler, name), coupler.label(name), limits, coupler.pair))
    readings.zz = {pair: zz for pair, zz in readings.zz.items() if check(zz, "ZZ", ZZ, pair) is not None}
    for name, (label, limits) in DEVICE_QUANTITIES.items():
        setattr(readings, name, check(getattr(readings, name), label, limits, None))


def build_calibration(readings: Readings) -> Calibration:
    """Complete readings, which are changed on the way, and record each assumption in the calibration."""
    drop_absurd(readings)
    notes = readings.notes
    qubits = _complete_qubits(readings.qubits, notes)
    couplers = _complete_couplers(readings)
    facts = _complete_facts(readings)
    try:
        date = utc_date(readings.date)
    except (InputError, OverflowError):
        date = None
        notes.add("Ignored the calibration's date, which is not in ISO 8601 form.")
    calibration = Calibration(
        readings.name,
        date,
        qubits,
        couplers,
        family=readings.family,
        coordinates=readings.coordinates,
        assumptions=notes.spell(len(qubits), len({coupler.pair for coupler in couplers})),
        min_length=readings.min_length or 1,
        mid_circuit=readings.mid_circuit,
        **facts,
    )
    return assume_crosstalk(calibration)


def _complete_facts(readings: Readings) -> dict[str, Any]:
    defaults: dict[str, Any] = {field.name: field.default for field in fields(Calibration)}
    known = {name: value for name in DEVICE_QUANTITIES if (value := getattr(readings, name)) is not None}
    if missing := [name for name in DEVICE_QUANTITIES if name not in known]:
        labels = join_names([DEVICE_QUANTITIES[name].label for name in missing], conjunction="or")
        readings.notes.add(f"No {labels}: assumed {join_names([spell_fact(n, defaults[n]) for n in missing])}.")
    return known


def _settle_gate_errors(qubits: list[QubitReading], notes: Notes) -> None:
    """Leave each qubit's one gate error in `sx_error`."""
    reported = sum(any(getattr(qubit, name) is not None for qubit in qubits) for name in _GATE_ERRORS)
    for index, qubit in enumerate(qubits):
        if qubit.sx_error is None or qubit.x_error == 1:
            if qubit.sx_error not in (None, 1):
                notes.add("The X gate of {} is dead and its SX gate is not: assumed dead.", index)
            qubit.sx_error = qubit.x_error
        if qubit.sx_error is None and qubit.id_error is not None:
            qubit.sx_error = qubit.id_error
            notes.add("No SX or X error for {}: assumed the ID error.", index)
        if qubit.sx_error is None and reported > 1:
            # Where IBM's files of 2025 have an error of 1 for every gate, those of 2026 have blanks.
            qubit.sx_error = 1.0
            notes.add("No error for any single-qubit gate of {}: assumed dead.", index)


def _settle_readout(qubit: QubitReading, index: int, notes: Notes) -> None:
    """Leave the qubit's mean error in `readout_error`, and both of its parts or neither."""
    parts = [p for p in (qubit.prob_meas1_prep0, qubit.prob_meas0_prep1) if p is not None]
    if qubit.readout_error is None and parts:
        qubit.readout_error = statistics.fmean(parts)
    if qubit.readout_error is None and qubit.measure_error is not None:
        qubit.readout_error = qubit.measure_error
        notes.add("No readout error for {}: assumed the MEASURE error.", index)
    if len(parts) < 2:
        qubit.prob_meas1_prep0 = qubit.prob_meas0_prep1 = None
    elif qubit.readout_error is not None and qubit.readout_error > statistics.fmean(parts) + _READOUT_DRIFT:
        qubit.prob_meas1_prep0 = qubit.prob_meas0_prep1 = qubit.readout_error
        notes.add("The readout errors of {} contradict each other: assumed the worse.", index)


def _complete_qubits(readings: list[QubitReading], notes: Notes) -> tuple[Qubit, ...]:
    _settle_gate_errors(readings, notes)
    for index, qubit in enumerate(readings):
        _settle_readout(qubit, index, notes)
        if qubit.sx_error != 1 and qubit.t1 and qubit.t2 and qubit.t2 > 2 * qubit.t1:
            notes.add("The T2 of {} is above its limit of twice T1: assumed that limit.", index)
    for name, typical in _QUBIT_DEFAULTS.items():
        label, limits = QUBIT_QUANTITIES[name]
        label = "single-qubit gate error" if name == "sx_error" else label
        fill, source = _fill((getattr(qubit, name) for qubit in readings), typical)
        for index, qubit in enumerate(readings):
            if getattr(qubit, name) is None:
                setattr(qubit, name, fill)
                notes.add(f"No {label} for {{}}: assumed {spell_value(fill, limits)}, {source}.", index)
    has_mid = any(qubit.mid_error is not None for qubit in readings)
    return tuple(_freeze_qubit(qubit, index, notes, has_mid=has_mid) for index, qubit in enumerate(readings))


def _freeze_qubit(reading: Any, index: int, notes: Notes, *, has_mid: bool) -> Qubit:
    up, down = reading.prob_meas1_prep0, reading.prob_meas0_prep1
    if up is None:
        up = down = reading.readout_error
        notes.add("No separate readout errors of 0 and 1 for {}: assumed equal.", index)
    mid = None
    if reading.mid_error is None:
        if has_mid and reading.mid_time is not None:
            notes.add("No MEASURE_2 error for {}: assumed that it has no MEASURE_2.", index)
    elif reading.mid_error < 1:
        if reading.mid_time is None:
            reading.mid_time = reading.readout_time
            notes.add("No MEASURE_2 time for {}: assumed the readout time.", index)
        mid = MidReadout(reading.mid_error, reading.mid_error, reading.mid_time)
    pulse = reading.sx_error, reading.gate_time
    readout = up, down, reading.readout_time
    return Qubit(reading.t1, reading.t2, *pulse, *readout, reading.operational, mid, reading.init_error)


def _merge(couplers: list[CouplerReading], notes: Notes) -> list[CouplerReading]:
    """Leave one reading of each gate, with an error."""
    groups: dict[tuple[int, int, str], list[CouplerReading]] = {}
    for coupler in couplers:
        groups.setdefault(coupler.key, []).append(coupler)
    merged = [CouplerReading(*key) for key in sorted(groups)]
    for coupler in merged:
        for name in COUPLER_QUANTITIES:
            values = {getattr(reading, name) for reading in groups[coupler.key]} - {None}
            setattr(coupler, name, max(values, default=None))
            if values and not math.isclose(min(values), max(values), rel_tol=1e-3):
                notes.add(f"The {coupler.label(name)} of {{}} has two values: assumed the worse.", coupler.pair)
        if coupler.error is None:
            # Since 2026 IBM leaves out the error of a dead coupler, but still gives its gate time.
            coupler.error = 1.0
            notes.add(f"No {coupler.label('error')} for {{}}: assumed dead.", coupler.pair)
    return merged


def _complete_couplers(readings: Readings) -> tuple[Coupler, ...]:
    merged = _merge(readings.couplers, readings.notes)
    rzz = {reading.pair: reading for reading in merged if reading.gate == "rzz"}
    native = [reading for reading in merged if reading.gate != "rzz"]
    fill, source = _fill((reading.duration for reading in native), _COUPLER_TIME[readings.commonest_gate or "cz"])
    couplers = []
    for reading in native:
        pair = reading.pair
        if reading.duration is None:
            reading.duration = fill
            if reading.error != 1:
                readings.notes.add(f"No gate time for {{}}: assumed {spell_value(fill, DURATION)}, {source}.", pair)
        extra = rzz.get(pair, CouplerReading(*pair, "rzz"))
        if extra.error is not None and extra.duration is None:
            extra.duration = reading.duration
            if extra.error != 1:
                readings.notes.add(f"No RZZ gate time for {{}}: assumed that of the {reading.gate.upper()}.", pair)
        gate = reading.control, reading.target, cast(TwoQubitGate, reading.gate), cast(float, reading.error)
        couplers.append(Coupler(*gate, reading.duration, readings.zz.get(pair), extra.error, extra.duration))
    return tuple(couplers)


def _fill(values: Iterable[float | None], typical: float) -> tuple[float, str]:
    known = [value for value in values if value is not None and value < 1]
    return (statistics.median(known), "the device's median") if known else (typical, "a typical value")
