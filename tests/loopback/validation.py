"""The checks that a device makes on a circuit and the client does not."""

import math

from qiskit import QuantumCircuit

_ALWAYS_NATIVE = {"barrier", "delay", "measure"}


def objection(
    circuit: QuantumCircuit, configuration: dict, faulty: set[int] = frozenset(), *, decoupled=False
) -> str | None:
    """Why the device cannot run the circuit, or `None` if it can.

    Qiskit defines min_length for pulses. Whether IBM holds delays to it is not known, so this server does, except in
    a circuit that the client has `decoupled`: its own pass leaves shorter ones.
    """
    device, width = configuration["backend_name"], configuration["n_qubits"]
    if circuit.num_qubits > width:
        return f"The circuit has {circuit.num_qubits} qubits, but {device} has {width}."
    native = _ALWAYS_NATIVE | set(configuration["basis_gates"])
    native |= {"reset"} & set(configuration.get("supported_instructions", ()))
    native |= {signature["name"] for signature in configuration.get("instruction_signatures", ())}
    pairs = {
        gate["name"]: {tuple(qubits) for qubits in gate.get("coupling_map") or ()} for gate in configuration["gates"]
    }
    timing = configuration.get("timing_constraints", {})
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    for instruction in circuit.data:
        name, qubits = instruction.name, tuple(index[qubit] for qubit in instruction.qubits)
        if name not in native:
            return f"The instruction {name} on qubits {qubits} is not native to {device}."
        if name != "barrier" and faulty.intersection(qubits):
            return f"The instruction {name} acts on {qubits}, where a qubit of {device} is not operational."
        if name == "delay" and instruction.operation.unit == "dt":
            ticks = instruction.params[0]
            if (0 < ticks < timing.get("min_length", 1) and not decoupled) or ticks % timing.get("pulse_alignment", 1):
                return f"The delay of {ticks} ticks on qubits {qubits} breaks the timing constraints of {device}."
        if name == "rzz" and not 0 < (angle := float(instruction.params[0])) <= math.pi / 2:
            return f"The instruction rzz on qubits {qubits} has the angle {angle}, outside 0 to pi/2."
        if name != "barrier" and len(qubits) == 2 and qubits not in pairs[name]:
            problem = "has the wrong direction" if qubits[::-1] in pairs[name] else "joins an uncoupled pair"
            return f"The instruction {name} on qubits {qubits} {problem} on {device}."
    return None
