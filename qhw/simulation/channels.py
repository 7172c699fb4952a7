"""The noise that a calibration implies, as channels on single gates and idle periods.

A gate relaxes its qubits for its length, and is depolarized just enough to reach its reported error. This
is the model of Aer's `NoiseModel.from_backend`. Superoperators act on column-stacked density matrices.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qhw.devices.calibration import Qubit
from qhw.devices.rates import coherence_time

Matrix = NDArray[np.complex128]


def _survival(qubit: Qubit, seconds: float) -> tuple[float, float]:
    """What is left of the excited population and of the coherence after `seconds`."""
    return math.exp(-seconds / qubit.t1), math.exp(-seconds / coherence_time(qubit))


@lru_cache(maxsize=4096)
def relaxation(qubit: Qubit, seconds: float) -> Matrix:
    """The superoperator of an idle period."""
    excited, coherent = _survival(qubit, seconds)
    channel = np.diag(np.array([1, coherent, coherent, excited], dtype=complex))
    channel[0, 3] = 1 - excited
    return channel


def _depolarization(qubits: Sequence[Qubit], seconds: float, error: float) -> float:
    """The chance of replacing the qubits by noise that brings a relaxing gate to its average `error`."""
    size = 2 ** len(qubits)
    process = math.prod(
        (1 + excited + 2 * coherent) / 4 for excited, coherent in (_survival(q, seconds) for q in qubits)
    )
    fidelity = (size * process + 1) / (size + 1)
    excess = min(error, size / (size + 1)) - (1 - fidelity)
    return min(size * excess / (size * fidelity - 1), size**2 / (size**2 - 1)) if excess > 0 else 0.0


def join(first: Matrix, second: Matrix) -> Matrix:
    """The two-qubit superoperator of two single-qubit ones. `first` acts on the less significant qubit."""
    return np.einsum("abcd,efgh->aebfcgdh", second.reshape(2, 2, 2, 2), first.reshape(2, 2, 2, 2)).reshape(16, 16)


@lru_cache(maxsize=4096)
def gate_noise(qubits: tuple[Qubit, ...], seconds: float, error: float) -> Matrix:
    """The superoperator that follows a gate on one or two qubits."""
    size = 2 ** len(qubits)
    chance = _depolarization(qubits, seconds, error)
    identity = np.eye(size).reshape(-1)
    depolarize = (1 - chance) * np.eye(size**2) + chance * np.outer(identity, identity) / size
    relax = [relaxation(qubit, seconds) for qubit in qubits]
    return (relax[0] if len(qubits) == 1 else join(*relax)) @ depolarize


def gate_paulis(qubits: tuple[Qubit, ...], seconds: float, error: float) -> dict[str, float]:
    """The chance of each Pauli error in the twirled form of `gate_noise`. The last letter is the first qubit's."""
    chance = _depolarization(qubits, seconds, error)
    singles = []
    for qubit in reversed(qubits):
        excited, coherent = _survival(qubit, seconds)
        flip = (1 - excited) / 4
        singles.append(
            {
                "I": (1 + excited + 2 * coherent) / 4,
                "X": flip,
                "Y": flip,
                "Z": (1 + excited - 2 * coherent) / 4,
            }
        )
    return {
        "".join(letters): (1 - chance) * math.prod(map(dict.__getitem__, singles, letters)) + chance / 4 ** len(qubits)
        for letters in product("IXYZ", repeat=len(qubits))
    }


def idle_events(qubit: Qubit, seconds: float) -> dict[str, float]:
    """The chances of a reset and of each Pauli error that give an idle period its T1 and T2 decay.

    This equals `relaxation` when T2 <= T1. Above that it drifts toward |0> more weakly than it should.
    """
    excited, coherent = _survival(qubit, seconds)
    flip = max(0.0, coherent - excited) / 2
    reset = max(0.0, 1 - excited - 4 * flip)
    return {"reset": reset, "x": flip, "y": flip, "z": max(0.0, excited - coherent) / 2}


def readout_matrix(qubit: Qubit) -> NDArray[np.float64]:
    """The chance of each outcome, indexed [measured, prepared]."""
    up, down = qubit.prob_meas1_prep0, qubit.prob_meas0_prep1
    return np.array([[1 - up, down], [up, 1 - down]])
