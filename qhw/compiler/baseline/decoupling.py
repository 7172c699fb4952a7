"""The decoupling that a user gets without qhw: the Sampler's XX, and Qiskit's context-aware pass.

Both take and give a circuit whose waits are all spelled out, and keep the time of each of its operations. Pulses
that would come after their qubit's measurement, or after the last measurement has begun, are left out.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from qhw.circuits.conversion import MEASUREMENTS, ops_to_qiskit
from qhw.circuits.gates import Op
from qhw.compiler.idle_phases import place_in_time
from qhw.compiler.native import TWO_QUBIT_GATES, NativeCircuit
from qhw.compiler.scheduling import duration
from qhw.devices.rates import Rates


def sampler_xx(circuit: NativeCircuit, rates: Rates) -> NativeCircuit:
    """Put two X pulses into each wait that holds them, as the Sampler does with `skip_reset_qubits`."""
    ops: list[Op] = []
    free: dict[int, int] = {}  # When each qubit's last operation ended. A qubit still in |0> has no entry.
    measured: set[int] = set()
    clock: defaultdict[int, int] = defaultdict(int)

    def wait(q: int, until: int) -> None:
        if ticks := until - free.get(q, 0):
            ops.extend(_xx(q, ticks, rates) if q in free and q not in measured else [("delay", (q,), ticks)])

    for op, start, end in place_in_time(circuit.ops, rates):
        for q in op[1]:
            clock[q] = end
            if op[0] != "delay":
                wait(q, start)
                free[q] = end
        if op[0] in MEASUREMENTS:
            measured.add(op[1][0])
        if op[0] != "delay":
            ops.append(op)
    last = [q for q in circuit.measured if q not in measured]
    readout = max((clock[q] for q in last), default=0)
    for q in last:
        wait(q, readout)
    for q in sorted(clock.keys() - set(last)):
        if last and q in free and q not in measured and free[q] < readout:
            # A qubit that only carried others is decoupled until the last measurement ends.
            idle = readout + max(map(rates.measure_ticks, last)) - free[q]
            ops += _cut(_xx(q, idle, rates), readout - free[q], rates.pulse_ticks[q])
        else:
            wait(q, clock[q])
    return NativeCircuit(tuple(ops), circuit.measured)


def _xx(q: int, ticks: int, rates: Rates) -> list[Op]:
    """The pulses stand a quarter of the slack from each end. What the alignment leaves over goes between them."""
    slack, step = ticks - 2 * rates.pulse_ticks[q], rates.calibration.alignment
    if slack <= 0:
        return [("delay", (q,), ticks)]
    edge = slack // (4 * step) * step
    sequence = (("delay", edge), ("x", 0.0), ("delay", slack - 2 * edge), ("x", 0.0), ("delay", edge))
    return [(name, (q,), value) for name, value in sequence if value or name == "x"]


def _cut(sequence: Iterable[Op], ticks: int, pulse_ticks: int) -> Iterator[Op]:
    """Keep the first `ticks` of one qubit's delays and pulses."""
    for op in sequence:
        length = int(op[2]) if op[0] == "delay" else pulse_ticks
        if length > ticks:
            yield from [("delay", op[1], ticks)] if ticks else []
            return
        ticks -= length
        yield op


def context_aware(circuit: NativeCircuit, rates: Rates) -> NativeCircuit:
    """Apply Qiskit's `ContextAwareDynamicalDecoupling`, with its defaults, to the qubits that the circuit uses."""
    from qiskit.circuit.library import SwapGate
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import ALAPScheduleAnalysis

    from qhw.compiler.baseline.context_pass import ContextAwarePass
    from qhw.compiler.baseline.to_target import build_target

    if any(op[0] in TWO_QUBIT_GATES and not duration(op, rates) for op in set(circuit.ops)):
        return circuit  # The pass cannot put gates that take no time in order.
    used = circuit.qubits
    compact = circuit.trimmed().relabel({q: i for i, q in enumerate(used)})
    target = build_target(rates.calibration.restrict(used), fractional=True)
    # The pass fails on a device in pieces. A further qubit joins them, and makes no two of the others neighbours.
    target.add_instruction(SwapGate(), {(q, len(used)): None for q in range(len(used))})
    ends = {q: end for op, _, end in place_in_time(circuit.trimmed().ops, rates) for q in op[1]}
    rest = [("delay", (i,), max(ends.values(), default=0) - ends.get(q, 0)) for i, q in enumerate(used)]
    source = ops_to_qiskit([*compact.ops, *(op for op in rest if op[2])], len(used), compact.measured)
    source.barrier()
    passes = PassManager([ALAPScheduleAnalysis(target=target), ContextAwarePass(target)])
    decoupled = passes.run(source)
    index = {qubit: used[i] for i, qubit in enumerate(decoupled.qubits)}
    ops: list[Op] = []
    measured: set[int] = set()
    for item in decoupled.data[:-1]:
        qubits = tuple(index[qubit] for qubit in item.qubits)
        if item.name == "x" and qubits[0] in measured:
            ops.append(("delay", qubits, rates.pulse_ticks[qubits[0]]))
        else:
            ops.append((item.name, qubits, float(item.params[0]) if item.params else 0.0))
        if item.name in MEASUREMENTS:
            measured.add(qubits[0])
    return NativeCircuit(tuple(ops), circuit.measured)
