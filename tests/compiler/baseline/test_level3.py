"""Qiskit's side of a comparison computes the same thing as qhw's, with the same gates."""

import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector

import qhw
from qhw.circuits.conversion import ops_to_qiskit
from qhw.circuits.hashing import Word
from qhw.circuits.qft.exact import input_phases
from qhw.circuits.textbook import textbook_automaton, textbook_transforms
from qhw.compiler.baseline.level3 import Level3, _FoldRzz
from qhw.compiler.native import NativeCircuit, check_native
from qhw.theory.truncation import banded_success


def outcomes(circuit):
    index = {q: i for i, q in enumerate(circuit.qubits)}
    compact = circuit.trimmed().relabel(index)
    return Statevector(ops_to_qiskit(compact.ops, len(index))).probabilities(compact.measured)


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("band", [1, 2, 3, 5, 9])
def test_the_banded_baseline_succeeds_as_theory_says(band, inverse):
    for transform in textbook_transforms(6, inverse=inverse, band=band):
        for value in (0, 21, 39, 63):
            circuit = QuantumCircuit(6, 6)
            circuit.h(range(6))
            for bit, phase in enumerate(input_phases(value, 6, inverse=inverse)):
                circuit.p(phase, bit)
            success = outcomes(NativeCircuit.from_qiskit(circuit.compose(transform)))[value]
            assert success == pytest.approx(banded_success(value, 6, band))


@pytest.mark.parametrize("angle", [k * math.pi / 4 for k in range(-9, 10)] + [-0.1, 2.0, 11.0])
def test_folding_keeps_the_unitary(angle):
    circuit = QuantumCircuit(2)
    circuit.rzz(angle, 0, 1)
    folded = _FoldRzz()(circuit)
    assert Operator(folded) == Operator(circuit)
    assert all(0 < item.params[0] <= math.pi / 2 for item in folded.data if item.name == "rzz")


@pytest.mark.parametrize("dead_every", [1000, 2])
def test_the_fractional_baseline_is_native_and_shorter(dead_every):
    boston = qhw.load_snapshot("fake_boston").restrict(range(16))
    couplers = [c if (i + 1) % dead_every else replace(c, rzz_error=1.0) for i, c in enumerate(boston.couplers)]
    device = replace(boston, couplers=tuple(couplers))
    source = textbook_automaton(11, (1, 3, 9), Word((1,), 4))
    gates = {}
    for fractional in (False, True):
        ((circuit, _),) = Level3(device, 3, (), seeds=[0], fractional=fractional).compile(source)
        check_native(circuit, device)
        assert np.allclose(outcomes(circuit), outcomes(NativeCircuit.from_qiskit(source)))
        gates[fractional] = [name for name, _, _ in circuit.ops if name in ("cz", "rzz")]
    assert "rzz" not in gates[False]
    assert len(gates[True]) < len(gates[False])
