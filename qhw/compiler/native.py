"""Circuits in a device's own gates, in a form that is quick to build and safe to store."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qhw.circuits.conversion import MEASUREMENTS, ops_to_qiskit
from qhw.circuits.gates import Op
from qhw.devices.calibration import Calibration
from qhw.display import brief
from qhw.errors import QhwError
from qhw.graphs.graph import Graph

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

TWO_QUBIT_GATES = ("cz", "ecr", "cx", "rzz")
PULSES = ("sx", "x", "rx")


@brief()
@dataclass(frozen=True)
class NativeCircuit:
    """Native operations on physical qubits, then a measurement of `measured[i]` into classical bit i.

    The operations are rz, rx, sx, x, cz, ecr, cx, rzz, barrier and delay, whose parameter is in ticks. A qubit with
    a measure or measure_2 among them is measured there instead of at the end, and only delays follow on it.
    """

    ops: tuple[Op, ...]
    measured: tuple[int, ...]

    @property
    def qubits(self) -> list[int]:
        """Every qubit that it uses: the measured ones, then any that only carry others along."""
        used = (q for name, qubits, _ in set(self.ops) if name not in ("barrier", "delay") for q in qubits)
        return [*self.measured, *sorted(set(used) - set(self.measured))]

    @property
    def early(self) -> dict[int, str]:
        """The instruction that measures each qubit that is not left for the end."""
        return {qubits[0]: name for name, qubits, _ in self.ops if name in MEASUREMENTS}

    def pieces(self) -> list[set[int]]:
        """Divide its qubits into sets that no gate joins, the largest first."""
        pairs = {qubits for name, qubits, _ in set(self.ops) if name in TWO_QUBIT_GATES}
        return list(map(set, Graph.from_edges(((a, b) for a, b in pairs), vertices=self.qubits).pieces()))

    def relabel(self, label: Mapping[int, int] | Sequence[int]) -> "NativeCircuit":
        """Move qubit q to `label[q]`."""
        moved = {op: (op[0], tuple(label[q] for q in op[1]), op[2]) for op in set(self.ops)}
        return NativeCircuit(tuple(moved[op] for op in self.ops), tuple(label[q] for q in self.measured))

    def trimmed(self) -> "NativeCircuit":
        """Take the qubits that it does not use out of its barriers and delays."""
        used = set(self.qubits)
        kept = {op: (op[0], tuple(q for q in op[1] if q in used), op[2]) for op in set(self.ops)}
        return NativeCircuit(tuple(kept[op] for op in self.ops if kept[op][1]), self.measured)

    def without_delays(self) -> "NativeCircuit":
        """Leave the timing to whoever runs it."""
        return NativeCircuit(tuple(op for op in self.ops if op[0] != "delay"), self.measured)

    def to_qiskit(self, num_qubits: int) -> "QuantumCircuit":
        """Return it as a Qiskit circuit of `num_qubits` qubits, measured into the register "meas"."""
        circuit, early = ops_to_qiskit(self.ops, num_qubits, self.measured), self.early
        if last := {q: bit for bit, q in enumerate(self.measured) if q not in early}:
            circuit.barrier(list(last))
            circuit.measure(list(last), list(last.values()))
        return circuit

    @classmethod
    def from_qiskit(cls, circuit: "QuantumCircuit") -> "NativeCircuit":
        """Read a circuit of native gates whose measurements come last on their qubits.

        They keep their places if one of them is a measure_2, or is followed by anything but barriers.
        """
        index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
        ops: list[Op] = []
        measured: dict[int, int] = {}
        done, early = set(), False
        for item in circuit.data:
            qubits = tuple(index[q] for q in item.qubits)
            early = early or item.name == "measure_2" or (item.name != "barrier" and qubits[0] in done)
            if item.name in MEASUREMENTS:
                measured[index[item.clbits[0]]] = qubits[0]
                done.add(qubits[0])
            if item.name != "id":
                ops.append((item.name, qubits, float(item.params[0]) if item.params else 0.0))
        kept = (op for op in ops if early or op[0] != "measure")
        return cls(tuple(kept), tuple(measured[bit] for bit in sorted(measured)))


def with_id_as_delay(circuit: NativeCircuit, calibration: Calibration) -> NativeCircuit:
    """Spell each `id` as what a device plays for it: a wait as long as one pulse."""
    waits = {
        op: ("delay", op[1], float(calibration.ticks(calibration.qubits[op[1][0]].gate_time)))
        for op in set(circuit.ops)
        if op[0] == "id" and op[1][0] < calibration.num_qubits
    }
    return NativeCircuit(tuple(waits.get(op, op) for op in circuit.ops), circuit.measured) if waits else circuit


def check_native(circuit: NativeCircuit, calibration: Calibration) -> None:
    """Refuse a circuit with a gate that the device lacks, or on a qubit or coupler that does not work."""
    couplers: set[tuple[str, tuple[int, ...]]] = {
        (c.gate, (c.control, c.target)) for c in calibration.couplers if c.error < 1
    }
    couplers |= {("rzz", c.pair) for c in calibration.couplers if c.has_rzz}
    couplers |= {(name, pair[::-1]) for name, pair in couplers if name in ("cz", "rzz")}
    for name, qubits, value in {*circuit.ops, *(("rz", (q,), 0.0) for q in circuit.measured)}:
        for q in qubits:
            if not 0 <= q < calibration.num_qubits or not calibration.qubits[q].works:
                raise QhwError(f"A circuit uses qubit {q}, which does not work on {calibration.name}.")
        single = name in ("rz", "delay", *PULSES, *MEASUREMENTS) and len(qubits) == 1
        single = single and (name != "measure_2" or calibration.qubits[qubits[0]].mid_readout is not None)
        valid = math.isfinite(value) and (name != "delay" or value >= 0)
        where = "-".join(map(str, qubits))
        if not valid or not (single or (name == "barrier" and qubits) or (name, qubits) in couplers):
            raise QhwError(f"A circuit has {name!r} on {where}, which is no working gate of {calibration.name}.")
        if name == "rzz" and not 0 < value <= math.pi / 2:
            raise QhwError(f"A circuit has an RZZ of {value} on {where}, and IBM takes angles above 0 up to pi/2.")
