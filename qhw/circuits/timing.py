"""Scheduling native operations as late as possible, and adding up what they are expected to lose."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from qhw.circuits.gates import Op
from qhw.circuits.native import PULSES, NativeCircuit
from qhw.devices.rates import Rates


@dataclass(frozen=True)
class Timed:
    """A circuit with every wait spelled out as a delay, its length, its two-qubit gates and their depth, and
    its loss to first order."""

    circuit: NativeCircuit
    ticks: int
    gates: int
    depth: int
    loss: float

    def predict(self, theory: float) -> float:
        """The chance of the accepted string before readout error, if an error leaves a random string."""
        floor = 0.5 ** len(self.circuit.measured)
        intact = math.exp(-self.loss / (1 - floor))
        return intact * theory + (1 - intact) * floor


def schedule(ops: Sequence[Op], measured: Sequence[int], rates: Rates) -> Timed:
    """Start every two-qubit gate as late as possible before one simultaneous measurement.

    A wire's slack goes to its "idle" operation, or straight after the gate where it has none.
    """
    lead: defaultdict[int, int] = defaultdict(int)  # How long before the end each wire's next operation starts.
    slot: dict[int, tuple[int, float]] = {}  # Each wire's idle place: its index in `timed`, its loss per tick.
    timed: list[Op | None] = []  # In reverse.
    depth: defaultdict[int, int] = defaultdict(int)
    gates, loss = 0, 0.0
    started = set(measured)
    for op in reversed(ops):
        name, qubits, value = op
        if name == "rz":
            pass
        elif name in PULSES:
            lead[qubits[0]] += rates.pulse_ticks[qubits[0]]
            loss += rates.pulse_loss[qubits[0]]
        elif name == "idle":
            slot.setdefault(qubits[0], (len(timed), value))
            timed.append(None)
            continue
        elif name == "delay":
            lead[qubits[0]] += int(value)
        elif len(qubits) > 1:
            end = start = max([lead[q] for q in qubits])
            if name != "barrier":
                a, b = qubits
                start += rates.gate_ticks[a, b]
                loss += rates.gate_loss[a, b]
                depth[a] = depth[b] = max(depth[a], depth[b]) + 1
                gates += 1
            for q in qubits:
                slack, place = end - lead[q], slot.pop(q, None)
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
    circuit = NativeCircuit(tuple(filter(None, reversed(timed))), tuple(measured))
    return Timed(circuit, ticks, gates, max(depth.values(), default=0), loss)
