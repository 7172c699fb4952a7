"""Readings from a Qiskit target, and the edits that a user has made to a backend's target."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from qhw.devices.calibration import Calibration, Coupler, MidReadout, Qubit
from qhw.devices.notes import Notes
from qhw.devices.sources.properties import PAIR_GATES, as_number
from qhw.devices.sources.readings import (
    COUPLER_QUANTITIES,
    DEVICE_QUANTITIES,
    DURATION,
    MID_CIRCUIT_SIGNS,
    QUBIT_QUANTITIES,
    CouplerReading,
    QubitReading,
    Range,
    Readings,
)

if TYPE_CHECKING:
    from qiskit.transpiler import Target

_TYPICAL_COUPLER_ERROR = 0.01
# The fields of `Qubit` that an edit of each reading sets.
_QUBIT_EDITS = {
    "t1": ("t1",),
    "t2": ("t2",),
    "x_error": ("gate_error",),
    "sx_error": ("gate_error",),
    "gate_time": ("gate_time",),
    "readout_error": ("prob_meas1_prep0", "prob_meas0_prep1"),
    "readout_time": ("readout_time",),
}


def read_target(name: str, target: "Target") -> Readings:
    """Read the values as they stand. A qubit that cannot be measured is not operational."""

    def entry(gate: str, *qubits: int) -> tuple[float | None, float | None]:
        properties = target[gate].get(qubits) if gate in target else None
        return (as_number(properties.error), as_number(properties.duration)) if properties else (None, None)

    couplers = [
        CouplerReading(pair[0], pair[1], gate, *entry(gate, *pair))
        for gate in PAIR_GATES
        if gate in target
        for pair in target[gate]
        if pair is not None
    ]
    coherence = list(target.qubit_properties or ())
    qubits = []
    for index in range(target.num_qubits or 0):
        qubit = QubitReading(operational=target.instruction_supported("measure", (index,)))
        if len(coherence) == target.num_qubits:
            qubit.t1, qubit.t2 = (as_number(getattr(coherence[index], time, None)) for time in ("t1", "t2"))
        qubit.sx_error, qubit.gate_time = entry("sx" if "sx" in target else "u2", index)
        qubit.x_error = entry("x", index)[0]
        qubit.readout_error, qubit.readout_time = entry("measure", index)
        qubit.mid_error, qubit.mid_time = entry("measure_2", index)
        qubits.append(qubit)
    alignment = math.lcm(target.granularity, target.pulse_alignment, target.acquire_alignment)
    readings = Readings(name, None, qubits, couplers, dt=target.dt, alignment=alignment, min_length=target.min_length)
    # A target that was made by hand often leaves control flow out, so its absence says nothing.
    readings.mid_circuit = any(sign in target for sign in MID_CIRCUIT_SIGNS) or None
    return readings


def assume_coupler_errors(readings: Readings) -> None:
    """A target without any error for a gate describes connections alone, and not a dead device."""
    for gate in PAIR_GATES:
        couplers = [coupler for coupler in readings.couplers if coupler.gate == gate]
        if all(coupler.error is None for coupler in couplers):
            for coupler in couplers:
                coupler.error = _TYPICAL_COUPLER_ERROR
                sentence = f"No {coupler.label('error')} for {{}}: assumed {_TYPICAL_COUPLER_ERROR}, a typical value."
                readings.notes.add(sentence, coupler.pair)


class Edits:
    """The differences between a backend's properties and its target, which the client builds from them.

    Hardware keeps its own timing, and what is dead on it stays dead, whatever a target says.
    """

    def __init__(self, original: Readings, edited: Readings, *, hardware: bool) -> None:
        self._original, self._edited, self._hardware = original, edited, hardware
        self._notes = Notes()

    def apply(self, calibration: Calibration) -> Calibration:
        """Return the calibration with the edited values, and a sentence on what was used and what was not."""
        qubits = tuple(self._edit_qubit(qubit, index) for index, qubit in enumerate(calibration.qubits))
        couplers = self._edit_couplers(calibration.couplers)
        dt = calibration.dt
        if self._edited.dt and _differs(dt, self._edited.dt):
            is_used = not self._hardware and DEVICE_QUANTITIES["dt"].range.holds(self._edited.dt)
            dt = self._edited.dt if is_used else dt
            self._notes.add(f"The backend's target has another clock tick: {'used' if is_used else 'ignored'}.")
        notes = self._notes.spell(len(qubits), len({coupler.pair for coupler in couplers}))
        assumptions = (*calibration.assumptions, *notes)
        return replace(calibration, qubits=qubits, couplers=couplers, dt=dt, assumptions=assumptions)

    def _accept(self, old: float | None, new: float | None, limits: Range, subject: Any, *, is_dead: bool) -> bool:
        if not _differs(old, new):
            return False
        if new is None or not limits.holds(new):
            self._notes.add("Ignored the target's edited value for {}: it is missing or out of range.", subject)
        elif self._hardware and (limits is DURATION or is_dead):
            self._notes.add("Ignored the target's edit for {}: hardware keeps its timing and its faults.", subject)
        else:
            self._notes.add("The backend's target was edited for {}: used its values.", subject)
            return True
        return False

    def _edit_qubit(self, qubit: Qubit, index: int) -> Qubit:
        if index >= len(self._original.qubits) or not (old := self._original.qubits[index]).operational:
            return qubit
        new = self._edited.qubits[index]
        if not new.operational or (new.sx_error is None and old.sx_error not in (None, 1)):
            self._notes.add("The backend's target leaves out {}: assumed dead.", index)
            return replace(qubit, operational=False)

        def accept(name: str) -> bool:
            before, after = getattr(old, name), getattr(new, name)
            limits = QUBIT_QUANTITIES[name].range
            return after is not None and self._accept(before, after, limits, index, is_dead=not qubit.works)

        changes: dict[str, Any] = {}
        for name, fields in _QUBIT_EDITS.items():
            if accept(name):
                changes |= {field: max(getattr(new, name), changes.get(field, 0)) for field in fields}
        if mid := qubit.mid_readout:
            error = cast(float, new.mid_error) if accept("mid_error") else None
            mid = mid if error is None else MidReadout(error, error, mid.time)
            mid = replace(mid, time=cast(float, new.mid_time)) if accept("mid_time") else mid
            changes["mid_readout"] = mid if mid.error < 1 else None
        return replace(qubit, **changes)

    def _edit_couplers(self, couplers: tuple[Coupler, ...]) -> tuple[Coupler, ...]:
        original = {(c.control, c.target, c.gate): c for c in self._original.couplers}
        edited = {(c.control, c.target, c.gate): c for c in self._edited.couplers}
        gates = {gate for _, _, gate in edited}
        changes: dict[tuple[int, int, str], dict[str, float]] = {}
        for direction, old in original.items():
            # The client leaves out faulty gates, those of faulty qubits, and usually RZZ.
            if not all(self._original.qubits[q].operational for q in old.pair) or old.gate not in gates:
                continue
            new = edited.get(direction)
            if new is None and old.error != 1:
                self._notes.add("The backend's target leaves out {}: assumed dead.", old.pair)
                changes.setdefault(old.key, {})["error"] = 1.0
            for name, (_, limits) in COUPLER_QUANTITIES.items() if new else ():
                value = getattr(new, name)
                if self._accept(getattr(old, name), value, limits, old.pair, is_dead=old.error in (None, 1)):
                    fields = changes.setdefault(old.key, {})
                    fields[name] = max(value, fields.get(name, 0))
        for direction in edited.keys() - original.keys():
            if edited[direction].error is not None:
                self._notes.add("Ignored the gate that the backend's target adds for {}.", edited[direction].pair)

        def edit(coupler: Coupler) -> Coupler:
            own: dict[str, Any] = changes.get((coupler.control, coupler.target, coupler.gate), {})
            rzz: dict[str, Any] = changes.get((*coupler.pair, "rzz"), {}) if coupler.rzz_error is not None else {}
            return replace(coupler, **own, **{f"rzz_{name}": value for name, value in rzz.items()})

        return tuple(map(edit, couplers))


def _differs(old: float | None, new: float | None) -> bool:
    # The client scales units with other arithmetic, so the last digit may differ.
    return old is not new if old is None or new is None else not math.isclose(old, new, rel_tol=1e-9)
