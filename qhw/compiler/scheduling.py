"""Scheduling native operations as late as possible, and adding up what they are expected to lose."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from qhw.circuits.conversion import MEASUREMENTS
from qhw.circuits.gates import Op
from qhw.compiler.native import PULSES, NativeCircuit
from qhw.devices.rates import Rates


@dataclass(frozen=True)
class Timed:
    """A circuit with every wait spelled out as a delay.

    Attributes:
        ticks: Its length without the last measurement.
        gates, depth: Its two-qubit gates and their depth.
        loss: What gate errors, T1 and T2 cost, to first order.
        marked: The circuit's operations with lowering's "along" marks among them, each of which gives the mean
            square of a wire's Bloch z at that place.
        settled: Whether it has all the echoes that it is to get.
        residual: What ZZ and detuning cost besides `loss`, where that has been worked out.
    """

    circuit: NativeCircuit
    ticks: int
    gates: int
    depth: int
    loss: float
    marked: Sequence[Op] = field(default=(), repr=False, compare=False)
    settled: bool = False
    residual: float | None = None

    def predict(self, theory: float, more_loss: float = 0.0) -> float:
        """The chance of the accepted string before readout error, if an error leaves a random string."""
        floor = 0.5 ** len(self.circuit.measured)
        intact = math.exp(-(self.loss + more_loss) / (1 - floor))
        return intact * theory + (1 - intact) * floor


def duration(op: Op, rates: Rates) -> int:
    """How many ticks an operation takes."""
    name, qubits, value = op
    if name in PULSES:
        return rates.pulse_ticks[qubits[0]]
    if name == "delay":
        return int(value)
    if name in MEASUREMENTS:
        return rates.measure_ticks(qubits[0], name)
    if name == "barrier" or len(qubits) == 1:
        return 0
    return rates.played[name, qubits][0]


def schedule(ops: Sequence[Op], measured: Sequence[int], rates: Rates, *, early: bool = False) -> Timed:
    """Start every two-qubit gate as late as the measurements allow.

    A wire's slack goes to its "idle" mark, or straight after the gate where it has none.

    Args:
        early: Measure each qubit as soon as it and its neighbours can be finished, instead of all together.
    """
    if early:
        ops = [*ops, *_early_measurements(ops, measured, rates)]
    lead: defaultdict[int, int] = defaultdict(int)  # How long before the end each wire's next operation starts.
    slot: dict[int, tuple[int, float]] = {}  # Each wire's idle place: its index in `timed`, its loss per tick.
    waits: dict[int, int] = {}  # Given delays, which cost nothing if the wire proves unprepared or measured.
    timed: list[Op | None] = []  # In reverse.
    depth: defaultdict[int, int] = defaultdict(int)
    gates, loss, readouts = 0, 0.0, []
    started = set(measured)
    for op in reversed(ops):
        name, qubits, value = op
        q = qubits[0]
        if name in ("rz", "along"):
            pass
        elif name in PULSES:
            lead[q] += rates.pulse_ticks[q]
            loss += rates.pulse_loss[q] + (waits.pop(q) * rates.idle_loss(q) if q in waits else 0)
        elif name == "idle":
            slot.setdefault(q, (len(timed), value))
            timed.append(None)
            loss += waits.pop(q, 0) * value
            continue
        elif name == "delay":
            lead[q] += int(value)
            waits[q] = waits.get(q, 0) + int(value)
        elif name in MEASUREMENTS:
            lead[q] += duration(op, rates)
            readouts.append(lead[q])
            waits.pop(q, None)
        elif len(qubits) > 1:
            end = start = max([lead[q] for q in qubits])
            if name != "barrier":
                a, b = qubits
                length, own_loss = rates.played[name, qubits]
                start += length
                loss += own_loss
                depth[a] = depth[b] = max(depth[a], depth[b]) + 1
                gates += 1
            for q in qubits:
                slack, place = end - lead[q], slot.pop(q, None)
                if q in waits:
                    loss += waits.pop(q) * rates.idle_loss(q)
                if slack and q in started:
                    if place is None:
                        place = (len(timed), rates.idle_loss(q))
                        timed.append(None)
                    timed[place[0]] = ("delay", (q,), slack)
                    loss += slack * place[1]
                lead[q] = start
            started.update(qubits)
        timed.append(op)
    ticks = max(lead.values(), default=0)
    timed += [("delay", (q,), ticks - lead[q]) for q in sorted(started, reverse=True) if lead[q] < ticks]
    marked = [op for op in reversed(timed) if op]
    circuit = NativeCircuit(tuple([op for op in marked if op[0] != "along"]), tuple(measured))
    return Timed(circuit, ticks - min(readouts, default=0), gates, max(depth.values(), default=0), loss, marked)


def _early_measurements(ops: Sequence[Op], measured: Sequence[int], rates: Rates) -> list[Op]:
    """Each qubit's measurement, between delays that hold it in place however the service schedules."""
    finish: defaultdict[int, int] = defaultdict(int)
    for op in ops:
        end = max([finish[q] for q in op[1]]) + duration(op, rates)
        for q in op[1]:
            finish[q] = end
    near = {q: [q, *(other for other in rates.zz[q] if other in finish)] for q in measured}
    start = {q: max(finish[other] for other in near[q]) for q in measured}
    kinds = {q: "measure_2" if rates.calibration.qubits[q].mid_readout else "measure" for q in measured}
    ends = {q: start[q] + rates.measure_ticks(q, kinds[q]) for q in measured}
    total, added = max(ends.values()), []
    for q in dict.fromkeys([*sorted(measured, key=start.__getitem__), *finish]):
        # A qubit's own gates must end before the first measurement next to it starts.
        deadline = min((start[other] for other in (q, *rates.zz[q]) if other in start), default=finish[q])
        if q in start:
            added += [("delay", (q,), start[q] - deadline), (kinds[q], (q,), 0.0), ("delay", (q,), total - ends[q])]
        else:
            added.append(("delay", (q,), total - deadline))
    return [op for op in added if op[0] != "delay" or op[2]]
