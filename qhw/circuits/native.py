"""Circuits in a device's own gates, in a form that is quick to build and safe to store."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qhw.circuits.gates import Op
from qhw.devices.calibration import Calibration
from qhw.errors import QhwError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

TWO_QUBIT_GATES = ("cz", "ecr", "cx")
PULSES = ("sx", "x")
REGISTER = "meas"


@dataclass(frozen=True)
class NativeCircuit:
    """Native operations on physical qubits, then a measurement of `measured[i]` into classical bit i.

    The operations are rz, sx, x, cz, ecr, cx, barrier and delay, whose parameter is in ticks.
    """

    ops: tuple[Op, ...]
    measured: tuple[int, ...]

    @property
    def qubits(self) -> list[int]:
        """Every qubit that it uses: the measured ones, then any that only carry others along."""
        used = (q for name, qubits, _ in set(self.ops) if name not in ("barrier", "delay") for q in qubits)
        return [*self.measured, *sorted(set(used) - set(self.measured))]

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
        from qiskit import ClassicalRegister

        circuit = ops_to_qiskit(self.ops, num_qubits)
        circuit.add_register(ClassicalRegister(len(self.measured), REGISTER))
        circuit.barrier(self.measured)
        circuit.measure(self.measured, range(len(self.measured)))
        return circuit

    @classmethod
    def from_qiskit(cls, circuit: "QuantumCircuit") -> "NativeCircuit":
        """Read a circuit of native gates whose measurements come last on their qubits."""
        index = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
        ops, measured = [], {}
        for item in circuit.data:
            qubits = tuple(index[q] for q in item.qubits)
            if item.name == "measure":
                measured[index[item.clbits[0]]] = qubits[0]
            elif item.name != "id":
                ops.append((item.name, qubits, float(item.params[0]) if item.params else 0.0))
        return cls(tuple(ops), tuple(measured[bit] for bit in sorted(measured)))


def ops_to_qiskit(ops: Iterable[Op], num_qubits: int) -> "QuantumCircuit":
    """Build a Qiskit circuit from operations, native or not."""
    from qiskit.circuit import Barrier, CircuitInstruction, Delay, QuantumCircuit
    from qiskit.circuit.library import get_standard_gate_name_mapping

    circuit = QuantumCircuit(num_qubits)
    wires, standard = circuit.qubits, get_standard_gate_name_mapping()
    made: dict[Op, CircuitInstruction] = {}
    for op in ops:
        if op not in made:
            name, qubits, value = op
            if name == "rest":
                continue
            if name in ("barrier", "delay"):
                operation = Barrier(len(qubits)) if name == "barrier" else Delay(int(value))
            else:
                operation = standard[name].base_class(value) if standard[name].params else standard[name]
            made[op] = CircuitInstruction(operation, [wires[q] for q in qubits])
        # Qiskit documents _append as the unchecked fast path; append would take most of the planning time.
        circuit._append(made[op])
    return circuit


def check_native(circuit: NativeCircuit, calibration: Calibration) -> None:
    """Refuse a circuit with a gate that the device lacks, or on a qubit or coupler that does not work."""
    couplers = {(c.gate, (c.control, c.target)) for c in calibration.couplers if c.error < 1}
    couplers |= {(name, pair[::-1]) for name, pair in couplers if name == "cz"}
    for name, qubits, value in {*circuit.ops, *(("rz", (q,), 0.0) for q in circuit.measured)}:
        for q in qubits:
            if not 0 <= q < calibration.num_qubits or not calibration.qubits[q].works:
                raise QhwError(f"A circuit uses qubit {q}, which does not work on {calibration.name}.")
        single = name in ("rz", "delay", *PULSES) and len(qubits) == 1
        valid = math.isfinite(value) and (name != "delay" or value >= 0)
        if not valid or not (single or (name == "barrier" and qubits) or (name, qubits) in couplers):
            where = "-".join(map(str, qubits))
            raise QhwError(f"A circuit has {name!r} on {where}, which is no working gate of {calibration.name}.")
