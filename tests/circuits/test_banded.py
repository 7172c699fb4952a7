"""The banded QFT against its definition, by statevector."""

import math
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

from qhw.circuits.banded import banded_transform, banded_unitary
from qhw.circuits.native import ops_to_qiskit
from qhw.circuits.qft import decode_parities, input_phases, invert
from qhw.theory.truncation import banded_success, typical_success


def banded_matrix(count, band, keep_phases=True):
    """Entry (y, x) by the definition: a dropped product of two bits leaves its linear part, or nothing."""
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    phase = np.zeros((2**count, 2**count))
    for i in range(count):
        for j in range(i, count):
            y, x = bits[:, i, None], bits[None, :, count - 1 - j]
            phase += math.pi / 2 ** (j - i) * (x * y if j - i <= band else keep_phases * (x + y) / 2)
    return np.exp(1j * phase) / 2 ** (count / 2)


def gates(transform):
    return sum(len(qubits) == 2 for _, qubits, _ in transform.ops)


def matrix(transform):
    """The transform's matrix from its logical inputs to its wires `after`."""
    count = len(transform.before)
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    rows, columns = (bits @ (1 << np.array(wires)) for wires in (transform.after, transform.before))
    return Operator(ops_to_qiskit(transform.ops, count)).data[np.ix_(rows, columns)]


@pytest.mark.parametrize("keep_phases", [True, False])
@pytest.mark.parametrize(("count", "band"), [(1, 1), (2, 1), (5, 1), (6, 2), (3, 3), (6, 3), (7, 3), (7, 4), (7, 5)])
def test_the_unitary_and_its_inverse_are_the_banded_matrix(count, band, keep_phases):
    transform, wanted = (
        banded_unitary(range(count), band, keep_phases=keep_phases),
        banded_matrix(count, band, keep_phases),
    )
    assert Operator(matrix(transform)).equiv(wanted)
    assert Operator(matrix(invert(transform))).equiv(wanted.conj().T)


@pytest.mark.parametrize("band", [1, 2, 3, 4, 5])
def test_success_follows_the_formula(band):
    rng = random.Random(band)
    for count in range(1, 13):
        inverse, value = rng.random() < 0.5, rng.getrandbits(count)
        transform = banded_transform(range(count), band)
        circuit = QuantumCircuit(count)
        for wire, phase in zip(transform.before, input_phases(value, count, inverse=inverse), strict=True):
            circuit.h(wire)
            circuit.p(phase, wire)
        circuit.compose(ops_to_qiskit((invert(transform) if inverse else transform).ops, count), inplace=True)
        read = Statevector(circuit).probabilities(transform.after)[transform.encode(value)]
        assert read == pytest.approx(banded_success(value, count, band))
        assert decode_parities(f"{transform.encode(value):0{count}b}", transform.labels) == value


@pytest.mark.parametrize(("band", "most"), [(2, (56, 146, 296)), (3, (82, 217, 442)), (4, (112, 302, 617))])
def test_gate_counts(band, most):
    for count, limit in zip((20, 50, 100), most, strict=True):
        assert gates(banded_transform(range(count), band)) <= limit
        assert gates(banded_unitary(range(count), band)) <= band * (2 * count - band - 1)


@pytest.mark.parametrize("band", [1, 2, 3])
def test_typical_success_is_the_fidelity_over_all_inputs(band):
    fidelity = np.mean([math.sqrt(banded_success(value, 10, band)) for value in range(2**10)]) ** 2
    assert typical_success(10, band) == pytest.approx(fidelity, rel=0.01)
