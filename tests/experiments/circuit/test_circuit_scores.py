"""The ideal distribution and the score, against Qiskit's statevector and against sampled shots."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import qhw
from qhw.analysis.readout import Readout
from qhw.compiler.native import NativeCircuit
from qhw.compiler.scheduling import Timed
from qhw.experiments.circuit import cases
from qhw.experiments.circuit.expected import expected_of
from qhw.experiments.circuit.experiment import user_counts
from qhw.planning.decoding import Decoding


def case_for(circuit, **options):
    (source,) = qhw.Circuits(circuit).circuits
    return cases.make_case("c", source.gates, source.reads, **options)


def point_for(case, decoding, intact=1.0):
    timed = Timed(NativeCircuit((), tuple(range(decoding.measured))), 0, 0, 0, 0.0)
    return cases.make_point(case, 0, "qhw", timed, decoding, intact=intact, seconds=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_ideal_distribution_is_the_statevectors(seed):
    rng, circuit = np.random.default_rng(seed), random_circuit(5, 3, max_operands=3, seed=seed)
    qubits, bits = rng.permutation(5)[:3].tolist(), rng.permutation(4)[:3].tolist()
    expected = Counter()
    for index, chance in enumerate(Statevector(circuit).probabilities(qubits)):
        expected[f"{sum(1 << bit for i, bit in enumerate(bits) if index >> i & 1):04b}"] += chance
    circuit.add_register(ClassicalRegister(1, "a"), ClassicalRegister(3, "b"))
    circuit.measure(qubits, bits)
    assert case_for(circuit).ideal == pytest.approx({x: q for x, q in expected.items() if q > 1e-13}, abs=1e-10)


def peaked():
    circuit = QuantumCircuit(3)
    circuit.ry(1.1, 0)
    circuit.ry(0.5, 2)
    circuit.cx(0, 1)
    return circuit


def test_the_score_is_the_formulas_and_its_interval_covers_it():
    """Four measured bits decode to the user's three, and are misread in up to 6% of shots."""
    decoding, intact, rng = Decoding(4, ((0, 3), (1, 0), (2,))), 0.6, np.random.default_rng(5)
    case = case_for(peaked())
    point, ideal = point_for(case, decoding, intact), Statevector(peaked()).probabilities()
    rows = np.array(list(itertools.product((0, 1), repeat=4)))  # Column i is measured bit i.
    user = (rows[:, 0] ^ rows[:, 3]) + 2 * (rows[:, 1] ^ rows[:, 0]) + 4 * rows[:, 2]
    chances = intact * ideal[user] / 2 + (1 - intact) / 16
    weights = (ideal[user] - 1 / 8) / ((ideal**2).sum() - 1 / 8)
    assert (point.predicted, point.floor) == pytest.approx((chances @ weights, 0)) == (intact, 0)
    assert point.shot_variance == pytest.approx(chances @ weights**2 - intact**2)

    def read(bits):
        misread = rng.random(bits.shape) < np.where(bits, 0.06, 0.02)
        return Counter(f"{value:04b}" for value in (bits ^ misread) @ (1, 2, 4, 8))

    details, found = {"circuits": [case.to_data()]}, []
    for _ in range(100):
        readout = Readout(range(4), read(np.zeros((400, 4), int)), read(np.ones((400, 4), int)))
        found.append(qhw.Circuits.evaluate(details, point, read(rng.choice(rows, 400, p=chances)), readout))
    assert 0.9 <= np.mean([m.low <= intact <= m.high for m in found]) <= 0.99
    assert np.mean([m.mitigated_exact for m in found]) == pytest.approx(intact, abs=0.015)
    assert np.mean([m.raw for m in found]) < intact - 0.05
    mitigated = [np.mean([m.distribution.get(f"{x:03b}", 0) for m in found]) for x in range(8)]
    assert mitigated == pytest.approx(intact * ideal + (1 - intact) / 8, abs=0.01)


def test_copies_may_measure_different_qubits_for_the_same_bits():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    case = case_for(circuit, expect=["01"])
    first = point_for(case, Decoding.identity(2))
    second = replace(point_for(case, Decoding(3, ((0, 2), (1,)))), qubits=(2, 3, 4))
    point = replace(first, qubits=(0, 1, 2, 3, 4), copies=(first, second), decoding=None)
    counts = {"100" + "01": 6, "001" + "11": 3, "101" + "01": 1}
    measured = qhw.Circuits.evaluate({"circuits": [case.to_data()]}, point, counts, Readout.perfect(range(5)))
    assert [copy.raw for copy in measured.copies] == pytest.approx([0.7, 0.9])
    assert user_counts(point, counts) == {"00": 1, "01": 16, "11": 3}
    assert measured.distribution == pytest.approx({"00": 0.05, "01": 0.8, "11": 0.15})


def test_with_only_the_likeliest_strings_the_ends_of_the_scale_hold(monkeypatch):
    monkeypatch.setattr(cases, "MOST_STRINGS", 2)
    case, ideal = case_for(peaked()), Statevector(peaked()).probabilities()
    weights = case.weights.raw([f"{x:03b}" for x in range(8)])
    assert not case.complete
    assert (ideal @ weights, weights.mean()) == pytest.approx((1, 0))


def test_a_circuit_without_a_telling_ideal_has_no_score_unless_strings_are_expected():
    flat, wide = QuantumCircuit(3), QuantumCircuit(23)
    flat.h(range(3))
    wide.cx(0, range(1, 23))
    assert "nearly uniform" in case_for(flat).reason
    assert "statevector" in case_for(wide).reason
    assert not point_for(case_for(flat), Decoding.identity(3)).scored
    assert point_for(case_for(flat, expect=["000", "001"]), Decoding.identity(3)).theory == pytest.approx(0.25)
    assert point_for(case_for(wide, expect=["0" * 23]), Decoding.identity(23)).scored


@pytest.mark.parametrize(
    ("expect", "first", "second"),
    [
        ("011,10", ("011",), ("10",)),
        ("0 11", ("011",), ()),
        ("011 100", ("011", "100"), ()),
        (["0b011", "|10>"], ("011",), ("10",)),
        ("111, three=000", ("000",), ()),
        ({"two": ["00", "11"]}, (), ("00", "11")),
    ],
)
def test_expected_strings_find_their_circuits(expect, first, second):
    experiment = qhw.Circuits([QuantumCircuit(3, name="three"), QuantumCircuit(2, name="two")], expect)
    assert [expected_of(source, experiment.expect) for source in experiment.circuits] == [first, second]


@pytest.mark.parametrize(
    ("circuits", "expect", "words"),
    [
        (QuantumCircuit(3), "01", "has 3 classical bits"),
        (QuantumCircuit(3), "012", "strings of 0 and 1"),
        (QuantumCircuit(3), 101, "as text"),
        (QuantumCircuit(3), "", "1 to 4,096 strings"),
        (QuantumCircuit(3, name="adder"), "ader=000", "adder"),
        ([], None, "1 to 1,000 circuits"),
        ([3], None, "paths of files"),
        ("OPENQASM 2.0; qreg q[1];", None, "text and no path"),
        ("nowhere.qasm", None, "does not exist"),
    ],
)
def test_wrong_arguments_are_explained(circuits, expect, words):
    with pytest.raises(qhw.InputError, match=words):
        qhw.Circuits(circuits, expect)
