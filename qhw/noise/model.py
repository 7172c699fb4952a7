"""What each operation does on a device: its unitary, then depolarizing noise, then relaxation.

A gate relaxes its qubits for its length, and is depolarized just enough to reach its reported error. This is the
model of Aer's `NoiseModel.from_backend`. In every matrix here an operation's first qubit is the more significant.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qhw.circuits.gates import Op
from qhw.compiler.native import PULSES, TWO_QUBIT_GATES
from qhw.devices.calibration import Calibration, Qubit
from qhw.devices.fixed_errors import FixedErrors
from qhw.devices.rates import coherence_time

Matrix = NDArray[np.complex128]
Reals = NDArray[np.float64]

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_I, _X, _Y, _Z = PAULIS
_FIXED = {
    "x": _X,
    "sx": (_I - 1j * _X) / math.sqrt(2),
    "cz": np.diag([1, 1, 1, -1 + 0j]),
    "cx": (np.kron(_I + _Z, _I) + np.kron(_I - _Z, _X)) / 2,
    "ecr": (np.kron(_X, _I) - np.kron(_Y, _X)) / math.sqrt(2),
    "delay": _I,
    "dephase": _I,
    "excite": _I,
}


class Decay(NamedTuple):
    """What is left of a qubit's excited population and of its coherence."""

    excited: float
    coherent: float


class Noise(NamedTuple):
    """What follows an operation: its fixed phases, the chance that noise replaces its qubits, and each one's decay.

    Attributes:
        flip: The chance of an X on its one qubit.
    """

    depolarizing: float
    decays: tuple[Decay, ...]
    phases: tuple[float, float, float] | None = None
    flip: float = 0.0


@lru_cache(maxsize=4096)
def unitary(name: str, value: float) -> Matrix:
    """The matrix of an operation with this parameter, up to a phase."""
    if name in _FIXED:
        return _FIXED[name]
    if name == "rx":
        return math.cos(value / 2) * _I - 1j * math.sin(value / 2) * _X
    phases = {"rz": (0, 1), "shift": (0, -1), "rzz": (0, 1, 1, 0), "zz": (0, 0, 0, -1)}[name]
    return np.diag(np.exp(1j * value * np.array(phases)))


def phase_error(name: str, phases: tuple[float, float, float]) -> Matrix:
    """The unitary by which a two-qubit gate errs, as `FixedErrors.gate_phases` defines it."""
    second = _X if name in ("ecr", "cx") else _Z
    matrix = np.eye(4, dtype=complex)
    for angle, term in zip(phases, (np.kron(_Z, _I), np.kron(_I, second), np.kron(_Z, second)), strict=True):
        matrix = math.cos(angle / 2) * matrix - 1j * math.sin(angle / 2) * term @ matrix
    return matrix


def noise_after(op: Op, calibration: Calibration, fixed: FixedErrors | None = None) -> Noise | None:
    """The noise of an operation, or None for a mere phase."""
    name, wires, value = op
    qubit = calibration.qubits[wires[0]]
    if name == "delay":
        return Noise(0.0, (decay(qubit, value * calibration.dt),))
    if name == "dephase":
        return Noise(0.0, (Decay(1.0, 1 - 2 * value),))
    if name == "excite":
        return Noise(0.0, (Decay(1.0, 1.0),), flip=value)
    if name in PULSES:
        return _gate_noise([qubit], qubit.gate_time, qubit.gate_error)
    if name not in TWO_QUBIT_GATES:
        return None
    qubits, link = [qubit, calibration.qubits[wires[1]]], calibration.links[wires[0], wires[1]]
    if name != "rzz" and (link.gate, link.control) != (name, wires[0]):
        link = next((c for c in calibration.couplers if (c.gate, c.control, c.target) == (name, *wires)), link)
    seconds, error = (link.rzz_duration, link.rzz_error) if name == "rzz" else (link.duration, link.error)
    noise = _gate_noise(qubits, seconds or 0.0, error or 0.0)
    return noise._replace(phases=fixed.gate_phases(*wires)) if fixed else noise


def decay(qubit: Qubit, seconds: float) -> Decay:
    """The relaxation of a qubit over `seconds`."""
    return Decay(math.exp(-seconds / qubit.t1), math.exp(-seconds / coherence_time(qubit)))


def _gate_noise(qubits: Sequence[Qubit], seconds: float, error: float) -> Noise:
    """Relaxation, and the depolarizing noise that brings it up to the average `error`."""
    size, decays = 2 ** len(qubits), tuple(decay(qubit, seconds) for qubit in qubits)
    process = math.prod((1 + excited + 2 * coherent) / 4 for excited, coherent in decays)
    fidelity = (size * process + 1) / (size + 1)
    excess = min(error, size / (size + 1)) - (1 - fidelity)
    return Noise(min(size * excess / (size * fidelity - 1), size**2 / (size**2 - 1)) if excess > 0 else 0.0, decays)


def readout_errors(qubit: Qubit, instruction: str = "measure") -> tuple[float, float]:
    """The chances of reading 1 for a 0, and 0 for a 1."""
    source = qubit.mid_readout if instruction == "measure_2" and qubit.mid_readout else qubit
    return source.prob_meas1_prep0, source.prob_meas0_prep1
