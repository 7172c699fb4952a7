"""A scheduled native circuit with its calibration's noise written into it, for Aer."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Reset
from qiskit.circuit.library import IGate, get_standard_gate_name_mapping
from qiskit_aer.noise import NoiseModel, QuantumError, pauli_error

from qhw.circuits.gates import Op
from qhw.circuits.native import PULSES, NativeCircuit, ops_to_qiskit
from qhw.devices.calibration import Calibration, Qubit
from qhw.devices.rates import Rates
from qhw.errors import InputError, check_choice
from qhw.planning.settings import NOISE_MODELS
from qhw.simulation import channels as noise
from qhw.simulation.averaging import averages
from qhw.simulation.steps import split

_MAX_EXACT = 13
_LOSS_TOLERANCE = 0.01

_GATES = get_standard_gate_name_mapping()
_CHANNELS = {
    name: np.kron(_GATES[name].to_matrix().conj(), _GATES[name].to_matrix()) for name in ("sx", "x", "cz", "ecr", "cx")
}
_IDENTITY = np.eye(4, dtype=complex)


def _noise_source(op: Op, calibration: Calibration) -> tuple[tuple[Qubit, ...], float, float]:
    """The qubits, length and error of a gate."""
    name, wires, _ = op
    qubits = tuple(calibration.qubits[q] for q in wires)
    if name in PULSES:
        return qubits, qubits[0].gate_time, qubits[0].gate_error
    link = calibration.links[wires[0], wires[1]]
    if (link.gate, link.control) != (name, wires[0]):
        exact = (c for c in calibration.couplers if (c.gate, c.control, c.target) == (name, *wires))
        link = next(exact, link)
    return qubits, link.duration, link.error


def as_channels(circuit: NativeCircuit, calibration: Calibration, order: Sequence[int]) -> QuantumCircuit:
    """Write the circuit as exact superoperators, one for each two-qubit gate. Qubit i is `order[i]`."""
    result = QuantumCircuit(len(order))
    wire = dict(zip(order, result.qubits, strict=True))
    pending = dict.fromkeys(order, _IDENTITY)
    channels: dict[Op, noise.Matrix] = {}

    def emit(channel: noise.Matrix, qubits: Sequence[int]) -> None:
        result._append(CircuitInstruction(Instruction("superop", len(qubits), 0, [channel]), [wire[q] for q in qubits]))

    for op in circuit.ops:
        name, qubits, value = op
        if name == "barrier" or qubits[0] not in wire:
            continue
        if op not in channels:
            if name == "rz":
                channels[op] = np.diag([1, cmath.exp(1j * value), cmath.exp(-1j * value), 1])
            elif name == "delay":
                channels[op] = noise.relaxation(calibration.qubits[qubits[0]], value * calibration.dt)
            else:
                channels[op] = noise.gate_noise(*_noise_source(op, calibration)) @ _CHANNELS[name]
        if len(qubits) == 1:
            pending[qubits[0]] = channels[op] @ pending[qubits[0]]
        else:
            emit(channels[op] @ noise.join(*(pending[q] for q in qubits)), qubits)
            pending.update(dict.fromkeys(qubits, _IDENTITY))
    for qubit, channel in pending.items():
        emit(channel, [qubit])
    return result


def as_trajectories(
    circuit: NativeCircuit, calibration: Calibration, order: Sequence[int], model: NoiseModel
) -> QuantumCircuit:
    """Write the circuit for shot-by-shot simulation, and add its random errors to `model`. Qubit i is `order[i]`."""
    index = {q: i for i, q in enumerate(order)}
    ops = [op for op in circuit.ops if op[0] != "barrier" and op[1][0] in index]
    result = ops_to_qiskit((), len(order))
    made: dict[Op, CircuitInstruction] = {}
    for op in ops:
        if op not in made:
            name, qubits, value = op
            wires, label = [index[q] for q in qubits], f"{name}_{'_'.join(map(str, qubits))}_{value:.0f}"
            if name == "rz":
                operation = _GATES[name].base_class(value)
            else:
                operation = (IGate if name == "delay" else _GATES[name].base_class)(label=label)
                if label not in model.noise_instructions:
                    model.add_quantum_error(_random_error(op, calibration), label, wires, warnings=False)
            made[op] = CircuitInstruction(operation, [result.qubits[i] for i in wires])
        result._append(made[op])
    return result


def _random_error(op: Op, calibration: Calibration) -> QuantumError:
    name, qubits, value = op
    if name != "delay":
        return pauli_error([item for item in noise.gate_paulis(*_noise_source(op, calibration)).items() if item[1] > 0])
    events = noise.idle_events(calibration.qubits[qubits[0]], value * calibration.dt)
    events["id"] = 1 - sum(events.values())
    return QuantumError([(Reset() if key == "reset" else _GATES[key], p) for key, p in events.items() if p > 0])


def exact_probability(circuit: NativeCircuit, calibration: Calibration, accept: str, *, noise: str = "basic") -> float:
    """The chance of the bit string `accept` before readout error, by density matrix and with no randomness.

    The circuit may be of any width, with up to 13 qubits in play at once. Under the full model the average over
    detunings is good to about 1% of the loss, -ln(chance).
    """
    check_choice("noise model", noise, NOISE_MODELS)
    bits = dict(zip(circuit.measured, map(int, accept.zfill(len(circuit.measured))[::-1]), strict=True))
    chance = 1.0
    for piece in split(circuit, Rates(calibration), crosstalk=noise == "full"):
        if max(piece.in_play) > _MAX_EXACT:
            raise InputError(
                f"A density matrix holds {_MAX_EXACT} qubits, and this has {max(piece.in_play)} in play at once."
            )
        for mean, error in averages(piece, calibration, accept=bits):
            own = max(mean.item(), 1e-300)
            if error.item() <= _LOSS_TOLERANCE * own * abs(math.log(own)) + 1e-9:
                break
        chance *= own
    return chance
