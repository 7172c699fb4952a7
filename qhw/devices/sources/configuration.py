"""What IBM's backend configuration adds to the properties, and what it rules out."""

import math
from collections.abc import Mapping
from typing import Any, get_args

from qhw.devices.calibration import MAX_DEVICE_QUBITS, TwoQubitGate
from qhw.devices.sources.properties import (
    as_list,
    as_mapping,
    as_number,
    as_qubits,
    drop_unmeasured,
    read_crosstalk,
    read_properties,
)
from qhw.devices.sources.readings import MID_CIRCUIT_SIGNS, CouplerReading, QubitReading, Readings

_ALIGNMENTS = ("granularity", "pulse_alignment", "acquire_alignment")
_LONGEST_MIN_LENGTH = 1024  # In ticks. The snapshots have 2 to 64.
_Places = set[tuple[int, ...]]


def read_documents(
    properties: Mapping[str, Any], configuration: Mapping[str, Any] | None, name: str | None
) -> Readings:
    """Read both documents. The service accepts only what its configuration lists, so the rest becomes unusable."""
    readings = read_properties(properties, name)
    drop_unmeasured(readings)
    configuration = as_mapping(configuration)
    _fit_qubit_count(readings, configuration.get("n_qubits"))
    _keep_listed(readings, configuration)
    _read_facts(readings, configuration)
    read_crosstalk(properties, readings)
    return readings


def with_rzz(configuration: Mapping[str, Any]) -> dict[str, Any]:
    """List RZZ again in a configuration from which the client took the fractional gates, as in every snapshot."""
    basis = as_list(configuration.get("basis_gates"))
    return {**configuration, "basis_gates": [*basis, "rzz"] if basis else None}


def _fit_qubit_count(readings: Readings, count: Any) -> None:
    # The qubits of a device with so few properties would all be guesses, so the count is the wrong one.
    if type(count) is not int or not 1 <= count <= min(MAX_DEVICE_QUBITS, 2 * len(readings.qubits)):
        return
    for index in range(count, len(readings.qubits)):
        readings.qubits[index].operational = False
        readings.notes.add("The configuration does not list {}: assumed dead.", index)
    for index in range(len(readings.qubits), count):
        readings.qubits.append(QubitReading(operational=False))
        readings.notes.add("No properties for {}: assumed dead.", index)


def _read_places(coupling_map: Any, count: int) -> _Places:
    return {as_qubits(qubits, count) for qubits in as_list(coupling_map)} - {()}


def _keep_listed(readings: Readings, configuration: Mapping[str, Any]) -> None:
    count, notes = len(readings.qubits), readings.notes
    # An empty list of places restricts nothing, as in the client.
    places = {
        str(gate.get("name")): _read_places(gate.get("coupling_map"), count)
        for gate in map(as_mapping, as_list(configuration.get("gates")))
    }
    basis = {str(name) for name in as_list(configuration.get("basis_gates"))}
    signatures = map(as_mapping, as_list(configuration.get("instruction_signatures")))
    extras = {
        *map(str, as_list(configuration.get("supported_instructions"))),
        *(str(s.get("name")) for s in signatures),
    }

    if extras or "supported_features" in configuration:
        listed = {*extras, *map(str, as_list(configuration.get("supported_features")))}
        readings.mid_circuit = not listed.isdisjoint(MID_CIRCUIT_SIGNS)

    def offers(gate: str) -> bool:
        return not basis or gate in basis or (gate in ("rzz", "measure_2") and (gate in extras or gate in places))

    for index, qubit in enumerate(readings.qubits):
        absent = {
            gate for gate in ("sx", "x", "measure", "measure_2") if (index,) not in (places.get(gate) or {(index,)})
        }
        if absent - {"measure_2"} and qubit.operational:
            qubit.operational = False
            notes.add("The configuration does not list {}: assumed dead.", index)
        if "measure_2" in absent or not offers("measure_2"):
            qubit.mid_error = qubit.mid_time = None

    commonest = readings.commonest_gate or min(basis.intersection(get_args(TwoQubitGate)), default=None)
    offered = {coupler.pair for coupler in readings.couplers if coupler.gate != "rzz" and offers(coupler.gate)}
    readings.couplers = [c for c in readings.couplers if offers(c.gate) or (c.gate != "rzz" and c.pair not in offered)]
    coupled = _read_places(configuration.get("coupling_map"), count)
    for gate in sorted({coupler.gate for coupler in readings.couplers}):
        lists = [_usable_directions(each, gate) for each in (coupled, places.get(gate)) if each]
        for coupler in readings.couplers:
            is_listed = offers(gate) and all((coupler.control, coupler.target) in each for each in lists)
            if coupler.gate == gate and not is_listed:
                coupler.error = 1.0
                notes.add(f"The configuration lists no {gate.upper()} for {{}}: assumed dead.", coupler.pair)

    known = {coupler.pair for coupler in readings.couplers if coupler.gate != "rzz"}
    for a, b in sorted(qubits for qubits in coupled if len(qubits) == 2 and commonest):
        if (min(a, b), max(a, b)) not in known:
            readings.couplers.append(CouplerReading(a, b, str(commonest)))


def _usable_directions(places: _Places, gate: str) -> _Places:
    """A CZ or RZZ is played in either direction, so where pairs are listed both ways, one way is not enough."""
    if gate not in ("cz", "rzz"):
        return places
    backwards = {qubits[::-1] for qubits in places}
    both = places & backwards
    return both if len(both) > len(places) / 2 else places | backwards


def _read_facts(readings: Readings, configuration: Mapping[str, Any]) -> None:
    family = as_mapping(configuration.get("processor_type")).get("family")
    readings.family = family if isinstance(family, str) and family.isprintable() else None
    if dt := as_number(configuration.get("dt")):
        # The oldest documents give seconds, or seconds converted once more, where the rest give nanoseconds.
        while 0 < dt < 1e-6:
            dt *= 1e9
        readings.dt = dt * 1e-9
    if pause := as_number(configuration.get("default_rep_delay")):
        readings.rep_delay = pause * 1e-6
    timing = as_mapping(configuration.get("timing_constraints"))
    if steps := [step for key in _ALIGNMENTS if (step := as_number(timing.get(key))) is not None]:
        is_whole = all(step.is_integer() and step >= 1 for step in steps)
        readings.alignment = math.lcm(*map(int, steps)) if is_whole else -1
    elif configuration and "timing_constraints" not in configuration:
        readings.alignment = 1
    if (shortest := as_number(timing.get("min_length"))) and 1 <= shortest <= _LONGEST_MIN_LENGTH:
        readings.min_length = math.ceil(shortest)

    points = [[as_number(value) for value in as_list(point)] for point in as_list(configuration.get("coords"))]
    finite = [[value for value in point if value is not None and math.isfinite(value)] for point in points]
    if len(points) == len(readings.qubits) and all(len(point) == 2 for point in finite):
        readings.coordinates = tuple((x, y) for x, y in finite)
