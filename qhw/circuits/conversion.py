"""From a list of operations to a Qiskit circuit."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from qhw.circuits.gates import Op

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MEASUREMENTS = ("measure", "measure_2")
REGISTER = "meas"


def ops_to_qiskit(ops: Iterable[Op], num_qubits: int, measured: Sequence[int] = ()) -> "QuantumCircuit":
    """Build a Qiskit circuit from operations, native or not, with a classical bit for each of `measured`."""
    from qiskit.circuit import Barrier, CircuitInstruction, ClassicalRegister, Delay, Instruction, Measure
    from qiskit.circuit.library import get_standard_gate_name_mapping

    from qhw.circuits.drawable import DrawableCircuit

    circuit = DrawableCircuit(num_qubits)
    if measured:
        circuit.add_register(ClassicalRegister(len(measured), REGISTER))
    wires, standard = circuit.qubits, get_standard_gate_name_mapping()
    made: dict[Op, CircuitInstruction] = {}
    for op in ops:
        if op not in made:
            name, qubits, value = op
            if name == "rest":
                continue
            bits = [circuit.clbits[measured.index(qubits[0])]] if name in MEASUREMENTS else []
            if bits:
                operation = Measure() if name == "measure" else Instruction(name, 1, 1, [])
            elif name in ("barrier", "delay"):
                operation = Barrier(len(qubits)) if name == "barrier" else Delay(int(value))
            else:
                operation = standard[name].base_class(value) if standard[name].params else standard[name]
            made[op] = CircuitInstruction(operation, [wires[q] for q in qubits], bits)
        # Qiskit documents _append as the unchecked fast path; append would take most of the planning time.
        circuit._append(made[op])
    return circuit
