"""The circuits of a job's readout calibration: which strings they prepare, and when they measure."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import NativeCircuit
from qhw.devices.calibration import Calibration
from qhw.devices.rates import Rates

# What a qubit is prepared in, circuit by circuit: all the ways to have two zeros and two ones. Two qubits meet in
# all four pairs of states unless they have the same sequence, or opposite ones, which are listed three apart.
_SEQUENCES = ("1100", "0110", "0101", "0011", "1001", "1010")
BALANCED_CIRCUITS = 4
# How bad it is for qubits that are one, two and three couplers apart to be always alike, and always different.
_ALIKE, _OPPOSITE = (10_000, 1_000, 10), (5_000, 100, 0)


def balanced_patterns(qubits: Sequence[int], calibration: Calibration) -> tuple[str, ...]:
    """Choose four strings in which every qubit is 0 twice and 1 twice, and nearby qubits meet in all their states.

    That always succeeds for the neighbours on IBM's lattices. Three neighbours of one qubit cannot all do so with each
    other, so two of them are always different.
    """
    neighbours = _neighbours(calibration)
    chosen, clash = _choose(qubits, neighbours)
    if clash:  # The whole lattice is more regular than a part with holes, and so easier.
        chosen, _ = _choose(range(calibration.num_qubits), neighbours)
    return tuple("".join(_SEQUENCES[chosen[q]][i] for q in reversed(qubits)) for i in range(BALANCED_CIRCUITS))


def _choose(qubits: Sequence[int], neighbours: dict[int, set[int]]) -> tuple[dict[int, int], bool]:
    """Give each qubit a sequence, and say whether two that are close still clash."""
    rings = {qubit: _rings(qubit, neighbours) for qubit in _outwards(qubits, neighbours)}
    chosen: dict[int, int] = {}
    paid: dict[int, int] = {}
    used: Counter[int] = Counter()
    # Where a loop of the lattice closes, the first choices can clash. A second pass mends most of that.
    for qubit in [*rings, *rings]:
        if qubit in chosen:
            used[chosen[qubit]] -= 1
        costs = [0] * len(_SEQUENCES)
        for distance, ring in enumerate(rings[qubit]):
            for index in (chosen[other] for other in ring if other in chosen):
                costs[index] += _ALIKE[distance]
                costs[index - 3] += _OPPOSITE[distance]
        best = min(range(len(_SEQUENCES)), key=lambda i: (costs[i], used[i] + used[i - 3], used[i]))
        chosen[qubit], paid[qubit] = best, costs[best]
        used[best] += 1
    return chosen, max(paid.values()) >= _ALIKE[1]


def _neighbours(calibration: Calibration) -> dict[int, set[int]]:
    """Dead couplers and qubits count too: two readouts can disturb each other across them."""
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for a, b in (coupler.pair for coupler in calibration.couplers):
        neighbours[a].add(b)
        neighbours[b].add(a)
    return neighbours


def _rings(start: int, neighbours: dict[int, set[int]], most: int = len(_ALIKE)) -> list[set[int]]:
    """The qubits that are one coupler away, those that are two away, and so on."""
    rings, seen = [{start}], {start}
    while rings[-1] and len(rings) <= most:
        rings.append({other for qubit in rings[-1] for other in neighbours[qubit]} - seen)
        seen |= rings[-1]
    return rings[1:]


def _outwards(qubits: Sequence[int], neighbours: dict[int, set[int]]) -> list[int]:
    """Order the qubits by their distance from the first, so that few choices close a gap between earlier ones."""
    rings = [{qubits[0]}, *_rings(qubits[0], neighbours, len(neighbours))]
    distance = {qubit: i for i, ring in enumerate(rings) for qubit in ring}
    return sorted(qubits, key=lambda qubit: distance.get(qubit, len(rings)))


def early_readouts(circuits: Sequence[NativeCircuit], calibration: Calibration) -> dict[int, tuple[str, int]]:
    """The instruction and starting tick of each measurement that is not left for the end, in their order.

    Where circuits differ, a qubit takes those of the widest circuit that measures it early.
    """
    readouts: dict[int, tuple[str, int]] = {}
    for circuit in sorted(circuits, key=lambda circuit: -len(circuit.measured)):
        if circuit.early.keys() - readouts.keys():
            placed = place_in_time(circuit.ops, Rates(calibration))
            readouts = {op[1][0]: (op[0], start) for op, start, _ in placed if op[0] in MEASUREMENTS} | readouts
    return dict(sorted(readouts.items(), key=lambda item: item[1][1]))


def calibration_circuit(
    prepared: str, qubits: Sequence[int], early: dict[int, tuple[str, int]], calibration: Calibration
) -> NativeCircuit:
    """Prepare a string and read it, each early qubit at the tick and with the instruction that the points use.

    A 1 is prepared just before it is read, so that no decay while it waits is taken for an error of readout.
    """
    ones = {q for q, bit in zip(qubits, reversed(prepared), strict=True) if bit == "1"}
    if not early:
        return NativeCircuit(tuple(("x", (q,), 0.0) for q in qubits if q in ones), tuple(qubits))
    rates = Rates(calibration)
    lead = max(rates.pulse_ticks[q] for q in qubits) + calibration.shortest_delay
    last = max(start for _, start in early.values())
    readouts = early | {q: ("measure", last) for q in qubits if q not in early}
    end = max(start + rates.measure_ticks(q, name) for q, (name, start) in readouts.items())
    ops: list[Op] = []
    for q, (name, start) in readouts.items():
        ops.append(("delay", (q,), lead + start - (rates.pulse_ticks[q] if q in ones else 0)))
        if q in ones:
            ops.append(("x", (q,), 0.0))
        ops.append((name, (q,), 0.0))
        # As in the points, a delay holds the measurement in place however the service schedules.
        if (rest := end - start - rates.measure_ticks(q, name)) >= calibration.min_length:
            ops.append(("delay", (q,), rest))
    return NativeCircuit(tuple(ops), tuple(qubits))
