"""A user's circuit as plain data: standard gates on the qubits that it uses, and then its measurements."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qhw.circuits.conversion import MEASUREMENTS
from qhw.compiling.standard import PAUSES, Gate, standard_gate
from qhw.devices.calibration import MAX_DEVICE_QUBITS
from qhw.display import brief
from qhw.errors import InputError
from qhw.files import excerpt

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_BITS = MAX_DEVICE_QUBITS  # Qubits, and classical bits.
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


@brief("name", "qubits", "gates")
@dataclass(frozen=True)
class Source:
    """A circuit that is ready to compile.

    Attributes:
        reads: The qubit that is measured into each classical bit, or None for a bit that stays 0.
        registers: The name and size of each classical register, from bit 0 on.
        notes: What the user should know of how it was read. Each completes a sentence that starts with its name.
    """

    name: str
    gates: tuple[Gate, ...]
    reads: tuple[int | None, ...]
    registers: tuple[tuple[str, int], ...] = ()
    file: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def measured(self) -> list[int]:
        """The qubits that are measured, each once."""
        return list(dict.fromkeys(q for q in self.reads if q is not None))

    @property
    def qubits(self) -> int:
        """How many qubits it uses."""
        return 1 + max(*self.measured, *(max(gate[1]) for gate in self.gates), 0)

    def to_qiskit(self) -> "QuantumCircuit":
        """Return it as a circuit that measures `measured[i]` into bit i."""
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(self.qubits, len(self.measured), name=self.name)
        for name, qubits, parameters in self.gates:
            if name == "barrier":
                circuit.barrier(qubits)
            elif name == "delay":
                circuit.delay(int(parameters[0]), qubits)
            elif name == "wait":
                circuit.delay(parameters[0], qubits, unit="s")
            else:
                circuit.append(standard_gate(name, parameters), qubits, copy=False)
        circuit.measure(self.measured, range(len(self.measured)))
        return circuit


def check_width(qubits: int, bits: int) -> None:
    """Refuse a circuit that declares more than any device has."""
    if max(qubits, bits) > MAX_BITS:
        count, kind = max((qubits, "qubits"), (bits, "classical bits"))
        raise InputError(f"It has {count:,} {kind}, and the limit is {MAX_BITS:,}.")


def make_source(circuit: "QuantumCircuit", name: str) -> Source:
    """Flatten a circuit, or refuse by name what no device run of qhw's can do. Messages call the circuit "it"."""
    from qhw.compiling.flattening import flatten

    check_width(circuit.num_qubits, circuit.num_clbits)
    if circuit.parameters:
        names = ", ".join(excerpt(parameter.name) for parameter in circuit.parameters[:5])
        raise InputError(f"It has unbound parameters: {names}. Give them values first, as with assign_parameters.")
    gates, reads = _split(flatten(circuit), circuit.num_clbits)
    used = {q for gate in gates if gate[0] not in PAUSES for q in gate[1]}
    registers, notes = _registers(circuit), []
    if circuit.layout is not None:
        notes.append("names physical qubits, but is placed anew like any other circuit")
    if all(q is None for q in reads):
        reads = [*(range(circuit.num_qubits) if circuit.layout is None else sorted(used))]
        registers = (("meas", len(reads)),)
        notes.append("has no measurements, so every qubit is measured at the end, the lowest into the last digit")
    if not reads:
        raise InputError("It has no qubits.")
    # A transpiled circuit spans its whole device.
    place = {q: i for i, q in enumerate(sorted(used | {q for q in reads if q is not None}))}
    moved = ((kind, tuple(place[q] for q in qubits if q in place), values) for kind, qubits, values in gates)
    kept = tuple(gate for gate in moved if gate[1])
    return Source(name, kept, tuple(None if q is None else place[q] for q in reads), registers, notes=tuple(notes))


def _split(steps: Iterable[Any], bits: int) -> tuple[list[Gate], list[int | None]]:
    """Part the gates from the measurements, which must come last on their qubits."""
    gates: list[Gate] = []
    reads: list[int | None] = [None] * bits
    touched, measured = set[int](), set[int]()
    for operation, qubits, clbits in steps:
        name = operation.name
        if name in MEASUREMENTS:
            reads[clbits[0]] = qubits[0]
            measured.add(qubits[0])
        elif name == "reset":
            if qubits[0] in touched | measured:  # Before any gate, it finds the qubit in |0> already.
                raise InputError(f"It has a reset of qubit {qubits[0]} after its start, which qhw does not run.")
        elif name == "barrier":
            gates.append((name, qubits, ()))
        elif name == "delay":
            if qubits[0] not in measured:  # Afterwards no wait changes what was read.
                gates.append(_delay(operation, qubits))
        elif after := measured.intersection(qubits):
            raise InputError(
                f"It has a gate after a measurement: {excerpt(name)} on qubit {min(after)}. qhw measures each qubit "
                "after its last gate. Move the measurement to the end, or measure into a spare qubit with a CX."
            )
        elif qubits:
            gates.append((name, qubits, tuple(_number(value, name) for value in operation.params)))
            touched.update(qubits)
    return gates, reads


def _delay(operation: Any, qubits: tuple[int, ...]) -> Gate:
    if operation.unit != "dt" and operation.unit not in _SECONDS:
        raise InputError("It has a delay whose length is a stretch or an expression. Give it a fixed length.")
    length = _number(operation.params[0], "delay")
    if operation.unit == "dt":
        return "delay", qubits, (length,)
    return "wait", qubits, (length * _SECONDS[operation.unit],)


def _number(value: Any, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, RuntimeError):
        raise InputError(f"It has unbound parameters, in {excerpt(name)}. Give them values first.") from None
    if not math.isfinite(number):
        raise InputError(f"It has a gate {excerpt(name)} whose parameter is {number}.")
    return number


def _registers(circuit: "QuantumCircuit") -> tuple[tuple[str, int], ...]:
    """The registers, if they make up the classical bits in order."""
    tiled = [bit for register in circuit.cregs for bit in register] == list(circuit.clbits)
    return tuple((register.name, register.size) for register in circuit.cregs if register.size and tiled)
