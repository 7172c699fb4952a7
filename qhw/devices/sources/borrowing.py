"""Taking what a source lacks from the snapshot of the same device, or from its published configuration."""

import re

from qhw.devices.calibration import Calibration
from qhw.devices.sources.readings import DEVICE_QUANTITIES, QUBIT_QUANTITIES, Readings, spell_fact
from qhw.devices.sources.rules import build_calibration, drop_absurd
from qhw.devices.sources.snapshots import snapshot_name, snapshot_of_device, snapshot_readings
from qhw.display import join_names

# Each group is borrowed when no qubit has any of its fields.
_QUBIT_GROUPS = (
    ("t1",),
    ("t2",),
    ("sx_error", "x_error", "id_error"),
    ("gate_time",),
    ("readout_error", "prob_meas1_prep0", "prob_meas0_prep1", "measure_error"),
    ("readout_time",),
)
# Snapshots that are named for a kind of device and not for one.
_GENERIC = ("fake_fractional", "fake_nighthawk")
# The client has no snapshot of this device. These facts are from its configuration of September 2026, as the public
# repository SSIT-Q/gradvar-phoenix saved it.
_PHOENIX = Readings(
    "ibm_phoenix",
    None,
    [],
    [],
    family="Nighthawk",
    dt=4e-9,
    alignment=1,
    rep_delay=1e-6,
    min_length=2,
    mid_circuit=True,
)
_PHOENIX_QUBITS = 120


def complete_readings(readings: Readings) -> Calibration:
    """Build a calibration. A quantity that the source lacks altogether comes from the device's snapshot, if any.

    A gap in a quantity that it has is a failed measurement, for which the same day's median is the better guess.
    Gates are never borrowed: a source without RZZ or `measure_2` describes a device without them.
    """
    drop_absurd(readings)
    if snapshot := _find_snapshot(readings):
        taken = _borrow_facts(readings, snapshot)
        if len(snapshot.qubits) == len(readings.qubits):
            readings.coordinates = readings.coordinates or snapshot.coordinates
            taken += _borrow_for_qubits(readings, snapshot) + _borrow_for_couplers(readings, snapshot)
        if taken:
            source = f"the snapshot {snapshot.name} of {str(snapshot.date)[:10]}"
            readings.notes.add(f"No {join_names(taken, conjunction='or')}: taken from {source}.")
    elif _is_phoenix(readings) and (taken := _borrow_facts(readings, _PHOENIX)):
        readings.notes.add(
            f"No {join_names(taken, conjunction='or')}: taken from the configuration of ibm_phoenix of 2026-09."
        )
    return build_calibration(readings)


def _words(readings: Readings) -> list[str]:
    return re.findall("[a-z]+", readings.name.lower()[:200])


def _is_phoenix(readings: Readings) -> bool:
    return readings.name == _PHOENIX.name or ("phoenix" in _words(readings) and len(readings.qubits) == _PHOENIX_QUBITS)


def _find_snapshot(readings: Readings) -> Readings | None:
    """Go by a name such as ibm_miami, or by a word in one such as "miami (June)" if the chips are alike too."""
    if name := snapshot_of_device(readings.name) or snapshot_name(readings.name):
        return snapshot_readings(name)
    names = {snapshot_name(f"fake_{word}") for word in _words(readings)}
    pairs = {coupler.pair for coupler in readings.couplers}
    alike = [
        snapshot
        for snapshot in (snapshot_readings(name) for name in names if name and name not in _GENERIC)
        if len(snapshot.qubits) == len(readings.qubits) and pairs <= {coupler.pair for coupler in snapshot.couplers}
    ]
    return alike[0] if len(alike) == 1 else None


def _borrow_facts(readings: Readings, snapshot: Readings) -> list[str]:
    readings.family = readings.family or snapshot.family
    readings.min_length = readings.min_length or snapshot.min_length
    if readings.mid_circuit is None:
        readings.mid_circuit = snapshot.mid_circuit or any(q.mid_error is not None for q in readings.qubits)
    taken = []
    for name, (label, _) in DEVICE_QUANTITIES.items():
        if getattr(readings, name) is None and (value := getattr(snapshot, name)) is not None:
            setattr(readings, name, value)
            taken.append(f"{label} ({spell_fact(name, value)})" if name == "rep_delay" else label)
    return taken


def _borrow_for_qubits(readings: Readings, snapshot: Readings) -> list[str]:
    def has(source: Readings, *names: str) -> bool:
        return any(getattr(qubit, name) is not None for qubit in source.qubits for name in names)

    taken = []
    for group in (*_QUBIT_GROUPS, *([("mid_time",)] if has(readings, "mid_error") else [])):
        if not has(readings, *group) and has(snapshot, *group):
            for qubit, other in zip(readings.qubits, snapshot.qubits, strict=True):
                for name in group:
                    setattr(qubit, name, getattr(other, name))
            taken.append(QUBIT_QUANTITIES[group[0]].label)
    return taken


def _borrow_for_couplers(readings: Readings, snapshot: Readings) -> list[str]:
    taken = []
    times = {coupler.key: coupler.duration for coupler in snapshot.couplers if coupler.duration is not None}
    for gate in sorted({coupler.gate for coupler in readings.couplers}):
        couplers = [coupler for coupler in readings.couplers if coupler.gate == gate]
        if all(coupler.duration is None for coupler in couplers) and any(c.key in times for c in couplers):
            for coupler in couplers:
                coupler.duration = times.get(coupler.key)
            taken.append(f"{gate.upper()} time")
    if not readings.zz:
        readings.zz = {c.pair: snapshot.zz[c.pair] for c in readings.couplers if c.pair in snapshot.zz}
        taken += ["ZZ"] if readings.zz else []
    return taken
